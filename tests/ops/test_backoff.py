import itertools

import numpy as np
import pytest
import torch

from hwr_zoo.decoding import language_models
from hwr_zoo.ops import backoff, ctc
from hwr_zoo.ops.cpu import prefix_search


def texts(rng, letters="abc", count=200):
    return ["".join(rng.choice(list(letters), rng.integers(1, 7), p=(0.6, 0.3, 0.1))) for _ in range(count)]


@pytest.mark.parametrize("most", [5, 40, 10_000])
def test_every_context_sums_to_one_however_hard_it_is_pruned(most):
    trie, tokens = backoff.estimate_trie(texts(np.random.default_rng(0)), 5, most), [*map(ord, "abcd ")]
    assert len(trie.tokens) <= most + 1
    tables = backoff.tables_of([backoff.EMPTY, trie], 1 / len(tokens))
    for state in range(len(tables.tokens)):
        total = sum(prefix_search.follow(tables, 1 / len(tokens), state, token)[0] for token in tokens)
        assert total == pytest.approx(1, abs=1e-4)


def test_a_long_context_is_used_and_case_and_digits_are_folded():
    trie = backoff.estimate_trie(["xabc7", "yabd7"] * 50, 5, 1000)
    mixture = language_models.mixture_of([trie], alphabet := "Xabcdxy37")

    def score(text):
        return prefix_search.text_score(mixture, np.array([alphabet.index(c) + 1 for c in text]))

    assert score("xabc7") > score("xabd7") + 3
    assert score("xabc3") == score("xabc7")
    assert score("xabc7") > score("Xabc7") > score("xabc7") - 2


def test_a_mixture_follows_the_language_that_fits():
    rng = np.random.default_rng(0)
    tries = [backoff.estimate_trie(texts(rng, letters), 3, 1000) for letters in ("abc", "xyz")]
    text = np.array([1, 1, 2, 1, 1, 2, 1, 1])
    both, right, wrong = (
        prefix_search.text_score(language_models.mixture_of(own, "abcxyz"), text)
        for own in (tries, tries[:1], tries[1:])
    )
    assert wrong + 3 < both < right < both + 1


def test_packing_loses_nothing():
    trie = backoff.estimate_trie(["漢字と𠮷", "abc"] * 3, 4, 100)
    for ours, theirs in zip(
        language_models.unpack(language_models.pack({"one": trie, "two": backoff.EMPTY}))["one"], trie
    ):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_drawn_text_has_the_source_s_statistics():
    trie = backoff.estimate_trie(texts(np.random.default_rng(0), count=2000), 3, 1000)
    drawn = backoff.sample_text(trie, 5000, np.random.default_rng(0)).replace(" ", "")
    assert [drawn.count(letter) / len(drawn) for letter in "abc"] == pytest.approx([0.6, 0.3, 0.1], abs=0.04)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_search_equals_enumeration(seed):
    rng, frames = np.random.default_rng(seed), 4
    mixture = language_models.mixture_of([backoff.estimate_trie(texts(rng), 3, 100)], "abc")
    chances = rng.dirichlet(np.ones(4), frames)
    symbols = np.tile(np.arange(1, 4), (frames, 1))
    spelt, totals = prefix_search.search(chances[:, 0].copy(), symbols, chances[:, 1:].copy(), mixture, 0.7, 0.4, 200)
    found = {tuple(text[text > 0]): total for text, total in zip(spelt, totals)}
    every = [text for length in range(frames + 1) for text in itertools.product((1, 2, 3), repeat=length)]
    expected = {
        text: likelihood + 0.7 * prefix_search.text_score(mixture, np.array(text, np.int64)) + 0.4 * len(text)
        for text, likelihood in zip(every, ctc.log_likelihoods(torch.from_numpy(chances).log(), every).tolist())
        if np.isfinite(likelihood)
    }
    assert found == pytest.approx(expected)

import itertools
from collections import Counter

import numpy as np
import pytest
import torch

from hwr_zoo.decoding.language_models import LanguageModel
from hwr_zoo.io.language_packs import Member, Pack, packed, unpacked
from hwr_zoo.ops import ctc, ngrams
from hwr_zoo.ops.cpu import prefix_search
from hwr_zoo.ops.cpu.ngram_tables import tabulated
from hwr_zoo.ops.ngrams import estimate_trie


def texts(rng, letters="abc", count=200):
    return ["".join(rng.choice(list(letters), rng.integers(1, 7), p=(0.6, 0.3, 0.1))) for _ in range(count)]


def model_of(tries, alphabet):
    members = {str(number): Member(trie) for number, trie in enumerate(tries)}
    return LanguageModel.of_pack(Pack().speaking(members), alphabet)


@pytest.mark.parametrize(("most", "growth"), [(5, 0), (40, 0.3), (10_000, 0)])
def test_every_context_sums_to_one_however_hard_it_is_pruned(most, growth):
    trie = estimate_trie(texts(np.random.default_rng(0)), 5, most, growth)
    mixture = LanguageModel.of_pack(Pack({"one": Member(trie)}), "abcd ABCD").mixture
    assert len(trie.children) <= most + 1
    for state in range(len(trie.children)):
        context = np.array([state, 1.0, state % 5])
        logs = [prefix_search.advance(mixture, symbol, context, np.zeros(3)) for symbol in range(1, 10)]
        assert np.exp(logs).sum() == pytest.approx(1, abs=1e-4)


def test_a_counted_bigram_is_the_textbook_formula():
    labels = [[1, 2, 2], [1, 2], [2, 1]]
    pairs = Counter(pair for text in labels for pair in itertools.pairwise([0, *text, 0]))
    continuation = np.array([sum(second == symbol for _, second in pairs) + 0.5 for symbol in range(4)])
    table = LanguageModel.of_counts(ngrams.count_grams(labels, 4), 2, "abc").table
    for first, row in enumerate(table.log_probability):
        seen = np.array([pairs[first, second] for second in range(4)])
        spare = (0.8 * np.count_nonzero(seen) + 1) * continuation / continuation.sum()
        assert np.exp(row) == pytest.approx(((seen - 0.8).clip(0) + spare) / (seen.sum() + 1), abs=1e-6)


def test_a_long_context_is_used_and_case_and_digits_are_folded():
    model = model_of([estimate_trie(["xabc7", "yabd7"] * 50, 5, 1000)], alphabet := "Xabcdxy37")

    def score(text):
        return model.score([alphabet.index(character) + 1 for character in text])

    assert score("xabc7") > score("xabd7") + 3
    assert score("xabc3") == score("xabc7")
    assert score("xabc7") > score("Xabc7") > score("xabc7") - 2


def test_a_mixture_follows_the_language_that_fits():
    rng = np.random.default_rng(0)
    tries = [estimate_trie(texts(rng, letters), 3, 1000) for letters in ("abc", "xyz")]
    both, right, wrong = (
        model_of(chosen, "abcxyz").score([1, 1, 2, 1, 1, 2, 1, 1]) for chosen in (tries, tries[:1], tries[1:])
    )
    assert wrong + 3 < both < right < both + 1


def test_the_table_of_a_pruned_model_keeps_its_scores_until_histories_are_dropped():
    rng = np.random.default_rng(0)
    model = LanguageModel.of_pack(Pack({"one": Member(estimate_trie(texts(rng), 4, 60))}), "abc")
    whole, cut = (tabulated(model.mixture, 6, rarest) for rarest in (0.0, 0.05))
    assert len(cut.last) < len(whole.last)
    for text in itertools.product((1, 2, 3), repeat=4):
        states = list(itertools.accumulate(text, lambda state, symbol: whole.following[state, symbol], initial=0))
        assert whole.log_probability[states, [*text, 0]].sum() == pytest.approx(model.score(text), abs=1e-4)
    assert (cut.last[cut.following[:, 1:]] == [1, 2, 3]).all()


def test_packing_loses_nothing():
    many = ["".join(map(chr, row)) for row in np.random.default_rng(0).integers(0x4E00, 0x5000, (300, 9))]
    trie = estimate_trie(["漢字と𠮷", "abc", *many] * 3, 4, 5000)
    pack = Pack({"one/a": Member(trie, 2.0, capitals=(0.5,) * 5), **Pack().members}, 0.1)
    again = unpacked(packed(pack))
    assert (again.languages, again.switch, again.members["flat"].companion) == (["one"], 0.1, True)
    assert (again.members["one/a"].weight, again.members["one/a"].capitals) == (2.0, (0.5,) * 5)
    for ours, theirs in zip(again.members["one/a"].ngram, trie):
        np.testing.assert_array_equal(ours, theirs, strict=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_search_equals_enumeration(seed):
    rng, frames = np.random.default_rng(seed), 4
    model, scores = model_of([estimate_trie(texts(rng), 3, 100)], "abc"), rng.dirichlet(np.ones(4), frames)
    arguments = scores[:, 0].copy(), np.tile(np.arange(1, 4), (frames, 1)), scores[:, 1:].copy()
    bonuses = rng.normal(0.4, 0.5, 4)
    found = {
        tuple(text[text > 0]): total
        for text, total in zip(
            *prefix_search.search(*arguments, model.mixture, 0.7, bonuses, prefix_search.Beam(200, 200, 1e-8))
        )
    }
    every = [text for length in range(frames + 1) for text in itertools.product((1, 2, 3), repeat=length)]
    expected = {
        text: likelihood + 0.7 * model.score(text) + bonuses[list(text)].sum()
        for text, likelihood in zip(every, ctc.log_likelihoods(torch.from_numpy(scores).log(), every).tolist())
        if np.isfinite(likelihood)
    }
    assert found == pytest.approx(expected)

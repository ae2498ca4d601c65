import re
from itertools import product

import numpy as np
import pytest
import torch

from hwr_zoo.decoding.language_models import LanguageModel
from hwr_zoo.errors import InputError
from hwr_zoo.ops import automata, ctc, lexicons, ngrams
from hwr_zoo.ops.cpu.segment_search import search_segments, search_with_retries

TEXTS = [list(text) for length in range(1, 5) for text in product((1, 2, 3), repeat=length)]


def weight_of(automaton, text):
    state, total = 0, 0.0
    for symbol in text:
        arcs = [arc for arc in range(*automaton.offsets[state : state + 2]) if automaton.symbols[arc] == symbol]
        if not arcs:
            return -np.inf
        state, total = automaton.targets[arcs[0]], total + automaton.weights[arcs[0]]
        assert automaton.last[state] == symbol
    return total + automaton.final[state]


def as_dict(found):
    return {tuple(text): score for text, score in found}


def language(order):
    return LanguageModel.of_counts(ngrams.count_grams(TEXTS[5:90:2] + [[1, 2, 3, 1]] * 9, 5), order, "abc")


@pytest.mark.parametrize("pattern", [r"\d{2}-a?", r"^(a|1)+$", r"[^a]-\w*"])
def test_pattern_accepts_what_re_does(pattern):
    automaton = automata.from_pattern(pattern, "1-a")
    assert [weight_of(automaton, text) == 0 for text in TEXTS] == [
        bool(re.fullmatch(pattern, "".join("1-a"[s - 1] for s in text))) for text in TEXTS
    ]


@pytest.mark.parametrize(("pattern", "cause"), [("(a", "invalid"), ("xyz", "matches no text")])
def test_useless_pattern_is_refused(pattern, cause):
    with pytest.raises(InputError, match=cause):
        automata.from_pattern(pattern, "abc")


@pytest.mark.parametrize("order", [2, 3, 5])
def test_ngram_rows_are_distributions_and_the_automaton_agrees(order):
    model = language(order)
    assert np.exp(model.table.log_probability).sum(1) == pytest.approx(1, abs=1e-5)
    assert [weight_of(model.automaton(2, 0.5), text) for text in TEXTS] == pytest.approx(
        [2 * model.score(text) + len(text) / 2 for text in TEXTS], abs=1e-4
    )


def test_longer_ngram_remembers_more():
    grams = ngrams.count_grams([[1, 2, 3], [3, 2, 1]] * 5, 4)
    short, long = (LanguageModel.of_counts(grams, order, "abc") for order in (2, 3))
    assert short.score([1, 2, 3]) == pytest.approx(short.score([1, 2, 1]), abs=1e-5)
    assert long.score([1, 2, 3]) > long.score([1, 2, 1]) + 1


def test_ctc_search_equals_ctc_loss():
    torch.manual_seed(0)
    scores, grammar = torch.randn(4, 4).log_softmax(1), language(3).automaton(1.0, 0.0)
    found = {
        tuple(text): score
        for text, score in search_segments(np.arange(4)[:, None] + (0, 1), scores.numpy(), grammar, 10**6, 1e9, True)
    }
    for text in TEXTS:
        loss = torch.nn.functional.ctc_loss(scores[:, None], torch.tensor([text]), [4], [len(text)], reduction="sum")
        assert found.get(tuple(text), -np.inf) == pytest.approx(weight_of(grammar, text) - loss.item(), abs=1e-3)


def test_segment_search_sums_over_segmentations():
    spans, scores = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]), np.random.default_rng(0).normal(size=(5, 4))
    scores[:, 0] = -np.inf
    found = search_segments(spans, scores, automata.prefix_tree([[1, 1], [3], [2, 2, 3]]), 100, 1e9, False)
    expected = {
        (1, 1): np.logaddexp(scores[0, 1] + scores[3, 1], scores[1, 1] + scores[4, 1]),
        (2, 2, 3): scores[[0, 2, 4], [2, 2, 3]].sum(),
    }
    assert {tuple(text): score for text, score in found} == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("collapse", [False, True])
def test_the_beam_search_without_a_beam_gives_the_tensor_form(collapse):
    rng, tree = np.random.default_rng(1), automata.prefix_tree(TEXTS[1::2])
    lengths = (1,) if collapse else (1, 2, 3)
    spans = rng.permutation([(start, start + size) for start in range(6) for size in lengths if start + size <= 6])
    scores = rng.normal(size=(len(spans), 4)).astype(np.float32)
    ours = lexicons.best_words(lexicons.segment_scores(spans, torch.from_numpy(scores), tree, collapse), tree, 1000)
    searched = as_dict(search_segments(spans, scores, tree, 10**6, 1e9, collapse))
    assert len(ours) > 40 and as_dict(ours) == pytest.approx(searched, abs=1e-4)


def test_a_lexicon_word_that_begins_badly_is_not_lost():
    words = [[1, 2, 2, 2], *([2, a, b, 1] for a in range(3, 13) for b in range(3, 13))]
    scores = np.full((4, 13), -10.0)
    scores[:, 0], scores[:, 2], scores[0, 1], scores[3, 1] = -np.inf, 0, -38, -25
    found = search_with_retries(np.arange(4)[:, None] + (0, 1), scores, automata.prefix_tree(words), False, False, 3)
    assert found[0] == (words[0], -38)


def test_a_pattern_keeps_the_best_characters_of_each_class():
    automaton = automata.from_pattern("[a-d]+-", "abcd-", np.array([0.0, 3, 1, 2, -9]), 2)
    assert set(automaton.symbols) == {2, 4, 5}


@pytest.mark.parametrize("sharpness", [1, 400])
def test_ctc_likelihoods_match_torchs_even_where_probabilities_underflow(sharpness):
    scores = (sharpness * torch.randn(30, 4, generator=torch.Generator().manual_seed(0)).double()).log_softmax(1)
    texts = [[], [1], [1, 1, 2], [3, 2, 2, 1] * 5]
    for batch in (texts, [*texts, [2] * 16]):
        losses = [
            torch.nn.functional.ctc_loss(scores, torch.tensor(text, dtype=torch.long), (30,), (len(text),), 0, "sum")
            for text in batch
        ]
        torch.testing.assert_close(ctc.log_likelihoods(scores, batch), -torch.stack(losses))

from itertools import product

import numpy as np
import pytest
import tiny
import torch
from torch.nn.utils.rnn import pad_sequence

import hwr_zoo
from hwr_zoo.decoding.language_models import LanguageModel
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.errors import InputError
from hwr_zoo.models.context_hmm import encoder_frames
from hwr_zoo.models.context_hmm.contexts import ContextDependentHMMs
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.models.context_hmm.search import Search, grammar_weight
from hwr_zoo.networks.character_hmm import store
from hwr_zoo.networks.line_batches import FRAME, MARGIN, stacked
from hwr_zoo.ops import automata, hmm, ngrams, tree_viterbi
from hwr_zoo.ops.cpu.token_passing import decode
from hwr_zoo.ops.mixtures import powers
from hwr_zoo.preprocessing.line_normalisation import network_view
from hwr_zoo.samples import Corpus, Sample

TEXTS = [list(text) for length in range(1, 5) for text in product((1, 2, 3), repeat=length)]


def random_hmms(skips=True):
    torch.manual_seed(0)
    hmms = ContextDependentHMMs([4, 5, 6], 2, skips)
    hmms.means, hmms.variances, hmms.weights = torch.randn(15, 3, 2), torch.rand(15, 3, 2) + 0.5, torch.ones(15, 1, 3)
    hmms.add_contexts(TEXTS[:8])
    hmms.weights = (2 * torch.randn(hmms.weights.shape)).softmax(2)
    hmms.transitions = (hmms.transitions + torch.randn(15, 3)).log_softmax(1)
    return hmms


def viterbi_on_each_word(hmms, frames, floors):
    emissions, *rest = hmms.trellis([frames] * len(TEXTS), hmms.chains(TEXTS))
    scores = hmm.viterbi(emissions.maximum(floors[:, None]), *rest)[0].tolist()
    return {tuple(text): score for text, score in zip(TEXTS, scores) if score > -np.inf}


def as_dict(found):
    return {tuple(text): score for text, score in found}


def test_a_chain_has_the_left_context_in_its_first_half_and_the_right_in_its_second():
    hmms, texts = random_hmms(), [[2, 1, 2], [3]]
    chains = hmms.chains(texts)
    for row, text in enumerate(texts):
        expected = []
        for position, (left, symbol, right) in enumerate(zip([0, *text], text, [*text[1:], 0])):
            for step in range(3 + symbol):
                side, neighbour = (0, left) if step < (3 + symbol) // 2 else (1, right)
                listed = hmms.neighbours[side, symbol].tolist()
                context = listed.index(neighbour) if neighbour in listed else 0
                expected.append([(0, 4, 9)[symbol - 1] + step, context, position])
        assert torch.stack(chains[:3], 2)[row, : chains.lengths[row]].tolist() == expected


@pytest.mark.parametrize("skips", [True, False])
def test_a_batch_against_a_lexicon_equals_viterbi_on_each_word(skips, kernels, monkeypatch):
    monkeypatch.setattr(tree_viterbi, "_MOST_SCORES", 2500)
    hmms, lengths = random_hmms(skips), [9, 1, 40, 17]
    frames, floors = [torch.randn(length, 2) for length in lengths], -3 - 2 * torch.rand(4, 40)
    tree, decoding = automata.prefix_tree(TEXTS), Decoding(1000, ("any",))
    results = Search()(hmms, pad_sequence(frames, True), lengths, floors, tree, decoding, 600.0)
    assert [bool(found) for found in results] == [True, False, True, True]
    for found, word, floor in zip(results, frames, floors):
        assert as_dict(found) == pytest.approx(viterbi_on_each_word(hmms, word, floor[: len(word)]), abs=1e-2)


def test_token_passing_equals_viterbi_on_each_word():
    hmms, frames, floors = random_hmms(), torch.randn(9, 2), -3 - 2 * torch.rand(9)
    scores = viterbi_on_each_word(hmms, frames, floors)
    arguments = powers(frames).numpy(), floors.numpy(), hmms.acoustics()
    found = decode(*arguments, automata.prefix_tree(TEXTS), np.inf, 10**9, 1000)
    assert as_dict(found) == pytest.approx(scores, abs=1e-3)
    assert decode(*arguments, automata.prefix_tree(TEXTS), 15.0, 50, 1)[0][0] == found[0][0]
    # Nine frames hold four characters at most, so TEXTS is everything that the n-gram could answer.
    ngram = LanguageModel.of_counts(ngrams.count_grams(TEXTS[5:90:2] + [[1, 2, 3, 1]] * 9, 5), 3, "abc")
    totals = {text: score + 1.5 * ngram.score(text) + 0.3 * len(text) for text, score in scores.items()}
    found = decode(*arguments, grammar := ngram.automaton(1.5, 0.3), np.inf, 10**9, 10)
    best = max(totals, key=totals.get)
    assert (tuple(found[0][0]), found[0][1]) == (best, pytest.approx(totals[best], abs=1e-3))
    assert grammar_weight(grammar, best) == pytest.approx(totals[best] - scores[best], abs=1e-3)
    assert len(found) > 3 and all(score <= totals[tuple(text)] + 1e-3 for text, score in found)


def test_frames_that_spill_to_disk_train_the_same_model(monkeypatch, tmp_path):
    corpus, means = tiny.lines(tiny.LETTERS, 12), []
    corpus.val = []
    for most in (store.MOST_BYTES, 9000):
        monkeypatch.setenv("HWR_CACHE", str(tmp_path / str(most)))
        monkeypatch.setattr(store, "MOST_BYTES", most)
        means.append(tiny.fit("context_hmm", corpus, projection="pca", growth="by_one", context_epochs=2).hmms.means)
    assert means[0].shape[1] == tiny.QUICK["context_hmm"]["gaussians"]
    torch.testing.assert_close(*means, rtol=0, atol=0)


def test_frames_are_the_encoders_own_whatever_the_batch(trained):
    corpus, folder = trained("context_hmm")
    model, source = hwr_zoo.load(folder).model, hwr_zoo.load("latin").model.network
    images = [model.extractor(sample.content.load())["image"] for sample in corpus.test[:4]]
    images.append(np.hstack(images))
    for image, frames in zip(images, model.front.raw(images)):
        view = network_view(image)
        with torch.no_grad():
            non_blank = source(stacked([view], model.device), False).non_blank[0]
        columns = MARGIN + (np.arange(len(frames)) + 0.5) / len(frames) * view.shape[1]
        expected = np.interp(columns, FRAME * (np.arange(len(non_blank)) + 0.5), non_blank)
        assert frames[:, -1].numpy() == pytest.approx(expected, abs=0.01)


def test_a_checkpoint_reads_without_the_shipped_encoder(trained, monkeypatch):
    corpus, folder = trained("context_hmm")
    monkeypatch.setattr(encoder_frames, "load_model", None)
    predictions = hwr_zoo.load(folder).predict([sample.content.load() for sample in corpus.test[:6]])
    assert sum(prediction.text == sample.text for prediction, sample in zip(predictions, corpus.test)) >= 4


def test_the_encoder_is_taken_only_where_it_fits(trained):
    greek = Corpus("greek", [Sample("a", None, "λέξη")], lines=True)
    assert encoder_frames.source_reader(Options(), greek) is None
    assert encoder_frames.source_reader(Options(projection="pca"), tiny.lines(train=1)) is None
    with pytest.raises(InputError, match="needs a reader on a line encoder"):
        encoder_frames.source_reader(Options(encoder=str(trained("global_dp")[1])), greek)

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import tiny
import torch

from hwr_zoo.core.encoder_training import Schedule, encoder_stage
from hwr_zoo.core.line_feed import LineFeed
from hwr_zoo.networks.class_prior import ClassPrior
from hwr_zoo.networks.ctc_loss import ctc_loss, encoded, print_loss
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.line_batches import MARGIN, TrainingLine, stacked
from hwr_zoo.networks.line_encoder import LineEncoder, Shape
from hwr_zoo.networks.muon import orthogonalised
from hwr_zoo.preprocessing.line_normalisation import LineNormaliser
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.synthesis.endless import EndlessCorpus, WrittenLine


@pytest.fixture
def network():
    torch.manual_seed(0)
    encoder = LineEncoder(9, Shape(4, 16, 1, 4, 3, True), 0.0).eval()
    torch.nn.init.normal_(encoder.recurrence.output.weight)
    return encoder


@pytest.mark.parametrize("vertical", [False, True])
def test_the_folded_window_is_a_plain_convolution_along_the_line(network, vertical):
    maps = torch.randn(2, 16, 11, 5) if vertical else torch.randn(2, 16, 5, 11)
    plain = torch.nn.functional.conv2d(maps, network.window.weight, padding=(2, 0) if vertical else (0, 2))
    torch.testing.assert_close(network._windows(maps, vertical).flatten(2), plain.flatten(2), atol=1e-5, rtol=1e-4)


def test_the_loss_and_its_gradient_are_those_of_ctc_over_the_whole_alphabet(network, monkeypatch):
    monkeypatch.setattr("hwr_zoo.networks.ctc_loss.has_fast_bfloat16", lambda device: False)
    rng, texts = np.random.default_rng(0), [[3, 3, 7, 1, 2, 2], [], [7, 3, 1, 1, 2, 7, 3]]
    lines = [
        TrainingLine(rng.integers(256, size=(40, width), dtype=np.uint8), text, np.zeros((0, 2), int), False)
        for width, text in zip((48, 20, 64), texts)
    ]
    presence, embeddings, _ = network(stacked([line.image for line in lines], "cpu"), False)
    present = presence.sigmoid()[..., None]
    scores = torch.cat([1 - present, present * network.names(embeddings).softmax(2)], 2).log().log_softmax(2)
    frames = [(line.image.shape[1] + 2 * MARGIN) // 4 for line in lines]
    targets = torch.tensor(sum(texts, []))
    plain = torch.nn.functional.ctc_loss(scores.transpose(0, 1), targets, frames, [*map(len, texts)], reduction="sum")
    ours, weights = ctc_loss(encoded(network, lines), 0), [network.names.weight, network.window.weight]
    torch.testing.assert_close(ours, plain)
    torch.testing.assert_close(*(torch.autograd.grad(loss, weights) for loss in (ours, plain)), atol=1e-4, rtol=1e-3)


@pytest.mark.parametrize("shape", [(2, 8, 50), (1, 50, 8)])
@pytest.mark.parametrize("bfloat16", [False, True])
def test_muon_points_where_the_singular_vectors_do(shape, bfloat16, monkeypatch):
    monkeypatch.setattr("hwr_zoo.networks.muon.has_fast_bfloat16", lambda device: bfloat16)
    blocks = torch.randn(shape, generator=torch.Generator().manual_seed(0))
    left, _, right = torch.linalg.svd(blocks, full_matrices=False)
    ours = orthogonalised(blocks)
    assert torch.cosine_similarity(ours.flatten(), (left @ right).flatten(), 0) > 0.97
    assert torch.linalg.svdvals(ours).min() > 0.6 and torch.linalg.svdvals(ours).max() < 1.3


@pytest.mark.parametrize(("vertical", "columns"), [(False, 64), (True, 64), (False, 544)])
def test_the_frozen_copy_gives_what_the_network_does(network, vertical, columns):
    bands = torch.rand(3, 40, columns)
    network.train()(bands, vertical)  # So that the normalisation has statistics to fold in.
    expected = network.eval()(bands, vertical)
    with torch.no_grad():
        frozen = FrozenEncoder(network, torch.float32)
        torch.testing.assert_close(frozen(bands, vertical), expected, atol=1e-4, rtol=1e-4)
        torch.testing.assert_close(frozen.names(expected[1]), network.names(expected[1]))


def test_print_is_taught_at_the_marks_of_fully_marked_lines(network):
    torch.nn.init.normal_(network.printed.weight)
    image, printed = np.random.default_rng(0).integers(256, size=(40, 64), dtype=np.uint8), np.array([1, 0, 0], bool)
    marks = np.array([[3, 5], [9, 7]])
    lines = [TrainingLine(image, [5, 1, 7], some, False, printed) for some in (marks[:1], marks)]
    chances = (batch := encoded(network, lines)).frames.printed[1].sigmoid()
    torch.testing.assert_close(print_loss(batch, space=1), -1.5 * (chances[3] * (1 - chances[9])).log())


def test_a_writers_lines_are_fed_with_their_characters_marked():
    picture, middles = np.full((40, 160), 255, np.uint8), np.array([[20.0, 20], [80, 20], [140, 20]])
    picture[8:32, 14:26] = picture[8:32, 74:86] = picture[8:32, 134:146] = 0
    corpus = EndlessCorpus("bars", write=lambda rng, vertical: WrittenLine(picture, "abc", middles))
    feed = LineFeed(corpus, [], LineNormaliser(21.0, False, "horizontal"), lambda text: [*map(ord, text)], 256, 0.0)
    line = next(feed.batches(np.random.default_rng(0)))[0]
    frames, symbols = line.marks.T
    assert symbols.tolist() == line.symbols == [97, 98, 99] and line.image[20, 4 * frames + 2 - MARGIN].min() > 128


def test_the_class_prior_tells_how_much_rarer_than_usual_a_character_is():
    prior = ClassPrior(3)
    assert prior.rarities() == pytest.approx([0, 0, 0])
    prior.add([[1, 1, 2], [], [1]])
    surprisals = -np.log(0.9 * np.array([0.75, 0.25, 0]) + 0.1 / 3)
    assert prior.rarities() == pytest.approx(surprisals - surprisals[[0, 0, 0, 1]].mean())


def test_averaged_weights_are_the_mean_of_the_last_epochs_and_get_their_own_statistics(network, monkeypatch):
    monkeypatch.setattr("hwr_zoo.core.encoder_training._STEPS_A_CHECKPOINT", 1)
    ink, feed = torch.rand(2, 40, 32), SimpleNamespace(batches=lambda rng: itertools.repeat([]))
    schedule = Schedule(4, 0.1, 0, 0.75, None, False, False)
    stage = encoder_stage(network, None, None, feed, lambda lines: network(ink, False)[0].square().mean(), schedule)
    (convolution, norm), seen = network.trunk[0], []
    stage.make_optimizer()
    for epoch in range(4):
        stage.before(epoch)
        stage.step([0], None, epoch / 4)
        seen.append(convolution.weight.detach().clone())
        stage.finish(epoch)
    torch.testing.assert_close(convolution.weight, sum(seen[1:]) / 3)
    torch.testing.assert_close(norm.running_mean, convolution(ink[:, None]).mean((0, 2, 3)))


def test_learns_from_nothing_and_reads_with_its_latest_weights():
    corpus = tiny.lines(tiny.LETTERS, 100)
    model = tiny.fit("crnn", corpus, network="deep", width=6, epochs=None, steps=160, learning_rate=0.01)
    assert model.derived["validation"]["val/cer"] < 0.3
    counts, bonuses = model.class_prior.counts.numpy(), model.search().bonuses[1:]
    assert counts.min() > 0 and bonuses[counts.argmin()] > bonuses[counts.argmax()]
    picture = corpus.test[0].content.load()
    assert Recognizer(model).predict(picture)[0].text
    with torch.no_grad():
        model.network.presence.bias -= 100
    assert not Recognizer(model).predict(picture)[0].text

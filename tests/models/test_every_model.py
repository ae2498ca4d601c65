import numpy as np
import pytest
import tiny
import torch
from omegaconf import OmegaConf
from pytorch_lightning.callbacks import Callback, LambdaCallback
from rapidfuzz.distance import Levenshtein

import hwr_zoo
from hwr_zoo.core.checkpoints import load_model, load_module
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.models import MODELS, model_class
from hwr_zoo.runs.trainer import make_trainer

LINE_MODELS = ["semi_cnf", "context_hmm", "crnn"]


def writings(corpus):
    return [sample.content.load() for sample in corpus.test]


def error(predictions, corpus):
    edits = sum(Levenshtein.distance(p.text, sample.text) for p, sample in zip(predictions, corpus.test))
    return edits / sum(len(sample.text) for sample in corpus.test)


@pytest.mark.parametrize("name", MODELS)
def test_learns_and_reads_from_its_checkpoint(name, trained):
    corpus, folder = trained(name)
    predictions = hwr_zoo.load(folder / "model.ckpt").predict(writings(corpus), top=3)
    assert error(predictions, corpus) < 0.25
    for prediction in predictions:
        scores = [alternative.score for alternative in prediction.alternatives]
        assert 0 <= prediction.confidence <= 1 and scores == sorted(scores, reverse=True) and len(scores) <= 3
        assert prediction.alternatives[0].text == prediction.text


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("file", ["model.ckpt", "last.ckpt"])
def test_checkpoints_load_through_lightning(name, file, trained):
    path = trained(name)[1] / file
    ours, theirs = load_model(path), model_class(name).load_from_checkpoint(path, weights_only=True)
    torch.testing.assert_close(theirs.state_dict(), ours.state_dict(), equal_nan=True)
    assert theirs.derived == ours.derived


@pytest.mark.parametrize("name", MODELS)
def test_reading_is_the_same_alone_in_a_batch_and_on_tensor_code(name, trained, monkeypatch):
    corpus, folder = trained(name)
    recognizer, inputs = hwr_zoo.load(folder), writings(corpus)[:4]
    together, alone = recognizer.predict(inputs), [recognizer.predict([one])[0] for one in inputs]
    monkeypatch.setenv("HWR_KERNELS", "tensor")
    for others in (alone, recognizer.predict(inputs)):
        assert [p.text for p in others] == [p.text for p in together]
        assert [p.confidence for p in others] == pytest.approx([p.confidence for p in together], abs=2e-3)


@pytest.mark.parametrize("name", MODELS)
def test_trains_on_tensor_code(name, monkeypatch):
    monkeypatch.setenv("HWR_KERNELS", "tensor")
    corpus = tiny.lines(tiny.LETTERS, 40) if name == "context_hmm" else tiny.corpus_for(name)
    model = tiny.fit(name, corpus, **({"supervision": "full"} if name == "semi_cnf" else {}))
    assert model.derived["validation"]["val/cer"] < 0.4


@pytest.mark.parametrize("name", MODELS)
def test_blank_reads_as_empty_and_a_bad_input_fails_alone(name, trained, tmp_path):
    corpus, folder = trained(name)
    blank = [[]] if name == "global_dp" else np.full((60, 200), 230, np.uint8)
    empty, missing, good = hwr_zoo.load(folder).predict([blank, tmp_path / "gone.png", writings(corpus)[0]])
    assert (empty.text, empty.error) == ("", None) and "gone.png" in missing.error and good.text


@pytest.mark.parametrize("name", ["directional_hmm", "elman", "cnn", "global_dp"])
def test_classes_with_a_single_sample(name):
    corpus = tiny.characters("山川口上", train=1)
    assert tiny.fit(name, corpus).derived["validation"]["val/accuracy"] >= 0.75


class Killed(Exception):
    pass


class KillAt(Callback):
    def __init__(self, epoch):
        self.epoch = epoch

    def on_train_batch_end(self, trainer, *_):
        if trainer.current_epoch == self.epoch:
            raise Killed


def killed_and_resumed(name, corpus, epoch, folder, **options):
    with pytest.raises(Killed):
        tiny.fit(name, corpus, folder, [KillAt(epoch)], **options)
    model = load_module(folder / "last.ckpt")
    assert model.epochs_done == epoch
    trainer = make_trainer(OmegaConf.create({"accelerator": "cpu"}), folder)
    trainer.fit(model, datamodule=HandwritingData(corpus), ckpt_path=folder / "last.ckpt", weights_only=True)
    return model


@pytest.mark.parametrize("name", MODELS)
def test_the_same_seed_gives_the_same_model_though_the_run_is_killed(name, trained, tmp_path, monkeypatch):
    corpus, folder = trained(name)
    epoch = {"semi_cnf": 2, "context_hmm": 14, "crnn": 22, "directional_hmm": 7, "elman": 4}.get(name, 1)
    monkeypatch.setenv("HWR_CACHE", str(tmp_path / "cache"))
    resumed, whole = killed_and_resumed(name, corpus, epoch, tmp_path), load_model(folder)
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), equal_nan=True)
    assert resumed.derived["validation"] == pytest.approx(whole.derived["validation"])


@pytest.mark.parametrize("name", tiny.BRIEF)
def test_the_large_networks_resume_exactly(name, tmp_path, monkeypatch):
    monkeypatch.setattr("hwr_zoo.core.encoder_training._STEPS_A_CHECKPOINT", 2)
    monkeypatch.setattr("hwr_zoo.models.line_finder.model._EPOCH", 2)
    corpus = tiny.brief_corpus(name, tmp_path / "pages")
    whole = tiny.fit(name, corpus, settings=tiny.BRIEF)
    resumed = killed_and_resumed(name, corpus, 1 + (name == "semi_cnf"), tmp_path, settings=tiny.BRIEF)
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), equal_nan=True)


def test_a_line_reader_resumes_between_an_alignment_and_its_use(tmp_path, monkeypatch):
    corpus, options, names = tiny.lines(tiny.LETTERS, 20), {"classifier": "lines", "line_epochs": 3}, []
    recorder = LambdaCallback(on_train_epoch_start=lambda _, model: names.append(model.stage[0].name))
    monkeypatch.setenv("HWR_CACHE", str(tmp_path / "first"))
    whole = tiny.fit("semi_cnf", corpus, callbacks=[recorder], **options)
    monkeypatch.setenv("HWR_CACHE", str(tmp_path / "second"))
    resumed = killed_and_resumed("semi_cnf", corpus, names.index("alignment") + 1, tmp_path, **options)
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), equal_nan=True)


@pytest.mark.parametrize("name", LINE_MODELS)
def test_lexicon_and_pattern_constrain_the_reading(name, trained, caplog):
    corpus, folder = trained(name)
    recognizer, truths = hwr_zoo.load(folder), [sample.text for sample in corpus.test]
    words = [*truths, *(sample.text for sample in corpus.train), "Ж"]
    predictions = recognizer.predict(writings(corpus), lexicon=words)
    assert "Ж" in caplog.text and error(predictions, corpus) < 0.1
    assert {alternative.text for p in predictions for alternative in p.alternatives} <= {*words, ""}
    assert error(recognizer.predict(writings(corpus), lexicon=words, exact=True), corpus) < 0.1
    last = truths[0][-1]
    texts = [p.text for p in recognizer.predict(writings(corpus)[:4], pattern=f".+{last}")]
    assert texts[0] and all(text.endswith(last) for text in texts if text)


@pytest.mark.parametrize("name", LINE_MODELS)
def test_forced_alignment_puts_boxes_on_the_characters_in_the_inputs_pixels(name, trained):
    corpus, folder = trained(name)
    recognizer, hits = hwr_zoo.load(folder), []
    inputs = [
        np.pad(picture.repeat(2, 0).repeat(2, 1), ((50, 0), (300, 0)), constant_values=255)
        for picture in writings(corpus)
    ]
    for prediction, sample in zip(recognizer.align(inputs, [sample.text for sample in corpus.test]), corpus.test):
        assert "".join(character.text for character in prediction.characters) == sample.text
        boxes = np.array([character.box for character in prediction.characters if character.text != " "])
        middles, truth = (boxes[:, :2] + boxes[:, 2:]) / 2, 2 * sample.boxes() + (300, 50, 300, 50)
        hits += ((truth[:, :2] < middles) & (middles < truth[:, 2:])).all(1).tolist()
    assert np.mean(hits) > 0.85
    assert "does not know" in recognizer.align(inputs[:1], ["Ж"])[0].error


def test_a_model_that_does_not_fit_names_those_that_do():
    with pytest.raises(hwr_zoo.InputError, match="isolated characters.*semi_cnf, context_hmm, crnn$"):
        model_class("elman").check_fit(tiny.lines())
    with pytest.raises(hwr_zoo.InputError, match="pen strokes"):
        model_class("global_dp").check_fit(tiny.lines())


@pytest.mark.parametrize("options", [{"gaussians": 0}, {"contexts": "tied"}, {"skips": "no"}, {"gausians": 3}])
def test_a_bad_option_is_named(options):
    with pytest.raises(hwr_zoo.InputError, match=f"model.{next(iter(options))}"):
        model_class("context_hmm")(**options)

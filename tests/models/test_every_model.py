import numpy as np
import pytest
import tiny
import torch
from omegaconf import OmegaConf
from pytorch_lightning import Callback
from rapidfuzz.distance import Levenshtein

import hwr_zoo
from hwr_zoo.checkpoints import load_model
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
    model = tiny.fit(name, corpus, **({"classifier": "glyphs", "supervision": "full"} if name == "semi_cnf" else {}))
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


@pytest.mark.parametrize(
    ("name", "epoch"), [("context_hmm", 14), ("directional_hmm", 7), ("elman", 4), ("cnn", 1), ("global_dp", 1)]
)
def test_a_killed_run_resumes_to_the_same_model(name, epoch, trained, tmp_path, monkeypatch):
    corpus, folder = trained(name)
    monkeypatch.setenv("HWR_CACHE", str(tmp_path / "cache"))
    with pytest.raises(Killed):
        tiny.fit(name, corpus, tmp_path, [KillAt(epoch)])
    model = load_model(tmp_path / "last.ckpt")
    assert model.epochs_done == epoch
    trainer = make_trainer(OmegaConf.create({"accelerator": "cpu"}), tmp_path)
    trainer.fit(model, datamodule=HandwritingData(corpus), ckpt_path=tmp_path / "last.ckpt", weights_only=True)
    torch.testing.assert_close(model.state_dict(), load_model(folder).state_dict())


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


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("name", MODELS)
def test_cuda_trains_and_reads_as_the_cpu_does(name, trained):
    corpus, folder = trained(name)
    assert [p.text for p in hwr_zoo.load(folder, "cuda").predict(writings(corpus))] == [
        p.text for p in hwr_zoo.load(folder).predict(writings(corpus))
    ]
    model = model_class(name)(**tiny.QUICK[name])
    make_trainer(OmegaConf.create({"accelerator": "cuda", "devices": 1})).fit(model, datamodule=HandwritingData(corpus))
    assert model.derived["validation"]["val/cer"] < 0.4

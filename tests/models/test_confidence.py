from dataclasses import replace

import numpy as np
import pytest
import tiny
from omegaconf import OmegaConf
from scipy.special import softmax

from hwr_zoo.core.calibrating import calibration_stages
from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.confidence import Calibration, agreement
from hwr_zoo.core.decoding import Reading
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.evaluation.metrics import calibration_error
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.runs.trainer import make_trainer


def test_calibration_undoes_overconfidence():
    rng = np.random.default_rng(0)
    logits = -np.sort(-2 * rng.normal(size=(3000, 3)), axis=1)
    truths = [rng.choice(list("abc"), p=softmax(own)) for own in logits]
    readings, calibration = [Reading(list("abc"), 40 * own, rng.normal()) for own in logits], Calibration()

    def error():
        confidences = np.array([calibration.apply_to(reading, False)[1] for reading in readings[1000:]])
        return calibration_error(confidences, np.array(truths[1000:]) == "a")

    before = error()
    calibration.fit(readings[:1000], truths[:1000], False)
    assert before > 0.2 and error() < 0.05


@pytest.mark.parametrize(("wrong", "doubted"), [(2, 2), (8, 0)])
def test_a_few_labels_of_other_images_are_reported_and_spare_the_confidence(wrong, doubted, trained):
    corpus, folder = trained("semi_cnf")
    model, samples = load_model(folder), [*corpus.train, *corpus.test]
    predictions = Recognizer(model).predict([sample.content.load() for sample in samples])
    val = [sample for sample, own in zip(samples, predictions) if own.text == sample.text and len(own.text) > 3][:24]
    for index, sample in enumerate(val[:wrong]):
        val[index] = replace(sample, text=min(set(tiny.KANJI) - set(sample.text)) * 4)
    model.plan = lambda: calibration_stages(model, data.corpus, data.examples("val", model.extractor))
    data = HandwritingData(replace(corpus, val=val))
    make_trainer(OmegaConf.create({"accelerator": "cpu"}), None).fit(model, datamodule=data)
    assert [problem.source for problem in data.problems] == [sample.source for sample in val[:doubted]]
    assert model.derived["validation"]["val/accuracy"] == pytest.approx(1 - wrong / len(val))
    confidences = [own.confidence for own in Recognizer(model.eval()).predict([one.content.load() for one in val])]
    assert (np.mean(confidences) > 0.95) == bool(doubted)


def test_only_disputed_characters_lose_confidence():
    assert agreement(["cat", "cot", "ca"], np.array([0.5, 0.25, 0.25]), 0.5) == [1.0, 0.75, 0.75]

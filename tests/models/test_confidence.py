import numpy as np
from scipy.special import softmax

from hwr_zoo.evaluation.metrics import calibration_error
from hwr_zoo.models.confidence import Calibration, agreement
from hwr_zoo.models.decoding import Reading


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


def test_only_disputed_characters_lose_confidence():
    assert agreement(["cat", "cot", "ca"], np.array([0.5, 0.25, 0.25]), 0.5) == [1.0, 0.75, 0.75]

from dataclasses import replace

import numpy as np
import pytest
import tiny
from omegaconf import OmegaConf
from scipy.special import expit, softmax

from hwr_zoo.core.calibrating import calibration_stages
from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.confidence import Calibration, Trial
from hwr_zoo.core.evidence import agreement, within_words
from hwr_zoo.core.trials import half_lexicons
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.evaluation.metrics import calibration_error
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.runs.trainer import make_trainer
from hwr_zoo.synthesis.augmentation.negative_examples import KINDS, spoiled


def test_calibration_undoes_overconfidence():
    rng = np.random.default_rng(0)
    logits = -np.sort(-2 * rng.normal(size=(3000, 3)), axis=1)
    truths = [rng.choice(list("abc"), p=softmax(row)) for row in logits]
    readings, calibration = [Reading(list("abc"), 40 * row, rng.normal()) for row in logits], Calibration()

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
    val = [sample for sample, line in zip(samples, predictions) if line.text == sample.text and len(line.text) > 3][:24]
    for index, sample in enumerate(val[:wrong]):
        val[index] = replace(sample, text=min(set(tiny.KANJI) - set(sample.text)) * 4)
    model.calibration = Calibration()
    model.plan = lambda: calibration_stages(model, data.corpus, data.examples("val", model.extractor))
    data = HandwritingData(replace(corpus, val=val))
    make_trainer(OmegaConf.create({"accelerator": "cpu"}), None).fit(model, datamodule=data)
    assert [problem.source for problem in data.problems] == [sample.source for sample in val[:doubted]]
    assert model.derived["validation"]["val/accuracy"] == pytest.approx(1 - wrong / len(val))
    confidences = [line.confidence for line in Recognizer(model.eval()).predict([one.content.load() for one in val])]
    assert (np.mean(confidences) > 0.95) == bool(doubted)


def test_only_disputed_characters_lose_confidence():
    assert agreement(["cat", "cot", "ca"], np.array([0.5, 0.25, 0.25]), 0.5) == [1.0, 0.75, 0.75]


def test_characters_share_the_doubt_of_their_word_and_never_gain_from_it():
    certainties, spans = [1.0, 0.64, 0.9, 0.5, 0.5], [(0, 2), (3, 5)]
    assert within_words(certainties, spans, [0.16, 0.9]) == pytest.approx([0.5, 0.32, 0.9, 0.5, 0.5])


def lines_of_many_lengths(rng, count, ease=0.0):
    """Each character is right with the certainty that its reading claims, less a flaw that no score shows."""
    readings, truths = [], []
    for length in rng.integers(2, 71, count):
        certainties = expit(rng.normal(8, 2, length))
        right = (rng.random(length) < certainties * (1 - 0.01 * np.exp(-ease))).all()
        scores = np.log([certainties.min(), 1 - certainties.min()])
        readings.append(Reading(["a" * length, "b"], scores, 0.0, [(0, 0, 1, 1)] * length, certainties.tolist()))
        truths.append("a" * length if right else "c")
    return readings, truths


def test_long_and_short_lines_are_both_calibrated():
    (readings, truths), calibration = lines_of_many_lengths(np.random.default_rng(0), 3000), Calibration()
    calibration.fit(readings[:1000], truths[:1000], False)
    confidences = np.array([calibration.apply_to(reading, False)[1] for reading in readings[1000:]])
    right, lengths = np.array(truths[1000:]) != "c", np.array([len(reading.texts[0]) for reading in readings[1000:]])
    for group in (lengths < 10, lengths > 50):
        assert confidences[group].mean() == pytest.approx(right[group].mean(), abs=0.06)
    assert right[confidences >= 0.9].mean() > 0.9


def test_a_few_lines_move_an_inherited_confidence_but_do_not_replace_it():
    rng, calibration = np.random.default_rng(0), Calibration()
    calibration.fit(*lines_of_many_lengths(rng, 600), False)
    probes = lines_of_many_lengths(rng, 100)[0]
    before = np.array([calibration.apply_to(reading, False)[1] for reading in probes])
    calibration.fit(probes[:6], [reading.texts[0] for reading in probes[:6]], False)
    after = np.array([calibration.apply_to(reading, False)[1] for reading in probes])
    assert before.mean() < after.mean() < before.mean() + 0.25 and np.corrcoef(before, after)[0, 1] > 0.95


def test_the_listing_factor_matches_bayes_rule():
    """Listed and unlisted words differ only in their likelihood, by Gaussians whose posterior is known."""
    rng, calibration, decoding = np.random.default_rng(0), Calibration(), Decoding(lexicon=("a", "b"))
    free = Reading(["a"], np.zeros(1), likelihood=-50.0)

    def reading(odds):
        return Reading(["a"], np.zeros(1), likelihood=5 * np.sinh(odds / 5) + np.log(2 / 500), free=free)

    trials = [Trial(reading(rng.normal(mean, 2)), decoding, truth) for truth, mean in [("a", 2), ("z", -2)] * 1500]
    calibration.fit_lexicons(trials)
    for odds in (-3, -1, 0, 2):
        assert calibration.judge(reading(odds), decoding)[1] == pytest.approx(expit(odds + np.log(4)), abs=0.04)


def test_every_word_is_in_just_one_of_the_half_lexicons():
    words = [f"word{number}" for number in range(200)]
    first, second = map(set, half_lexicons(words))
    assert all((word in first) != (word in second) for word in words) and (first | second) - set(words)


@pytest.mark.parametrize("name", ["semi_cnf", "context_hmm", "crnn"])
def test_unlisted_words_and_unknown_writing_are_doubted(name, trained):
    corpus, folder = trained(name)
    recognizer, rng = Recognizer(load_model(folder)), np.random.default_rng(1)
    inputs, truths = [sample.content.load() for sample in corpus.test], [sample.text for sample in corpus.test]
    others = [sample.text for sample in corpus.train if sample.text not in truths]
    listed, unlisted = (recognizer.predict(inputs, lexicon=words) for words in (truths, others[:3]))
    assert np.median([line.confidence for line in listed]) > 0.8 > max(line.confidence for line in unlisted)
    assert [line.free_text for line in unlisted] == [line.text for line in recognizer.predict(inputs)]
    strange = [spoiled(picture, KINDS[number % 4], rng) for number, picture in enumerate(inputs)]
    assert np.mean([line.confidence for line in recognizer.predict(strange, lexicon=truths) if line.text] or [0]) < 0.3


def test_an_empty_reading_stays_empty_under_a_lexicon(trained):
    corpus, folder = trained("context_hmm")
    reading = Reading(["akm"], np.zeros(1), free=Reading(["", "o"], np.array([0.0, -500])))
    prediction = load_model(folder).prediction(corpus.test[0], reading, Decoding(lexicon=("akm",)))
    assert (prediction.text, prediction.free_text, prediction.characters) == ("", "", [])


def test_an_unfitted_confidence_is_said_in_the_run_and_once_when_predicting(caplog):
    corpus = replace(tiny.characters(train=2), val=[])
    recognizer = Recognizer(tiny.fit("global_dp", corpus))
    assert "cannot be fitted" in caplog.text
    for sample in corpus.test[:2]:
        recognizer.predict([sample.content.load()])
    assert caplog.text.count("never fitted") == 1

import numpy as np
import pytest
import torch

from hwr_zoo.core.confidence import Calibration
from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.words import words_kept


def test_a_word_is_kept_where_it_aligns_with_itself():
    assert words_kept("one twa three four", "and one two three").tolist() == [True, False, True, False]


def test_fits_are_the_chances_that_a_character_is_there_and_that_nothing_else_is():
    written = torch.tensor([0.5, 0.6, 0.1, 0.9])
    classes = torch.tensor([[0.8, 0.1, 0.1], [0.5, 0.2, 0.3], [0.2, 0.2, 0.6], [0.1, 0.7, 0.2]])
    frames = FrameScores(written.logit(), torch.ones(4, dtype=torch.bool), classes.log(), 16)
    present = [1 - (1 - 0.5 * 0.8) * (1 - 0.6 * 0.5), 1 - (1 - 0.1 * 0.2) * (1 - 0.9 * 0.7)]
    alone = [(1 - 0.5 * 0.1) * (1 - 0.6 * 0.3), (1 - 0.1 * 0.6) * (1 - 0.9 * 0.2)]
    assert np.exp(frames.fits([1, 2], np.array([0.5, 3.0]))) == pytest.approx(np.transpose([present, alone]), abs=1e-5)


def long_line(rng):
    """Of twelve words, each right with the chance that its frames give."""
    chances = rng.beta(3, 1, 12)
    fits = np.tile([0.0, 0.0, -2.0], (3 * len(chances) - 1, 1))
    fits[::3, 0] = np.log(chances)
    truth = " ".join(f"{word:02}" if rng.random() < chance else "xx" for word, chance in enumerate(chances))
    return Reading([" ".join(f"{word:02}" for word in range(12))], np.zeros(1), fits=fits), truth, chances


def test_the_words_of_long_lines_are_calibrated():
    rng, calibration = np.random.default_rng(0), Calibration()
    readings, truths, _ = zip(*(long_line(rng) for _ in range(300)))
    calibration.fit_words(readings, truths)
    lines = [long_line(rng) for _ in range(50)]
    errors = [calibration.judge_words(reading, Decoding(), []) - chances for reading, _, chances in lines]
    assert np.abs(errors).mean() < 0.04


def test_without_a_fit_a_word_is_as_sure_as_all_its_characters():
    reading = Reading(["ab c"], np.zeros(1), fits=np.zeros((4, 3)))
    assert Calibration().judge_words(reading, Decoding(), [0.5, 0.8, 0.1, 0.9]) == pytest.approx([0.4, 0.9])

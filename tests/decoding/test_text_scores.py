import numpy as np
import pytest
import torch

from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.decoding.text_scores import CTCScores, MeanScores


def view(*chances):
    """Frames that each surely hold a character, which is the first with the chance given."""
    classes = torch.tensor([[chance, 1 - chance] for chance in chances]).log()
    return CTCScores(FrameScores(torch.full((len(chances),), 30.0), torch.ones(len(chances), dtype=bool), classes, 8))


def test_views_are_averaged_and_the_one_that_suits_a_text_places_it():
    scores = MeanScores(views := [view(0.9), view(0.4)])
    assert np.exp(scores.log_likelihoods([(1,), (2,)])) == pytest.approx(np.sqrt([0.9 * 0.4, 0.1 * 0.6]))
    assert [scores.aligner((1,)), scores.aligner((2,))] == views


def test_a_view_that_is_too_short_for_a_text_does_not_rule_it_out():
    scores = MeanScores(views := [view(0.9), view(0.9, 0.1)])
    assert np.isfinite(scores.log_likelihoods([(1, 2)])).all() and scores.aligner((1, 2)) is views[1]

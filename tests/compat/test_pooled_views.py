import numpy as np
import pytest
import torch

from hwr_zoo.compat.pooled_views import pooled
from hwr_zoo.decoding.frame_scores import FrameScores


def view(votes, columns=80):
    """`votes` maps a frame to its chance of a character, and which of three that is."""
    non_blank = torch.full(((columns + 16) // 4,), -20.0)
    non_blank[list(votes)] = torch.tensor([chance for chance, _ in votes.values()]).logit()
    names = 12 * torch.eye(3)[[name for _, name in votes.values()]]
    return FrameScores(non_blank, non_blank > -20, names.log_softmax(1), columns)


def characters(frames):
    likely = frames.non_blank[frames.classified] > 0
    return list(
        zip(np.flatnonzero(frames.classified & (frames.non_blank > 0)), frames.classes[likely].argmax(1).tolist())
    )


@pytest.mark.parametrize(
    ("votes", "expected"),
    [
        ({4: (0.3, 0), 5: (0.35, 0), 6: (0.3, 0)}, [(5, 0)]),
        ({4: (0.9, 0), 5: (0.4, 1)}, [(4, 0)]),
        ({4: (0.9, 0), 5: (0.8, 1)}, [(4, 0), (5, 1)]),
        ({4: (0.9, 2), 6: (0.9, 2)}, [(4, 2), (6, 2)]),
        ({4: (0.1, 0), 12: (0.9, 1)}, [(12, 1)]),
        ({}, []),
    ],
)
def test_votes_are_pooled_into_characters(votes, expected):
    assert characters(pooled([view(votes)])) == expected


def test_views_of_other_widths_vote_at_the_same_places_and_outvote_a_stray():
    narrow, wide = view({4: (0.9, 0), 9: (0.6, 2), 14: (0.9, 1)}), view({7: (0.9, 0), 27: (0.9, 1)}, 160)
    assert characters(pooled([narrow, wide])) == [(4, 0), (14, 1)]

import numpy as np
import pytest
import torch

from hwr_zoo.models.crnn.views import View, pooled


def view(votes, columns=80):
    """`votes` maps a frame to its chance of a character, and which of three that is."""
    presence = torch.full(((columns + 16) // 4,), -20.0)
    presence[list(votes)] = torch.tensor([chance for chance, _ in votes.values()]).logit()
    names = 12 * torch.eye(3)[[name for _, name in votes.values()]]
    return View(presence, presence > -20, names.log_softmax(1), columns)


def characters(own):
    likely = own.presence[own.named] > 0
    return list(zip(np.flatnonzero(own.named & (own.presence > 0)), own.names[likely].argmax(1).tolist()))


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

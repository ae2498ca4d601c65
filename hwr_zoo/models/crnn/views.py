"""The deep network's answer for one look at a line, and the pooling of several into a frame for each character."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from hwr_zoo.models.crnn.feed import MARGIN
from hwr_zoo.networks.line_encoder import FRAME

_NAMES_A_FRAME, _FAINTEST_NAME = 12, 2e-5
_REACH = 1.4
"""Votes within so many frames of a peak are for its character."""
_STRONG, _ALIKE = 0.5, 0.1
"""A strong vote stays apart if its names overlap the peak's by less than this Bhattacharyya coefficient."""
_EVEN_ODDS, _SHARPNESS = 0.4, 5.0
"""A peak with this mean vote is as likely a character as not. Its odds grow with the vote to this power."""
_NO_PEAK = -9.0
_DOUBT_POWER = 4
"""A name with a chance of 0.84 counts as half legible."""


@dataclass(frozen=True)
class View:
    """The network's answer for a view so many `columns` wide: `presence` logits [frames], and log `names`
    [named frames, characters] for the frames that are `named`."""

    presence: Tensor
    named: Tensor
    names: Tensor
    columns: int

    def along(self, frames: np.ndarray) -> np.ndarray:
        """Where the middles of `frames` lie on the line, from 0 to 1."""
        return ((frames + 0.5) * FRAME - MARGIN) / self.columns

    def frames_at(self, along: np.ndarray) -> np.ndarray:
        return (along * self.columns + MARGIN) / FRAME - 0.5

    def written_frames(self) -> float:
        return float(self.presence.sigmoid().sum())

    def legible_frames(self) -> float:
        """About how many frames hold a character whose name is beyond doubt."""
        return float(self.presence[self.named].sigmoid() @ (_DOUBT_POWER * self.names.amax(1)).exp())

    def scores(self, symbols: Sequence[int]) -> Tensor:
        """Log probabilities [frames, 1 + len(symbols)] of the blank and of `symbols`."""
        names = self.presence.new_full((len(self.presence), len(symbols)), -np.log(self.names.shape[1]))
        names[self.named] = self.names[:, torch.from_numpy(np.array(symbols, int) - 1).to(names.device)]
        return torch.cat([logsigmoid(-self.presence)[:, None], names + logsigmoid(self.presence)[:, None]], 1)

    def likely_frames(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first arguments of `prefix_search.search`. A run of frames that are not named counts as one blank."""
        named, present = self.named.cpu().numpy(), self.presence.sigmoid().cpu().double().numpy()
        best, symbols = (own.cpu() for own in self.names.topk(min(_NAMES_A_FRAME, self.names.shape[1])))
        chances, names = np.zeros((len(named), best.shape[1])), np.zeros((len(named), best.shape[1]), np.int64)
        chances[named], names[named] = best.exp().numpy() * present[named, None], symbols.numpy() + 1
        kept = named | np.append(False, named[:-1])
        return (1 - present[kept]).clip(1e-9), names[kept], (chances * (chances > _FAINTEST_NAME))[kept]


def pooled(views: Sequence[View]) -> View:
    """One view, on the frames of the first, in which each character has a single frame.

    Where the network doubts the middle of a wide character, it spreads one character's worth of presence over several
    frames. CTC takes those as independent, and so finds it cheap to read none there, or two. Here each named frame of
    each view is a vote; the votes round a peak add up to its presence, and their log names are averaged.
    """
    first, names = views[0], torch.cat([view.names for view in views])
    places = first.frames_at(np.concatenate([view.along(np.flatnonzero(view.named.cpu().numpy())) for view in views]))
    votes = torch.cat([view.presence[view.named] for view in views]).sigmoid().cpu().numpy()
    peaks = _peaks(places, votes, names.cpu().numpy(), len(first.presence))
    logits, rows = np.full(len(first.presence), _NO_PEAK, np.float32), [names[:0]]
    for frame, members in sorted(peaks.items()):
        total = votes[members].sum()
        logits[frame] = _SHARPNESS * np.log(total / len(views) / _EVEN_ODDS)
        if logits[frame] > _NO_PEAK:
            rows.append(torch.from_numpy(votes[None, members] / total).to(names) @ names[members])
    presence = torch.from_numpy(logits.clip(_NO_PEAK)).to(names)
    return View(presence, presence > _NO_PEAK, torch.cat(rows).log_softmax(1), first.columns)


def _peaks(places: np.ndarray, votes: np.ndarray, names: np.ndarray, frames: int) -> dict[int, list[int]]:
    """The votes of each frame that has a peak. The best supported vote that is left starts the next."""
    order = np.argsort(places, kind="stable")
    near = [order[start:stop] for start, stop in zip(*places[order].searchsorted([places - _REACH, places + _REACH]))]
    support = [votes[own] @ (1 - np.abs(places[own] - place) / (2 * _REACH)) for own, place in zip(near, places)]
    left, peaks = np.ones(len(votes), bool), dict[int, list[int]]()
    for top in np.argsort(-(np.array(support) + votes), kind="stable"):
        if left[top]:
            members = [
                int(vote)
                for vote in near[top][left[near[top]]]
                if votes[vote] < _STRONG or np.exp((names[vote] + names[top]) / 2).sum() > _ALIKE
            ]
            left[members] = False
            middle = np.average(places[members], weights=votes[members])
            peaks.setdefault(int(np.clip(round(middle), 0, frames - 1)), []).extend(members)
    return peaks

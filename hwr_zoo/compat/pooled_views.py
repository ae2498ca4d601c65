"""Test-time augmentation in format 2: several views of a line, pooled into one frame for each character."""

from collections.abc import Sequence

import numpy as np
import torch

from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.networks.line_batches import FRAME, MARGIN

_REACH = 1.4
"""Votes within so many frames of a peak are for its character."""
_STRONG, _ALIKE = 0.5, 0.1
"""A strong vote stays apart if its classes overlap the peak's by less than this Bhattacharyya coefficient."""
_EVEN_ODDS, _SHARPNESS = 0.4, 5.0
"""A peak with this mean vote is as likely a character as not. Its odds grow with the vote to this power."""
_NO_PEAK = -9.0
_DOUBT_POWER = 4
"""A name with a probability of 0.84 counts as half legible."""


def written_frames(view: FrameScores) -> float:
    return float(view.non_blank.sigmoid().sum())


def legible_frames(view: FrameScores) -> float:
    """About how many frames hold a character whose class is beyond doubt."""
    return float(view.non_blank[view.classified].sigmoid() @ (_DOUBT_POWER * view.classes.amax(1)).exp())


def pooled(views: Sequence[FrameScores]) -> FrameScores:
    """One view, on the frames of the first, in which each character has a single frame.

    Where the network doubts the middle of a wide character, it spreads that character over several frames. CTC takes
    those as independent, and so finds it cheap to read none there, or two. Here each classified frame of each view is
    a vote. The votes round a peak add up to its probability of not being blank, and their classes are averaged.
    """
    first, classes = views[0], torch.cat([view.classes for view in views])
    along = np.concatenate([view.along(np.flatnonzero(view.classified.cpu().numpy())) for view in views])
    places = (along * first.columns + MARGIN) / FRAME - 0.5
    votes = torch.cat([view.non_blank[view.classified] for view in views]).sigmoid().cpu().numpy()
    peaks = _peaks(places, votes, classes.cpu().numpy(), len(first.non_blank))
    logits, rows = np.full(len(first.non_blank), _NO_PEAK, np.float32), [classes[:0]]
    for frame, members in sorted(peaks.items()):
        total = votes[members].sum()
        logits[frame] = _SHARPNESS * np.log(total / len(views) / _EVEN_ODDS)
        if logits[frame] > _NO_PEAK:
            rows.append(torch.from_numpy(votes[None, members] / total).to(classes) @ classes[members])
    non_blank = torch.from_numpy(logits.clip(_NO_PEAK)).to(classes)
    return FrameScores(non_blank, non_blank > _NO_PEAK, torch.cat(rows).log_softmax(1), first.columns)


def _peaks(places: np.ndarray, votes: np.ndarray, classes: np.ndarray, frames: int) -> dict[int, list[int]]:
    """The votes of each frame that has a peak. The best supported vote that is left starts the next."""
    order = np.argsort(places, kind="stable")
    near = [order[start:stop] for start, stop in zip(*places[order].searchsorted([places - _REACH, places + _REACH]))]
    support = [votes[close] @ (1 - np.abs(places[close] - at) / (2 * _REACH)) for close, at in zip(near, places)]
    left, peaks = np.ones(len(votes), bool), dict[int, list[int]]()
    for top in np.argsort(-(np.array(support) + votes), kind="stable"):
        if left[top]:
            members = [
                int(vote)
                for vote in near[top][left[near[top]]]
                if votes[vote] < _STRONG or np.exp((classes[vote] + classes[top]) / 2).sum() > _ALIKE
            ]
            left[members] = False
            middle = np.average(places[members], weights=votes[members])
            peaks.setdefault(int(np.clip(round(middle), 0, frames - 1)), []).extend(members)
    return peaks

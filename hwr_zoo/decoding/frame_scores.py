"""What the line encoder says of one line, frame by frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from hwr_zoo.networks.line_batches import FRAME, MARGIN

_CLASSES_A_FRAME = 12
_LEAST_FIT = 1e-6


@dataclass(frozen=True)
class FrameScores:
    """For a line so many `columns` wide: the `non_blank` logits [frames], and the log probabilities of the `classes`
    [classified frames, characters] for the frames that are `classified`."""

    non_blank: Tensor
    classified: Tensor
    classes: Tensor
    columns: int

    def along(self, frames: np.ndarray) -> np.ndarray:
        """Where the middles of `frames` lie on the line, from 0 to 1."""
        return ((frames + 0.5) * FRAME - MARGIN) / self.columns

    def scores(self, symbols: Sequence[int]) -> Tensor:
        """Log probabilities [frames, 1 + len(symbols)] of the blank and of `symbols`."""
        classes = self.non_blank.new_full((len(self.non_blank), len(symbols)), -np.log(self.classes.shape[1]))
        classes[self.classified] = self.classes[:, torch.from_numpy(np.array(symbols, int) - 1).to(classes.device)]
        return torch.cat([logsigmoid(-self.non_blank)[:, None], classes + logsigmoid(self.non_blank)[:, None]], 1)

    def likely_frames(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first arguments of `prefix_search.search`. A run of unclassified frames counts as one blank."""
        classified, written = self.classified.cpu().numpy(), self.non_blank.sigmoid().cpu().double().numpy()
        best = self.classes.topk(min(_CLASSES_A_FRAME, self.classes.shape[1]))
        probabilities = np.zeros((len(classified), best.values.shape[1]))
        symbols = np.zeros(probabilities.shape, np.int64)
        probabilities[classified] = best.values.cpu().exp().numpy() * written[classified, None]
        symbols[classified] = best.indices.cpu().numpy() + 1
        kept = classified | np.append(False, classified[:-1])
        return (1 - written[kept]).clip(1e-9), symbols[kept], probabilities[kept]

    def fits(self, symbols: Sequence[int], middles: np.ndarray) -> np.ndarray:
        """[symbols, 2] for a text whose characters lie at the frames `middles`: the log probability that the frames
        nearest to each hold it, and that they hold nothing but it and its neighbours."""
        scores = self.scores(symbols).exp().cpu().numpy()
        blank, written = scores[:, 0], np.pad(scores[:, 1:], ((0, 0), (1, 1)))
        frames = np.arange(len(scores))
        nearest = ((middles[1:] + middles[:-1]) / 2).searchsorted(frames)
        before, itself, after = (written[frames, nearest + shift] for shift in range(3))
        absent = np.bincount(nearest, np.log1p(-itself.clip(max=1 - _LEAST_FIT)), len(symbols))
        explained = (blank + before + itself + after).clip(_LEAST_FIT, 1)
        present = (-np.expm1(absent)).clip(_LEAST_FIT)
        return np.column_stack([np.log(present), np.bincount(nearest, np.log(explained), len(symbols))])

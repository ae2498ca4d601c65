"""Reading one line's lattice: its marginals propose texts, and each text's own lattice gives its score."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.decoding.character_edges import grown_segments
from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.decoding.frame_search import EncodedLine
from hwr_zoo.decoding.text_scores import CTCScores, Text, recoded
from hwr_zoo.models.semi_cnf.lattice import LatticeEnergy
from hwr_zoo.ops import segments

_UNPROPOSED = 1e-3
"""The share of the classifier's own answer in a frame's scores, by which a lexicon reaches any character."""
_LEAST_BLANK = 1e-6
_NODES_AT_ONCE = 1_000_000
"""A long line's characters are scored in groups, which bounds the memory."""


class LatticeScores(CTCScores):
    """`frames` has the marginal of each character at the frames that are the peaks of its regions. A text's score is
    equation 6, of which `ctc_weight` is given over to CTC's."""

    def __init__(self, line: EncodedLine, energy: LatticeEnergy, top: int, ctc_weight: float) -> None:
        self._energy, self._ctc, self._ctc_weight = energy, CTCScores(line.frame_scores()), ctc_weight
        length = line.classes.rows.new_full((1,), line.classes.rows.shape[1])
        self._regions = regions = energy.regions(line.ink, line.frames, line.classes, length, line.vertical)
        proposed = regions.proposals(top)
        self._log_partition, marginals = segments.free_marginals(energy.nodes(regions, proposed), regions.gaps)
        at_peaks = marginals.new_zeros(proposed.shape[1:]).index_add_(
            0, regions.peaks.flatten(), marginals.flatten(0, 2)
        )
        encoder = self._ctc.frames
        classified = encoder.classified
        shares = _UNPROPOSED * encoder.non_blank[classified, None].sigmoid() * encoder.classes.exp()
        shares.scatter_add_(1, proposed[0, classified], (1 - _UNPROPOSED) * at_peaks[classified])
        written, non_blank = shares.sum(1), encoder.non_blank.clone()
        non_blank[classified] = written.logit(_LEAST_BLANK)
        classes = (shares / written[:, None]).clamp(min=1e-30).log()
        super().__init__(FrameScores(non_blank, classified, classes, line.columns))
        self._nodes: dict[int, Tensor] = {}

    def _nodes_of(self, symbols: list[int]) -> Tensor:
        """[1, frames, widths, symbols]."""
        peaks, missing = self._regions.peaks, [symbol for symbol in symbols if symbol not in self._nodes]
        step = max(1, _NODES_AT_ONCE // peaks.numel())
        for group in (missing[start : start + step] for start in range(0, len(missing), step)):
            classes = (torch.tensor(group).to(peaks) - 1).expand(*peaks.shape[:2], -1)
            self._nodes.update(zip(group, self._energy.nodes(self._regions, classes).unbind(3)))
        return torch.stack([self._nodes[symbol] for symbol in symbols], 3)

    def log_likelihoods(self, texts: Sequence[Text]) -> np.ndarray:
        used, coded = recoded(texts)
        length, device = max(1, *map(len, coded)), self._regions.gaps.device
        labels = torch.tensor([text + [1] * (length - len(text)) for text in coded]).to(device) - 1
        lengths = torch.tensor([*map(len, coded)]).to(device)
        totals = segments.text_log_partition(self._nodes_of(used or [1]), self._regions.gaps, labels, lengths)
        scores = (totals - self._log_partition).cpu().numpy()
        if not self._ctc_weight:
            return scores
        return (1 - self._ctc_weight) * scores + self._ctc_weight * self._ctc.log_likelihoods(texts)

    def sides(self, text: Text, spelt: str, middles: np.ndarray, image: np.ndarray) -> list[tuple[float, float]]:
        used, (coded,) = recoded([text])
        labels = torch.tensor(coded).to(self._regions.peaks) - 1
        spans = segments.best_segments(self._nodes_of(used)[0], self._regions.gaps[0], labels)
        columns = self.frames.along(spans - 0.5).clip(0, 1) * image.shape[1]
        return [(left, right) for left, right in grown_segments(image, columns, spelt).tolist()]

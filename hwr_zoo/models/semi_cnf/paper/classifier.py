"""The character CNN applied to a line's regions."""

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.features.planes import DIRECTIONS
from hwr_zoo.features.regions import Regions, find_regions, region_planes
from hwr_zoo.models.semi_cnf.options import Options, PaperConfig
from hwr_zoo.models.semi_cnf.paper.nodes import ScoredLine
from hwr_zoo.networks.glyph_cnn import GlyphCNN
from hwr_zoo.preprocessing.records import CutFeatures

_CHUNK = 256


class RegionClassifier(nn.Module):
    """`classes` [symbols] gives each symbol's shape class."""

    classes: Tensor

    def __init__(self, derived: PaperConfig, options: Options) -> None:
        super().__init__()
        self._derived, self._options = derived, options
        self.context = derived["context"]
        self.space = derived["alphabet"].find(" ") + 1 or -1
        self.register_buffer("classes", torch.tensor([0, *derived["classes"]]), persistent=False)
        width, depth = derived["network"]
        planes, dropout = DIRECTIONS * (1 + self.context), 0.2 * self.context
        self.network = GlyphCNN(planes, max(derived["classes"]) + 1, width, depth, dropout)

    def regions(self, line: CutFeatures) -> Regions:
        return find_regions(line, self._derived["size"], self._options.max_pieces, self._options.max_width)

    def planes(self, line: CutFeatures, regions: Regions, warps: np.ndarray | None = None) -> np.ndarray:
        return region_planes(line, regions, self._derived["size"], self.context, self._derived["vertical"], warps)

    def loss(self, planes: np.ndarray, symbols: np.ndarray, whole: np.ndarray) -> Tensor:
        """`symbols` [batch] is 0 for a region that is no character, and `whole` [batch] is near 1 for one that is."""
        inputs, labels, probabilities = (
            torch.as_tensor(array).to(self.classes.device) for array in (planes, symbols, whole)
        )
        logits, wholeness = self.network(inputs)
        targets = torch.where(labels > 0, self.classes[labels], -100)
        naming = nn.functional.cross_entropy(logits, targets, label_smoothing=0.02, reduction="sum") / max(
            1, int((symbols > 0).sum())
        )
        return naming + nn.functional.binary_cross_entropy_with_logits(wholeness, probabilities.float())

    @torch.no_grad()
    def score(self, lines: list[CutFeatures], regions: list[Regions] | None = None) -> list[ScoredLine]:
        regions = regions or [self.regions(line) for line in lines]
        planes = torch.from_numpy(np.concatenate(thread_map(lambda pair: self.planes(*pair), zip(lines, regions))))
        scores, whole = np.empty((len(planes), len(self.classes)), np.float32), np.empty(len(planes), np.float32)
        for start in range(0, len(planes), _CHUNK):
            logits, wholeness = self.network(planes[start : start + _CHUNK].to(self.classes.device))
            scores[start : start + _CHUNK] = logits.log_softmax(1).index_select(1, self.classes).cpu().numpy()
            whole[start : start + _CHUNK] = nn.functional.logsigmoid(wholeness).cpu().numpy()
        scores[:, [0, max(self.space, 0)]] = -np.inf
        ends = np.cumsum([len(found.spans) for found in regions])[:-1]
        return [ScoredLine(*parts, self.space) for parts in zip(regions, np.split(scores, ends), np.split(whole, ends))]

"""Teaching the classifier from lines, through the posteriors of their text-constrained lattices."""

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.features import regions as geometry
from hwr_zoo.features.regions import Regions
from hwr_zoo.features.warps import random_warps
from hwr_zoo.models.semi_cnf.paper.classifier import RegionClassifier
from hwr_zoo.ops.cpu.segment_margins import nodes_by_table
from hwr_zoo.ops.lattice import link, node_marginals
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.records import CutFeatures

_MARGIN = 8.0
_NEGATIVES = 0.7


def posteriors(spans: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Rows of (region, position, probability) for the likely nodes, from `scores` [positions, regions]."""
    position, region = nodes_by_table(spans, scores, _MARGIN).T
    if not len(region):
        return np.zeros((0, 3), np.float32)
    junctions = spans[region] + np.stack([position, position + 1], 1) * (spans[-1, 1] + 1)
    enter, leave = np.vstack([junctions, (-1, 0), (junctions.max(), -1)]).T
    lattice = link(np.zeros_like(enter), enter, leave, np.append(position, (-1, len(scores))), torch.device("cpu"))
    node_scores = torch.tensor(np.append(scores[position, region], (0, 0)), dtype=torch.float32)
    probabilities = node_marginals(lattice, node_scores[lattice.target])[0][:-2].numpy()
    return np.column_stack([region, position, probabilities]).astype(np.float32)[probabilities > 0.02]


def span_costs(regions: Regions, spans: np.ndarray) -> np.ndarray:
    """How badly [characters, regions] each region fits each character's (start, end), in sizes of the writing."""
    shapes = regions.geometry
    start, end = spans[:, :1], spans[:, 1:]
    # An HMM gives the gaps to the characters, so a region may be narrower than its span, but not wider.
    outside = (start - shapes[:, geometry.LEFT]).clip(0) ** 2 + (shapes[:, geometry.RIGHT] - end).clip(0) ** 2
    return 60 * outside + 10 * (shapes[:, geometry.CENTRE_X] - (start + end) / 2) ** 2


def region_boxes(line: CutFeatures, spans: np.ndarray) -> np.ndarray:
    """The box [regions, 4] of each run of pieces, in the input's pixels."""
    image, cuts = LineImage(line["image"], line["lift"], line["to_source"]), line["cuts"]
    return np.array([image.box(cuts[begin], cuts[end]) for begin, end in spans]).reshape(-1, 4)


def boundary_costs(line: CutFeatures, regions: Regions, truth: np.ndarray, vertical: bool) -> np.ndarray:
    """The distance [characters, regions] between each region's ends and each true box's, in character heights."""
    pieces = np.arange(len(line["cuts"]) - 1)
    ends = region_boxes(line, np.stack([pieces, pieces + 1], 1))[:, int(vertical) :: 2]
    extents = np.array([(ends[begin:end, 0].min(), ends[begin:end, 1].max()) for begin, end in regions.spans])
    height = (truth[:, 3 - vertical] - truth[:, 1 - vertical]).max()
    return np.abs(truth[:, None, int(vertical) :: 2] - extents[None]).max(2) / height


class Alignments(nn.Module):
    """The posteriors of the training lines: those of line n are `rows[starts[n]:starts[n + 1]]`.

    They are buffers so that a run can resume between an alignment and its use.
    """

    rows: Tensor
    starts: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("rows", torch.zeros(0, 3))
        self.register_buffer("starts", torch.zeros(1, dtype=torch.long))

    def store(self, lines: list[np.ndarray]) -> None:
        self.rows = torch.from_numpy(np.concatenate([np.zeros((0, 3), np.float32), *lines])).to(self.rows.device)
        self.starts = torch.tensor(np.cumsum([0, *map(len, lines)]), device=self.rows.device)

    def of(self, line: int) -> np.ndarray:
        return self.rows[self.starts[line] : self.starts[line + 1]].cpu().numpy()

    def batch(
        self, classifier: RegionClassifier, lines: list[tuple[int, CutFeatures, np.ndarray]], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments of `RegionClassifier.loss`, for lines given as (number, features, symbols but spaces).

        Each character brings one region, drawn by its posterior, and other regions come as wrong cuts.
        """
        jobs, labels, probabilities = [], [], []
        for number, line, symbols in lines:
            rows, regions = self.of(number), classifier.regions(line)
            region, position = rows[:, :2].astype(int).T
            drawn = np.lexsort((rng.exponential(size=len(rows)) / rows[:, 2], position))
            drawn = drawn[np.unique(position[drawn], return_index=True)[1]]
            whole = np.bincount(region, rows[:, 2], len(regions.spans)).clip(0, 1)
            others = rng.permutation(np.flatnonzero(whole < 0.3))[: round(_NEGATIVES * len(drawn))]
            chosen = np.append(region[drawn], others)
            jobs.append(
                (line, Regions(regions.spans[chosen], regions.geometry[chosen]), random_warps(rng, len(chosen)))
            )
            labels.append(np.append(symbols[position[drawn]], np.zeros(len(others), int)))
            probabilities.append(whole[chosen])
        planes = thread_map(lambda job: classifier.planes(*job), jobs)
        return np.concatenate(planes), np.concatenate(labels), np.concatenate(probabilities)

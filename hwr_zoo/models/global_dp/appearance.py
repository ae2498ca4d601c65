"""Two distances that know nothing of stroke order: between the drawn shapes, and between sizes and places."""

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.features.contours import pooled_planes
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.ops import projections
from hwr_zoo.preprocessing.records import PenFeatures

_CELLS, _DIRECTIONS = 6, 4
SHAPE_SIZE = _DIRECTIONS * _CELLS**2
_SPARE_AXES, _SHRINKAGE = 30, 0.1
"""Beyond one axis a class, so many are kept for the ways in which a class is written."""
_FARTHEST = 3.0
"""No size counts as more spreads away, so writing from another tablet is read by its shape alone."""


def shapes_of(batch: list[PenFeatures], device: torch.device) -> Tensor:
    """Edge directions [batch, SHAPE_SIZE] of the drawn strokes."""
    planes = direction_planes(np.stack([features["image"] for features in batch]) / np.float32(255))
    return pooled_planes(torch.from_numpy(planes).to(device), _CELLS).unflatten(3, (2, _DIRECTIONS)).sum(3).flatten(1)


def extents_of(batch: list[PenFeatures], device: torch.device) -> Tensor:
    return torch.from_numpy(np.stack([features["extent"] for features in batch])).to(device)


def whitening(shapes: Tensor, labels: Tensor, classes: int) -> Tensor:
    """Axes [SHAPE_SIZE, kept] that shrink what varies within a class, and leave the total spread as it was."""
    statistics = projections.scatter_statistics(shapes, labels, classes)
    axes = projections.discriminant_axes(statistics, classes + _SPARE_AXES, _SHRINKAGE)[1]
    centred = shapes - shapes.mean(0)
    return axes * ((centred.norm() + 1e-9) / ((centred @ axes).norm() + 1e-9))


def extent_spreads(extents: Tensor, labels: Tensor, classes: int) -> Tensor:
    """How far [3] an extent usually is from its class's mean. Infinite where the data do not say."""
    sums = projections.scatter_statistics(extents, labels, classes)
    departures = (extents - (sums["sums"] / sums["counts"][:, None])[labels]).abs()
    # `median` along an axis has no deterministic form on CUDA.
    spreads = departures.sort(0).values[(len(departures) - 1) // 2]
    return torch.where(spreads > 0, spreads, torch.inf)


def extent_distances(queries: Tensor, references: Tensor, spreads: Tensor) -> Tensor:
    """[queries, references], from extents [count, 3]."""
    pairs = zip((queries / spreads).T, (references / spreads).T)
    return torch.stack([(query[:, None] - known).abs_().clamp_(max=_FARTHEST) for query, known in pairs]).sum(0)

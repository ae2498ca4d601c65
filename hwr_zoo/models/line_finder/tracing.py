"""From the network's maps to lines."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from hwr_zoo.models.line_finder.network import CORE, END, STRIDE, USUAL_HEIGHT
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace, smooth_centreline

_LEVELS = (0.4, 0.6, 0.75, 0.87, 0.95)
"""A core is what lies above the first. Cores that have run together are parted at the others."""
_THICKEST = 1.9
"""Of a core's proper thickness: anything more is two cores."""
_FEWEST_CELLS = 6
_WIDEST_GAP, _FAINT = 1.5, 0.12
"""A gap of up to so many heights is closed if a core of this probability crosses it."""


class Probabilities(NamedTuple):
    """`Maps` for one picture, with probabilities in place of logits."""

    core: np.ndarray
    crosswise: np.ndarray
    height: np.ndarray
    turn: np.ndarray


def _cores(maps: Probabilities, rows: np.ndarray, columns: np.ndarray, level: int = 0) -> Iterator[np.ndarray]:
    """The separate cores among these cells, each as [2, cells]."""
    kept = maps.core[rows, columns] > _LEVELS[level]
    if kept.sum() < _FEWEST_CELLS:
        return
    cells = np.stack([rows[kept], columns[kept]])
    local = cells - cells.min(1, keepdims=True)
    mask = np.zeros(local.max(1) + 1, np.uint8)
    mask[*local] = 1
    labels = cv2.connectedComponents(mask, connectivity=4)[1][*local]
    for core in np.split(cells[:, np.argsort(labels, kind="stable")], np.bincount(labels)[1:-1].cumsum(), axis=1):
        if core.shape[1] < _FEWEST_CELLS:
            continue
        height = USUAL_HEIGHT * np.exp(maps.height[*core].mean()) / STRIDE
        places = core[1] - core[1].min()
        top, bottom = np.full(places.max() + 1, core[0].max()), np.zeros(places.max() + 1, int)
        np.minimum.at(top, places, core[0])
        np.maximum.at(bottom, places, core[0])
        doubled = np.count_nonzero(bottom - top + 1 > _THICKEST * CORE * height) > 0.5 * height
        parts = list(_cores(maps, core[0], core[1], level + 1)) if doubled and level + 1 < len(_LEVELS) else []
        yield from parts or [core]


def _trace(maps: Probabilities, cells: np.ndarray) -> Trace:
    weights = maps.core[*cells]
    height = USUAL_HEIGHT * float(np.exp(np.average(maps.height[*cells], weights=weights)))
    first, last = cells[1].min(), cells[1].max()
    mass = np.bincount(cells[1] - first, weights)
    seen = np.flatnonzero(mass)
    middles = np.bincount(cells[1] - first, weights * cells[0])[seen] / mass[seen]
    xs = np.arange(first - 0.5, last + 1)
    centreline = (
        smooth_centreline(xs * STRIDE, np.interp(xs, seen + first, middles) * STRIDE, height) + (STRIDE - 1) / 2
    )
    centreline[[0, -1]] += np.outer([-1, 1], LineGeometry(centreline, height).direction) * END * height
    return Trace(LineGeometry(centreline, height), float(weights.mean()), maps.turn[:, *cells].mean(1))


def _continues(left: LineGeometry, right: LineGeometry, core: np.ndarray) -> bool:
    """Whether `right` is the rest of `left`, after a wide space."""
    end, start, height = left.centreline[-1], right.centreline[0], (left.height + right.height) / 2
    direction = (left if left.length > right.length else right).direction
    gap, step = (start - end) @ direction / height, (start - end) @ (-direction[1], direction[0]) / height
    if abs(step) > 0.4 or not -0.5 < gap < _WIDEST_GAP or abs(np.log(left.height / right.height)) > 0.4:
        return False
    path = (np.linspace(end, start, 20) / STRIDE).astype(int).clip(0, np.subtract(core.shape[::-1], 1))
    return core[path[:, 1], path[:, 0]].min() > _FAINT


def trace_lines(maps: Probabilities) -> list[Trace]:
    """The lines that run across, in the picture's pixels."""
    rows, columns = np.nonzero(maps.core > _LEVELS[0])
    cores = sorted(_cores(maps, rows, columns), key=lambda cells: cells[1].min())
    pieces = [_trace(maps, cells) for cells in cores]
    lines = [piece.geometry for piece in pieces]
    ends = np.full((len(pieces), 2), np.inf)
    chains: dict[int, list[int]] = {}
    for index, geometry in enumerate(lines):
        distances = np.hypot(*(ends - geometry.centreline[0]).T)
        near = sorted(np.flatnonzero(distances < 2 * _WIDEST_GAP * geometry.height).tolist(), key=distances.__getitem__)
        before = next((other for other in near if _continues(lines[other], geometry, maps.core)), None)
        chains[index], ends[index] = [index], geometry.centreline[-1]
        if before is not None:
            chains[index], ends[before] = [*chains.pop(before), index], np.inf
    return [
        pieces[chain[0]] if len(chain) == 1 else _trace(maps, np.hstack([cores[index] for index in chain]))
        for chain in chains.values()
    ]

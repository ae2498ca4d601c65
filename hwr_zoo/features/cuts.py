"""Over-segmentation of a line by the convergence of shortest paths."""

from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.features.frames import stroke_length
from hwr_zoo.preprocessing.background import clean
from hwr_zoo.preprocessing.line_image import make_line_image
from hwr_zoo.writing import Writing

HEIGHT = 56
PEN = 2.1
_SIDESTEP = 0.2


@dataclass(frozen=True)
class LineCutter:
    """Gives `CutFeatures`.

    The writing is brought to `size` pixels, at which characters are about `pitch` pixels apart. A narrow or wide
    hand is stretched to `spacing` columns for each pixel of `stroke_length`, if that is given.
    """

    name: ClassVar[str] = "line_cutting"
    version: ClassVar[int] = 1

    size: float
    pitch: float
    upright: bool
    vertical: bool
    spacing: float | None = None

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        if not (ink := clean(writing, "letters" if self.upright else "squares", self.vertical)):
            return {}
        line = make_line_image(ink, HEIGHT, self.size, PEN, self.upright)
        if self.spacing:
            # A short line says little about the hand, so a usual character is counted in with it.
            measured = (line.image.shape[1] + self.pitch) / (stroke_length(line.image) + self.pitch / self.spacing)
            line = line.stretched(float(np.clip(self.spacing / measured, 0.7, 1.6)))
        cuts, crosses = find_cuts(line.image, self.pitch)
        return vars(line) | {"cuts": cuts, "crosses": crosses}


def find_cuts(image: np.ndarray, pitch: float) -> tuple[np.ndarray, np.ndarray]:
    """Least-ink paths run from every column, downwards and upwards. Where neighbours merge is a candidate.

    Candidates are taken from the cheapest up, while they split off enough ink, or a loose point in the line's
    lower half. The more strokes one crosses, the wider the piece it splits must be.
    """
    ink = image.astype(np.float32) / 255
    # A faint halo keeps paths in the middle of gaps.
    cost = ink + 0.06 * cv2.blur(ink, (5, 3))
    down, up = _least_ink(cost), _least_ink(np.ascontiguousarray(cost[::-1]))
    paths, costs = _converged_paths(cost, *down, *(np.ascontiguousarray(table[::-1]) for table in up))
    paths = paths[np.argsort(costs, kind="stable")]
    return _choose(ink, np.ascontiguousarray(paths), pitch)


@kernel
def _least_ink(cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each pixel to the bottom row: the least cost, and the first sideways step."""
    height, width = cost.shape
    total, steps = cost.copy(), np.zeros((height, width), np.int8)
    for y in range(height - 2, -1, -1):
        for x in range(width):
            best = total[y + 1, x]
            for step in (-1, 1):
                if 0 <= x + step < width and total[y + 1, x + step] + _SIDESTEP < best:
                    best, steps[y, x] = total[y + 1, x + step] + _SIDESTEP, step
            total[y, x] += best
    return total, steps


@kernel
def _converged_paths(
    cost: np.ndarray, below: np.ndarray, down: np.ndarray, above: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The whole paths [paths, rows] that are cheaper than both neighbours at one of three rows, and their costs."""
    height, width = cost.shape
    paths, costs, count = np.empty((2 * width, height), np.int32), np.empty(2 * width), 0
    for row in (height // 3, height // 2, 2 * height // 3):
        total = below[row] + above[row] - cost[row]
        for start in range(1, width - 1):
            if total[start - 1] > total[start] <= total[start + 1]:
                paths[count, row], costs[count] = start, total[start]
                for y in range(row, height - 1):
                    paths[count, y + 1] = paths[count, y] + down[y, paths[count, y]]
                for y in range(row, 0, -1):
                    paths[count, y - 1] = paths[count, y] + up[y, paths[count, y]]
                count += 1
    return paths[:count], costs[:count]


@kernel
def _extent(ink: np.ndarray, left: np.ndarray, right: np.ndarray) -> tuple[float, int, bool]:
    """The amount and the width of the ink between two cuts, and whether it could be a point or a comma."""
    mass, first, last, top = 0.0, ink.shape[1], 0, len(ink)
    for y in range(len(ink)):
        for x in range(left[y], right[y]):
            if ink[y, x] > 0.3:
                mass += ink[y, x]
                first, last, top = min(first, x), max(last, x + 1), min(top, y)
    return mass, last - first, mass > 0.4 * PEN**2 and 2 * top >= len(ink)


@kernel
def _choose(ink: np.ndarray, paths: np.ndarray, pitch: float) -> tuple[np.ndarray, np.ndarray]:
    height, width = ink.shape
    cuts, crosses, count = np.zeros((len(paths) + 2, height), np.int32), np.zeros(len(paths) + 2, np.float32), 2
    cuts[1] = width
    # Cuts are stored as they come; `order` lists them from left to right.
    order, middles = [0, 1], [0.0, float(width)]
    for path in paths:
        middle, place, crossed = path.mean(), len(order) - 1, 0.0
        while middles[place - 1] > middle:
            place -= 1
        left, right, cut = cuts[order[place - 1]], cuts[order[place]], cuts[count]
        for y in range(height):
            cut[y] = min(max(path[y], left[y]), right[y])
            crossed += ink[y, min(cut[y], width - 1)] / PEN
        left_mass, left_width, left_point = _extent(ink, left, cut)
        right_mass, right_width, right_point = _extent(ink, cut, right)
        least, clear = 0.12 * pitch * PEN, crossed <= 0.4
        if (left_mass < least and not (clear and left_point)) or (right_mass < least and not (clear and right_point)):
            continue
        if not clear and (
            min(left_width, right_width) < 0.17 * pitch or left_width + right_width < (0.42 + 0.12 * crossed) * pitch
        ):
            continue
        order.insert(place, count)
        middles.insert(place, middle)
        crosses[count] = crossed
        count += 1
    return cuts[np.array(order)], crosses[np.array(order)]

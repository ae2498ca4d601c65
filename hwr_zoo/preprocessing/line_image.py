"""A line of writing brought to a standard height, pen and level."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from hwr_zoo.compiled import kernel
from hwr_zoo.errors import InputError
from hwr_zoo.preprocessing.ink import Ink, gradients, pen_width, translation

MAX_LINE_LENGTH = 1000
"""The longest line that is read, in heights of its writing."""

_INKED = 80

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class LineImage:
    """`image` is uint8 [height, width], ink bright. Column x was moved up from `lift[x]` rows further down;
    `to_source` [3, 3] maps the place before that shift to the input's pixels."""

    image: np.ndarray
    lift: np.ndarray
    to_source: np.ndarray

    def stretched(self, factor: float) -> "LineImage":
        height, width = self.image.shape
        size = max(1, round(width * factor))
        lift = cv2.resize(self.lift[None], (size, 1))[0]
        return LineImage(cv2.resize(self.image, (size, height)), lift, self.to_source @ np.diag([width / size, 1, 1]))

    def box(self, left: np.ndarray | float, right: np.ndarray | float) -> Box:
        """The input's box around the ink between two cuts, each a column or one column per row."""
        sides = np.empty((2, len(self.image)))
        sides[0], sides[1] = left, right
        extent = np.array([np.inf, np.inf, -np.inf, -np.inf])
        _widen(extent, np.ascontiguousarray(self.image), self.lift, np.ascontiguousarray(self.to_source), sides)
        x0, y0, x1, y1 = extent.tolist() if extent[0] < np.inf else self._blank_extent(sides)
        across, down = ((abs(along) + abs(other)) / 2 - 0.25 for along, other, _ in self.to_source[:2].tolist())
        return math.floor(x0 - across), math.floor(y0 - down), math.ceil(x1 + across), math.ceil(y1 + down)

    def _blank_extent(self, sides: np.ndarray) -> list[float]:
        """The middle rows between two cuts that have no ink between them, as round a space."""
        height, width = self.image.shape
        first = min(max(0, int(sides[0].min())), width - 1)
        columns = np.array([first, min(max(math.ceil(sides[1].max()) - 1, first), width - 1)])
        corners = self.to_source[:2] @ [
            columns + 0.5,
            self.lift[columns] + (0.3 * height + 0.5, 0.7 * height + 0.5),
            (1, 1),
        ]
        return [*corners.min(1), *corners.max(1)]


@kernel
def _widen(extent: np.ndarray, image: np.ndarray, lift: np.ndarray, to_source: np.ndarray, sides: np.ndarray) -> None:
    """Make `extent` hold the input's places of the inked pixels between `sides` [2, height]."""
    for y in range(len(image)):
        for x in range(max(0, math.ceil(sides[0, y])), min(image.shape[1], math.ceil(sides[1, y]))):
            for axis in range(2 if image[y, x] > _INKED else 0):
                place = to_source[axis, 0] * (x + 0.5) + to_source[axis, 1] * (y + 0.5 + lift[x]) + to_source[axis, 2]
                extent[axis], extent[axis + 2] = min(extent[axis], place), max(extent[axis + 2], place)


def check_length(length: float, height: float) -> None:
    if length > MAX_LINE_LENGTH * height:
        raise InputError(f"the line is over {MAX_LINE_LENGTH} times as long as its writing is high")


def make_line_image(ink: Ink, height: int, size: float, pen: float, upright: bool) -> LineImage:
    """Level `ink`, scale it so that four standard deviations about its centre line span `size` of the
    `height` rows, set the pen's width and, if `upright`, remove the slant."""
    own_size = _centre_line(ink.density)[1]
    check_length(ink.density.shape[1], own_size)
    ink = ink.redrawn(size / own_size, pen)
    centre, _ = _centre_line(ink.density)
    slant = _slant(ink.density) if upright else 0.0
    margin = 2 + int(abs(slant) * height / 2)
    lift = np.pad(centre, margin, mode="edge") - height / 2
    x, y = np.meshgrid(np.arange(len(lift), dtype=np.float32), np.arange(height, dtype=np.float32))
    rows = y + lift.astype(np.float32)
    image = remap_wide(ink.density, x - margin + np.float32(slant) * (y - height / 2), rows)
    first, _, width, _ = cv2.boundingRect((image > 0.1).view(np.uint8))
    keep = slice(max(0, first - 2), first + width + 2)
    shear = np.array([[1, slant, -slant * centre.mean()], [0, 1, 0], [0, 0, 1]])
    to_source = ink.to_source @ shear @ translation(keep.start - margin, 0)
    return LineImage((image[:, keep] * 255).astype(np.uint8), lift[keep].astype(np.float32), to_source)


def remap_wide(density: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """`cv2.remap` a stretch at a time, as it takes no image over 32,767 pixels wide."""
    parts = []
    for start in range(0, x.shape[1], 16_000):
        span = slice(start, start + 16_000)
        first = max(0, min(int(x[:, span].min()), density.shape[1] - 1))
        parts.append(cv2.remap(density[:, first : first + 20_000], x[:, span] - first, y[:, span], cv2.INTER_LINEAR))
    return np.hstack(parts)


def _centre_line(density: np.ndarray) -> tuple[np.ndarray, float]:
    """The row [width] that the writing follows, and the writing's size about it."""
    height, width = density.shape
    rows, columns = np.arange(height, dtype=np.float32) + 0.5, np.arange(width) - (width - 1) / 2
    mass, first, second = density.sum(0, dtype=float), rows @ density, rows**2 @ density
    total = max(mass.sum(), 1e-9)

    def size_about(centre: np.ndarray) -> float:
        return 4 * float(np.sqrt(max((second - 2 * centre * first + centre**2 * mass).sum() / total, 0.1)))

    centre = np.full(width, first.sum() / total)
    size = size_about(centre)
    columns -= mass @ columns / total
    # A short line says little about its tilt, so the slope is shrunk towards level.
    centre += columns * (first @ columns) / (mass @ columns**2 + 0.5 * total * size**2)
    if width > 8 * (size := size_about(centre)):
        step = max(1, int(size / 2))
        starts = np.arange(0, width, step)
        off, weight = (gaussian_filter1d(np.add.reduceat(v, starts), 4.0) for v in (first - centre * mass, mass))
        centre += np.interp(np.arange(width), starts + step / 2, off / (weight + 0.1 * weight.mean() + 1e-9))
        size = size_about(centre)
    # A lone 一 or a dash has no height of its own.
    flat = density.sum() < 1.3 * width * (pen := pen_width(density)) and size < 3 * pen
    return centre, max(size, min(width, 14 * pen)) if flat else size


def _slant(density: np.ndarray) -> float:
    """The mean dx/dy of the near-vertical edges, as chain-code slant estimates measure it."""
    gx, gy = gradients(cv2.GaussianBlur(density, (0, 0), 1.0))
    edges = np.abs(gx) > 0.03
    gx, gy = gx[edges], gy[edges]
    slant = 0.0
    for _ in range(3):
        steep = np.abs(gy + slant * gx) < 0.8 * np.abs(gx)
        slant = -float(gx[steep] @ gy[steep]) / (float(gx[steep] @ gx[steep]) + 1e-3)
    return float(np.clip(slant, -1, 1))

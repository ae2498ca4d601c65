"""The shape of a text line on a page: a curve along its middle, and a height."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from hwr_zoo.writing import Picture

_COLUMN = 1.5
"""An outline this many times as tall as wide holds a column."""
_ONE_CHARACTER = 1.4
"""A line under this many heights long is taken for one character, which runs no way at all."""


@dataclass(frozen=True, eq=False)
class LineGeometry:
    """`centreline` [points, 2] runs in the direction of writing. In a `column`, characters stand one under another."""

    centreline: np.ndarray
    height: float
    column: bool = False

    @cached_property
    def _distances(self) -> np.ndarray:
        return np.concatenate([[0], np.linalg.norm(np.diff(self.centreline, axis=0), axis=1).cumsum()])

    @property
    def length(self) -> float:
        return float(self._distances[-1])

    @cached_property
    def direction(self) -> np.ndarray:
        chord = self.centreline[-1] - self.centreline[0]
        return chord / max(float(np.hypot(*chord)), 1e-9)

    @property
    def is_one_character(self) -> bool:
        return self.length < _ONE_CHARACTER * self.height

    def across(self) -> "LineGeometry":
        """One character's place, as a column if it was a line, and the other way about."""
        x, y = self.direction
        half = np.array([y, -x] if self.column else [-y, x]) * self.height / 2
        return LineGeometry(self.centreline.mean(0) + np.outer([-1, 1], half), self.length, not self.column)

    def moved(self, matrix: np.ndarray) -> "LineGeometry":
        """Under the affine map `matrix` [2 or 3, 3]."""
        linear = matrix[:2, :2]
        scale = abs(linear[0, 0] * linear[1, 1] - linear[0, 1] * linear[1, 0]) / np.hypot(*linear @ self.direction)
        return replace(self, centreline=self.centreline @ linear.T + matrix[:2, 2], height=float(self.height * scale))

    def reversed(self) -> "LineGeometry":
        return replace(self, centreline=self.centreline[::-1])

    def points(self, along: np.ndarray, below: np.ndarray | float) -> np.ndarray:
        """The places [..., 2] that lie `along` pixels from the start, and `below` pixels under the centreline."""
        inside = np.clip(along, 0, self.length)
        middle = np.stack([np.interp(inside, self._distances, values) for values in self.centreline.T], -1)
        normal = np.array([-self.direction[1], self.direction[0]])
        return middle + np.multiply.outer(along - inside, self.direction) + np.multiply.outer(below, normal)

    def edge(self, below: float) -> np.ndarray:
        """The curve [points, 2] that runs `below` pixels under the centreline."""
        return self.points(self._distances, below)

    def outline(self) -> np.ndarray:
        return np.concatenate([self.edge(-self.height / 2), self.edge(self.height / 2)[::-1]])

    def straightened(self, page: Picture, rows: int, margin: int = 0) -> Picture:
        """The page along the centreline, `rows` high, going on for `margin` pixels past each end."""
        along = np.arange(-margin, max(1, round(self.length)) + margin, dtype=float)
        middle = self.points(along, 0.0).astype(np.float32)
        normal = np.float32(self.direction[::-1] * (-1, 1))
        grid = middle + np.multiply.outer(np.arange(rows, dtype=np.float32) - (rows - 1) / 2, normal)[:, None]
        # OpenCV takes no side over 32,767 pixels.
        pieces = []
        for piece in np.array_split(grid, len(along) // 8000 + 1, axis=1):
            corners = piece[[0, -1]].reshape(-1, 2)
            low = np.clip(corners.min(0) - 2, 0, np.subtract(page.shape[::-1], 1)).astype(int)
            high = np.maximum(corners.max(0) + 3, low + 1).astype(int)
            near = page[low[1] : high[1], low[0] : high[0]]
            pieces.append(cv2.remap(near, piece - np.float32(low), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
        return np.hstack(pieces)


@dataclass(frozen=True, eq=False)
class Trace:
    """A line as the detector sees it: `score` says how surely, and it may run either way along `geometry`.

    `turn` [4] has the probabilities of a line that runs forwards, a column that does, and each of these backwards.
    """

    geometry: LineGeometry
    score: float
    turn: np.ndarray

    def moved(self, matrix: np.ndarray) -> "Trace":
        return replace(self, geometry=self.geometry.moved(matrix))


def smooth_centreline(xs: np.ndarray, ys: np.ndarray, height: float) -> np.ndarray:
    """A centreline [points, 2] through evenly spaced places, which follows a line's drift but not its letters."""
    if xs[-1] - xs[0] < 2 * height:
        return np.array([[xs[0], ys.mean()], [xs[-1], ys.mean()]])
    trend = np.polyval(np.polyfit(xs, ys, 1), xs)
    ys = trend + cv2.GaussianBlur((ys - trend)[None], (0, 1), 1.5 * height / (xs[1] - xs[0]))[0]
    knots = np.linspace(xs[0], xs[-1], 2 + int((xs[-1] - xs[0]) / (2 * height)))
    return np.stack([knots, np.interp(knots, xs, ys)], 1)


def geometry_of(outline: np.ndarray, column: bool | None = None) -> LineGeometry:
    """The geometry that fills a polygon [points, 2] of an upright page. By default a tall one is a `column`."""
    width, height = np.ptp(outline, axis=0)
    column = bool(height > _COLUMN * width) if column is None else column
    points = (outline[:, ::-1] if column else outline).round().astype(np.int32)
    corner = points.min(0)
    inside = cv2.fillPoly(np.zeros(np.ptp(points, axis=0)[::-1] + 1, np.uint8), [points - corner], 1)
    thickness = np.maximum(inside.sum(0), 1)
    middle = np.arange(len(inside), dtype=np.float32) @ inside / thickness
    size = float(thickness.mean())
    centreline = smooth_centreline(np.arange(len(middle), dtype=float), middle, size) + corner
    return LineGeometry(centreline[:, ::-1] if column else centreline, size, column)


def resized(page: Picture, scale: float) -> tuple[Picture, np.ndarray]:
    """The page at about `scale`, and the map [3, 3] from its old pixels to its new."""
    size = np.maximum(1, np.round(np.multiply(page.shape[::-1], scale))).astype(int)
    across, down = size / page.shape[::-1]
    matrix = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    while page.shape[1] >= 2 * size[0] and page.shape[0] >= 2 * size[1] and not (page.shape[0] | page.shape[1]) & 1:
        page = cv2.resize(page, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)  # Far faster than other ratios.
    return cv2.resize(page, tuple(size), interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR), matrix

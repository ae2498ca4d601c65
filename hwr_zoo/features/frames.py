"""A word as a sequence of frames: local gradient histograms in a sliding window."""

from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.features.planes import DIRECTIONS, compress, edges_of, spread_edges
from hwr_zoo.preprocessing.background import clean
from hwr_zoo.preprocessing.line_image import make_line_image
from hwr_zoo.writing import Writing

HEIGHT = 56
ROWS = 14
HISTOGRAMS = 4 * 4 * DIRECTIONS
_BANDS = np.array([0, 12, 19, 25, 31, 37, 44, HEIGHT])
_COLUMNS = 6
EXTENDED = HISTOGRAMS + _COLUMNS * (len(_BANDS) - 1) * DIRECTIONS


@dataclass(frozen=True)
class LineLeveller:
    """Gives a `LineImage`'s arrays, with the writing `size` pixels high."""

    name: ClassVar[str] = "line_levelling"
    version: ClassVar[int] = 1

    size: float
    upright: bool
    vertical: bool

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        ink = clean(writing, "letters" if self.upright else "squares", self.vertical)
        return vars(make_line_image(ink, HEIGHT, self.size, 2.1, self.upright)) if ink else {}


def stroke_length(image: np.ndarray) -> float:
    """The summed height of a line image's strokes, in pixels."""
    return max(float(np.abs(np.diff(image.astype(np.int16), axis=1)).sum()) / 510, 1.0)


def natural_length(image: np.ndarray) -> float:
    """A measure that grows with the number of characters. Width alone would count wide hands as long words."""
    return float(np.sqrt(image.shape[1] * stroke_length(image)))


def frames_of(image: np.ndarray, count: int, cell: int, extended: bool) -> np.ndarray:
    """`count` frames [count, 128] of the uint8 line image `image`, through a window four cells of `cell` frames wide.

    The paper's 4 x 4 grid is fitted to the ink in the window. `extended` adds a wider grid that is fixed to
    the line, and so sees ascenders and descenders, which makes 464 values.
    """
    width = image.shape[1]
    # Gradients are taken at two pixels a frame, so that narrow and wide hands give the same directions.
    ink = cv2.resize(
        image.astype(np.float32) / 255,
        (2 * count, HEIGHT),
        interpolation=cv2.INTER_AREA if width > 2 * count else cv2.INTER_LINEAR,
    )
    frames = np.zeros((count, EXTENDED if extended else HISTOGRAMS), np.float32)
    _fill(cv2.GaussianBlur(ink, (3, 3), 0.8), cell, _BANDS, frames)
    return frames


def line_planes(image: np.ndarray, frames: int, margin: int) -> np.ndarray:
    """Direction planes [14, 2 x (frames + 2 x margin), 8] of a uint8 line, with `margin` empty frames at each end."""
    width = image.shape[1]
    planes = np.zeros((ROWS, 2 * (frames + 2 * margin), DIRECTIONS), np.float32)
    across = np.linspace(2 * margin - 0.5, 2 * (margin + frames) - 0.5, width, dtype=np.float32)
    spread_edges(edges_of(image * np.float32(1 / 255)), across, np.linspace(-1, ROWS, HEIGHT, dtype=np.float32), planes)
    compress(planes, 0.3 * frames / width)
    return planes


@kernel
def _fill(ink: np.ndarray, cell: int, bands: np.ndarray, frames: np.ndarray) -> None:
    height, margin = len(ink), _COLUMNS * (cell + 1)
    planes = np.zeros((height + 1, len(frames) + 2 * margin, DIRECTIONS), np.float32)
    across = (np.arange(ink.shape[1]) / 2 + margin + 0.25).astype(np.float32)
    spread_edges(edges_of(ink), across, np.arange(1, height + 1).astype(np.float32), planes)
    # Summed-area table: planes[y, x] becomes the sum over the rows before y and the columns up to x.
    table = planes.reshape(height + 1, -1)
    for y in range(1, height + 1):
        for index in range(DIRECTIONS, table.shape[1]):
            table[y, index] += table[y, index - DIRECTIONS]
    for y in range(1, height + 1):
        for index in range(table.shape[1]):
            table[y, index] += table[y - 1, index]
    rows = np.empty(5, np.int64)
    for t in range(len(frames)):
        top, bottom, centre = height, 0, t + margin
        for y in range(height):
            for x in range(max(0, 2 * (t - 2 * cell)), min(ink.shape[1], 2 * (t + 2 * cell))):
                if ink[y, x] > 0.25:
                    top, bottom = min(top, y), y + 1
                    break
        if bottom:
            for edge in range(5):
                rows[edge] = min(height, max(0, round(top - 1 + edge * (bottom - top + 2) / 4)))
            _histograms(planes, rows, centre - 2 * cell, cell, 4, frames[t, :HISTOGRAMS], True)
        if frames.shape[1] > HISTOGRAMS:
            _histograms(
                planes, bands, centre - _COLUMNS * (cell + 1) // 2, cell + 1, _COLUMNS, frames[t, HISTOGRAMS:], False
            )


@kernel
def _histograms(
    table: np.ndarray, rows: np.ndarray, left: int, cell: int, columns: int, out: np.ndarray, normalise: bool
) -> None:
    total = np.float32(0)
    for row in range(len(rows) - 1):
        above, below = table[rows[row]], table[rows[row + 1]]
        for column in range(columns):
            x0, x1 = left + column * cell, left + (column + 1) * cell
            for way in range(DIRECTIONS):
                value = max(np.float32(0), below[x1, way] - below[x0, way] - above[x1, way] + above[x0, way])
                out[(row * columns + column) * DIRECTIONS + way] = value
                total += value
    gain = np.float32(8 / (total + 20) if normalise else 0.02)
    for index in range(len(out)):
        out[index] = np.sqrt(out[index] * gain)

"""Ink that looks like writing and lies in no line. It is found without the detector, whose misses it is to show."""

from collections.abc import Sequence

import cv2
import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry, resized
from hwr_zoo.writing import Picture

_HEIGHT = 24
"""The page is scaled so that its usual line is so many pixels high."""
_LINES_A_PAGE = 35
"""Heights in the short side of a page on which no line was found."""
_MOST_PIXELS = 12_000_000
_DARK, _FAINTEST = 0.45, 40
"""Ink has this share of the contrast of the page's writing, and at least so many grey levels."""
_RULE = 2.5
"""Heights. A straight run of ink that is longer is a form line."""
_SMALLEST, _TALLEST = 0.25, 3.0
"""Heights that a mark of writing measures."""
_LEAST_INK = 1.2
"""Heights of stroke in a group of marks: about one character."""
_TWO_WAYS = 0.25
"""Writing has at least this share as many edges in its rarest direction as in its commonest."""
_CLEAN_PAPER = 0.12
"""The most that the paper between the strokes varies, against their contrast. A photograph's varies more."""


def _covered(lines: Sequence[LineGeometry], shape: tuple[int, ...], reach: float) -> np.ndarray:
    """The pixels within `reach` heights of a line's middle, or nearly as near to its ends."""
    mask = np.zeros(shape, np.uint8)
    for line in lines:
        beyond = (reach - 0.4) * line.height
        along = np.linspace(-beyond, line.length + beyond, len(line.centreline) + 1)
        corners = [line.points(along, -reach * line.height), line.points(along[::-1], reach * line.height)]
        cv2.fillPoly(mask, [np.concatenate(corners).round().astype(np.int32)], 1)
    return mask.view(bool)


def _marks(ink: np.ndarray, covered: np.ndarray) -> np.ndarray:
    """`ink` without form lines, specks, large shapes, and the strokes that reach out of a line."""
    for shape in ((1, int(_RULE * _HEIGHT)), (int(_RULE * _HEIGHT), 1)):
        wide = cv2.dilate(ink, np.ones((3, 3), np.uint8))
        ink = ink & ~cv2.morphologyEx(wide, cv2.MORPH_OPEN, np.ones(shape, np.uint8))
    count, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    sides, areas = stats[:, 2:4] / _HEIGHT, stats[:, cv2.CC_STAT_AREA]
    outside = np.bincount(labels[covered], minlength=count) < 0.3 * areas
    kept = outside & (sides.max(1) > _SMALLEST) & (sides.min(1) < _TALLEST)
    kept[0] = False
    return kept.view(np.uint8)[labels]


def _looks_written(marks: np.ndarray, grey: np.ndarray, contrast: np.ndarray) -> bool:
    if min(marks.shape) < 1.5 * _SMALLEST * _HEIGHT:
        return False
    smooth = cv2.GaussianBlur(np.pad(marks, 2).astype(np.float32), (0, 0), 1)
    across, down = (cv2.Sobel(smooth, cv2.CV_32F, *order).ravel() for order in ((1, 0), (0, 1)))
    rarest, commonest = np.linalg.eigvalsh(np.cov(across, down))
    edge = np.count_nonzero(cv2.morphologyEx(marks, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)))
    paper = grey[cv2.dilate(marks, np.ones((5, 5), np.uint8)) == 0]
    if edge / 2 < _LEAST_INK * _HEIGHT or rarest < _TWO_WAYS * commonest or len(paper) < 0.15 * marks.size:
        return False
    spread = np.subtract(*np.percentile(paper, (75, 25)))
    return bool(spread < _CLEAN_PAPER * np.percentile(contrast[marks > 0], 90))


def missed_ink(page: Picture, lines: Sequence[LineGeometry]) -> list[np.ndarray]:
    """The top left and bottom right corners [2, 2] of each place where writing seems to lie outside `lines`."""
    height = np.median([line.height for line in lines]) if lines else min(page.shape) / _LINES_A_PAGE
    grey, matrix = resized(page, min(1.0, _HEIGHT / height, (_MOST_PIXELS / page.size) ** 0.5))
    if np.median(grey[::4, ::4]) < min(100, grey.mean()):  # Chalk on a board.
        grey = ~grey
    contrast = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((7, 7), np.uint8))
    lines = [line.moved(matrix) for line in lines]
    written = contrast[_covered(lines, grey.shape, 0.4)][::3]
    threshold = max(_FAINTEST, _DARK * np.percentile(written, 97) if len(written) else 0)
    marks = _marks((contrast > threshold).view(np.uint8), _covered(lines, grey.shape, 0.75))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(
        cv2.dilate(marks, np.ones((_HEIGHT // 2, _HEIGHT), np.uint8))
    )
    places = []
    for number, (x, y, width, rows, _) in enumerate(stats[1:], 1):
        group = marks[y : y + rows, x : x + width] * (labels[y : y + rows, x : x + width] == number)
        left, top, width, rows = cv2.boundingRect(group)
        place = np.s_[y + top : y + top + rows, x + left : x + left + width]
        if _looks_written(group[top : top + rows, left : left + width], grey[place], contrast[place]):
            corners = np.array([[0, 0], [width, rows]]) + (x + left, y + top)
            places.append((corners - matrix[:2, 2]) / matrix.diagonal()[:2])
    return places

"""Colour to grey, without the seals and the ruling that differ in colour from the pen.

Colour alone never drops a mark, as people write in several. It must also have the shape of a seal or of ruling.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np
from PIL import Image

from hwr_zoo.preprocessing.ink import pen_width
from hwr_zoo.writing import Picture, Writing

_WORKING_PIXELS = 1_500_000
_LEAST_SIDE = 16
_LEAST_CHROMA = 0.07
"""Of the paper's light. Pale blue ruling has about 0.15, and a JPEG's fringes stay under this."""
_LEAST_SATURATION = 0.3
_BLACK = 0.4
_HUES = 12
_RED_HUES = (10, 11, 0, 1)
_YELLOW_HUE = 2
"""A highlighter, which is already pale in grey."""
_PEN_MARGIN = 0.2
"""How much darker than a mark the pen must be, in the channel where that mark is palest."""
_RULE_SPAN = 0.55
"""Of the picture's side. No row of writing is inked for so much of its length."""
_LEAST_RULED = 0.6
"""If a lesser share of a colour lies on straight lines, that colour is the pen's, and the lines are its rows."""
_MOST_UPRIGHT = 0.7
"""Ruling, dashed or not, has far fewer upright edges than level ones. A row of small writing has about as many."""
_SLOPES = np.tan(np.radians(np.linspace(-5, 5, 101)))
_MOST_POINTS = 4000
_ROUNDNESS = 0.025
"""A stamped ring strays from an ellipse by less than this share of its radius; a written one by more."""
_BORDER = 0.07
_ROUND_FILLING, _SQUARE_FILLING = 0.27, 1.3
"""Stroke length inside a seal over that of its border. ① has 0.2, and 園 about 1."""


@dataclass(frozen=True)
class ColourDropout:
    name: ClassVar[str] = "colour_dropout"
    version: ClassVar[int] = 1

    def __call__(self, writing: Writing) -> Writing:
        return to_grey(writing) if isinstance(writing, np.ndarray) and writing.ndim == 3 else writing


def to_grey(rgb: np.ndarray) -> Picture:
    """uint8 [height, width, 3] to [height, width]. Where nothing drops out, this is Pillow's grey."""
    grey = np.array(Image.fromarray(rgb).convert("L"))
    if min(grey.shape) < _LEAST_SIDE or all(
        np.ptp(cv2.subtract(rgb[..., channel], grey, dtype=cv2.CV_16S)) < 128 * _LEAST_CHROMA for channel in (0, 2)
    ):
        return grey
    shrink = (_WORKING_PIXELS / grey.size) ** 0.5
    size = max(1, round(shrink * grey.shape[1])), max(1, round(shrink * grey.shape[0]))
    small = np.ascontiguousarray(rgb) if shrink >= 1 else cv2.resize(rgb, size, interpolation=cv2.INTER_AREA)
    paper = _paper(small)
    absorbed = cv2.divide(cv2.subtract(paper, small), cv2.max(paper, np.ones_like(paper)), dtype=cv2.CV_32F)
    for hue, mask in _inks(absorbed):
        marks = _ruling(mask)
        if np.count_nonzero(marks) < _LEAST_RULED * np.count_nonzero(mask):
            marks[:] = False
        if hue in _RED_HUES:
            marks |= _seals(mask)
        if not (marked := absorbed[marks & mask]).size:
            continue
        channel = int(np.median(marked, 0).argmin())
        level = float(np.percentile(marked[:, channel], 75))
        if np.count_nonzero(absorbed[..., channel] > level + _PEN_MARGIN) >= _LEAST_SIDE:
            _erase(grey, rgb[..., channel], paper, marks, channel, level)
    return grey


def _paper(rgb: np.ndarray) -> np.ndarray:
    """The colour [height, width, 3] of the paper under each pixel."""
    height, width = rgb.shape[:2]
    step = max(2, min(height, width) // 24)
    lightest = cv2.dilate(cv2.blur(rgb, (2, 2)), np.ones((step, step), np.uint8))[step // 2 :: step, step // 2 :: step]
    return cv2.resize(cv2.medianBlur(np.ascontiguousarray(lightest), 9), (width, height))


def _inks(absorbed: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each hue that stands out, with the mask of its pixels."""
    red, green, blue = cv2.split(absorbed)
    most = cv2.max(cv2.max(red, green), blue)
    chroma = most - cv2.min(cv2.min(red, green), blue)
    coloured = (chroma > _LEAST_CHROMA) & (chroma > _LEAST_SATURATION * most)
    # A scanner gives black strokes coloured fringes.
    black = (most - chroma > _BLACK) & ~coloured
    coloured &= ~cv2.dilate(black.view(np.uint8), np.ones((5, 5), np.uint8)).view(bool)
    red, green, blue = -absorbed[coloured].T
    hues = np.round(np.arctan2(3**0.5 * (green - blue), 2 * red - green - blue) * _HUES / (2 * np.pi)).astype(int)
    counts = np.bincount(hues % _HUES, minlength=_HUES)
    peaks = (counts >= np.roll(counts, 1)) & (counts > np.roll(counts, -1)) & (counts > 2 * _LEAST_SIDE)
    peaks[_YELLOW_HUE] = False
    for hue in np.flatnonzero(peaks):
        mask = np.zeros_like(coloured)
        mask[coloured] = (hues - hue + 1) % _HUES <= 2
        yield int(hue), mask


def _ruling(mask: np.ndarray) -> np.ndarray:
    """The pixels of `mask` on thin lines along the picture, and on the lines and ticks that cross those."""
    if mask.shape[0] > 2 * mask.shape[1]:
        return _ruling(mask.T).T
    rows, columns = np.nonzero(mask)
    some = slice(None, None, len(rows) // _MOST_POINTS + 1)

    def sharpness(slope: float) -> float:
        places = rows[some] - slope * columns[some]
        return float(np.square(np.bincount((places - places.min() + 0.5).astype(int))).sum())

    slope = max(_SLOPES, key=sharpness)
    ruled = _on_lines(rows - slope * columns, columns, _RULE_SPAN * mask.shape[1])
    if ruled.any() and np.count_nonzero(np.diff(np.unique((rows - slope * columns)[ruled].round())) > 2) >= 2:
        # On ruled paper, the lines that the writing covers are lines too.
        ruled = _on_lines(rows - slope * columns, columns, _RULE_SPAN / 2 * mask.shape[1])
    result = np.zeros_like(mask)
    result[rows[ruled], columns[ruled]] = True
    upright_edges, level_edges = (np.count_nonzero(np.diff(result, axis=axis)) for axis in (1, 0))
    if upright_edges > _MOST_UPRIGHT * level_edges:
        return np.zeros_like(mask)
    if ruled.any() and not ruled.all():
        across, along = (columns + slope * rows)[~ruled], rows[~ruled]
        crossing = _on_lines(across, along, _RULE_SPAN / 2 * (np.ptp(along) + 1))
        # Words in the ruling's colour have upright strokes too, but much else besides.
        ruled[~ruled] = crossing & (crossing.mean() > 0.75)
    result[rows[ruled], columns[ruled]] = True
    return result


def _on_lines(across: np.ndarray, along: np.ndarray, length: float) -> np.ndarray:
    """Which points lie in thin bands of `across` that are inked at `length` places `along`."""
    rows = (across - across.min() + 0.5).astype(int)
    level = np.zeros((rows.max() + 1, along.max() + 1), np.uint8)
    level[rows, along] = 1
    inked = cv2.dilate(level, np.ones((3, 1), np.uint8)).sum(1, dtype=np.float32)[:, None]
    thickest = np.ones((2 * max(5, min(level.shape) // 100) + 1, 1), np.uint8)
    around = cv2.morphologyEx(inked, cv2.MORPH_OPEN, thickest, borderValue=0)
    lines = (inked > length) & (inked > 2 * around)
    return cv2.dilate(lines.view(np.uint8), np.ones((3, 1), np.uint8))[rows, 0].view(bool)


def _seals(mask: np.ndarray) -> np.ndarray:
    """The areas within exact rings or squares of `mask` that are filled with strokes."""
    result = np.zeros(mask.shape, np.uint8)
    # The pen's strokes and a dry stamp both break the border.
    reach = int(np.clip(min(mask.shape) / 16, 3, 8))
    joined = cv2.dilate(mask.view(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8))
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(joined)
    for label, (x, y, width, height, _) in enumerate(boxes[1:], 1):
        if max(_LEAST_SIDE + 2 * reach, max(width, height) / 2) <= min(width, height):
            window = np.s_[y : y + height, x : x + width]
            mark = mask[window] & (labels[window] == label)
            hull = cv2.convexHull(cv2.findNonZero(mark.view(np.uint8)))
            if _is_seal(mark, hull, (x, y), mask.shape):
                cv2.fillConvexPoly(result, hull + (x, y), (1,))
    return result.view(bool)


def _is_seal(mask: np.ndarray, hull: np.ndarray, corner: tuple[int, int], shape: tuple[int, ...]) -> bool:
    """`mask` is cut to the `hull`, at `corner` of a picture whose edge may cut the seal."""
    area = cv2.fillConvexPoly(np.zeros(mask.shape, np.uint8), hull, (1,))
    outline = cv2.findContours(area, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0][0][:, 0]
    outline = outline[((outline + corner > 0) & (outline + corner < np.array(shape[::-1]) - 1)).all(1)]
    inked = cv2.dilate(mask.view(np.uint8), np.ones((5, 5), np.uint8))
    if len(outline) < 2 * _LEAST_SIDE or inked[outline[:, 1], outline[:, 0]].mean() < 0.65:
        return False
    border = np.ones((2 * round(_BORDER * max(mask.shape)) + 1,) * 2, np.uint8)
    inside = (mask & cv2.erode(area, border, borderValue=0).view(bool)).astype(np.float32)
    filling = inside.sum() / max(pen_width(inside), 1) / cv2.arcLength(hull, True)
    outline = outline[inked[outline[:, 1], outline[:, 0]] > 0]
    centre, axes, angle = cv2.fitEllipse(outline)
    turned = (outline - centre) @ cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2].T
    if np.hypot(*(2 * turned / np.maximum(axes, 1)).T).std() < _ROUNDNESS + 0.5 / min(mask.shape):
        return bool(filling > _ROUND_FILLING)
    return bool(filling > _SQUARE_FILLING and cv2.contourArea(hull) > 0.94 * np.prod(cv2.minAreaRect(hull)[1]))


def _erase(grey: Picture, plane: np.ndarray, paper: np.ndarray, marks: np.ndarray, channel: int, level: float) -> None:
    """Around the `marks`, keep only what darkens their palest channel, `plane`, beyond their own `level`."""
    near = cv2.dilate(marks.view(np.uint8), np.ones((5, 5), np.uint8))
    rows, columns = np.nonzero(cv2.resize(near, grey.shape[::-1], interpolation=cv2.INTER_NEAREST))
    under = paper[rows * len(paper) // len(grey), columns * paper.shape[1] // grey.shape[1]].astype(np.float32)
    light = plane[rows, columns] / np.maximum(under[:, channel] * (1 - level), 1)
    lifted = (under @ (0.299, 0.587, 0.114) * light.clip(0, 1)).round().astype(np.uint8)
    grey[rows, columns] = np.maximum(grey[rows, columns], lifted)

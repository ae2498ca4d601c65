"""From clean ink to a user's crop of a scan or a photograph, in luma."""

from collections.abc import Callable

import cv2
import numpy as np

from hwr_zoo.synthesis.augmentation import clutter
from hwr_zoo.synthesis.augmentation.form_lines import Box, add_form_lines, add_neighbours, comb_dividers, overlay
from hwr_zoo.synthesis.endless import WrittenLine
from hwr_zoo.synthesis.engine.setting import InkedLine
from hwr_zoo.synthesis.noise import Rng, smooth_noise, white_noise

Caption = Callable[[float], np.ndarray]
"""Gives the ink of small text that is so many pixels high."""
_LOW_RESOLUTION_SHARE, _LOW_RESOLUTIONS = 0.16, (13, 22)
"""So many lines are reduced until a cell has so many pixels."""


def photographed(
    line: InkedLine,
    size: float,
    rng: Rng,
    *,
    text: str = "",
    combed: bool = False,
    empty: bool = False,
    caption: Caption | None = None,
) -> WrittenLine:
    """A grey crop of `line`, which says `text` in cells of `size` pixels.

    A `combed` one has a divider between each two glyphs, and an `empty` one has all but the writing. `caption` is
    put in another row, and is no part of the text.
    """
    sealed = rng.random() < (0.2 if empty else 0.08 if len(line.boxes) < 10 else 0.03)
    room = int(3 * size) if combed or sealed or rng.random() < 0.15 else 0
    ink, boxes = cv2.copyMakeBorder(line.ink, 0, 0, 0, room, cv2.BORDER_CONSTANT), line.boxes
    (x0, y0), (x1, y1) = np.nanmin(boxes[:, :2], 0), np.nanmax(boxes[:, 2:], 0)
    lacking = max(0, 0.6 * size - (y1 - y0)) / 2
    writing = field = x0, y0 - lacking, x1, y1 + lacking
    darkness = _in_ink(ink, boxes, size, rng)
    alone = ink.copy()
    if empty:
        ink[:] = 0
    elif rng.random() < 0.25:
        add_neighbours(ink, alone, writing, rng)
    if rng.random() < (0.3 if empty else 0.06):
        clutter.add_show_through(ink, alone, size, rng)
    if caption is not None and not empty:
        field = _add_caption(ink, writing, caption, rng)
    if combed or rng.random() < (0.8 if empty else 0.35):
        dividers = comb_dividers(boxes, ink.shape[1], rng) if combed and len(boxes) > 2 else None
        framed = add_form_lines(ink, writing, rng, dividers)
        if empty or combed or rng.random() < 0.7:
            field = _union(field, framed)
    if sealed:
        stamped = clutter.add_seal(ink, writing, rng)
        field = _union(field, stamped if rng.random() < 0.6 else (x0, y0, stamped[2], y1))
    if highlighted := rng.random() < 0.05:
        clutter.add_highlighter(ink, writing, rng)
    if not empty and rng.random() < 0.07:
        clutter.add_pen_marks(ink, writing, darkness, rng)
    ink, to_crop = _cropped(ink, field, size, rng)
    if rng.random() < 0.12:
        clutter.add_blemishes(ink, size, rng)
    picture = _scanned(ink, size, darkness, not (highlighted or empty), rng)
    scale = np.divide(picture.shape, ink.shape)[::-1]
    if empty:
        return WrittenLine(picture, "", np.zeros((0, 2)), np.zeros((0, 2)))
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2 @ to_crop[:, :2].T + to_crop[:, 2]
    return WrittenLine(picture, text, middles * scale, (boxes[:, 2:] - boxes[:, :2]) * scale, _printed(line, text))


def _printed(line: InkedLine, text: str) -> np.ndarray | None:
    """Which characters of `text` are in print. A space is, if the characters on both its sides are."""
    if line.printed is None or not text:
        return None
    inked = np.array([not character.isspace() for character in text])
    before = inked.cumsum() - 1
    return line.printed[before] & line.printed[np.minimum(before + ~inked, len(line.printed) - 1)]


def _union(box: Box, other: Box) -> Box:
    return min(box[0], other[0]), min(box[1], other[1]), max(box[2], other[2]), max(box[3], other[3])


def _in_ink(ink: np.ndarray, boxes: np.ndarray, size: float, rng: Rng) -> float:
    """Give the strokes a pen's darkness, which is returned, and its uneven flow."""
    darkness = clutter.pen_darkness(rng)
    ink *= np.float32(darkness)
    if rng.random() < 0.5:
        ink *= (1 + rng.uniform(0, 0.25) * smooth_noise(ink.shape, size * rng.uniform(0.1, 1), rng)).clip(0.35)
    if rng.random() < 0.15:  # A pencil's grain, or a dry ballpoint.
        ink *= (1 + rng.uniform(0.1, 0.45) * smooth_noise(ink.shape, rng.uniform(1.2, 2.5), rng)).clip(0)
    if darkness > 0.6 and len(boxes) > 2 and rng.random() < 0.12:
        first, last = np.sort(rng.integers(len(boxes), size=2))
        if np.isfinite(boxes[[first, last]]).all():
            clutter.change_pen(ink, boxes[first, 0] - 0.05 * size, boxes[last, 2] + 0.05 * size, rng)
    np.minimum(ink, 1, out=ink)
    return darkness


def _add_caption(ink: np.ndarray, box: Box, caption: Caption, rng: Rng) -> Box:
    """Small text above the writing or below it. Gives a box that has some or all of it."""
    x0, y0, x1, y1 = box
    size = y1 - y0
    small = caption(size * rng.uniform(0.25, 0.55)) * np.float32(rng.uniform(0.5, 1))
    x = x0 + size * rng.normal(-0.2, 0.4) if rng.random() < 0.7 else rng.uniform(x0, max(x0, x1))
    gap, shown = size * rng.uniform(0.03, 0.45), len(small) * rng.uniform(0.3, 1.2)
    if rng.random() < 0.7:
        overlay(ink, small, x, y0 - gap - len(small))
        return min(x0, x), y0 - gap - shown, x1, y1
    overlay(ink, small, x, y1 + gap)
    return min(x0, x), y0, x1, y1 + gap + shown


def _cropped(ink: np.ndarray, field: Box, size: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """A rectangle around the sloping `field`, mostly tight, and the map [2, 3] into it."""
    x0, y0, x1, y1 = field
    margins = size * (rng.uniform(-0.03, 0.22, 4) if rng.random() < 0.7 else rng.uniform(0.05, 0.7, 4))
    margins[::2] = np.maximum(margins[::2], 0.03 * size)
    slope = rng.normal(0, min(0.035, 0.25 * size / (x1 - x0 + 1)))
    rise = abs(slope) * (x1 - x0) / 2
    to_crop = np.array([[1, 0, margins[0] - x0], [slope, 1, margins[1] + rise - y0 - slope * (x0 + x1) / 2]])
    shape = max(8, int(x1 - x0 + margins[0] + margins[2])), max(8, int(y1 - y0 + margins[1] + margins[3] + 2 * rise))
    return cv2.warpAffine(ink, to_crop, shape), to_crop


def _scanned(ink: np.ndarray, size: float, pen: float, binarisable: bool, rng: Rng) -> np.ndarray:
    """Uint8, through a lens, a sensor and perhaps JPEG. `pen` is the writing's darkness."""
    coarse = rng.uniform(*_LOW_RESOLUTIONS)
    if coarse < size and rng.random() < _LOW_RESOLUTION_SHARE:
        shape = [max(4, round(side * coarse / size)) for side in ink.shape[::-1]]
        ink, size, binarisable = cv2.resize(ink, shape, interpolation=cv2.INTER_AREA), coarse, False
    elif rng.random() < 0.55:
        ink = cv2.GaussianBlur(ink, (0, 0), size * (0.008 + 0.024 * rng.random() ** 2.5))
    if binarisable and rng.random() < 0.07:
        ink = (ink > rng.uniform(0.25, 0.42) * min(pen, float(ink.max()))).astype(np.float32)
    elif rng.random() < 0.12:  # A phone sharpens.
        ink = ink + (ink - cv2.blur(ink, (5, 5))) * np.float32(rng.uniform(0.3, 1.2))
    elif rng.random() < 0.15:  # A scanner whitens the paper, and breaks thin strokes with it.
        cut = np.float32(rng.uniform(0.05, 0.22) * min(pen, float(ink.max())))
        ink = (ink - cut).clip(0) / (1 - cut)
    grey = 1 - ink
    if rng.random() < 0.5:
        grey *= rng.uniform(0.45, 0.95) * (1 + rng.uniform(0, 0.06) * smooth_noise(ink.shape, 2 * size, rng))
        grey += rng.uniform(0, 0.018) * pen * pen * white_noise(ink.shape, rng)
    picture = (grey.clip(0, 1) * 255).astype(np.uint8)
    if rng.random() < 0.2:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25 if size > _LOW_RESOLUTIONS[1] else 55, 85))]
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_GRAYSCALE)
    return picture

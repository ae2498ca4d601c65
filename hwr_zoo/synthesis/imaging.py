"""From clean ink to a user's crop of a scan or a photograph."""

from collections.abc import Callable

import cv2
import numpy as np

from hwr_zoo.synthesis.endless import WrittenLine
from hwr_zoo.synthesis.form_lines import Box, Rng, add_blemishes, add_neighbours, furnish
from hwr_zoo.synthesis.setting import InkedLine

_NOISE = np.random.default_rng(0).standard_normal((512, 4096), np.float32)
Caption = Callable[[float], np.ndarray]
"""Gives a printed caption's ink, for capitals so many pixels high."""


def _noise(shape: tuple[int, ...], rng: Rng) -> np.ndarray:
    if shape[0] >= len(_NOISE) or shape[1] >= _NOISE.shape[1]:
        return rng.standard_normal(shape, np.float32)
    y, x = rng.integers(np.subtract(_NOISE.shape, shape))
    return _NOISE[y : y + shape[0], x : x + shape[1]]


def _smooth_noise(shape: tuple[int, ...], grain: float, rng: Rng) -> np.ndarray:
    return cv2.resize(_noise((2 + int(shape[0] / grain), 2 + int(shape[1] / grain)), rng), shape[::-1])


def _paste(ink: np.ndarray, piece: np.ndarray, x: float, y: float) -> None:
    piece = piece[max(0, -int(y)) :, max(0, -int(x)) :]
    target = ink[max(0, int(y)) :, max(0, int(x)) :][: len(piece), : piece.shape[1]]
    np.maximum(target, piece[: len(target), : target.shape[1]], out=target)


def _with_caption(ink: np.ndarray, box: Box, caption: Caption, rng: Rng) -> Box:
    """A caption before or above the writing, and perhaps the top of the next field's."""
    x0, y0, x1, y1 = box
    size = y1 - y0
    printed = caption(size * rng.uniform(0.35, 0.8))
    if rng.random() < 0.3:
        _paste(ink, caption(len(printed)), x0 + size * rng.normal(), y1 + size * rng.uniform(0.2, 0.6))
        y1 += 0.5 * size
    if rng.random() < 0.65:
        x, y = x0 - printed.shape[1] - size * rng.uniform(0.3, 1.8), (y0 + box[3] - len(printed)) / 2
        _paste(ink, printed, x, y + 0.15 * size * rng.normal())
        if rng.random() < 0.25:
            _paste(ink, np.rot90(caption(len(printed))), x - len(printed) * rng.uniform(0.6, 1.3), y - size)
        return x - size * rng.uniform(-0.3, 0.6), y0, x1, y1
    y = y0 - len(printed) - size * rng.uniform(0.15, 0.7)
    _paste(ink, printed, x0 + 0.3 * size * rng.normal(), y)
    return x0, y + len(printed) * rng.uniform(-0.2, 0.7), x1, y1


def _comb(boxes: np.ndarray, width: int, rng: Rng) -> np.ndarray:
    """Dividers between the glyphs, and on past the last."""
    inner = (boxes[1:, 0] + boxes[:-1, 2]) / 2
    pitch = (inner[-1] - inner[0]) / (len(inner) - 1)
    first, spare = min(inner[0] - pitch, boxes[0, 0] - 2), np.arange(rng.integers(1, 5)) * pitch
    dividers = np.concatenate([[first], inner, max(inner[-1] + pitch, boxes[-1, 2] + 2) + spare])
    return dividers[dividers < width] + rng.normal(0, 0.04 * pitch)


def photographed(
    line: InkedLine, size: float, rng: Rng, *, combed: bool = False, empty: bool = False, caption: Caption | None = None
) -> WrittenLine:
    """A grey crop of `line`, whose cells are `size` pixels, with its glyphs' middles but no text.

    An `empty` one has the furniture alone.
    """
    before, after = int(size * 8 * (caption is not None)), int(size * 3 * (combed or rng.random() < 0.15))
    ink, boxes = np.pad(line.ink, ((0, 0), (before, after))), line.boxes + (before, 0, before, 0)
    (x0, y0), (x1, y1) = boxes[:, :2].min(0), boxes[:, 2:].max(0)
    lacking = max(0, 0.6 * size - (y1 - y0)) / 2
    writing = field = x0, y0 - lacking, x1, y1 + lacking
    if rng.random() < 0.5:
        ink *= (1 + rng.uniform(0, 0.25) * _smooth_noise(ink.shape, size * rng.uniform(0.15, 1), rng)).clip(0.3)
    if rng.random() < 0.15:
        ink *= (1 + rng.uniform(0.1, 0.35) * _smooth_noise(ink.shape, 1.5, rng)).clip(0)  # A pencil's grain.
    if empty:
        ink[:] = 0
    elif rng.random() < 0.25:
        add_neighbours(ink, ink.copy(), writing, rng)
    if caption is not None:
        field = _with_caption(ink, writing, caption, rng)
    if combed or rng.random() < (0.9 if empty else 0.35):
        framed = furnish(ink, writing, rng, _comb(boxes, ink.shape[1], rng) if combed else None)
        if empty or combed or rng.random() < 0.7:
            field = (*np.minimum(field, framed)[:2], *np.maximum(field, framed)[2:])
    ink, to_crop = _cropped(ink, field, size, rng)
    if rng.random() < 0.12:
        add_blemishes(ink, size, rng)
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2 @ to_crop[:, :2].T + to_crop[:, 2]
    shown = slice(0 if empty else None)
    return WrittenLine(_on_paper(ink, size, rng), "", middles[shown], (boxes[:, 2:] - boxes[:, :2])[shown])


def _cropped(ink: np.ndarray, field: Box, size: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """A rectangle around the sloping `field`, mostly tight, and the map [2, 3] into it."""
    x0, y0, x1, y1 = field
    margins = size * (rng.uniform(0, 0.22, 4) if rng.random() < 0.65 else rng.uniform(0.05, 0.7, 4))
    slope = rng.normal(0, min(0.035, 0.25 * size / (x1 - x0 + 1)))
    rise = abs(slope) * (x1 - x0) / 2
    to_crop = np.array([[1, 0, margins[0] - x0], [slope, 1, margins[1] + rise - y0 - slope * (x0 + x1) / 2]])
    shape = max(8, int(x1 - x0 + margins[0] + margins[2])), max(8, int(y1 - y0 + margins[1] + margins[3] + 2 * rise))
    return cv2.warpAffine(ink, to_crop, shape), to_crop


def _on_paper(ink: np.ndarray, size: float, rng: Rng) -> np.ndarray:
    if rng.random() < 0.08:
        top = int(len(ink) * rng.uniform(0, 0.6))
        ink[top : top + int(size * rng.uniform(0.3, 1)), max(0, int(ink.shape[1] * rng.uniform(-1, 0.6))) :] += 0.15
    if rng.random() < 0.6:
        ink = cv2.GaussianBlur(ink, (0, 0), size * (0.008 + 0.026 * rng.random() ** 2))
    if rng.random() < 0.08:
        ink = (ink > rng.uniform(0.25, 0.45) * min(1.0, float(ink.max()) + 0.1)).astype(np.float32)
    grey = 1 - ink * np.float32(rng.uniform(0.35, 1.0))
    if rng.random() < 0.5:
        grey *= rng.uniform(0.5, 0.95) * (1 + rng.uniform(0, 0.06) * _smooth_noise(ink.shape, 2 * size, rng))
        grey += rng.uniform(0, 0.02) * _noise(ink.shape, rng)
    picture = (grey.clip(0, 1) * 255).astype(np.uint8)
    if rng.random() < 0.15:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(20, 70))]
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_GRAYSCALE)
    return picture

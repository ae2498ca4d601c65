"""Glyphs set into a line, with varying sizes, gaps and baseline, and some neighbours touching."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hwr_zoo.preprocessing.drawing import draw_segments

Glyph = Callable[[str, float], np.ndarray]
"""Gives a character's ink float32 [rows, columns], centred in its cell, for a cell of so many pixels."""

_TOUCHING = 0.3


class Line(NamedTuple):
    picture: np.ndarray
    boxes: np.ndarray


def draw_glyph(segments: np.ndarray, size: float, pen: float) -> np.ndarray:
    """Segments in about the unit box, as a `Glyph` gives them."""
    side = int(1.6 * size)
    canvas = np.zeros((side, side), np.float32)
    draw_segments(canvas, (segments - 0.5) * size + side / 2, pen)
    return canvas


def set_line(words: list[str], glyph: Glyph, size: float, rng: np.random.Generator, vertical: bool = False) -> Line:
    """A grey picture of `words`, and a box [characters, 4] for each character but spaces.

    A space leaves a wide gap. The change from one of `words` to the next may leave one too, or none.
    """
    height = int(2.6 * size)
    canvas = np.zeros((height, int(2.8 * size * (sum(map(len, words)) + 1))), np.float32)
    spacing, word_gap = rng.uniform(0.08, 0.3), rng.uniform(0, 0.6)
    boxes: list[tuple[int, int, int, int]] = []
    right, baseline, extra = int(0.3 * size), 0.0, 0.0
    reached = np.full(height, -np.inf)
    for word in words:
        for character in word:
            if character == " ":
                extra += rng.uniform(0.5, 0.9)
                continue
            ink = glyph(character, size * float(np.exp(np.clip(rng.normal(0, 0.09), -0.25, 0.25))))
            ink = ink.T if vertical else ink
            rows, columns = np.flatnonzero(ink.max(1) > 0.3), np.flatnonzero(ink.max(0) > 0.3)
            baseline = float(np.clip(0.7 * baseline + rng.normal(0, 0.045), -0.2, 0.2))
            top = int((height - len(ink)) / 2 + baseline * size) + rows[0]
            ink = ink[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            span, solid = slice(top, top + len(ink)), ink > 0.5
            left = right + int(size * (extra + spacing * rng.uniform(0.2, 1.8)))
            if boxes and extra < 0.3 and rng.random() < _TOUCHING:
                # Slide left until the strokes meet, but never deep into the neighbour.
                contact = (reached[span] - np.where(solid.any(1), solid.argmax(1), np.inf)).max() - rng.integers(1, 3)
                left = int(max(contact, right - 0.3 * min(size, ink.shape[1], boxes[-1][2] - boxes[-1][0])))
            right, extra = left + ink.shape[1], 0.0
            np.maximum(canvas[span, left:right], ink, out=canvas[span, left:right])
            reached[span] = np.where(solid.any(1), right - solid[:, ::-1].argmax(1), reached[span])
            boxes.append((left, top, right, top + len(ink)))
        extra += word_gap * rng.random() ** 2
    corners = np.array(boxes)
    first, last = max(0, corners[:, 1].min() - int(0.2 * size)), corners[:, 3].max() + int(0.2 * size)
    picture = (255 - 255 * canvas[first:last, : corners[:, 2].max() + int(0.3 * size)]).astype(np.uint8)
    corners[:, 1::2] -= first
    return Line(picture.T.copy(), corners[:, [1, 0, 3, 2]]) if vertical else Line(picture, corners)

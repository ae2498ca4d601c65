"""Letterforms set into a line and inked."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.preprocessing.drawing import draw_segments
from hwr_zoo.synthesis.hands import seed_hand
from hwr_zoo.synthesis.letterforms import BASELINE, Forms
from hwr_zoo.synthesis.penmanship import MAX_POINTS, Manner, write_form

GAP, WIDTH, HEIGHT, DROP, TURNED, ASIDE, LINKED, CARE = range(8)
"""The columns of a line's plan, which has a row for each glyph. `GAP` comes before it, `DROP` lowers it, and in a
vertical line it may be `TURNED` or stand `ASIDE`, to the right. `LINKED` draws a stroke from the glyph before.
`CARE`, from 0 to 1, steadies the hand."""
MARGIN = 1.0
"""Cells of paper around the writing."""
_BANDS = 16
"""Kerning knows how far the line has reached in so many bands of rows."""
_DEEPEST_TUCK, _LEAST_PITCH = 0.35, 0.12


class Pen(NamedTuple):
    """`width` is in cells. `brush` is how much of a form's own thick and thin is kept, and `chisel` how much the
    width depends on the stroke's direction."""

    width: float
    brush: float
    chisel: float
    chisel_angle: float


class InkedLine(NamedTuple):
    """`ink` is float32 [rows, columns] and `boxes` [glyphs, 4] in its pixels. A vertical line comes transposed.

    `printed` [glyphs] marks those in print, if any are.
    """

    ink: np.ndarray
    boxes: np.ndarray
    printed: np.ndarray | None = None


def ink_line(
    forms: Forms, numbers: list[int], plan: np.ndarray, manner: Manner, pen: Pen, size: float, vertical: bool, seed: int
) -> InkedLine:
    """The forms `numbers`, laid out by `plan` [glyphs, 8] in cells of `size` pixels."""
    path, boxes = _lay_out(forms, np.array(numbers), plan, manner, vertical, seed)
    corner = boxes[:, :2].min(0) - MARGIN
    corner[1] = min(corner[1], -MARGIN)
    width, height = (np.maximum(boxes[:, 2:].max(0), 1) + MARGIN - corner) * size
    path[:, :2] = (path[:, :2] - corner) * size
    ink = np.zeros((int(height), int(width)), np.float32)
    _draw(ink, path, pen, size)
    return InkedLine(ink, (boxes - np.tile(corner, 2)) * size)


@kernel
def _steadied(manner: Manner, care: float) -> Manner:
    free = 1 - care
    return Manner(
        manner.slant,
        manner.rise * free,
        manner.shorthand * free,
        manner.rounding * free,
        manner.joining * free,
        manner.tails * free,
        manner.hookless * free,
        manner.unsteadiness * (1 - 0.5 * care),
        manner.looseness * free,
        manner.drift * free,
        manner.parting * free * free,
        manner.omission * free,
        manner.bowing * free,
        manner.taper,
        manner.kerning,
    )


@kernel
def _lay_out(
    forms: Forms, numbers: np.ndarray, plan: np.ndarray, manner: Manner, vertical: bool, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    seed_hand(seed)
    path, boxes = np.zeros(((MAX_POINTS + 2) * len(numbers), 4)), np.zeros((len(numbers), 4))
    count, reached, advance, exit_x, exit_y = 0, 0.0, 0.0, 0.0, 0.0
    outline = np.full(_BANDS, -9.0)
    for index, form in enumerate(numbers):
        row = plan[index]
        glyph = write_form(forms, form, _steadied(manner, row[CARE]), vertical and not row[TURNED])
        xs, ys = glyph[:, 0] * row[WIDTH], BASELINE + (glyph[:, 1] - BASELINE) * row[HEIGHT]
        if vertical and row[TURNED]:
            ys = 1 - ys
        elif vertical:
            xs, ys = ys, xs + (0.5 + row[ASIDE] - (xs.min() + xs.max()) / 2)
        joined = advance > 0 and forms.advances[form] > 0
        # Slanted glyphs overhang, so they are spaced as if upright.
        upright = xs + (0.0 if vertical else manner.slant) * (ys - 0.5)
        shift = (advance if joined else reached - upright.min()) + row[GAP]
        ys = ys + row[DROP]
        bands = np.minimum(np.maximum((ys + 0.2) * (_BANDS / 1.4), 1), _BANDS - 2).astype(np.int64)
        if index and not joined and manner.kerning > 0:
            slack = (upright + shift - outline[bands]).min() - row[GAP]
            narrower = min(upright.max() - upright.min(), boxes[index - 1, 2] - boxes[index - 1, 0])
            shift -= manner.kerning * max(0.0, min(slack, _DEEPEST_TUCK * narrower))
        if index:  # However cramped, the glyphs keep their order.
            shift = max(shift, (boxes[index - 1, 0] + boxes[index - 1, 2] - xs.min() - xs.max()) / 2 + _LEAST_PITCH)
        for band, x in zip(bands, upright + shift):
            for near in range(band - 1, band + 2):
                outline[near] = max(outline[near], x)
        xs, reached = xs + shift, upright.max() + shift
        advance = shift + forms.advances[form] * row[WIDTH] if forms.advances[form] > 0 else 0.0
        if row[LINKED] and index:
            entry = (xs + 0.5 * np.abs(ys - 0.6)).argmin()
            path[count, 0], path[count, 1] = exit_x, exit_y
            path[count + 1] = np.array([xs[entry], ys[entry], glyph[entry, 2], 0.8])
            count += 2
        leaving = (xs - 0.7 * np.abs(ys - 0.8)).argmax()
        exit_x, exit_y, glyph[:, 0], glyph[:, 1] = xs[leaving], ys[leaving], xs, ys
        boxes[index] = np.array([xs.min(), ys.min(), xs.max(), ys.max()])
        path[count : count + len(glyph)] = glyph
        count += len(glyph)
    return path[:count], boxes


@kernel
def _draw(ink: np.ndarray, path: np.ndarray, pen: Pen, size: float) -> None:
    segment, usual = np.empty((1, 4)), path[:, 2].mean()
    for index in range(1, len(path)):
        x, y, half_width, pressure = path[index]
        if pressure > 0:
            segment[0, 0], segment[0, 1], segment[0, 2], segment[0, 3] = path[index - 1, 0], path[index - 1, 1], x, y
            edge = np.cos(2 * (np.arctan2(y - segment[0, 1], x - segment[0, 0]) - pen.chisel_angle))
            width = pen.width * pressure * (1 + pen.brush * (half_width / usual - 1)) * (1 + pen.chisel * edge)
            draw_segments(ink, segment, width * size)

"""Letterforms set into a line and inked."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.preprocessing.drawing import draw_segments
from hwr_zoo.synthesis.engine.jitter import extent, seed_hand
from hwr_zoo.synthesis.engine.penmanship import MAX_POINTS, Manner, add_point, write_form
from hwr_zoo.synthesis.letterforms.forms import BASELINE, Forms

GAP, WIDTH, HEIGHT, DROP, TURNED, ASIDE, LINKED, CARE, TUCK = range(9)
"""The columns of a line's plan, which has a row for each glyph. `GAP` comes before it, `DROP` lowers it, and in a
vertical line it may be `TURNED` or stand `ASIDE`, to the right. `LINKED` draws a stroke from the glyph before.
`CARE`, from 0 to 1, steadies the hand. With a `TUCK` of 1, the gap is between strokes and not between boxes."""
MARGIN = 1.0
"""Cells of paper around the writing."""
_BANDS, _BANDS_A_CELL = 64, 32
"""Tucking knows how far the line has reached in so many bands of rows."""
_STEP_CLEARANCE = 0.045
"""Half a step of a path and more, so that no stroke slips between two of its points."""
_DEEPEST_TUCK, _LEAST_PITCH = 0.3, 0.12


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


def new_plan(count: int) -> np.ndarray:
    """A plan for `count` glyphs of the usual size, with no gaps."""
    plan = np.zeros((count, TUCK + 1))
    plan[:, [WIDTH, HEIGHT]] = 1
    return plan


def ink_line(
    forms: Forms, numbers: list[int], plan: np.ndarray, manner: Manner, pen: Pen, size: float, vertical: bool, seed: int
) -> InkedLine:
    """The forms `numbers`, laid out by `plan` [glyphs, 9] in cells of `size` pixels."""
    path, boxes = _lay_out(forms, np.array(numbers), plan, manner, vertical, seed)
    corner = boxes[:, :2].min(0) - MARGIN
    corner[1] = min(corner[1], -MARGIN)
    width, height = (np.maximum(boxes[:, 2:].max(0), 1) + MARGIN - corner) * size
    path[:, :2] = (path[:, :2] - corner) * size
    ink = np.zeros((int(height), int(width)), np.float32)
    draw_path(ink, path, pen, size)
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
    )


@kernel
def _fit(glyph: np.ndarray, row: np.ndarray, slant: float, vertical: bool) -> tuple[float, float]:
    """Size and turn `glyph` [points, 4] by its `row` of the plan. Gives its reach along the line, were it upright."""
    left, right = extent(glyph, 0)
    aside, begin, end = 0.5 + row[ASIDE] - row[WIDTH] * (left + right) / 2, np.inf, -np.inf
    for point in range(len(glyph)):
        x, y = glyph[point, 0] * row[WIDTH], BASELINE + (glyph[point, 1] - BASELINE) * row[HEIGHT]
        if vertical:
            x, y = (x, 1 - y) if row[TURNED] else (y, x + aside)
        upright = x if vertical else x + slant * (y - 0.5)
        begin, end = min(begin, upright), max(end, upright)
        glyph[point, 0], glyph[point, 1] = x, y + row[DROP]
    return begin, end


@kernel
def _band(y: float) -> int:
    return min(max(int((y - 0.5) * _BANDS_A_CELL + _BANDS / 2), 0), _BANDS - 1)


@kernel
def _contact(glyph: np.ndarray, outline: np.ndarray, clearance: float) -> float:
    """The shift at which `glyph` meets the line's `outline` [_BANDS], looking `clearance` above and below."""
    shift = -np.inf
    for point in range(len(glyph)):
        for band in range(_band(glyph[point, 1] - clearance), _band(glyph[point, 1] + clearance) + 1):
            shift = max(shift, outline[band] - glyph[point, 0])
    return shift


@kernel
def _outermost(glyph: np.ndarray, side: float, level: float) -> int:
    """The point furthest to one `side`, -1 or 1, and near the row `level`: where a ligature would meet it."""
    best, furthest = 0, -np.inf
    for point in range(len(glyph)):
        reach = side * glyph[point, 0] - 0.6 * abs(glyph[point, 1] - level)
        if reach > furthest:
            best, furthest = point, reach
    return best


@kernel
def _lay_out(
    forms: Forms, numbers: np.ndarray, plan: np.ndarray, manner: Manner, vertical: bool, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    seed_hand(seed)
    path, boxes = np.empty(((MAX_POINTS + 2) * len(numbers), 4)), np.empty((len(numbers), 4))
    outline, count, leaving, reached, advance = np.full(_BANDS, -9.0), np.int64(0), 0, 0.0, 0.0
    for index in range(len(numbers)):
        form, row = numbers[index], plan[index]
        glyph = write_form(forms, form, _steadied(manner, row[CARE]), vertical and not row[TURNED])
        # Slanted glyphs overhang, so they are spaced as if upright.
        begin, end = _fit(glyph, row, manner.slant, vertical)
        (left, right), (top, bottom) = extent(glyph, 0), extent(glyph, 1)
        joined = advance > 0 and forms.advances[form] > 0
        shift = advance if joined else reached - begin
        if index and row[TUCK]:
            deepest = _DEEPEST_TUCK * min(end - begin, boxes[index - 1, 2] - boxes[index - 1, 0])
            shift -= row[TUCK] * min(shift - _contact(glyph, outline, _STEP_CLEARANCE + max(row[GAP], 0.0)), deepest)
        shift += row[GAP]
        if index:  # However cramped, the glyphs keep their order.
            shift = max(shift, (boxes[index - 1, 0] + boxes[index - 1, 2] - left - right) / 2 + _LEAST_PITCH)
        if index and row[LINKED]:
            x, y, half_width, _ = glyph[_outermost(glyph, -1.0, 0.6)]
            count = add_point(path, count, path[leaving, 0], path[leaving, 1], half_width, 0.0)
            count = add_point(path, count, x + shift, y, half_width, 0.8)
        leaving = count + _outermost(glyph, 1.0, 0.8)
        for point in range(len(glyph)):
            x, y = glyph[point, 0] + shift, glyph[point, 1]
            count = add_point(path, count, x, y, glyph[point, 2], glyph[point, 3])
            outline[_band(y)] = max(outline[_band(y)], x)
        boxes[index, 0], boxes[index, 1], boxes[index, 2], boxes[index, 3] = left + shift, top, right + shift, bottom
        reached = end + shift
        advance = shift + forms.advances[form] * row[WIDTH] if forms.advances[form] > 0 else 0.0
    return path[:count], boxes


@kernel
def draw_path(ink: np.ndarray, path: np.ndarray, pen: Pen, size: float) -> None:
    """Draw `path` [points, 4], which is in pixels, with a `pen` for cells of `size` pixels."""
    segment, usual = np.empty((1, 4)), 0.0
    for index in range(len(path)):
        usual += path[index, 2] / len(path)
    for index in range(1, len(path)):
        x, y, half_width, pressure = path[index]
        if pressure > 0:
            segment[0, 0], segment[0, 1], segment[0, 2], segment[0, 3] = path[index - 1, 0], path[index - 1, 1], x, y
            edge = np.cos(2 * (np.arctan2(y - segment[0, 1], x - segment[0, 0]) - pen.chisel_angle))
            width = pen.width * pressure * (1 + pen.brush * (half_width / usual - 1)) * (1 + pen.chisel * edge)
            draw_segments(ink, segment, width * size)

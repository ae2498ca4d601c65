"""One letterform, written afresh in a writer's manner."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.synthesis.engine.jitter import extent, jitter, shake
from hwr_zoo.synthesis.letterforms.forms import Forms

MAX_POINTS = 900
_STEP = 0.07
"""The longest straight piece, so that a warp can bend a stroke."""
_MOST_CROSSING = 0.17
"""Halves are parts whose strokes reach no further into each other, in all."""
_MINOR_STROKE, _DENSE_STROKES = 0.2, 11
"""A straight stroke so short may be left out of a glyph with more strokes than this."""
_WORD_WIDTH = 1.4
"""A form so wide is a word, which the warps of a glyph do not suit."""


class Manner(NamedTuple):
    """A writer's habits. Lengths are in cells.

    `shorthand` is the detail that is left out, and `rounding` how much the pen flows through corners. `joining` is the
    probability that the pen stays down between strokes, `tails` that it drags towards the next, and `omission` that
    a minor stroke is left out. `drift` spreads radicals, and `parting` is the gap between a glyph's halves.
    `bowing` curves straight strokes, and `taper` thins their ends.
    """

    slant: float
    rise: float
    shorthand: float
    rounding: float
    joining: float
    tails: float
    hookless: float
    unsteadiness: float
    looseness: float
    drift: float
    parting: float = 0.0
    omission: float = 0.0
    bowing: float = 0.0
    taper: float = 0.0


@kernel
def _key_points(forms: Forms, form: int, manner: Manner) -> tuple[np.ndarray, np.ndarray]:
    """The simplified, shaken strokes: points [count, 3] and where each stroke starts."""
    first, last = forms.form_starts[form], forms.form_starts[form + 1]
    points = np.empty((forms.stroke_starts[last] - forms.stroke_starts[first], 3))
    starts, count, loose = np.zeros(last - first + 1, np.int64), 0, manner.looseness
    for stroke in range(first, last):
        begin, tolerance = count, manner.shorthand * (1 + jitter(0.3))
        for point in range(forms.stroke_starts[stroke], forms.stroke_starts[stroke + 1]):
            x, y, deviation, half_width = forms.points[point]
            if deviation > tolerance:
                wobble = loose * min(0.012, 0.5 * manner.shorthand)
                points[count, 0], points[count, 1], points[count, 2] = (
                    x + jitter(wobble),
                    y + jitter(wobble),
                    half_width,
                )
                count += 1
        if count - begin > 2 and np.random.random() < manner.hookless:
            dx, dy = points[count - 1, 0] - points[count - 2, 0], points[count - 1, 1] - points[count - 2, 1]
            if dy < 0 and np.hypot(dx, dy) < 0.12:
                count -= 1
        for end, inner in ((begin, begin + 1), (count - 1, count - 2)):
            dx, dy = points[end, 0] - points[inner, 0], points[end, 1] - points[inner, 1]
            overshoot = jitter(0.02 * loose) / max(np.hypot(dx, dy), 0.08)
            points[end, 0] += overshoot * dx
            points[end, 1] += overshoot * dy
        shake(points[begin:count], 0.011 * loose, 0.06 * loose, 0.055 * loose, 0.0)
        starts[stroke - first + 1] = count
    begin = 0
    for stroke in range(1, last - first + 1):
        ends = first + stroke == last or forms.parts[first + stroke] != forms.parts[first + stroke - 1]
        if ends and starts[stroke] - begin < count:
            shake(points[begin : starts[stroke]], 0.02 * loose, 0.08 * loose, 0.04 * loose, manner.drift)
            begin = starts[stroke]
    return points[:count], starts


@kernel
def _part_halves(points: np.ndarray, starts: np.ndarray, axis: int, gap: float, loose: float) -> None:
    """If the strokes fall into two halves along `axis`, move those `gap` apart, and size and place each by itself."""
    strokes = len(starts) - 1
    spans, best, least = np.empty((strokes, 2)), -1.0, _MOST_CROSSING
    for stroke in range(strokes):
        spans[stroke, 0], spans[stroke, 1] = extent(points[starts[stroke] : starts[stroke + 1]], axis)
    for step in range(11):
        cut, crossing, before = 0.26 + 0.04 * step, 0.05 * np.random.random(), 0
        for stroke in range(strokes):
            crossing += max(0.0, min(cut - spans[stroke, 0], spans[stroke, 1] - cut))
            before += spans[stroke, 0] + spans[stroke, 1] < 2 * cut
        if crossing < least and 0 < before < strokes:
            best, least = cut, crossing
    for side in (-1, 1):
        stretch, shift, breadth = 1 + jitter(0.08 * loose), jitter(0.025 * loose), 1 + jitter(0.1 * loose)
        for stroke in range(strokes if best > 0 else 0):
            if side * (spans[stroke, 0] + spans[stroke, 1] - 2 * best) > 0:
                for point in range(starts[stroke], starts[stroke + 1]):
                    points[point, axis] = best + (points[point, axis] - best) * breadth + side * gap / 2
                    points[point, 1 - axis] = 0.5 + (points[point, 1 - axis] - 0.5) * stretch + shift


@kernel
def add_point(path: np.ndarray, index: int, x: float, y: float, half_width: float, pressure: float) -> int:
    """Put a point in `path` at `index`, and give the next index."""
    path[index, 0], path[index, 1], path[index, 2], path[index, 3] = x, y, half_width, pressure
    return index + 1


@kernel
def _pen_corners(points: np.ndarray, starts: np.ndarray, manner: Manner) -> np.ndarray:
    """Where the pen turns, as a path: the strokes' points, with ligatures, tails and entry hooks between strokes."""
    strokes = len(starts) - 1
    path, count = np.empty((len(points) + 2 * strokes, 4)), np.int64(0)
    for stroke in range(strokes):
        first, last = starts[stroke], starts[stroke + 1] - 1
        (x, y, half_width), pressure, arriving = points[first], 1 + jitter(0.1 * min(1.0, manner.unsteadiness)), 0.0
        minor = last - first == 1 and np.hypot(points[last, 0] - x, points[last, 1] - y) < _MINOR_STROKE
        if count and minor and strokes > _DENSE_STROKES and np.random.random() < manner.omission:
            continue
        if count:
            from_x, from_y = path[count - 1, 0], path[count - 1, 1]
            dx, dy = x - from_x, y - from_y
            reach = np.hypot(dx, dy) + 1e-6
            if np.random.random() < manner.joining * (1.3 - 1.9 * reach):
                arriving = np.random.uniform(0.45, 1)
            else:
                if np.random.random() < manner.tails:
                    share = min(0.45, np.random.uniform(0.03, 0.13) / reach)
                    count = add_point(path, count, from_x + share * dx, from_y + share * dy, half_width, 0.65)
                if np.random.random() < 0.4 * manner.tails:
                    share, arriving = min(0.3, np.random.uniform(0.02, 0.07) / reach), 0.7
                    count = add_point(path, count, x - share * dx, y - share * dy, half_width, 0.0)
        count = add_point(path, count, x, y, half_width, arriving)
        for point in range(first + 1, last + 1):
            count = add_point(path, count, points[point, 0], points[point, 1], points[point, 2], pressure)
    return path[:count]


@kernel
def _flowing(corners: np.ndarray, manner: Manner) -> np.ndarray:
    """A path of short steps along Hermite curves. The quicker the hand, the sharper the turns that it flows through."""
    count = len(corners)
    places, cut, tangents = np.empty((3, count), np.complex128)
    inner = np.zeros(count, np.int64)
    for index in range(count):
        places[index] = cut[index] = complex(corners[index, 0], corners[index, 1])
    crispness = 1 + 9 * max(0.0, 1 - manner.rounding / 0.7) ** 2
    for index in range(1, count - 1):
        if corners[index, 3] > 0 and corners[index + 1, 3] > 0:
            before, after = places[index] - places[index - 1], places[index + 1] - places[index]
            entering, leaving = before / (abs(before) + 1e-9), after / (abs(after) + 1e-9)
            cut[index] += 0.2 * manner.rounding * min(abs(before), abs(after), 0.25) * (leaving - entering)
            flow = (abs(entering + leaving) / 2) ** crispness if manner.rounding else 0.0
            tangents[index], inner[index] = flow * (before + after) / (abs(before + after) + 1e-9), 1
    path, length = np.empty((MAX_POINTS, 4)), np.int64(0)
    for index in range(count):
        half_width, pressure = corners[index, 2], corners[index, 3]
        chord = cut[index] - cut[index - 1]
        steps = 1 + int(abs(chord) / _STEP) + (abs(chord) > 0.03) if pressure > 0 else 1
        if length + steps > MAX_POINTS:
            break
        # A stroke's free ends bow.
        bow = jitter(manner.bowing)
        start = tangents[index - 1] * abs(chord) if inner[index - 1] else chord * (1 + 1j * bow)
        end = tangents[index] * abs(chord) if inner[index] else chord * (1 + 1j * (jitter(manner.bowing) - bow))
        taper = 0.0 if inner[index] else manner.taper * np.random.random()
        for step in range(1, steps + 1):
            t = step / steps
            place = cut[index - 1] + t * t * (3 - 2 * t) * chord + t * (1 - t) * ((1 - t) * start - t * end)
            length = add_point(path, length, place.real, place.imag, half_width, pressure * (1 - taper * t * t))
    return path[:length]


@kernel
def write_form(forms: Forms, form: int, manner: Manner, vertical: bool) -> np.ndarray:
    """A pen path [count, 4] in about the unit cell: x, y, the form's half width, and the pressure on the way there,
    which is 0 with the pen up. Halves part mostly along the line, which may be `vertical`."""
    points, starts = _key_points(forms, form, manner)
    left, right = extent(points, 0)
    word = right - left > _WORD_WIDTH
    if manner.parting != 0 and not word:
        along, gap = int(vertical), manner.parting * 2 * np.random.random()
        _part_halves(points, starts, along, gap, manner.looseness)
        _part_halves(points, starts, 1 - along, 0.3 * gap, 0.6 * manner.looseness)
    path = _flowing(_pen_corners(points, starts, manner), manner)
    unsteady = 0.0 if word else manner.unsteadiness
    bend, waves = np.empty(8), np.empty((4, 4))
    for term in range(8):
        bend[term] = jitter(0.12 * unsteady)
    for wave in waves:
        wave[0], wave[1], wave[2], wave[3] = (
            jitter(6.0),
            jitter(6.0),
            6.3 * np.random.random(),
            jitter(0.012 * unsteady),
        )
    slant, rise = manner.slant + jitter(0.045 * unsteady), 0.0 if word else manner.rise + jitter(0.035 * unsteady)
    for point in path:
        x, y = point[0] - 0.5, point[1] - 0.5
        dx = bend[0] * (x * x - 0.1) + bend[1] * x * y + 0.6 * bend[2] * y * y + 2 * bend[3] * x * (x * x - 0.16)
        dy = bend[4] * (y * y - 0.1) + bend[5] * x * y + 0.6 * bend[6] * x * x + 2 * bend[7] * y * (y * y - 0.16)
        for row in range(2):
            dx += waves[row, 3] * np.sin(waves[row, 0] * x + waves[row, 1] * y + waves[row, 2])
            dy += waves[row + 2, 3] * np.sin(waves[row + 2, 0] * x + waves[row + 2, 1] * y + waves[row + 2, 2])
        point[0], point[1] = 0.5 + x + dx - slant * (y + dy), 0.5 + y + dy - rise * (x + dx)
    return path

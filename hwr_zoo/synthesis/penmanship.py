"""One letterform, written afresh in a writer's manner."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.synthesis.hands import jitter, shake
from hwr_zoo.synthesis.letterforms import Forms

MAX_POINTS = 900
_STEP = 0.07
"""The longest straight piece, so that a warp can bend a stroke."""


class Manner(NamedTuple):
    """A writer's habits. Lengths are in cells.

    `shorthand` is the detail that is left out, and `rounding` how much corners are cut. `joining` is the chance
    that the pen stays down between strokes, and `tails` that it drags towards the next. `drift` parts radicals.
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
    parts = forms.parts[first:last]
    for part in range(parts.min(), parts.max() + 1 if parts.min() < parts.max() else 0):
        own = np.repeat(parts == part, starts[1:] - starts[:-1])
        if own.any():
            moved = points[:count][own]
            shake(moved, 0.02 * loose, 0.08 * loose, 0.04 * loose, manner.drift)
            points[:count][own] = moved
    return points[:count], starts


@kernel
def _add_line(path: np.ndarray, count: int, to: np.ndarray, share: float, weight: float) -> int:
    """Extend `path` [points, 4] a `share` of the way towards `to`. The last column is the pen's pressure."""
    x, y = path[count - 1, 0], path[count - 1, 1]
    steps = 1 + int(share * np.hypot(to[0] - x, to[1] - y) / _STEP)
    for step in range(1, min(steps, len(path) - count - 1) + 1):
        along = share * step / steps
        path[count, 0], path[count, 1] = x + along * (to[0] - x), y + along * (to[1] - y)
        path[count, 2], path[count, 3] = to[2], weight
        count += 1
    return count


@kernel
def _pen_path(points: np.ndarray, starts: np.ndarray, manner: Manner) -> np.ndarray:
    """[count, 4] of x, y, the form's half width and the pressure on the way there, which is 0 with the pen up."""
    path, count = np.zeros((MAX_POINTS, 4)), 0
    for stroke in range(len(starts) - 1):
        head, pressure, joined = points[starts[stroke]], 1 + jitter(0.1), False
        if count:
            reach = np.hypot(head[0] - path[count - 1, 0], head[1] - path[count - 1, 1])
            joined = np.random.random() < manner.joining * (1.3 - 2.2 * reach)
            if joined:
                count = _add_line(path, count, head, 1.0, np.random.uniform(0.5, 1))
            elif np.random.random() < manner.tails:
                count = _add_line(path, count, head, min(0.5, np.random.uniform(0.03, 0.12) / (reach + 1e-6)), 0.7)
        if not joined and count < MAX_POINTS - 1:
            path[count, 0], path[count, 1], path[count, 2] = head[0], head[1], head[2]
            count += 1
        for point in range(starts[stroke] + 1, starts[stroke + 1]):
            count = _add_line(path, count, points[point], 1.0, pressure)
    for _ in range(3):
        for point in range(1, count - 1):
            if path[point, 3] > 0 and path[point + 1, 3] > 0:
                before, after = path[point - 1], path[point + 1]
                # Small loops have short steps, and would close if they were rounded as much as corners.
                pull = manner.rounding * min(1.0, np.hypot(after[0] - before[0], after[1] - before[1]) / _STEP - 0.4)
                for axis in range(2):
                    path[point, axis] += max(pull, 0.0) * ((before[axis] + after[axis]) / 2 - path[point, axis])
    return path[:count]


@kernel
def write_form(forms: Forms, form: int, manner: Manner) -> np.ndarray:
    """A pen path [count, 4] in about the unit cell: x, y, the form's own half width, and the pressure."""
    points, starts = _key_points(forms, form, manner)
    path, unsteady = _pen_path(points, starts, manner), manner.unsteadiness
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
    slant, rise = manner.slant + jitter(0.045 * unsteady), manner.rise + jitter(0.035 * unsteady)
    for point in path:
        x, y = point[0] - 0.5, point[1] - 0.5
        dx = bend[0] * (x * x - 0.1) + bend[1] * x * y + 0.6 * bend[2] * y * y + 2 * bend[3] * x * (x * x - 0.16)
        dy = bend[4] * (y * y - 0.1) + bend[5] * x * y + 0.6 * bend[6] * x * x + 2 * bend[7] * y * (y * y - 0.16)
        for row in range(2):
            dx += waves[row, 3] * np.sin(waves[row, 0] * x + waves[row, 1] * y + waves[row, 2])
            dy += waves[row + 2, 3] * np.sin(waves[row + 2, 0] * x + waves[row + 2, 1] * y + waves[row + 2, 2])
        point[0], point[1] = 0.5 + x + dx - slant * (y + dy), 0.5 + y + dy - rise * (x + dx)
    return path

"""Real pen strokes set side by side, distorted as a line, and inked by a ballpoint, a pencil or a felt pen."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.synthesis.engine.setting import MARGIN, InkedLine
from hwr_zoo.synthesis.latin.baselines import X_HEIGHT
from hwr_zoo.synthesis.letterforms.forms import CAPITAL
from hwr_zoo.synthesis.noise import smooth_noise
from hwr_zoo.synthesis.vocabulary import Rng, Urn

_THINNEST = 1.1
"""Pixels."""
_USUAL_PITCH, _MOST_ENLARGED = 0.7, 1.3
"""A hand with less room for a glyph is drawn larger and with a finer pen, or its loops would fill."""
_TALLEST_POINT = 0.4
_REACH = 0.12
"""Ink that is so much higher or lower than all of a piece does not keep it away."""
_LONGEST_JOIN, _JOIN_POINTS = 1.25, 6
"""For a longer way, in capitals' heights, the pen is lifted."""


class Piece(NamedTuple):
    """A word or a character: its `path` as in `PenWriting`, its number of glyphs, and the `gap` before it.

    If it is `joined`, the pen stays down on its way from the piece before.
    """

    path: np.ndarray
    glyphs: int
    gap: float
    joined: bool = False


class _Nib(NamedTuple):
    """The range of widths, in capitals' heights, and how far pressure changes the width and the darkness."""

    thinnest: float
    thickest: float
    swelling: float
    fading: float
    grain: float = 0.0


_BALLPOINT = _Nib(0.04, 0.11, 0.3, 0.5)
_NIBS = Urn.of(
    {
        _BALLPOINT: 55,
        _Nib(0.06, 0.13, 0.2, 0.1): 18,  # Gel or a fibre tip.
        _Nib(0.055, 0.13, 0.3, 0.55, grain=0.3): 12,  # Pencil.
        _Nib(0.12, 0.19, 0.1, 0.05): 7,  # Felt.
        _Nib(0.06, 0.14, 0.8, 0.25): 8,  # Fountain pen.
    }
)


@kernel
def _clearance(before: np.ndarray, after: np.ndarray) -> float:
    """The shift of `after` at which it touches `before`, so that a point can tuck in under a 7."""
    top, bottom = max(before[:, 1].min(), after[:, 1].min()), min(before[:, 1].max(), after[:, 1].max())
    left = before[(before[:, 1] > top - _REACH) & (before[:, 1] < bottom + _REACH), 0]
    right = after[(after[:, 1] > top - _REACH) & (after[:, 1] < bottom + _REACH), 0]
    apart = before[:, 0].max() - after[:, 0].min()
    if not len(left) or not len(right):
        return apart
    return max(left.max() - right.min(), apart - 0.4 * min(1.0, np.ptp(before[:, 0]), np.ptp(after[:, 0]) + 0.5))


@kernel
def _draw(ink: np.ndarray, path: np.ndarray, width: float, swelling: float, fading: float, waves: np.ndarray) -> None:
    """Pressure is higher on the way down, lower as the pen lifts, and wanders along the stroke as `waves` say."""
    travelled = 0.0
    for index in range(1, len(path)):
        if not path[index, 2]:
            continue
        x0, y0 = path[index - 1, 0] - 0.5, path[index - 1, 1] - 0.5
        dx, dy = path[index, 0] - 0.5 - x0, path[index, 1] - 0.5 - y0
        length = np.hypot(dx, dy) + 1e-6
        travelled += length
        slack = 0.4 - 0.3 * dy / length + 0.2 * np.sin(waves[0] * travelled) + 0.15 * np.sin(waves[1] * travelled)
        lifting = index + 1 == len(path) or not path[index + 1, 2]
        if lifting:
            slack = slack + 0.3 if path[index - 1, 2] else 0.0  # A dot is pressed.
        reach = max(_THINNEST, width * (1 + swelling * (0.4 - slack))) / 2 + 0.5
        darkness = min(1.0, 1 - fading * (slack - 0.15))
        for y in range(max(0, int(min(y0, y0 + dy) - reach) + 1), min(len(ink), int(max(y0, y0 + dy) + reach) + 1)):
            for x in range(
                max(0, int(min(x0, x0 + dx) - reach) + 1), min(ink.shape[1], int(max(x0, x0 + dx) + reach) + 1)
            ):
                along = min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) / length**2))
                cover = reach - np.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2)
                ink[y, x] = max(ink[y, x], darkness * min(1.0, cover))


def _joined(before: np.ndarray, path: np.ndarray) -> np.ndarray:
    """`path` after a curve from the end of `before`, which sets out the way that the pen was going."""
    start, end = before[-1, :2], path[0, :2]
    heading, way = start - before[-3:][0, :2], float(np.hypot(*(end - start)))
    if way > _LONGEST_JOIN or not before[-2:, 2].all():
        return path
    bend = start + 0.25 * way * heading / (np.hypot(*heading) + 1e-6) + (0.3 * (end[0] - start[0]), 0)
    along = np.linspace(0, 1, _JOIN_POINTS)[:, None]
    curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end
    return np.concatenate([np.column_stack([curve, along > 0]), path], dtype=np.float32)


def _distort(path: np.ndarray, rng: Rng, strength: float) -> None:
    """Give the line other proportions, another slant and an unsteady hand, in place."""
    x, y = path[:, 0], path[:, 1]
    ascenders, descenders, width = np.exp(strength * rng.normal((-0.05, -0.05, -0.08), (0.22, 0.25, 0.15)))
    if ((y < -0.7).mean()) < 0.2:  # Capitals and digits have no ascenders to stretch.
        y += (ascenders - 1) * np.minimum(y + X_HEIGHT, 0)
    y += (descenders - 1) * np.maximum(y, 0)
    slow, middling, quick, tremor = rng.uniform((0.1, 0.6, 2, 3), (0.4, 1.5, 5, 7))
    phases, unsteady = rng.uniform(0, 2 * np.pi, 6), strength * rng.uniform(0.2, 1.3)
    slant = strength * rng.normal(-0.03, 0.17) + 0.07 * unsteady * np.sin(middling * x + phases[0])
    dx = unsteady * (0.1 * np.sin(middling * x + phases[1]) + 0.025 * np.sin(quick * x + tremor * y + phases[2]))
    swell = 1 + 0.09 * unsteady * np.sin(1.7 * middling * x + phases[3])
    dy = unsteady * (0.1 * np.sin(slow * x + phases[4]) + 0.03 * np.sin(quick * x + phases[5]))
    path[:, 0], path[:, 1] = (x + dx) * width - slant * y, y * swell + dy


def inked(pieces: list[Piece], size: float, rng: Rng, distortion: float = 1.0) -> InkedLine:
    """`pieces` in a row, in cells of `size` pixels. The glyphs of a word share its box evenly.

    With no `distortion`, the strokes keep their shape and the pen is a ballpoint.
    """
    nib = _NIBS(rng) if distortion else _BALLPOINT
    thickness, paths = rng.uniform(nib.thinnest, nib.thickest), list[np.ndarray]()
    for piece in pieces:
        paths.append(piece.path.copy())
        if len(paths) > 1:
            # A point may touch its digit, but must not vanish in it.
            beside_point = min(np.ptp(paths[-2][:, 1]), np.ptp(paths[-1][:, 1])) < _TALLEST_POINT
            gap = max(piece.gap, 1.15 * thickness) if beside_point else piece.gap
            paths[-1][:, 0] += _clearance(paths[-2], paths[-1]) + gap
            if piece.joined:
                paths[-1] = _joined(paths[-2], paths[-1])
    path, starts = np.concatenate(paths), np.cumsum([0, *map(len, paths[:-1])])
    _distort(path, rng, distortion)
    counts = [piece.glyphs for piece in pieces]
    narrowness = max(1.0, _USUAL_PITCH * sum(counts) / (np.ptp(path[:, 0]) + _USUAL_PITCH))
    capital = CAPITAL * size * min(_MOST_ENLARGED, narrowness**0.5)
    path[:, :2] = (path[:, :2] - path[:, :2].min(0)) * capital + MARGIN * size
    ink = np.zeros((path[:, 1::-1].max(0) + MARGIN * size).astype(int), np.float32)
    width = capital * thickness / narrowness
    _draw(ink, path, width, nib.swelling, nib.fading * rng.uniform(0.3, 1.2), rng.uniform((1, 4), (3, 9)) / capital)
    if nib.grain:
        ink *= (0.9 + nib.grain * rng.uniform(0.3, 1) * smooth_noise(ink.shape, 1.4, rng)).clip(0.2, 1)
    low, high = (np.repeat(end.reduceat(path[:, :2], starts), counts, 0) for end in (np.minimum, np.maximum))
    pitch = (high[:, 0] - low[:, 0]) / np.repeat(counts, counts)
    low[:, 0] += pitch * np.concatenate([np.arange(count) for count in counts])
    high[:, 0] = low[:, 0] + pitch
    return InkedLine(ink, np.hstack([low - width / 2, high + width / 2]).astype(float))

"""Brings a hand's labelled pen strokes to one size and baseline, and drops those that cannot match their label.

A path is float32 [points, 3]: x, y pointing down, and 1 if the pen is down on the way to the point.
"""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel

X_HEIGHT = 0.55
_ASCENDING, _DESCENDING = "bdfhklt", "gjpqy"
_CROSSINGS = dict.fromkeys("ijlt", 1.4) | dict.fromkeys("cfrsz", 1.7) | dict.fromkeys("mw", 4.0)
"""How often a letter's strokes cross the space between baseline and x-height."""
_USUAL_CROSSINGS, _TALL_STROKE = 2.5, 1.4
_PLACES = {
    "acemnorsuvwxz": (-X_HEIGHT, 0.0),
    "gpqy": (-X_HEIGHT, 0.5),
    "it": (-0.9, 0.0),
    "j": (-0.85, 0.5),
    "()[]{}|/\\$": (-1.08, 0.12),
    ".": (-0.07, 0.0),
    ",": (-0.1, 0.2),
    ":": (-0.55, -0.03),
    ";": (-0.55, 0.2),
    "'`": (-1.1, -0.8),
    '"^': (-1.1, -0.75),
    "-~": (-0.62, -0.18),
    "_": (-0.25, 0.4),
    "+=<>*#": (-0.78, -0.13),
}
"""The usual top and bottom of a character. A flat sign is as wide as these are apart."""
_PLACE = {character: place for characters, place in _PLACES.items() for character in characters}
_FLAT_SIGNS = ".,'`\"^-~_=+<>*"
_STEP, _TOLERANCE = 0.025, 0.007
_LONGEST = 150.0
_NARROWEST_PITCH = 0.25
"""Several lines that were measured as one have less width than this for each character, and no single line has."""
_PLAUSIBLE_WIDTH, _PLAUSIBLE_INK = 1.9, 1.65
"""A piece may differ from its hand's usual width and length of ink for a character by these factors."""
_HIGHEST, _LOWEST = -2.1, 1.6
_OWN_SIZE = 0.75
"""How far a piece's size is taken from itself, and not from the rest of its hand."""


class _Measure(NamedTuple):
    baseline: float
    slope: float
    body: float
    top: float
    small_letters: bool


@kernel
def _body(path: np.ndarray, below: float, above: float, levelled: bool) -> tuple[float, float, float, float]:
    """Baseline at x = 0, slope, height of the letters' bodies, and highest point above the baseline.

    They follow from the distribution of upward and downward travel over y, of which the shares `below` and `above`
    are expected in descenders and ascenders. If `levelled`, the slope is the one that makes it narrowest.
    """
    bins, best = 128, (0.0, 0.0, np.inf, 0.0)
    width, height = np.ptp(path[:, 0]) + 1e-6, np.ptp(path[:, 1]) + 1e-6
    reach = 6 if levelled else 0
    narrowest = np.inf
    for trial in range(-reach, reach + 1):
        slope = trial / 6 * min(0.15, 0.8 * height / width)
        ys = path[:, 1] - slope * path[:, 0]
        top, step, travel = ys.min(), (np.ptp(ys) + 1e-6) / bins, np.zeros(bins + 1)
        for point in range(1, len(path)):
            if path[point, 2]:
                first, last = (ys[point - 1] - top) / step, (ys[point] - top) / step
                for row in range(int(min(first, last)), min(bins, int(max(first, last)) + 1)):
                    travel[row + 1] += min(max(first, last), row + 1) - max(min(first, last), row)
        shares = np.cumsum(travel + 1e-9) / (travel + 1e-9).sum()
        body = 1 - below - above
        upper, lower = (
            np.searchsorted(shares, above + 0.2 * body) - 0.5,
            np.searchsorted(shares, above + 0.8 * body) - 0.5,
        )
        size = (lower - upper) * step / 0.55
        cost = size * (1 + 0.012 * abs(trial))
        if cost < narrowest:
            baseline = top + lower * step + 0.22 * size
            narrowest, best = cost, (baseline, slope, size, baseline - top)
    return best


@kernel
def _smoothed(path: np.ndarray) -> np.ndarray:
    """Without the steps of a coarse tablet, and with no more points than the curves need."""
    travel = np.hypot(np.diff(path[:, 0].copy()), np.diff(path[:, 1].copy()))
    result, count, start = np.empty((int((travel * path[1:, 2]).sum() / _STEP) + 3 * len(path), 3), np.float32), 0, 0
    for stop in range(1, len(path) + 1):
        if stop < len(path) and path[stop, 2]:
            continue
        along = np.zeros(stop - start)
        along[1:] = np.cumsum(travel[start : stop - 1] + 1e-7)
        even = np.linspace(0, along[-1], 2 + int(along[-1] / _STEP))
        xs, ys = np.interp(even, along, path[start:stop, 0]), np.interp(even, along, path[start:stop, 1])
        for _ in range(3):
            xs[1:-1], ys[1:-1] = (xs[:-2] + 2 * xs[1:-1] + xs[2:]) / 4, (ys[:-2] + 2 * ys[1:-1] + ys[2:]) / 4
        kept = 0
        for point in range(len(xs)):
            needed = point == 0 or point == len(xs) - 1
            if not needed:
                middle, ahead = (kept + point + 1) / 2, point + 1
                x = (xs[int(middle)] + xs[int(middle + 0.5)] - xs[kept] - xs[ahead]) / 2
                y = (ys[int(middle)] + ys[int(middle + 0.5)] - ys[kept] - ys[ahead]) / 2
                needed = np.hypot(x, y) > 2 * _TOLERANCE or ahead - kept > 12
            if needed:
                result[count, 0], result[count, 1], result[count, 2] = xs[point], ys[point], point > 0
                kept, count = point, count + 1
        start = stop
    return result[:count]


@kernel
def _ink_length(path: np.ndarray) -> float:
    return (np.hypot(path[1:, 0] - path[:-1, 0], path[1:, 1] - path[:-1, 1]) * path[1:, 2]).sum()


def _measure(text: str, path: np.ndarray) -> _Measure:
    small = sum(map(str.islower, text))
    large = sum(character.isupper() or character.isdigit() for character in text)
    below = above = 0.0
    if small_letters := small >= max(1, large):
        body = sum(_CROSSINGS.get(character, _USUAL_CROSSINGS) for character in text if character.isalnum())
        above = _TALL_STROKE * (sum(map(text.count, _ASCENDING)) - 0.3 * text.count("t") + 1.6 * large)
        below = _TALL_STROKE * (1.2 * sum(map(text.count, _DESCENDING)) + 0.5 * text.count("f"))
        below, above = below / (below + body + above), above / (below + body + above)
    baseline, slope, height, top = _body(path, below, above, len(text) >= 5)
    return _Measure(baseline, slope, height, top, small_letters)


def _is_one_line(text: str, path: np.ndarray) -> bool:
    """A new line starts far to the left of the ink so far, and lower. A late dot or bar is not lower."""
    if path[:, 0].max() < _NARROWEST_PITCH * len(text):
        return False
    reached = np.maximum.accumulate(path[:, 0])
    returned = (reached - path[:, 0] > 3) & (path[:, 2] > 0)
    return not returned.any() or path[returned, 1].max() < np.quantile(path[~returned, 1], 0.98) + 0.3


def fitted_words(texts: list[str], paths: list[np.ndarray]) -> list[np.ndarray | None]:
    """One hand's words or lines in the coordinates of `latin_strokes`; None for one that is implausible."""
    measures = [_measure(text, path) for text, path in zip(texts, paths)]
    tall = [any(c in "bdfhkl" or c.isupper() or c.isdigit() for c in text) for text in texts]
    ratios = [m.body / m.top for m, has_tall in zip(measures, tall) if m.small_letters and has_tall and m.top > 0]
    x_height = float(np.clip(np.median(ratios or [X_HEIGHT]), 0.3, 0.7))
    sizes = np.array([m.body / x_height if m.small_letters else m.body for m in measures]).clip(1e-6)
    sizes = np.where(tall, np.sqrt(sizes * np.clip([m.top for m in measures], 1e-6, None)), sizes)
    usual = np.median(sizes)
    fitted = []
    for path, measure, size in zip(paths, measures, sizes):
        fit = path.copy()
        fit[:, 1] -= measure.baseline + measure.slope * path[:, 0]
        fit[:, 0] -= path[:, 0].min()
        fit[:, :2] /= size * np.clip(usual / size, 0.6, 1.6) ** (1 - _OWN_SIZE)
        fitted.append(fit)
    lengths = np.array([sum(1 if c.isalnum() else 0.5 for c in text) for text in texts])
    widths = np.array([fit[:, 0].max() for fit in fitted])
    inks = np.array([_ink_length(fit) for fit in fitted])
    plausible = widths < _LONGEST
    for amounts, factor in ((widths, _PLAUSIBLE_WIDTH), (inks, _PLAUSIBLE_INK)):
        shares = (amounts + 1e-6) / lengths
        plausible &= np.abs(np.log(shares / np.median(shares))) < np.log(factor) * (1 + 1 / lengths)
    return [
        _smoothed(fit)
        if good
        and _HIGHEST < fit[:, 1].min() < fit[:, 1].max() < _LOWEST
        and (" " not in text or _is_one_line(text, fit))
        else None
        for text, fit, good in zip(texts, fitted, plausible)
    ]


def fitted_characters(characters: list[str], paths: list[np.ndarray]) -> list[np.ndarray | None]:
    """One hand's single characters, each where it belongs on the line; None for one of implausible size."""
    places = np.array([_PLACE.get(character, (-1.0, 0.0)) for character in characters])
    extents = np.array([np.ptp(path[:, :2], axis=0) for path in paths]) + 1e-6
    flat = np.array([character in _FLAT_SIGNS for character in characters])
    sizes = np.where(flat, extents.max(1), extents[:, 1]) / (places[:, 1] - places[:, 0])
    if flat.all():
        return [None] * len(paths)
    usual = np.median(sizes[~flat])
    fitted: list[np.ndarray | None] = []
    for character, path, (top, bottom), extent, size in zip(characters, paths, places, extents, sizes):
        scale = usual * (size / usual) ** _OWN_SIZE
        if character == ".":
            scale = max(usual, size / 1.5)
        if extent[0] > 1.8 * scale or (character != "." and not 0.35 < size / usual < 2.8):
            fitted.append(None)
            continue
        fit = path.copy()
        fit[:, :2] = (path[:, :2] - path[:, :2].min(0)) / scale
        height = extent[1] / scale
        fit[:, 1] += -height if bottom == 0 else (top + bottom - height) / 2
        fitted.append(_smoothed(fit))
    return fitted

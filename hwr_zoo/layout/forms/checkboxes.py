"""Whether a check box is ticked, crossed, filled in or ringed."""

from itertools import combinations, product

import cv2
import numpy as np
from scipy.special import expit

from hwr_zoo.layout.forms.marks import components, grown, shares_within, straight_runs
from hwr_zoo.layout.forms.printed import Print
from hwr_zoo.layout.forms.windows import Crop
from hwr_zoo.layout.forms.writing import added_ink

_SMALLEST_FRAME = 0.3
"""Of the field's box."""
_WHOLE_SIDE = 0.7
_TICK_INSIDE, _TICK_ANYWHERE = 0.25, 0.55
"""The extent of the smallest tick, as a share of the frame's side: of its part inside, or of all of it."""
_PALEST_TICK = 32
_TRUSTED_COPIES = 4
"""Fewer copies may all be ticked alike, so what they share within a square frame is not taken for print."""
_STEEPNESS = 6.0
Frame = tuple[int, int, int, int]


def tick_probability(crop: Crop, printed: Print, page: Crop) -> float:
    """A score from 0 to 1, which is not calibrated. `page` is the same window on the template's page."""
    dark = crop.darkness > _PALEST_TICK
    frame = _frame(page) or _frame(crop)
    x, y, width, height = frame or _extent(page)
    side, evidence = min(width, height), [0.0]
    if frame or printed.copies == 1:
        # A round frame leaves less room within.
        inset = min(max(crop.reach, page.reach) + 0.08 * side, 0.35 * side) if frame else 0.28 * side
        interior = np.s_[
            round(y + inset) : round(y + height - inset) + 1, round(x + inset) : round(x + width - inset) + 1
        ]
        ink = crop.ink & dark
        if printed.copies >= _TRUSTED_COPIES:
            ink &= ~grown(printed.marks, crop.reach)
        evidence.append(_largest_extent(ink[interior]) / (_TICK_INSIDE * max(side - 2 * inset, 0.6 * side)))
    if printed.copies > 1:
        # A frame that is joined to a tick on most copies has not been learnt as print.
        labels, stats = components(added_ink(crop, printed) & dark & ~printed.shared & ~crop.window.neighbours)
        around = grown(crop.window.inside, round(0.2 * side))
        evidence.append(_largest_extent((shares_within(labels, stats, around) > 0.5)[labels]) / (_TICK_ANYWHERE * side))
    return float(expit(_STEEPNESS * (min(max(evidence), 2) - 1)))


def _largest_extent(ink: np.ndarray) -> float:
    return float(components(ink)[1][1:, 2:4].max(initial=0)) if ink.size else 0.0


def _extent(crop: Crop) -> Frame:
    """The x, y, width and height of the marks that lie mostly in the field's box, or else of the box."""
    labels, stats = components(crop.ink)
    box = cv2.boundingRect((shares_within(labels, stats, crop.window.inside) > 0.6)[labels].view(np.uint8))
    return box if min(box[2:]) > _SMALLEST_FRAME * crop.window.line else crop.window.box


def _frame(crop: Crop) -> Frame | None:
    """The printed rectangle that best fits the field's box, along the middles of its sides."""
    shortest, ink = _SMALLEST_FRAME * crop.window.line, grown(crop.ink, 1)
    rows, columns = (_lines(straight_runs(crop.ink, shortest, bool(axis)).sum(1 - axis)) for axis in (0, 1))
    x, y, width, height = crop.window.box
    best, best_overlap = None, _SMALLEST_FRAME**2
    for (top, bottom), (left, right) in product(combinations(rows, 2), combinations(columns, 2)):
        sides = ink[top, left:right], ink[bottom, left:right], ink[top:bottom, left], ink[top:bottom, right]
        corners = ink[[top, top, bottom, bottom], [left, right, left, right]]
        if min(bottom - top, right - left) < shortest or min(map(np.mean, sides)) < _WHOLE_SIDE or corners.sum() < 3:
            continue
        common = crop.window.inside[top:bottom, left:right].sum()
        overlap = common / ((bottom - top) * (right - left) + width * height - common)
        if overlap > best_overlap:
            best, best_overlap = (left, top, right - left, bottom - top), overlap
    return best


def _lines(profile: np.ndarray, most: int = 6) -> list[int]:
    """The places of a profile's highest peaks, in order."""
    smooth = cv2.GaussianBlur(profile.astype(np.float32)[None], (7, 1), 1.5)[0]
    peaks = 1 + np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:]))
    return sorted(peaks[np.argsort(-smooth[peaks])[:most]].tolist())

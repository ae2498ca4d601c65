"""What is print in each field: the marks that are the same on the template's page and on the sheets.

Marks are judged whole. People give the same answers in the same places, so their strokes often share pixels.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from hwr_zoo.layout.forms.marks import components, grown, shares_within
from hwr_zoo.layout.forms.windows import Crop

MOST_COPIES = 6
"""Of the form, with the template's page, that are compared."""
_QUORUM = 0.75
_SHARED = 0.85
"""Of a printed mark's pixels, which must be found on the other copies."""
_ALIKE = 0.85
"""The correlation of two impressions of one mark."""
_CONTEXT = 0.12
"""Line heights around a mark that are compared with it."""
_DIFFERING_FIELDS = 0.15
"""Copies that differ in a smaller share of their fields may be two scans of one sheet."""
_BLANK_FIELDS = 0.7
_EDGE = 0.2
"""Line heights from a box's edge, within which a straight line is taken for its frame."""


@dataclass(frozen=True, eq=False)
class Print:
    """Masks of a window's printed `rules` and other `marks`, as learnt from so many `copies`.

    `shared` is where nearly all copies have ink, whether or not it is print.
    """

    rules: np.ndarray
    marks: np.ndarray
    shared: np.ndarray
    copies: int


class Copies:
    """Crops [copies][fields] of different sheets, the template's page first."""

    def __init__(self, page: list[Crop]) -> None:
        self.crops = [page]
        self._prints: list[Print] | None = None

    @property
    def are_enough(self) -> bool:
        return len(self.crops) >= MOST_COPIES

    def add(self, sheet: list[Crop]) -> None:
        """Another scan of a known sheet is passed over, since all its writing would seem to be print."""
        if not self.are_enough and all(_are_different_sheets(sheet, known) for known in self.crops):
            self.crops.append(sheet)
            self._prints = None

    @property
    def prints(self) -> list[Print]:
        if self._prints is None:
            self._prints = _learnt(self.crops) if len(self.crops) > 1 else [*map(_frame_alone, self.crops[0])]
        return self._prints


def _unmatched(crop: Crop, near: np.ndarray) -> bool:
    """Whether the field holds about a stroke of ink that is not within `near`."""
    return bool(np.count_nonzero(crop.ink & crop.window.inside & ~near) > 0.6 * crop.window.line)


def _are_different_sheets(one: list[Crop], other: list[Crop]) -> bool:
    def differ(first: Crop, second: Crop) -> bool:
        reach = 1 + max(first.reach, second.reach)
        return any(
            _unmatched(a, grown(b.darkness, reach) > a.darkness // 4) for a, b in ((first, second), (second, first))
        )

    pairs = list(zip(one, other))
    pairs = [pair for pair in pairs if not pair[0].window.field.checkbox] or pairs
    return sum(differ(*pair) for pair in pairs) >= _DIFFERING_FIELDS * len(pairs)


def _frame_alone(crop: Crop) -> Print:
    """With nothing to compare, only the frame and long ruling are surely print."""
    window = crop.window
    rim = grown(~window.inside, max(1, round(_EDGE * window.line)))
    across, down = crop.rules(crop.ink)
    rules = (across if window.box[2] > 2 * window.line else across & rim) | (down & rim)
    return Print(rules, np.zeros_like(rules), rules, 1)


def _learnt(copies: list[list[Crop]]) -> list[Print]:
    fields = list(zip(*copies))
    shared = [_shared(crops) for crops in fields]
    unwritten = [not _unmatched(crops[0], common) for crops, common in zip(fields, shared)]
    page_is_blank = bool(np.mean(unwritten) >= _BLANK_FIELDS)
    return [_print(crops, common, page_is_blank and blank) for crops, common, blank in zip(fields, shared, unwritten)]


def _shared(crops: tuple[Crop, ...]) -> np.ndarray:
    """Where the template's page has ink nearby, and so have most copies."""
    reach = max(crop.reach for crop in crops)
    near = [grown(crop.ink, reach) for crop in crops]
    return near[0] & (np.sum(near, 0, np.uint8) >= math.ceil(_QUORUM * len(crops) + 0.01))


def _print(crops: tuple[Crop, ...], shared: np.ndarray, blank: bool) -> Print:
    """`blank` says that the template's page has no writing in this field."""
    reach = max(crop.reach for crop in crops)
    rules_each = [np.logical_or(*crop.rules(crop.ink & shared)) for crop in crops]
    rules = np.sum([grown(found, 1) for found in rules_each], 0, np.uint8) * 2 > len(crops)
    rules &= np.any(rules_each, 0)
    ruled = grown(rules, 1)
    views = [cv2.GaussianBlur(crop.darkness * ~grown(ruled, 1), (0, 0), 0.6 * reach) for crop in crops]
    marks = crops[0].ink & shared & ~ruled if blank else np.zeros_like(shared)
    context = max(reach, round(_CONTEXT * crops[0].window.line))
    for index, crop in enumerate(crops):
        labels, stats = components(crop.ink & ~ruled)
        candidates = (shares_within(labels, stats, shared) > _SHARED) & (
            shares_within(labels, stats, grown(marks, 1)) < 1
        )
        for label in np.flatnonzero(candidates):
            x, y, width, height = stats[label, :4]
            around = np.s_[max(0, y - context) : y + height + context, max(0, x - context) : x + width + context]
            alike = sum(_correlation(views[index][around], view[around]) > _ALIKE for view in views) - 1
            if alike >= max(1, (len(crops) - 1) // 2):
                marks[around] |= labels[around] == label
    return Print(rules, marks, shared, len(crops))


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    first, second = (view.ravel() - np.float32(view.mean()) for view in (one, other))
    return float(first @ second / np.sqrt((first @ first) * (second @ second) + 1))

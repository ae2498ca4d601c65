"""Whether a registered sheet is this form: it must have the page's rules, and its print outside the fields."""

from collections.abc import Callable
from functools import cached_property

import cv2
import numpy as np

from hwr_zoo.layout.forms.marks import grown
from hwr_zoo.layout.forms.patches import FEWEST_PATCHES, HALF, MATCH, Patches, layers, rules_of

_VISIBLE = 0.6
_NO_RULES, _SAME_RULES, _SAME_PRINT, _PLAINLY_SAME = 0.25, 0.7, 0.75, 0.9
"""Shares of the page's rules and patches that a sheet matches."""
_LONG_RULE, _FEWEST_RULE_PIXELS = 51, 400
_FAINTEST_RULE, _PALE_RULE = 24, 110
"""Grey levels of the marks."""
_STRAYING = 4
"""Pixels around the fields that are left out with them."""
_PRINTED_SHARE = 0.3
"""Of a patch that lies on a line of print."""
_LETTERS, _SAME_WORDS = 15, 0.5
"""The pixels of a few letters, and the median correlation of detail at which print says the same. Other words in the
same places reach about 0.3, and the same words 0.9 even at 70 dpi."""


class Verifier:
    """`marks` are the page's, and `in_fields` masks its fields.

    `printed` gives the mask of its lines of print, if they can be told. That is slow, and so is asked for only once
    a sheet differs from the page outside the fields.
    """

    def __init__(self, marks: np.ndarray, in_fields: np.ndarray, printed: Callable[[], np.ndarray]) -> None:
        self._marks, self._outside, self._printed = marks, ~grown(in_fields, _STRAYING), printed
        self._text = Patches.of(layers(marks)[0] * self._outside, self._outside)
        self._detail = Patches(_detail(self._text.layer), self._text.centres)
        self._rules = _ridges_of_rules(marks, in_fields)
        self._needed = grown(self._rules, 2) | in_fields

    @cached_property
    def _on_print(self) -> np.ndarray:
        """[patches]."""
        coverage = cv2.blur(self._printed().astype(np.float32), (2 * HALF, 2 * HALF))
        return coverage[tuple(self._text.centres.T[::-1])] > _PRINTED_SHARE

    def difference(self, sheet: np.ndarray, on_sheet: np.ndarray, by_keypoints: bool, as_scan: bool) -> str | None:
        """Why the marks `sheet` are not this form's, if they are not. `on_sheet` masks what the picture covers.

        A sheet that was placed `by_keypoints` has already shown some of the page's print, and is asked for less;
        but not if it was placed `as_scan`, since a photograph's warp may then fit it better.
        """
        seen = on_sheet[tuple(self._text.centres.T[::-1])]
        if (visible := on_sheet[self._needed].mean()) < _VISIBLE:
            return f"only {visible:.0%} of the template's page would lie on it"
        text = layers(sheet)[0] * self._outside
        matched = self._text.likeness(text) > MATCH
        rules, share = self._share_of_rules(sheet, on_sheet), _share(matched, seen)
        if rules is not None and rules < (_SAME_RULES if by_keypoints and not as_scan else _PLAINLY_SAME):
            lost_in_scanning = rules < _NO_RULES and (share or 0) >= _PLAINLY_SAME and self._may_lose_rules(matched)
            if not lost_in_scanning:
                return f"it has only {rules:.0%} of the template's lines and boxes"
        if self._has_other_words(text, matched):
            return "its print has other words than the template's"
        if share is None or share >= _PLAINLY_SAME:
            return None
        # The rest may be writing, in fields that the template leaves out.
        if (of_print := _share(matched, seen & self._on_print)) is not None:
            share = of_print
        elif by_keypoints and rules is not None and matched.sum() >= FEWEST_PATCHES:
            return None
        return None if share >= _SAME_PRINT else f"it has only {share:.0%} of the template's print"

    def _has_other_words(self, text: np.ndarray, matched: np.ndarray) -> bool:
        """Any two lines of print in one place match roughly, so the patches that did are compared in detail."""
        likeness = self._detail.likeness(_detail(text))

        def differ(among: np.ndarray) -> bool:
            return bool(among.sum() >= FEWEST_PATCHES and np.median(likeness[among]) < _SAME_WORDS)

        return differ(matched) and differ(matched & self._on_print)

    def _share_of_rules(self, sheet: np.ndarray, on_sheet: np.ndarray) -> float | None:
        if self._rules.sum() < _FEWEST_RULE_PIXELS:
            return None
        found = grown(rules_of(sheet), 1)[self._rules & on_sheet] > _FAINTEST_RULE / 3
        return float(found.sum() / max(len(found), 1))

    def _may_lose_rules(self, matched: np.ndarray) -> bool:
        """A black-and-white scan may lose pale rules. For others, print all over the page must vouch for it."""
        spread = np.ptp(self._text.centres[matched], axis=0) / self._marks.shape[::-1]
        return bool(np.median(self._marks[self._rules]) < _PALE_RULE or (spread > 0.5).all())


def _detail(layer: np.ndarray) -> np.ndarray:
    """float32, without what stays the same along a row or a column of print."""
    detail = layer.astype(np.float32)
    for window in ((_LETTERS, 1), (1, _LETTERS)):
        detail -= cv2.blur(detail, window)
    return detail


def _share(matched: np.ndarray, among: np.ndarray) -> float | None:
    return float(matched[among].mean()) if among.sum() >= FEWEST_PATCHES else None


def _ridges_of_rules(marks: np.ndarray, in_fields: np.ndarray) -> np.ndarray:
    """A mask. A rule deep inside a field may be drawn by hand, and one far from all be the paper's edge."""
    rules = rules_of(marks, _LONG_RULE)
    ridges = (rules > _FAINTEST_RULE) & (rules >= 0.8 * grown(rules, 2))
    ridges[:HALF] = ridges[-HALF:] = ridges[:, :HALF] = ridges[:, -HALF:] = False
    x, y, width, height = cv2.boundingRect(grown(in_fields, HALF).view(np.uint8))
    about_fields = np.zeros_like(ridges)
    about_fields[y : y + height, x : x + width] = True
    for preferred in (about_fields, grown(~in_fields, HALF // 2)):
        if (ridges & preferred).sum() > max(ridges.sum() / 4, _FEWEST_RULE_PIXELS):
            ridges &= preferred
    return ridges

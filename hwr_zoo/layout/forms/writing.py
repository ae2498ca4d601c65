"""A field's writing, without the print and without its neighbours' writing."""

import cv2
import numpy as np

from hwr_zoo.layout.forms.marks import components, grown, paper_of, shares_within, straight_runs
from hwr_zoo.layout.forms.printed import Print
from hwr_zoo.layout.forms.windows import Crop, Cutting, Window

_MOSTLY, _MAIN_PART = 0.8, 0.45
_DARKER = 40
"""Grey levels by which a stroke shows on top of a rule."""
_PALEST_PEN, _PALEST_SHARE = 32, 0.3
"""A mark is dirt or show-through if it is never this dark, nor has this share of the pen's darkness."""
_SMALLEST, _SPECK = 0.16, 0.05
"""In line heights: the least extent of a field's largest mark, and of a mark that stands alone."""
_CHARACTER_GAP, _WORD_GAP = 0.05, 0.35
_STRAYING = 0.25
"""Line heights by which a mark's centre may lie beside the line's box."""
_DOT_GAP, _THICKEST_DOT, _SHORTEST_DOTTED = 0.25, 0.12, 1.6
_PADDING = 0.2


def added_ink(crop: Crop, printed: Print) -> np.ndarray:
    """The mask of what was written in the window, by anyone. A stroke that crosses a rule stays whole."""
    near_rules, near_marks = grown(printed.rules, crop.reach), grown(printed.marks, crop.reach)
    across, down = (rules & near_rules for rules in crop.rules(crop.ink))
    rule_level = grown(cv2.max(*crop.rules(crop.darkness)), 1)
    rules = (across | down) & (cv2.subtract(crop.darkness, rule_level) < _DARKER)
    ink = _without_marks_within(crop.ink & ~rules, near_rules | near_marks)
    if (ink & near_marks).any():
        ink = _without_marks_within(ink & ~grown(printed.marks, crop.reach - 1), near_rules | grown(near_marks, 1))
    bridge = np.ones((2 * crop.reach + 5, 1), np.uint8)
    for rule, kernel in ((across, bridge), (down, bridge.T)):
        widened = cv2.dilate(ink.view(np.uint8), kernel.T[:3, :3])
        ink = ink | (rule & cv2.morphologyEx(widened, cv2.MORPH_CLOSE, kernel).view(bool))
    return ink


def _without_marks_within(ink: np.ndarray, mask: np.ndarray) -> np.ndarray:
    labels, stats = components(ink)
    return ink & (shares_within(labels, stats, mask) < _MOSTLY)[labels]


def field_ink(crop: Crop, printed: Print) -> np.ndarray:
    """The mask of the field's writing, which is empty if the field is."""
    window, ink = crop.window, added_ink(crop, printed)
    if not (in_box := crop.darkness[ink & window.inside]).size:
        return np.zeros_like(ink)
    labels, stats = components(ink)
    dark = crop.darkness > max(_PALEST_PEN, _PALEST_SHARE * np.percentile(in_box, 90))
    ink = _belonging(ink & (shares_within(labels, stats, dark) > 0)[labels], crop, printed)
    labels, stats = components(ink)
    extents = stats[:, 2:4].max(1) * (np.arange(len(stats)) > 0)
    if extents.max() < _SMALLEST * window.line:
        return np.zeros_like(ink)
    near_writing = _spread((extents >= 2 * _SPECK * window.line)[labels], *[_WORD_GAP * window.line] * 2)
    return (shares_within(labels, stats, near_writing) > 0)[labels]


def _spread(mask: np.ndarray, across: float, down: float) -> np.ndarray:
    kernel = np.ones((2 * round(down) + 1, 2 * round(across) + 1), np.uint8)
    return cv2.dilate(mask.view(np.uint8), kernel).view(bool)


def _belonging(ink: np.ndarray, crop: Crop, printed: Print) -> np.ndarray:
    """Marks go to the field that holds most of their character. If print is known, those just outside any follow."""
    window, (labels, stats) = crop.window, components(ink)
    inside, elsewhere = (shares_within(labels, stats, mask) for mask in (window.inside, window.neighbours))
    # A slanting stroke comes out of a rule at some distance from where it went in.
    hidden = _spread(ink, *[2 * crop.reach] * 2) & crop.ink & (printed.rules | printed.marks)
    groups = components(_spread(ink, *[_CHARACTER_GAP * window.line] * 2) | hidden)[0]
    group_of = np.zeros(len(stats), int)
    group_of[labels[ink]] = groups[ink]
    areas = stats[:, cv2.CC_STAT_AREA]
    group_inside = (np.bincount(group_of, inside * areas) / np.bincount(group_of, areas).clip(1))[group_of]
    if group_inside.max() < _MAIN_PART:
        return np.zeros_like(ink)  # There are only the ends of a neighbour's words.
    kept = (inside > np.maximum(elsewhere, 0.35)) & (group_inside > 1 - _MOSTLY)
    if printed.copies > 1:
        kept = _with_strays(kept | (group_inside > _MOSTLY), elsewhere < 0.5, labels, stats, window)
    # Two fields' strokes have run together.
    joined = (np.minimum(inside, elsewhere) > 0.25) & (stats[:, 2:4].max(1) > window.line)
    return np.where(joined[labels], ~window.neighbours, kept[labels])


def _with_strays(
    kept: np.ndarray, unclaimed: np.ndarray, labels: np.ndarray, stats: np.ndarray, window: Window
) -> np.ndarray:
    """`kept` [labels], with the unclaimed marks that carry the writing on past the box's edge."""
    across = int(window.box[2] >= window.box[3])
    centres = stats[:, across] + stats[:, 2 + across] / 2
    start, extent = window.box[across], window.box[2 + across]
    in_line = np.abs(centres - start - extent / 2) < extent / 2 + _STRAYING * window.line
    gaps = (_WORD_GAP * window.line, 2 * _CHARACTER_GAP * window.line)[:: 1 if across else -1]
    while (candidates := unclaimed & in_line & ~kept)[1:].any():
        touched = candidates & (shares_within(labels, stats, _spread(kept[labels], *gaps)) > 0)
        if not touched.any():
            break
        kept = kept | touched
    return kept


def _dotted_rules(crop: Crop, printed: Print) -> np.ndarray:
    """The thin, long rows of printed dots or dashes that run along the field, with the gaps between them."""
    line, vertical = crop.window.line, crop.window.field.is_column
    gap = np.ones((1, int(_DOT_GAP * line) | 1), np.uint8)
    rows = cv2.morphologyEx(printed.marks.view(np.uint8), cv2.MORPH_CLOSE, gap.T if vertical else gap).view(bool)
    thin = rows & ~straight_runs(rows, max(_THICKEST_DOT * line, 2 * crop.reach + 3), not vertical)
    return grown(straight_runs(grown(thin, 1), _SHORTEST_DOTTED * line, vertical), crop.reach - 1)


def _rules_under(ink: np.ndarray, crop: Crop, printed: Print) -> np.ndarray:
    """The rules that the writing runs along. Erasing one would take the feet of the letters with it."""
    solid = crop.rules(crop.ink)[crop.window.field.is_column] & grown(printed.rules, crop.reach)
    labels, stats = components(solid | _dotted_rules(crop, printed))
    return (shares_within(labels, stats, grown(ink, 1)) > 0)[labels]


def isolated(cutting: Cutting, printed: Print, ink: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The picture of `ink`, with paper in place of other marks, and where its corner [2] lies in the window."""
    crop = cutting.crop
    kept = ink | _rules_under(ink, crop, printed)
    others = grown((crop.ink & ~kept) | printed.rules | printed.marks, crop.reach) & ~grown(kept, 1)
    others |= crop.ink & ~kept
    x, y, width, height = cv2.boundingRect(ink.view(np.uint8))
    padding = round(_PADDING * crop.window.line)
    corner = np.maximum(0, (x - padding, y - padding))
    around = np.s_[corner[1] : y + height + padding, corner[0] : x + width + padding]
    picture = cutting.pixels[around].copy()
    picture[others[around]] = paper_of(cutting.pixels, 0.6 * crop.window.line)[around][others[around]]
    return picture, corner

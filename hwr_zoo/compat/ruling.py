"""Finding printed rules, and the walls and ticks that stand on them, in a level mask of ink [height, width].

Print is told from strokes such as 一, 川 and 口 by being longer than any character, or by repeating evenly.
"""

from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from hwr_zoo.preprocessing.ink import true_runs

_SHORTEST_RULE = 2.2
"""In heights of the writing."""
_SLENDEREST_STROKE = 40
"""Length over thickness. A line that stands alone is a rule if it is more slender than this, and else the sign 一."""
_SOLID, _WALL = 0.82, 0.93
"""The inked share of a rule, which may be the tops of separate boxes, and of a wall."""
_STRAIGHT_AND_SHARP = {"whole": (0.6, 0.3), "long": (0.88, 0.6), "short": (0.88, 0.8)}
"""The share of a rule's ink that one row holds, and by how much that must exceed the rows beside the rule. Only
print runs unbroken across the whole picture, while the bars of T and E in a row can pass for a short rule."""
_FEWEST_DASHES, _FEWEST_WALLS, _EVEN = 10, 4, 0.8
_OFF_PLACE = 1.5
"""Pixels by which a printed wall may miss its even place."""
_NARROWEST_CELL = 0.45
"""In heights of the field."""


class Rule(NamedTuple):
    rows: slice
    columns: slice


def _thickened(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(np.ascontiguousarray(mask).view(np.uint8), np.ones((3, 1), np.uint8)).view(bool)


def thickest_print(mask: np.ndarray) -> int:
    return max(5, len(mask) // 14)


def thin_ink(mask: np.ndarray, thickest: int) -> np.ndarray:
    """The ink that is at most `thickest` rows high."""
    tall = np.ones((thickest + 1 | 1, 1), np.uint8)
    return mask & ~cv2.morphologyEx(np.ascontiguousarray(mask).view(np.uint8), cv2.MORPH_OPEN, tall).view(bool)


def _span(inked: np.ndarray, thin: np.ndarray, widest_gap: float) -> slice | None:
    """The longest stretch of one row that is solid or evenly dashed."""
    runs = true_runs(inked)
    groups = np.split(runs, np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > widest_gap) + 1)
    runs = max(groups, key=lambda group: group[-1, 1] - group[0, 0])
    span, gaps = slice(runs[0, 0], runs[-1, 1]), runs[1:, 0] - runs[:-1, 1]
    if thin[span].sum() < 0.45 * inked[span].sum():
        return None
    if inked[span].mean() > _SOLID:
        return span
    if len(runs) < _FEWEST_DASHES:
        return None
    alike = [
        np.abs(lengths - np.median(lengths)) <= 1 + 0.1 * np.median(lengths) for lengths in (gaps, np.diff(runs[:, 0]))
    ]
    return span if np.mean(alike[0] & alike[1]) > 0.6 else None


def _stands_out(mask: np.ndarray, rule: Rule, inked: float) -> bool:
    """Joined writing fills a row too, but it wavers, and fills the rows beside it nearly as well."""
    shares = np.pad(mask[:, rule.columns].mean(1), 2)
    peak, beside = shares[2:][rule.rows].max(), shares[[rule.rows.start + 1, min(rule.rows.stop, len(mask)) + 2]].max()
    share = (rule.columns.stop - rule.columns.start) / mask.shape[1]
    kind = "whole" if share > _WALL and inked > 0.98 else "long" if share > 0.5 else "short"
    straight, sharp = _STRAIGHT_AND_SHARP[kind]
    return bool(peak > straight * inked and peak - beside > sharp * inked)


def _is_strokes(mask: np.ndarray, rule: Rule) -> bool:
    """Level strokes in a row, as of 二三三. The sides of separate boxes look so too, but they turn corners."""
    runs, reach = true_runs(mask[rule].max(0)) + rule.columns.start, 2 * thickest_print(mask)
    if len(runs) < 2 or np.median(np.diff(runs)) < 0.3 * len(mask) or np.median(runs[1:, 0] - runs[:-1, 1]) < 4:
        return False
    sides = mask[max(0, rule.rows.start - reach) : rule.rows.stop + reach]
    return bool(np.median([sides[:, start : start + 3].any(1).sum() for start in runs[:, 0]]) < reach)


def find_rules(mask: np.ndarray) -> list[Rule]:
    """From the top down."""
    thickest = thickest_print(mask)
    inked, thin = _thickened(mask), _thickened(thin_ink(mask, thickest))
    counts, breadth = thin.sum(1) + mask.sum(1), np.ptp(np.flatnonzero(mask.any(0))) + 1
    peaks = counts == cv2.dilate(counts.astype(np.float32)[:, None], np.ones((thickest | 1, 1), np.uint8))[:, 0]
    found, rest = [], mask.copy()
    for row in true_runs(peaks & (thin.sum(1) > 0.15 * breadth)).sum(1) // 2:
        if (span := _span(inked[row], thin[row], 0.2 * len(mask))) and span.stop - span.start > 0.45 * breadth:
            near = slice(max(0, row - thickest), row + thickest + 1)
            row_ink = (thin & mask)[near, span].sum(1)
            busy = true_runs(row_ink >= 0.25 * row_ink.max()) + near.start
            top, bottom = busy[np.abs(busy.mean(1) - row).argmin()]
            rule = Rule(slice(max(0, top - 1), bottom + 1), span)
            if (
                bottom - top <= thickest + 1
                and _stands_out(mask, rule, inked[row, span].mean())
                and not _is_strokes(mask, rule)
            ):
                found.append(rule)
                rest[rule] = False
    rows = np.nonzero(rest)[0]
    extent = np.percentile(rows, (3, 97)).tolist() if len(rows) > 2 * thickest else []
    # A frame stands a little clear of its writing.
    size = max(np.ptp(extent or [0]), 0.8 * np.ptp([*extent, *(rule.rows.start for rule in found)] or [0]))

    def is_long(rule: Rule) -> bool:
        length, thickness = rule.columns.stop - rule.columns.start, rule.rows.stop - rule.rows.start - 2
        # With next to nothing but level lines, as in 二, the writing has no height to go by.
        if size > 2 * thickest and np.ptp(extent or [0]) > thickest:
            return length > _SHORTEST_RULE * size
        return length > min(_SLENDEREST_STROKE * thickness, 3 * len(mask) if length == mask.shape[1] else np.inf)

    return list(filter(is_long, found))


def find_walls(mask: np.ndarray, rules: list[Rule]) -> np.ndarray:
    """A mask of the upright print that goes with `rules`: a frame's sides, a comb, ticks or squared paper."""
    walls, inked = np.zeros_like(mask), _thickened(mask.T).T
    framed = rules[-1].rows.start - rules[0].rows.stop > 0.25 * len(mask)
    field = slice(rules[0].rows.stop if framed else 0, rules[-1].rows.start)
    if (height := field.stop - field.start) < 8:
        return walls
    thin, shares = thin_ink(mask.T, thickest_print(mask)).T, inked[field].mean(0)
    if framed:
        walls[field] = shares > _WALL
        walls[:, inked.mean(0) > _WALL] = True
        for end in (rules[-1].columns.start, rules[-1].columns.stop):
            near = slice(max(0, end - height // 5), end + height // 5)
            walls[field, near] |= (shares[near] > 0.35) & (shares[near] > 0.9 * mask[field, near].any(1).mean())
    feet = true_runs(_thickened(thin.T).T[field.stop - max(3, height // 7) : field.stop].mean(0) > 0.3)
    if len(places := _evenly_spaced(feet.mean(1), _NARROWEST_CELL * height, rules[-1].columns)):
        half = np.median(np.diff(feet)) / 2
        middles = np.arange(mask.shape[1]) + 0.5
        nearest = places[np.searchsorted((places[1:] + places[:-1]) / 2, middles)]
        columns = np.abs(middles - nearest) <= half
        shared = inked[:, places.astype(int)].mean(1) >= _EVEN
        walls |= _thickened(shared[:, None]) & columns
    return walls


def _evenly_spaced(marks: np.ndarray, least_pitch: float, span: slice) -> np.ndarray:
    """The most places, at one pitch and over most of `span`, that nearly all have one of the `marks`."""
    best = np.zeros(0)
    for first, last in product(marks[:2], marks[-2:]):
        if last - first < 0.7 * (span.stop - span.start):
            continue
        most = min(1 + len(marks), int((last - first) / least_pitch) + 1)
        for count in range(most, max(_FEWEST_WALLS, len(best) + 1) - 1, -1):
            places = np.linspace(first, last, count)
            marked = marks.searchsorted(places + _OFF_PLACE, "right") > marks.searchsorted(places - _OFF_PLACE)
            if marked.mean() >= _EVEN:
                best = places
                break
    return best

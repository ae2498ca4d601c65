"""Detecting lines of any size and direction with a network that knows one of each.

A first pass over the whole page tells how high its lines are and which way they run. Where that does not suit the
network, the page is scaled and turned for another pass, and the best line at each place is kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from hwr_zoo.models.line_finder.network import MULTIPLE, STRIDE, USUAL_HEIGHT
from hwr_zoo.models.line_finder.tracing import trace_lines
from hwr_zoo.models.line_finder.views import Detect, view
from hwr_zoo.preprocessing.ink import translation
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace
from hwr_zoo.writing import Picture

_FIRST_PIXELS, _MOST_PIXELS = 700_000, 4_000_000
"""For each sheet's length of the picture."""
_LONGEST_SHEET = 2.0
"""In widths. A longer picture is taken for several sheets, and gets the pixels of as many."""
_MOST_PIXELS_IN_ALL = 30_000_000
_MOST_ENLARGED = 3.0
_COARSER = 3.0
_GOOD_HEIGHTS = (17, 34)
_GOOD_TILT = np.radians(4)
_SMALLEST = 14
"""Lines lower than this, in the network's pixels, get a closer pass."""
_CONTEXT = 4 * USUAL_HEIGHT
"""The network's pixels around the lines that a pass is made for."""
_SURE = 0.68
"""The least mean probability of a core."""
_SAME_PLACE = 0.4
"""A line is dropped if better ones, from another pass, cover this share of it."""
_WITHIN = 0.7
_CLOSENESS = 0.06
"""Seen from afar, two lines of small print make one good line."""
_HIGHER = 1.6
"""A line that is so much higher than a better one inside it is that line again, seen from afar."""
_MINORITY = 0.15
"""Lines that run one way get no second pass if they are a smaller share than this."""
_QUARTER = np.pi / 2


class _Pass(NamedTuple):
    """`crosswise` [points, 2] are places on the page of lines that run the other way."""

    scale: float
    traces: list[Trace]
    crosswise: np.ndarray


def _pass(detect: Detect, page: Picture, scale: float, angle: float, around: np.ndarray | None = None) -> _Pass:
    """The lines that run at about `angle`, clockwise from across, and pass near the places `around` [points, 2]."""
    low, high, axis = np.zeros(2, int), np.array(page.shape[::-1]), int(abs(angle) < _QUARTER / 2)
    if around is not None:  # The lines may go on, so the page is only cut beside them.
        low[axis] = np.clip(around[:, axis].min() - _CONTEXT / scale, 0, high[axis] - 1)
        high[axis] = np.clip(around[:, axis].max() + _CONTEXT / scale, low[axis] + 1, high[axis])
    maps, to_part = view(detect, page[low[1] : high[1], low[0] : high[0]], scale, angle)
    to_page = translation(*low) @ to_part

    def whole(line: LineGeometry) -> bool:
        places = line.centreline[:, axis]
        clear_of_start = low[axis] == 0 or places.min() - line.height > low[axis]
        return clear_of_start and (high[axis] == page.shape[1 - axis] or places.max() + line.height < high[axis])

    traces = [trace.moved(to_page) for trace in trace_lines(maps) if trace.score > _SURE]
    crosswise = STRIDE * np.argwhere(maps.crosswise > 0.5)[:, ::-1] @ to_page[:2, :2].T + to_page[:2, 2]
    return _Pass(scale, [trace for trace in traces if whole(trace.geometry)], crosswise)


def _merit(trace: Trace, scale: float) -> float:
    """Which of two lines at one place to believe: the surer, the longer, and the one seen closer and nearer the
    usual size."""
    misfit = np.log(trace.geometry.height * scale / USUAL_HEIGHT)
    length = np.log(np.clip(trace.geometry.length / trace.geometry.height, 1, 8))
    return trace.score - 0.25 * misfit**2 + 0.03 * length + _CLOSENESS * np.log(scale)


def _best(passes: list[_Pass], shape: tuple[int, ...], shrink: float) -> list[Trace]:
    owners = np.zeros((np.multiply(shape, shrink) + 1).astype(int), np.uint8)
    candidates = [
        (_merit(trace, made.scale), number, trace) for number, made in enumerate(passes, 1) for trace in made.traces
    ]
    kept = []
    for _, number, trace in sorted(candidates, key=lambda candidate: -candidate[0]):
        outline = (trace.geometry.outline() * shrink).round().astype(np.int32)
        (left, top), (right, bottom) = outline.min(0).clip(0), (outline.max(0) + 1).clip(0)
        if not (place := owners[top:bottom, left:right]).size:
            continue
        inside = cv2.fillPoly(np.zeros_like(place), [outline - np.array([left, top], np.int32)], 1).view(bool)
        if inside.any() and np.mean((place[inside] != 0) & (place[inside] != number)) < _SAME_PLACE:
            place[inside] = number
            kept.append((number, trace))
    return _without_pieces(kept)


def _without_pieces(kept: list[tuple[int, Trace]]) -> list[Trace]:
    """Where one pass has found a line whole and another a piece of it, the piece goes. But a line that holds several
    of another pass has run a table's cells together, and goes itself. `kept` is in order of merit."""
    lines, numbers = [trace.geometry for _, trace in kept], np.array([number for number, _ in kept])
    middles, dropped = np.array([line.centreline.mean(0) for line in lines]), set[int]()
    for index, line in enumerate(lines):
        outline = line.outline().astype(np.float32)
        near = (numbers != numbers[index]) & ((middles > outline.min(0)) & (middles < outline.max(0))).all(1)
        pieces = [
            other
            for other in np.flatnonzero(near).tolist()
            if lines[other].length < line.length and _share_within(lines[other], outline) > _WITHIN
        ]
        is_blurred = any(other < index and _HIGHER * lines[other].height < line.height for other in pieces)
        dropped.update([index] if len(pieces) > 1 or is_blurred else pieces)
    return [trace for index, (_, trace) in enumerate(kept) if index not in dropped]


def _share_within(line: LineGeometry, outline: np.ndarray) -> float:
    return float(np.mean([cv2.pointPolygonTest(outline, point, False) > 0 for point in line.centreline.tolist()]))


def _weighted_median(values: list[float], weights: list[float]) -> float:
    order = np.argsort(values)
    reached = np.cumsum(np.take(weights, order))
    return values[order[np.searchsorted(reached, reached[-1] / 2)]]


def _second_passes(
    traces: list[Trace], first_scale: float, largest: float
) -> Iterator[tuple[float, float, np.ndarray | None]]:
    """The scales, angles and places that would suit `traces` better than the first pass did."""
    for angle in (0, _QUARTER):
        tilts = {trace.geometry: np.arctan2(*trace.geometry.direction[::-1]) - angle for trace in traces}
        lines = [line for line, tilt in tilts.items() if abs(tilt) < _QUARTER / 2]
        if sum(lengths := [line.length for line in lines]) <= _MINORITY * sum(line.length for line in tilts):
            continue
        height = _weighted_median([line.height for line in lines], lengths)
        tilt = _weighted_median([tilts[line] for line in lines], lengths)
        scale, closest = min(USUAL_HEIGHT / height, largest), first_scale
        if abs(tilt) > _GOOD_TILT or not _GOOD_HEIGHTS[0] < USUAL_HEIGHT * first_scale / scale < _GOOD_HEIGHTS[1]:
            closest = max(scale, first_scale)
            yield scale, angle + tilt, None
        small = [line for line in lines if line.height * closest < _SMALLEST and not line.is_one_character]
        if small and 1.4 * closest < largest:
            yield min(1.7 * closest, largest), angle + tilt, np.concatenate([line.centreline for line in small])


def find_lines(detect: Detect, page: Picture) -> list[Trace]:
    """The page's lines, in no order."""

    def both_ways(scale: float) -> list[_Pass]:
        across = _pass(detect, page, scale, 0)
        if len(across.crosswise) * STRIDE**2 < USUAL_HEIGHT**2:
            return [across]
        return [across, _pass(detect, page, scale, _QUARTER, across.crosswise)]

    def scale_for(pixels: float, angle: float = 0.0) -> float:
        # A thin picture is padded, which takes memory too.
        turn = np.abs([[np.cos(angle), np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return float(np.sqrt(min(sheets * pixels, _MOST_PIXELS_IN_ALL) / np.prod(turn @ page.shape + MULTIPLE)))

    sheets = max(1.0, max(page.shape) / min(page.shape) / _LONGEST_SHEET)
    first, largest = min(1.0, scale_for(_FIRST_PIXELS)), min(_MOST_ENLARGED, scale_for(_MOST_PIXELS))
    passes = both_ways(first) + both_ways(first / _COARSER)
    if not any(made.traces for made in passes):
        passes = both_ways(min(2 * first, largest)) + both_ways(first / _COARSER**2)
    for scale, angle, around in _second_passes(_best(passes, page.shape, first), first, largest):
        passes.append(_pass(detect, page, min(scale, scale_for(_MOST_PIXELS, angle)), angle, around))
    return _best(passes, page.shape, first)

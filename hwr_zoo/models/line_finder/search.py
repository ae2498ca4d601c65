"""Finding lines of any size and direction with a network that knows one of each.

A first look at the whole page tells how high its lines are and which way they run. The page is then scaled and
turned to suit the network, and looked at again.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from hwr_zoo.models.line_finder.network import MULTIPLE, STRIDE, USUAL_HEIGHT, local_contrast
from hwr_zoo.models.line_finder.tracing import Chances, trace_lines
from hwr_zoo.preprocessing.ink import translation
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace, resized
from hwr_zoo.writing import Picture

_FIRST_PIXELS = 700_000
_MOST_PIXELS = 4_000_000
_MOST_ENLARGED = 3.0
_COARSER = 3.0
_GOOD_HEIGHTS = (17, 34)
_GOOD_TILT = np.radians(4)
_SMALLEST = 13
"""Lines lower than this, in the network's pixels, get a closer look."""
_SURE, _SURE_IF_SHORT = 0.62, 0.75
"""The least mean chance of a core, and of one under two heights long."""
_SAME_PLACE = 0.4
"""A line is dropped if better ones, from another look, cover this share of it."""
_WITHIN = 0.7
_MINORITY = 0.15
"""Lines that run one way get no second look if they are a smaller share than this."""
_QUARTER = np.pi / 2


class _Look(NamedTuple):
    scale: float
    traces: list[Trace]
    crosswise: float
    """The area of the lines that run the other way, in the network's pixels."""


def _look(network: Callable[[np.ndarray], Chances], page: Picture, scale: float, angle: float) -> _Look:
    """The lines that run at about `angle`, clockwise from across."""
    small, to_small = resized(page, scale)
    rotation = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]).round(9)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * np.subtract(small.shape[::-1], 1) @ rotation[:2, :2].T
    size = (np.ptp(corners, axis=0) // MULTIPLE + 2).astype(int) * MULTIPLE
    to_view = translation(*((size - corners.min(0) - corners.max(0)) // 2)) @ rotation
    chances = network(cv2.warpAffine(local_contrast(small), to_view[:2], tuple(size)))
    to_page = np.linalg.inv(to_view @ to_small)
    traces = [
        trace.moved(to_page)
        for trace in trace_lines(chances)
        if trace.score > (_SURE if trace.geometry.length > 2 * trace.geometry.height else _SURE_IF_SHORT)
    ]
    return _Look(scale, traces, int(np.count_nonzero(chances.crosswise > 0.4)) * STRIDE**2)


def _merit(trace: Trace, scale: float) -> float:
    """Which of two rival lines to believe: the surer, the longer, and the one seen nearer the usual size."""
    misfit = np.log(trace.geometry.height * scale / USUAL_HEIGHT)
    return trace.score - 0.25 * misfit**2 + 0.06 * np.log(min(trace.geometry.length / trace.geometry.height, 8))


def _best(looks: list[_Look], shape: tuple[int, ...]) -> list[Trace]:
    shrink = min(1.0, (_FIRST_PIXELS / np.prod(shape)) ** 0.5)
    owners = np.zeros((np.multiply(shape, shrink) + 1).astype(int), np.uint8)
    rivals = [
        (_merit(trace, look.scale), number, trace) for number, look in enumerate(looks, 1) for trace in look.traces
    ]
    kept = []
    for _, number, trace in sorted(rivals, key=lambda rival: -rival[0]):
        outline = (trace.geometry.outline() * shrink).round().astype(np.int32)
        (left, top), (right, bottom) = outline.min(0).clip(0), (outline.max(0) + 1).clip(0)
        if not (place := owners[top:bottom, left:right]).size:
            continue
        inside = cv2.fillPoly(np.zeros_like(place), [outline - np.array([left, top], np.int32)], 1).view(bool)
        if inside.any() and np.mean((place[inside] != 0) & (place[inside] != number)) < _SAME_PLACE:
            place[inside] = number
            kept.append((number, trace))
    return [
        trace
        for number, trace in kept
        if not any(look != number and _is_part(trace.geometry, other.geometry) for look, other in kept)
    ]


def _is_part(piece: LineGeometry, line: LineGeometry) -> bool:
    """Whether one look has found only a `piece` of what another has found whole."""
    if piece.length >= line.length:
        return False
    outline = line.outline().astype(np.float32)
    return bool(
        np.mean([cv2.pointPolygonTest(outline, point, False) > 0 for point in piece.centreline.tolist()]) > _WITHIN
    )


def _weighted_median(values: list[float], weights: list[float]) -> float:
    order = np.argsort(values)
    reached = np.cumsum(np.take(weights, order))
    return values[order[np.searchsorted(reached, reached[-1] / 2)]]


def _second_looks(traces: list[Trace], first_scale: float, largest: float) -> list[tuple[float, float]]:
    """The scales and angles that would suit `traces` better than the first look did."""
    wanted = []
    for angle in (0, _QUARTER):
        tilts = {own.geometry: np.arctan2(*own.geometry.direction[::-1]) - angle for own in traces}
        lines = [line for line, tilt in tilts.items() if abs(tilt) < _QUARTER / 2]
        if sum(lengths := [line.length for line in lines]) <= _MINORITY * sum(line.length for line in tilts):
            continue
        height = _weighted_median([line.height for line in lines], lengths)
        tilt = _weighted_median([tilts[line] for line in lines], lengths)
        scale = min(USUAL_HEIGHT / height, largest)
        if abs(tilt) > _GOOD_TILT or not _GOOD_HEIGHTS[0] < USUAL_HEIGHT * first_scale / scale < _GOOD_HEIGHTS[1]:
            wanted.append((scale, angle + tilt))
        closest = max(scale, first_scale)
        if sum(line.height * closest < _SMALLEST for line in lines) > 2 and 1.4 * closest < largest:
            wanted.append((min(1.8 * closest, largest), angle + tilt))
    return wanted


def find_lines(network: Callable[[np.ndarray], Chances], page: Picture) -> list[Trace]:
    """The page's lines, in no order. `network` takes a picture from `local_contrast`."""

    def both_ways(scale: float) -> list[_Look]:
        across = _look(network, page, scale, 0)
        return [across, _look(network, page, scale, _QUARTER)] if across.crosswise > USUAL_HEIGHT**2 else [across]

    # A thin picture is padded, which takes memory too.
    pixels = np.prod(np.add(page.shape, 2 * MULTIPLE))
    first = min(1.0, (_FIRST_PIXELS / page.size) ** 0.5)
    largest = min(_MOST_ENLARGED, (_MOST_PIXELS / pixels) ** 0.5)
    looks = both_ways(first) + both_ways(first / _COARSER)
    if not any(look.traces for look in looks):
        looks = both_ways(min(2 * first, largest)) + both_ways(first / _COARSER**2)
    for scale, angle in _second_looks(_best(looks, page.shape), first, largest):
        width, height = np.abs([[np.cos(angle), np.sin(angle)], [np.sin(angle), np.cos(angle)]]) @ page.shape[::-1]
        looks.append(_look(network, page, min(scale, (_MOST_PIXELS / (width * height)) ** 0.5), angle))
    return _best(looks, page.shape)

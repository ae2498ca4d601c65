"""Noticing that a picture given as one line holds several."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import TYPE_CHECKING

import cv2
import numpy as np

from hwr_zoo.layout.cutting import cut_out
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.line_geometry import LineGeometry, resized
from hwr_zoo.writing import Picture

if TYPE_CHECKING:
    from hwr_zoo.models.line_finder import LineFinder

_NARROWEST = 40
_LONGEST = 12
"""A picture this many times as long as wide is taken for one line."""
_GLANCE = 96
"""Pixels across the picture, for the test that spares most lines the detector."""
_TALL_MARK = 0.45
"""Of the picture's width: a mark that reaches so far across leaves no room for another line."""
_VALLEY, _BUSY = 0.5, 0.3
"""A row parts two lines if it has under half the strokes of rows on both sides, and those are among the busier."""
_SHORTEST_LINE = 2.0
_ALIKE = 0.55
"""The least ratio of two lines' heights. Anything smaller is a caption, or a reading aid."""
_WHOLE = 0.36
"""Heights between a line's middle and the picture's edge. With fewer, it is a neighbour that the crop cut."""
_ROWS_OF_A_FIELD, _LEVEL = 3, 0.9
_FEWEST_CHARACTERS = 0.4
"""To each height of a written line's length."""


@cache
def _detector() -> "LineFinder":
    from hwr_zoo.models.line_finder import load_finder

    return load_finder()


def may_hold_several_lines(picture: Picture) -> bool:
    """A quick test, which most single lines fail."""
    short, long = sorted(picture.shape)
    if short < _NARROWEST or long > _LONGEST * short:
        return False
    if short > 4 * _GLANCE and long < 3 * short:
        return True
    small = resized(picture, min(1, _GLANCE / short))[0]
    detail = cv2.absdiff(small, cv2.medianBlur(small, 31))
    ink = cv2.threshold(detail, 0, 1, cv2.THRESH_OTSU)[1]
    marks = cv2.connectedComponentsWithStats(ink)[2][1:]
    across = marks[:, cv2.CC_STAT_HEIGHT if small.shape[0] <= small.shape[1] else cv2.CC_STAT_WIDTH] / min(small.shape)
    # A frame or ruling reaches nearly all the way, and says nothing.
    tall, areas = (across > _TALL_MARK) & (across < 0.85), marks[:, cv2.CC_STAT_AREA]
    return bool(len(marks) > 3 and areas[tall].sum() < 0.3 * areas.sum()) and _has_valley(ink)


def _has_valley(ink: np.ndarray) -> bool:
    """Whether some stretch has a quiet row between busy ones. A squarish picture may run either way."""
    views = [view for view in (ink, ink.T) if len(view) < 2 * view.shape[1]]
    for view in views:
        edges = (view[:, 1:] != view[:, :-1]).astype(np.float32)
        profiles = cv2.blur(edges, (3 * len(view), max(3, len(view) // 16)))[:, :: len(view) // 2]
        peaks = np.minimum(np.maximum.accumulate(profiles), np.maximum.accumulate(profiles[::-1])[::-1])
        if ((profiles < _VALLEY * peaks) & (peaks > _BUSY * profiles.max())).any():
            return True
    return False


def _stacked(one: LineGeometry, other: LineGeometry) -> bool:
    (x, y), offset = one.direction, other.centreline.mean(0) - one.centreline.mean(0)
    low, high = sorted((one.height, other.height))
    apart = abs(offset @ (-y, x)) > 0.7 * high
    return bool(apart and low > _ALIKE * high and abs(one.direction @ other.direction) > 0.9)


def holds_several_lines(picture: Picture, read: Callable[[Picture], Prediction]) -> bool:
    """In a field, a line does not count if little of it can be `read`, or if it is the caption of handwriting."""

    def counted(lines: list[LineGeometry]) -> list[LineGeometry]:
        readings = [(line, read(cut_out(picture, line).picture)) for line in lines]
        legible = [
            (line, reading)
            for line, reading in readings
            if len(reading.text) > _FEWEST_CHARACTERS * line.length / line.height
        ]
        return [line for line, reading in legible if not reading.printed] or [line for line, _ in legible]

    def whole(line: LineGeometry) -> bool:
        middle = line.centreline.mean(0)
        room = min(*middle, *(picture.shape[::-1] - middle))
        return line.length > _SHORTEST_LINE * line.height and room > _WHOLE * line.height

    lines = [trace.geometry for trace in _detector().find(picture) if whole(trace.geometry)]
    if 1 < len(lines) <= _ROWS_OF_A_FIELD and all(line.direction[0] > _LEVEL for line in lines):
        lines = counted(lines)
    return any(_stacked(*pair) for pair in combinations(lines, 2))

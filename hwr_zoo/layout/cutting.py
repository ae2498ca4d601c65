"""A line cut from its page, straight and upright, as a line reader wants it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from hwr_zoo.prediction import Box
from hwr_zoo.preprocessing.line_geometry import LineGeometry, resized
from hwr_zoo.writing import Picture

_HEIGHT = 1.3
"""Of the cut, in heights of the line."""
_MARGIN = 0.3
"""Heights to go on past each end."""
_ENOUGH_PIXELS = 44
"""Readers gain nothing from a line that is higher than this."""
_GLANCE = 40
_BODY = 0.45
"""Rows with this share of the busiest row's strokes are the body of the letters, which stands on the baseline."""


@dataclass(frozen=True, eq=False)
class Cut:
    """`image` runs along `geometry` from `margin` pixels before it, with `step` of the page's pixels to each of its."""

    geometry: LineGeometry
    image: Picture
    margin: float
    step: float = 1.0

    @property
    def picture(self) -> Picture:
        return np.ascontiguousarray(np.rot90(self.image, -1) if self.geometry.column else self.image)

    def on_page(self, boxes: Box | np.ndarray) -> np.ndarray:
        """The corners [..., 4, 2] on the page of `boxes` [..., 4] in `picture`."""
        xs, ys = np.take(boxes, [0, 2, 2, 0], -1).astype(float), np.take(boxes, [1, 1, 3, 3], -1).astype(float)
        along, down = (ys, len(self.image) - xs) if self.geometry.column else (xs, ys)
        return self.geometry.points(along * self.step - self.margin, (down - len(self.image) / 2) * self.step)

    @cached_property
    def contrast(self) -> float:
        """The grey levels by which the strongest thin marks differ from what lies around them."""
        small = resized(self.image, min(1.0, _GLANCE / len(self.image)))[0]
        detail = cv2.absdiff(small, cv2.medianBlur(small, len(small) // 3 * 2 + 1))
        return float(np.percentile(detail[len(small) // 4 : len(small) - len(small) // 4], 97))

    def baseline(self) -> np.ndarray:
        """[points, 2] on the page. A column's runs through its middle."""
        if self.geometry.column:
            return self.geometry.centreline
        # Changes along a row leave out the ruling.
        strokes = np.abs(np.diff(cv2.blur(self.image, (3, 3)).astype(np.float32), axis=1)).sum(1)
        strokes -= strokes.min()
        middle, reach = len(strokes) // 2, max(1, round(self.geometry.height / self.step / 4))
        busiest = (first := max(0, middle - reach)) + int(strokes[first : middle + reach].argmax())
        quiet = np.flatnonzero(strokes[busiest:] < _BODY * strokes[busiest])
        below = (busiest + quiet[0] - middle) * self.step if len(quiet) else self.geometry.height
        return self.geometry.edge(float(np.clip(below, 0.1 * self.geometry.height, 0.45 * self.geometry.height)))


def _room(line: LineGeometry, ends: np.ndarray) -> tuple[float, float]:
    """The pixels to take before and after `line`: at most half the way to the `ends` [count, 2] of other lines."""
    rooms = []
    for end, outwards in ((line.centreline[0], -line.direction), (line.centreline[-1], line.direction)):
        ahead, aside = (ends - end) @ outwards, (ends - end) @ (outwards[1], -outwards[0])
        gaps = ahead[(abs(aside) < 0.5 * line.height) & (ahead > -0.3 * line.height)]
        rooms.append(max(0.0, min(_MARGIN * line.height, gaps.min(initial=np.inf) / 2)))
    return rooms[0], rooms[1]


def cut_lines(page: Picture, lines: Sequence[LineGeometry]) -> list[Cut]:
    """Each line without the ends of its neighbours. Large writing is cut from a smaller copy of the page."""
    copies, cuts = [page], []
    ends = np.array([line.centreline[[0, -1]] for line in lines])
    for index, line in enumerate(lines):
        halvings = int(np.log2(max(1.0, min(line.height, *page.shape) / _ENOUGH_PIXELS)))
        while len(copies) <= halvings:
            even = copies[-1][: len(copies[-1]) // 2 * 2, : copies[-1].shape[1] // 2 * 2]
            copies.append(cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
        step = 2**halvings
        small = line.moved(np.array([[1, 0, (1 - step) / 2], [0, 1, (1 - step) / 2]]) / step)
        before, after = (round(room / step) for room in _room(line, np.delete(ends, index, 0).reshape(-1, 2)))
        margin = max(1, before, after)
        image = small.straightened(copies[halvings], max(2, round(_HEIGHT * small.height)), margin)
        cuts.append(Cut(line, image[:, margin - before : image.shape[1] - margin + after], before * step, step))
    return cuts


def cut_out(page: Picture, geometry: LineGeometry) -> Cut:
    """One line, at the page's own resolution."""
    margin = max(1, round(_MARGIN * geometry.height))
    return Cut(geometry, geometry.straightened(page, max(2, round(_HEIGHT * geometry.height)), margin), margin)


def turned(geometry: LineGeometry, turn: int) -> LineGeometry:
    """The line as one of the four cases of `Trace.turn` has it."""
    return replace(geometry.reversed() if turn >= 2 else geometry, column=bool(turn % 2))

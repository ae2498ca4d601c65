"""A line cut from its page, straight and upright, as a line reader wants it."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from hwr_zoo.prediction import Box
from hwr_zoo.preprocessing.line_geometry import LineGeometry, resized
from hwr_zoo.writing import Picture

_HEIGHT = 1.3
"""Of the cut, in heights of the line."""
_MARGIN = 0.3
"""Heights to go on past each end."""
_GLANCE = 40
_BODY = 0.45
"""Rows with this share of the busiest row's strokes are the body of the letters, which stands on the baseline."""


@dataclass(frozen=True, eq=False)
class Cut:
    """`strip` runs along `geometry`, from `margin` pixels before it."""

    geometry: LineGeometry
    strip: Picture
    margin: int

    @property
    def picture(self) -> Picture:
        return np.ascontiguousarray(np.rot90(self.strip, -1) if self.geometry.column else self.strip)

    def on_page(self, box: Box) -> np.ndarray:
        """The corners [4, 2] on the page of a box in `picture`."""
        xs, ys = np.take(box, [0, 2, 2, 0]).astype(float), np.take(box, [1, 1, 3, 3]).astype(float)
        along, down = (ys, len(self.strip) - xs) if self.geometry.column else (xs, ys)
        return self.geometry.points(along - self.margin, down - len(self.strip) / 2)

    def ink_depth(self) -> float:
        """The grey levels by which the strongest thin marks differ from what lies around them."""
        small = resized(self.strip, min(1.0, _GLANCE / len(self.strip)))[0]
        return float(np.percentile(cv2.absdiff(small, cv2.medianBlur(small, len(small) // 3 * 2 + 1)), 98))

    def baseline(self) -> np.ndarray:
        """[points, 2] on the page. A column's runs through its middle."""
        if self.geometry.column:
            return self.geometry.centreline
        # Changes along a row leave out the ruling.
        strokes = np.abs(np.diff(cv2.blur(self.strip, (3, 3)).astype(np.float32), axis=1)).sum(1)
        strokes -= strokes.min()
        middle, reach = len(strokes) // 2, max(1, round(self.geometry.height / 4))
        busiest = (first := max(0, middle - reach)) + int(strokes[first : middle + reach].argmax())
        quiet = np.flatnonzero(strokes[busiest:] < _BODY * strokes[busiest])
        below = busiest + quiet[0] - middle if len(quiet) else self.geometry.height
        return self.geometry.edge(float(np.clip(below, 0, 0.45 * self.geometry.height)))


def cut_out(page: Picture, geometry: LineGeometry) -> Cut:
    margin = max(1, round(_MARGIN * geometry.height))
    return Cut(geometry, geometry.straightened(page, max(2, round(_HEIGHT * geometry.height)), margin), margin)


def turned(geometry: LineGeometry, turn: int) -> LineGeometry:
    """The line as one of the four cases of `Trace.turn` has it."""
    return replace(geometry.reversed() if turn >= 2 else geometry, column=bool(turn % 2))

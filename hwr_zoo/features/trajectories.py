"""Pen strokes as one normalised, evenly resampled trajectory."""

from dataclasses import dataclass
from itertools import permutations
from typing import ClassVar

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.preprocessing.drawing import draw_segments, to_segments
from hwr_zoo.preprocessing.records import PenFeatures, arrays
from hwr_zoo.writing import Strokes, Writing

SIZE = 128
_CANVAS = 40
_MOST_ORDERS = 12
_THINNEST = 0.2
"""Of the longer side, added to both: the width of an l is only wobble."""


@dataclass(frozen=True)
class Resampler:
    """Gives `points` [orders, count, 2], the order as written first; `image`, the strokes drawn as
    uint8 [40, 40]; and their `extent`.
    """

    name: ClassVar[str] = "resampling"
    version: ClassVar[int] = 1

    count: int
    reorder: bool

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        if isinstance(writing, np.ndarray):
            raise InputError("global_dp reads pen strokes, not images")
        if not (strokes := [stroke for stroke in writing if len(stroke)]):
            return {}
        extent, strokes = _extent(np.concatenate(strokes)), normalised(strokes)
        canvas = np.zeros((_CANVAS, _CANVAS), np.float32)
        draw_segments(canvas, to_segments(strokes) * (_CANVAS - 8) / SIZE + _CANVAS / 2, 2.0)
        points = [resampled(order, self.count) for order in (other_orders(strokes) if self.reorder else [strokes])]
        image = (255 * canvas).round().astype(np.uint8)
        return arrays(PenFeatures(points=np.array(points, np.float32), image=image, extent=extent))


def _extent(points: np.ndarray) -> np.ndarray:
    sides = np.ptp(points, axis=0)
    logs = np.log(sides + _THINNEST * sides.max() + 1e-9)
    return np.append(logs, points[:, 1].min() + sides[1] / 2).astype(np.float32)


def normalised(strokes: Strokes) -> Strokes:
    """Centred on the origin, with the longer side 128 and the aspect kept. A dot stays a dot."""
    points = np.concatenate(strokes)
    centre, side = (points.min(0) + points.max(0)) / 2, np.ptp(points, axis=0).max()
    return [(stroke - centre) * (SIZE / side if side else 0.0) for stroke in strokes]


def resampled(strokes: Strokes, count: int) -> np.ndarray:
    """`count` points at equal distances. The pen's way between strokes is a straight line that counts half."""
    points = np.concatenate(strokes)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    steps[np.cumsum([len(stroke) for stroke in strokes[:-1]], dtype=int) - 1] *= 0.5
    along = np.append(0, steps.cumsum())
    return np.stack([np.interp(np.linspace(0, along[-1], count), along, values) for values in points.T], 1)


def other_orders(strokes: Strokes) -> list[Strokes]:
    """The strokes as written, then in the orders and directions that another writer might have used."""
    count = len(strokes)
    if count <= 3:
        orders = [list(order) for order in permutations(strokes)]
    else:
        swaps = (strokes[:at] + [strokes[at + 1], strokes[at]] + strokes[at + 2 :] for at in range(count - 1))
        orders = [strokes, strokes[-1:] + strokes[:-1], strokes[1:] + strokes[:1], *swaps]
    reversals = [strokes[:at] + [strokes[at][::-1]] + strokes[at + 1 :] for at in range(min(count, _MOST_ORDERS))]
    return (orders + reversals)[:_MOST_ORDERS]

"""Real pen strokes of words, lines and characters, grouped by the hand that wrote them.

Coordinates are in heights of a capital. x starts at 0, and y points down from the baseline, so capitals reach -1.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from hwr_zoo.writing import Strokes

STEPS_PER_UNIT = 200
"""Points are stored as whole numbers of such steps."""


@dataclass
class PenHand:
    """One writer on one device. Its words, lines of several words, and characters are numbers of pieces."""

    writer: str
    words: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    characters: dict[str, list[int]] = field(default_factory=dict)


@dataclass(frozen=True)
class PenWriting:
    """Piece i reads `texts[i]` and has `points[starts[i]:starts[i + 1]]`.

    `points` is int16 [count, 3]: x, y, and 1 if the pen is down on the way there. A hand's words are in the order
    in which they were written.
    """

    points: np.ndarray
    starts: np.ndarray
    texts: list[str]
    hands: list[PenHand]

    def path(self, piece: int) -> np.ndarray:
        """float32 [points, 3], with the columns of `points`."""
        path = self.points[self.starts[piece] : self.starts[piece + 1]].astype(np.float32)
        path[:, :2] /= STEPS_PER_UNIT
        return path

    def strokes(self, piece: int) -> Strokes:
        path = self.path(piece).astype(float)
        edges = [*np.flatnonzero(path[:, 2] == 0), len(path)]
        return [path[start:stop, :2] for start, stop in pairwise(edges)]

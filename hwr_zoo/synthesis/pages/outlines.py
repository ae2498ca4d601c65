"""A picture of a page with the geometry of its lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.synthesis.pages.augmentation import ink_of, ink_strength
from hwr_zoo.writing import Picture

LINE_HEIGHT = 28
"""Of a real page's usual line, as kept for training."""


@dataclass(frozen=True, eq=False)
class OutlinedPage:
    """Unless the page is `complete`, it may hold writing that nobody outlined.

    A `synthetic` one is only a piece of a page, drawn at the size that it is to be seen at.
    """

    picture: Picture
    lines: list[LineGeometry]
    complete: bool = False
    synthetic: bool = False

    @cached_property
    def ink_strength(self) -> float:
        return ink_strength(ink_of(self.picture))

    def lines_within(self, matrix: np.ndarray, size: np.ndarray) -> list[LineGeometry]:
        """The lines that the map `matrix` [2, 3] brings into or near a picture of `size` [2], as they lie in it."""
        if not self.lines:
            return []
        ends = np.array([line.centreline[[0, -1]] for line in self.lines]) @ matrix[:, :2].T + matrix[:, 2]
        near = ((ends.max(1) > -2 * LINE_HEIGHT) & (ends.min(1) < size + 2 * LINE_HEIGHT)).all(1)
        return [self.lines[index].moved(matrix) for index in np.flatnonzero(near)]

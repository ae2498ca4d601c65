"""A picture of a page with the geometry of its lines."""

from dataclasses import dataclass

from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.writing import Picture

LINE_HEIGHT = 28
"""Of a real page's usual line, as kept for training."""


@dataclass(frozen=True, eq=False)
class OutlinedPage:
    """Unless the page is `complete`, it may hold writing that nobody outlined."""

    picture: Picture
    lines: list[LineGeometry]
    complete: bool = False

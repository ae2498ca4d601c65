"""The arrays that extractors give, by name. A blank sample has none of them."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np


class GlyphFeatures(TypedDict):
    """`image` is uint8 [side, side], ink bright."""

    image: np.ndarray


class PenFeatures(GlyphFeatures):
    """`points` is float32 [stroke orders, count, 2]. `extent` is what normalising takes away: the log width, the
    log height, and the middle's y."""

    points: np.ndarray
    extent: np.ndarray


class LineImageFeatures(TypedDict):
    """The fields of a `LineImage`."""

    image: np.ndarray
    lift: np.ndarray
    to_source: np.ndarray


class CutFeatures(LineImageFeatures):
    """`cuts` [pieces + 1, rows] has a column for each row, and `crosses` the ink that each cut crosses."""

    cuts: np.ndarray
    crosses: np.ndarray


class LineFeatures(LineImageFeatures):
    """`vertical` [1] says that the line ran downwards, and was transposed. `crop_columns` [1] is the length
    of the whole picture, paper included, in the line's columns. `from_pen` [1] says that it was drawn from strokes."""

    vertical: np.ndarray
    crop_columns: np.ndarray
    from_pen: np.ndarray


def arrays(record: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """A record as the cache takes it."""
    return dict(record)

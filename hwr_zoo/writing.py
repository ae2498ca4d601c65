"""The two forms that writing takes: pictures and pen strokes."""

from typing import TypeVar, cast

import numpy as np
from PIL import Image

Picture = np.ndarray
"""Grey pixels, uint8 [height, width]."""
Strokes = list[np.ndarray]
"""Pen-down traces, each [points, 2] as (x, y) with y pointing down."""
Writing = Picture | Strokes
_WritingT = TypeVar("_WritingT", bound=Writing)


def greyscale(writing: _WritingT) -> _WritingT:
    """The luma of a colour picture, uint8 [height, width, 3]. Other writing comes back as it is."""
    if isinstance(writing, np.ndarray) and writing.ndim == 3:
        return cast(_WritingT, np.array(Image.fromarray(writing).convert("L")))
    return writing

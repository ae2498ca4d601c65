"""The two forms that writing takes: pictures and pen strokes."""

import numpy as np

Picture = np.ndarray
"""Grey pixels, uint8 [height, width]."""
Strokes = list[np.ndarray]
"""Pen-down traces, each [points, 2] as (x, y) with y pointing down."""
Writing = Picture | Strokes

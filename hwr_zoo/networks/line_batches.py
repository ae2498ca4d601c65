"""Normalised lines as the line encoder takes them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.preprocessing.line_normalisation import ROWS

FRAME = 4
"""Columns of pixels to a frame of output."""
MARGIN = 8
"""Columns of paper before and after a line."""
_WIDTHS = np.unique(np.ceil(2 * 1.12 ** np.arange(72)).astype(int) * 32)
"""Few distinct widths, because a CPU builds and keeps convolution code for each."""


class TrainingLine(NamedTuple):
    """`image` is uint8 [ROWS, columns]. `marks` [count, 2] are the frames and symbols of characters whose place is
    known, and `printed` [symbols] says which are print, if that is known."""

    image: np.ndarray
    symbols: list[int]
    marks: np.ndarray
    vertical: bool
    printed: np.ndarray | None = None


def padded_width(columns: int) -> int:
    return int(_WIDTHS[_WIDTHS.searchsorted(columns + 2 * MARGIN)])


def frame_count(image: np.ndarray) -> int:
    """Of a line with its margins."""
    return (image.shape[1] + 2 * MARGIN) // FRAME


def stacked(images: list[np.ndarray], device: torch.device) -> Tensor:
    """Ink in 0..1 [lines, ROWS, columns], each line after its margin."""
    batch = np.zeros((len(images), ROWS, padded_width(max(image.shape[1] for image in images))), np.uint8)
    for row, image in zip(batch, images):
        row[:, MARGIN : MARGIN + image.shape[1]] = image
    return torch.from_numpy(batch).to(device) / 255

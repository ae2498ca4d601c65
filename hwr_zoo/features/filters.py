"""Columns of filter responses (Nishimura et al., equations 1 to 3)."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d, pad

_QUADRANT = 7 - np.add.outer(np.arange(4), np.arange(4))
_HALF = 7 - np.add.outer(np.arange(4), np.abs(np.arange(-3, 4)))
_WEDGE = _HALF * (np.arange(4)[:, None] >= np.abs(np.arange(-3, 4)))


def _mirrored(weights: np.ndarray) -> np.ndarray:
    return np.stack([weights[::-1, ::-1], weights[::-1], weights[:, ::-1], weights])


def _turned(weights: np.ndarray) -> np.ndarray:
    return np.stack([np.rot90(weights, turns) for turns in range(4)])


class FilterBank(NamedTuple):
    """`weights` [count, side, side], the `stride` (down, along the scan) and the `margin` of paper round the image."""

    weights: np.ndarray
    stride: tuple[int, int]
    margin: tuple[int, int, int, int] = (0, 0, 0, 0)

    def only(self, number: int) -> "FilterBank":
        """Filter 1 to 4 alone."""
        return self._replace(weights=self.weights[[number - 1]])


def _half_overlapping(weights: np.ndarray) -> FilterBank:
    """As in equations 1 to 3, the windows overlap by half along the scan, and not at all across it."""
    side = weights.shape[-1]
    return FilterBank(weights, (side, side // 2))


PERIPHERAL = _half_overlapping(5 - np.add.outer(np.abs(np.arange(-2, 3)), np.abs(np.arange(-2, 3)))[None])
"""Figure 3."""
_ROUND_A_CENTRE = _mirrored(np.pad(_QUADRANT, (3, 0)))
READINGS = {
    "figure_8": FilterBank(_ROUND_A_CENTRE, (4, 1), (3, 3, 3, 4)),
    "quadrant": _half_overlapping(_mirrored(_QUADRANT)),
    "centred": _half_overlapping(_ROUND_A_CENTRE),
    "small": _half_overlapping(_mirrored(_QUADRANT[:3, :3])),
    "small_centred": _half_overlapping(_mirrored(np.pad(_QUADRANT[:3, :3], (2, 0)))),
    "ramp": _half_overlapping(_mirrored((7 - np.add.outer(np.arange(5), np.arange(5))).clip(0))),
    "wedge": _half_overlapping(_turned(np.pad(_WEDGE, ((3, 0), (0, 0))))),
}
"""The four directional filters of figure 6, which is lost. The text splits the peripheral filter in four, with 7 at
the centre point, and the outputs that figure 8 prints are those of a 4 x 4 quadrant moved one pixel at a time. So
`figure_8` has four such quadrants round one centre. The others are guesses from the text alone: quadrants of 4 x 4 or
3 x 3, scanned alone or centred in an odd window; a slope from one corner of the 5 x 5; and wedges."""


def filter_columns(images: Tensor, filters: FilterBank) -> Tensor:
    """`images` [batch, height, width] to the filters' outputs [batch, count, columns, rows]."""
    weights = torch.from_numpy(filters.weights.astype(np.float32))[:, None].to(images.device)
    return conv2d(pad(images, filters.margin)[:, None], weights, stride=filters.stride).transpose(2, 3)


def edge_columns(planes: Tensor) -> Tensor:
    """Direction planes [batch, 16, 16, 8] to [batch, 4, 16, 48]: for each stroke direction, both of its edges
    in a column and its two neighbours, at half the vertical resolution."""
    batch, grid = planes.shape[:2]
    rows = torch.nn.functional.avg_pool2d(planes.permute(0, 3, 1, 2).square(), (4, 1), (2, 1), (1, 0)).sqrt()
    windows = pad(rows, (2, 2)).unfold(3, 5, 1)[..., ::2]
    return windows.reshape(batch, 2, 4, grid // 2, grid, 3).permute(0, 2, 4, 1, 3, 5).flatten(3)

"""Columns of filter responses (Nishimura et al., equations 1 to 3)."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d

PERIPHERAL = 5 - np.add.outer(np.abs(np.arange(-2, 3)), np.abs(np.arange(-2, 3)))
"""Figure 3."""
_QUADRANT = 7 - np.add.outer(np.arange(4), np.arange(4))
DIRECTIONAL = np.stack([_QUADRANT[::-1, ::-1], _QUADRANT[::-1], _QUADRANT[:, ::-1], _QUADRANT])
"""Figure 6 as its text describes it: four quadrants, each with 7 at the centre point."""


def filter_columns(images: Tensor, filters: np.ndarray) -> Tensor:
    """`images` [batch, height, width] and `filters` [count, side, side] to [batch, count, columns, rows].

    Filters overlap by half along the scan, and not at all across it.
    """
    side = filters.shape[-1]
    weights = torch.from_numpy(filters.astype(np.float32))[:, None].to(images.device)
    return conv2d(images[:, None], weights, stride=(side, side // 2)).transpose(2, 3)


def edge_columns(planes: Tensor) -> Tensor:
    """Direction planes [batch, 16, 16, 8] to [batch, 4, 16, 48]: for each stroke direction, both of its edges
    in a column and its two neighbours, at half the vertical resolution."""
    batch, grid = planes.shape[:2]
    rows = torch.nn.functional.avg_pool2d(planes.permute(0, 3, 1, 2).square(), (4, 1), (2, 1), (1, 0)).sqrt()
    windows = torch.nn.functional.pad(rows, (2, 2)).unfold(3, 5, 1)[..., ::2]
    return windows.reshape(batch, 2, 4, grid // 2, grid, 3).permute(0, 2, 4, 1, 3, 5).flatten(3)

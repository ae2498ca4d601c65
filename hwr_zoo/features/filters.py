"""Columns of filter responses (Nishimura et al., equations 1 to 3)."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d

PERIPHERAL = 5 - np.add.outer(np.abs(np.arange(-2, 3)), np.abs(np.arange(-2, 3)))
"""Figure 3."""
_QUADRANT = 7 - np.add.outer(np.arange(4), np.arange(4))
_HALF = 7 - np.add.outer(np.arange(4), np.abs(np.arange(-3, 4)))
_WEDGE = _HALF * (np.arange(4)[:, None] >= np.abs(np.arange(-3, 4)))


def _mirrored(weights: np.ndarray) -> np.ndarray:
    return np.stack([weights[::-1, ::-1], weights[::-1], weights[:, ::-1], weights])


def _turned(weights: np.ndarray) -> np.ndarray:
    return np.stack([np.rot90(weights, turns) for turns in range(4)])


READINGS = {
    "quadrant": _mirrored(_QUADRANT),
    "centred": _mirrored(np.pad(_QUADRANT, (3, 0))),
    "small": _mirrored(_QUADRANT[:3, :3]),
    "small_centred": _mirrored(np.pad(_QUADRANT[:3, :3], (2, 0))),
    "ramp": _mirrored((7 - np.add.outer(np.arange(5), np.arange(5))).clip(0)),
    "wedge": _turned(np.pad(_WEDGE, ((3, 0), (0, 0)))),
}
"""Four filters [4, side, side] for each way to read the text about figure 6, which is lost. It splits the peripheral
filter in four, with 7 at the centre point: into quadrants of 4 x 4 or 3 x 3, scanned alone or centred in the odd window
of equation 1; a slope from one corner of the 5 x 5; or wedges that point up, down, left and right."""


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

"""A residual network on grey pixels that reads rows and columns with the same weights."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, relu

from hwr_zoo.ops.convolution import by_product, by_tiles
from hwr_zoo.preprocessing.line_normalisation import ROWS

FRAME = 4
"""Columns of pixels to a frame of output."""
_STRIDE = 8
WINDOW = ROWS // _STRIDE


class Shape(NamedTuple):
    """The first convolution's channels, a frame's units, and how many layers look along the line."""

    width: int
    hidden: int
    context: int


def _trains_in_plain_floats(maps: Tensor) -> bool:
    return maps.device.type == "cpu" and torch.is_grad_enabled() and not torch.is_autocast_enabled("cpu")


def _tile(maps: Tensor) -> tuple[int, int]:
    """The longest sides that divide the maps' and keep the precision of 32 bits."""
    rows, columns = (next(side for side in (4, 5, 2, 1) if not length % side) for length in maps.shape[2:])
    return rows, columns


class _Convolution(nn.Conv2d):
    """Keeps the size but for its stride, and has no bias."""

    def forward(self, maps: Tensor) -> Tensor:
        if not _trains_in_plain_floats(maps):
            return super().forward(maps)
        if self.stride == self.dilation == (1, 1):
            return by_tiles(maps, self.weight, _tile(maps))
        return by_product(maps, self.weight, self.stride, self.padding, self.dilation)  # type: ignore[arg-type]


def _normalised(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(_Convolution(inputs, outputs, kernel, stride, 1, bias=False), nn.BatchNorm2d(outputs))


class Residual(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first, self.second = _normalised(channels, channels), _normalised(channels, channels)
        nn.init.constant_(self.second[1].weight, 0.3)  # type: ignore[arg-type]

    def forward(self, maps: Tensor) -> Tensor:
        return self.second(self.first(maps).relu_()).add_(maps).relu_()


class LineEncoder(nn.Module):
    """A frame's chance of holding a character and that character's name come from two heads, so that thousands
    of names need only be scored on the few frames that hold one.

    There is no recurrence: the network sees a few characters to each side, and leaves spelling to the n-gram.
    """

    def __init__(self, characters: int, shape: Shape, dropout: float) -> None:
        super().__init__()
        width, hidden, context = shape
        self.shape, self._kept = shape, 1 - dropout
        self.trunk = nn.Sequential(
            _normalised(1, width, 4, 2),
            nn.ReLU(inplace=True),
            _normalised(width, 2 * width, stride=2),
            nn.ReLU(inplace=True),
            Residual(2 * width),
            _normalised(2 * width, 4 * width, stride=2),
            nn.ReLU(inplace=True),
            Residual(4 * width),
            Residual(4 * width),
        )
        self.window, self.window_norm = nn.Conv2d(4 * width, hidden, WINDOW, bias=False), nn.BatchNorm2d(hidden)
        self.downwards = nn.Parameter(torch.zeros(hidden))
        self.context = nn.ModuleList(
            nn.Sequential(
                _Convolution(hidden, hidden, (1, 3), 1, (0, 2**layer), (1, 2**layer), bias=False),
                nn.BatchNorm2d(hidden),
            )
            for layer in range(context)
        )
        self.frames = nn.Linear(hidden, hidden)
        self.presence = nn.Linear(hidden, _STRIDE // FRAME)
        self.names = nn.Linear(hidden // 2, characters)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def _dropout(self, maps: Tensor) -> Tensor:
        if not self.training or self._kept == 1:
            return maps
        return maps * torch.rand_like(maps).lt_(self._kept).div_(self._kept or 1)

    def _windows(self, maps: Tensor, vertical: bool) -> Tensor:
        """`window` slid along the line, as [batch, hidden, 1, n]. Folding the line's height into the channels
        makes the backward pass several times faster."""
        order = (0, 2, 3, 1) if vertical else (0, 3, 2, 1)
        folded, weight = (
            own.permute(order).flatten(2)[:, None].permute(0, 3, 1, 2) for own in (maps, self.window.weight)
        )
        if _trains_in_plain_floats(maps):
            return by_tiles(folded, weight, _tile(folded))
        return conv2d(folded, weight, padding=(0, WINDOW // 2))

    def forward(self, bands: Tensor, vertical: bool) -> tuple[Tensor, Tensor]:
        """Ink in 0..1 [batch, ROWS, 8 n] to the logit that a frame holds a character [batch, 2 n], and what
        `names` needs to name it [batch, 2 n, hidden / 2]. A `vertical` line comes transposed."""
        # With one channel, only these strides tell PyTorch that channels come last.
        maps = self.trunk((bands.transpose(1, 2) if vertical else bands).contiguous()[..., None].movedim(3, 1))
        maps = self.window_norm(self._windows(maps, vertical))
        if vertical:
            maps = maps + self.downwards[:, None, None].to(maps.dtype)
        maps = relu(maps).contiguous(memory_format=torch.channels_last)
        for layer in self.context:
            maps = maps + layer(self._dropout(maps)).relu_()
        columns = self._dropout(maps)[:, :, 0].transpose(1, 2)
        presence = self.presence(columns).flatten(1).float()
        return presence, self.frames(columns).reshape(*presence.shape, -1)

"""The line encoder as it reads: normalisation is folded into the weights, and all but the trunk is matrix products.

On a CPU, a convolution over a single row spends most of its time rearranging its weights.
"""

import copy
from collections.abc import Callable
from functools import cached_property, partial

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, linear, pad
from torch.nn.utils import fuse_conv_bn_weights

from hwr_zoo.networks.line_encoder import WINDOW, Frames, LineEncoder, Residual
from hwr_zoo.ops.convolution import TiledFilter
from hwr_zoo.ops.kernels import use_twin

_TILE, _FEWEST_TILES = (WINDOW, 4), 16
"""With fewer, fetching the larger filters takes as long as the products that they save."""


class _Convolution:
    """A 3 × 3 one that keeps the size."""

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        self._weight, self._bias = weight, bias

    @cached_property
    def _tiled(self) -> TiledFilter:
        return TiledFilter(self._weight, _TILE)

    def __call__(self, maps: Tensor) -> Tensor:
        tiles, rest = divmod(maps.shape[3], _TILE[1])
        if use_twin(maps) and maps.shape[2] == _TILE[0] and tiles >= _FEWEST_TILES and not rest:
            return self._tiled(maps).add_(self._bias[:, None, None])
        return conv2d(maps, self._weight, self._bias, padding=1)


def _residual(first: _Convolution, second: _Convolution, maps: Tensor) -> Tensor:
    return second(first(maps).relu_()).add_(maps)


class FrozenEncoder:
    """A copy of `network`'s weights in `dtype`. Called, it gives what `LineEncoder.forward` gives."""

    @torch.no_grad()
    def __init__(self, network: LineEncoder, dtype: torch.dtype) -> None:
        self.device, self.dtype = network.downwards.device, dtype
        self._trunk = [self._block(block) for block in network.trunk if isinstance(block, Residual | nn.Sequential)]
        weight, bias = self._folded(network.window, network.window_norm)
        self._across = weight.permute(0, 3, 2, 1).flatten(1), bias
        self._down = weight.permute(0, 2, 3, 1).flatten(1), bias + network.downwards.to(dtype)
        folded = (self._folded(*layer.children()) for layer in network.context)
        self._context = [(weight.permute(0, 2, 3, 1).flatten(1), bias) for weight, bias in folded]
        self._recurrence, self._printed = copy.deepcopy((network.recurrence, network.printed))
        self._presence, self._frames, self._names = (
            (head.weight.to(dtype, copy=True), head.bias.to(dtype, copy=True))
            for head in (network.presence, network.frames, network.names)
        )

    def _block(self, block: Residual | nn.Sequential) -> Callable[[Tensor], Tensor]:
        if isinstance(block, Residual):
            first, second = (_Convolution(*self._folded(*pair)) for pair in (block.first, block.second))
            return partial(_residual, first, second)
        weight, bias = self._folded(*block)
        return partial(conv2d, weight=weight, bias=bias, stride=2, padding=1)

    def _folded(self, convolution: nn.Module, norm: nn.Module) -> tuple[Tensor, Tensor]:
        assert isinstance(convolution, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d)
        assert norm.running_mean is not None and norm.running_var is not None
        statistics = norm.running_mean, norm.running_var, norm.eps
        weight, bias = fuse_conv_bn_weights(convolution.weight, None, *statistics, norm.weight, norm.bias)
        return weight.detach().to(self.dtype, memory_format=torch.channels_last), bias.detach().to(self.dtype)

    def __call__(self, lines: Tensor, vertical: bool) -> Frames:
        maps = (lines.transpose(1, 2) if vertical else lines).to(self.dtype).contiguous()[..., None].movedim(3, 1)
        for block in self._trunk:
            maps = block(maps).relu_()
        columns = maps.permute((0, 2, 3, 1) if vertical else (0, 3, 2, 1)).flatten(2)
        columns = linear(_neighbours(columns, WINDOW, 1), *(self._down if vertical else self._across)).relu_()
        for layer, weights in enumerate(self._context):
            columns = linear(_neighbours(columns, 3, 2**layer), *weights).relu_().add_(columns)
        if self._recurrence is not None:
            columns = self._recurrence(columns)
        non_blank = linear(columns, *self._presence).flatten(1).float()
        printed = None if self._printed is None else self._printed(columns.float()).flatten(1)
        return Frames(non_blank, linear(columns, *self._frames).view(*non_blank.shape, -1), printed)

    def names(self, embeddings: Tensor) -> Tensor:
        return linear(embeddings.to(self.dtype), *self._names)


def _neighbours(columns: Tensor, count: int, apart: int) -> Tensor:
    """[batch, n, units] to [batch, n, count × units]: the columns round each, with zeros beyond the ends."""
    padded = pad(columns, (0, 0, count // 2 * apart, count // 2 * apart))
    return torch.cat([padded[:, place * apart : place * apart + columns.shape[1]] for place in range(count)], 2)

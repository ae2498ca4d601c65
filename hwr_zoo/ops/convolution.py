"""Convolutions for a CPU in 32 bits, where PyTorch uses no minimal filtering, and its gradient of the weights runs at
half the speed of a matrix product. All give what `conv2d` gives, without a bias."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d, pad

from hwr_zoo.compiled import interleave
from hwr_zoo.ops.cpu.tiles import gather, scatter

Pair = tuple[int, int]
_POINTS = (0, 1, -1, 2, -2, 0.5, -0.5)
"""Where the polynomials are evaluated, beside infinity. More points would cost too much precision."""


def _windows(maps: Tensor, size: Pair, stride: Pair, padding: Pair, dilation: Pair) -> Tensor:
    """What each output sees of `maps` [batch, channels, height, width], as [outputs, *size × channels]."""
    maps = pad(maps.movedim(1, 3), (0, 0, padding[1], padding[1], padding[0], padding[0])).contiguous()
    for axis in range(2):
        maps = maps.unfold(1 + axis, (size[axis] - 1) * dilation[axis] + 1, stride[axis])[..., :: dilation[axis]]
    return maps.movedim(3, 5).flatten(3).flatten(0, 2)


class _ByProduct(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, maps: Tensor, weight: Tensor, stride: Pair, padding: Pair, dilation: Pair) -> Tensor:
        ctx.save_for_backward(maps, weight)
        ctx.layout = stride, padding, dilation
        return conv2d(maps, weight, None, stride, padding, dilation)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        (maps, weight), wanted = ctx.saved_tensors, [ctx.needs_input_grad[0], False, False]
        of_maps = torch.ops.aten.convolution_backward(gradient, maps, weight, None, *ctx.layout, False, [0], 1, wanted)
        of_weight = gradient.movedim(1, 3).flatten(0, 2).T @ _windows(maps, weight.shape[2:], *ctx.layout)
        return of_maps[0], of_weight.view(weight.movedim(1, 3).shape).movedim(3, 1), None, None, None


def by_product(maps: Tensor, weight: Tensor, stride: Pair, padding: Pair, dilation: Pair) -> Tensor:
    """`conv2d`, with the gradient of `weight` as one matrix product."""
    return _ByProduct.apply(maps, weight, stride, padding, dilation)


class _Tiling(NamedTuple):
    """The arguments of the kernels in `cpu.tiles`, for maps of this `size`."""

    left: np.ndarray
    right: np.ndarray
    size: Pair
    tile: Pair
    padding: Pair

    def run(self, given: Tensor, gathering: bool) -> Tensor:
        given, counts = given.detach().contiguous(), np.floor_divide(self.size, self.tile).tolist()
        if gathering:
            maps, tiles = given, given.new_empty(len(self.left), len(self.right), len(given), *counts, given.shape[-1])
        else:
            maps, tiles = given.new_empty(given.shape[2], *self.size, given.shape[-1]), given
        layout = self.left, self.right, (self.tile, self.padding)
        interleave(gather if gathering else scatter, maps.numpy(), tiles.numpy(), *layout)
        return tiles if gathering else maps


class _Tiled(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, given: Tensor, tiling: _Tiling, gathering: bool) -> Tensor:
        ctx.tiling, ctx.gathering = tiling, gathering
        return tiling.run(given, gathering)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return ctx.tiling.run(gradient, not ctx.gathering), None, None


@cache
def _toom_cook(outputs: int, taps: int) -> list[np.ndarray]:
    """Bᵀ, G and A such that Aᵀ (G g ⊙ Bᵀ d) is the correlation of the inputs d with the filter g."""
    count = outputs + taps - 1

    def powers(terms: int) -> np.ndarray:
        return np.vstack([np.vander(_POINTS[: count - 1], terms, True), np.eye(terms)[-1]])

    matrices = np.linalg.inv(powers(count)).T.round(12), powers(taps), powers(outputs)
    return [np.ascontiguousarray(matrix, np.float32) for matrix in matrices]


class TiledFilter:
    """Winograd's minimal filtering (Lavin and Gray, 2016), padded to keep the size: a 3 × 3 `weight` on a `tile` of
    5 × 4 takes 42 products in place of 180."""

    def __init__(self, weight: Tensor, tile: Pair) -> None:
        outputs, channels, down, across = weight.shape
        self._of_inputs, of_filter, self._of_outputs = zip(_toom_cook(tile[0], down), _toom_cook(tile[1], across))
        filters = torch.from_numpy(np.kron(*of_filter)) @ weight.permute(2, 3, 0, 1).reshape(down * across, -1)
        filters = filters.view(-1, outputs, channels).mT
        # Fixed filters serve many small products, which are quicker so.
        self._filters = filters if filters.requires_grad else filters.contiguous()
        self._tile, self._padding = tile, (down // 2, across // 2)

    def __call__(self, maps: Tensor) -> Tensor:
        """The tile must divide the sides of `maps` [batch, channels, height, width]."""
        size, (count, channels, outputs) = (maps.shape[2], maps.shape[3]), self._filters.shape
        tiles = _Tiled.apply(maps.movedim(1, 3), _Tiling(*self._of_inputs, size, self._tile, self._padding), True)
        products = (tiles.view(count, -1, channels) @ self._filters).view(*tiles.shape[:-1], outputs)
        return _Tiled.apply(products, _Tiling(*self._of_outputs, size, self._tile, (0, 0)), False).movedim(3, 1)


def by_tiles(maps: Tensor, weight: Tensor, tile: Pair) -> Tensor:
    """`conv2d` by a `TiledFilter` that serves once."""
    return TiledFilter(weight, tile)(maps)

"""The line encoder as it reads: normalisation is folded into the weights, and all but the trunk is matrix products.

On a CPU, a convolution over a single row spends most of its time rearranging its weights.
"""

import copy

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, linear, pad
from torch.nn.utils import fuse_conv_bn_weights

from hwr_zoo.networks.line_encoder import WINDOW, Frames, LineEncoder, Residual


class FrozenEncoder:
    """A copy of `network`'s weights in `dtype`. Called, it gives what `LineEncoder.forward` gives."""

    @torch.no_grad()
    def __init__(self, network: LineEncoder, dtype: torch.dtype) -> None:
        self.device, self.dtype = network.downwards.device, dtype
        self._trunk = [
            [self._folded(*pair) for pair in ((block.first, block.second) if isinstance(block, Residual) else (block,))]
            for block in network.trunk
            if isinstance(block, Residual | nn.Sequential)
        ]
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

    def _folded(self, convolution: nn.Module, norm: nn.Module) -> tuple[Tensor, Tensor]:
        assert isinstance(convolution, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d)
        assert norm.running_mean is not None and norm.running_var is not None
        statistics = norm.running_mean, norm.running_var, norm.eps
        weight, bias = fuse_conv_bn_weights(convolution.weight, None, *statistics, norm.weight, norm.bias)
        return weight.detach().to(self.dtype, memory_format=torch.channels_last), bias.detach().to(self.dtype)

    def __call__(self, lines: Tensor, vertical: bool) -> Frames:
        maps = (lines.transpose(1, 2) if vertical else lines).to(self.dtype).contiguous()[..., None].movedim(3, 1)
        for first, *residual in self._trunk:
            inner = conv2d(maps, *first, stride=1 if residual else 2, padding=1).relu_()
            maps = conv2d(inner, *residual[0], padding=1).add_(maps).relu_() if residual else inner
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

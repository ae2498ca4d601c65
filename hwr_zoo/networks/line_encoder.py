"""A residual network on grey pixels that reads rows and columns with the same weights."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, relu

from hwr_zoo.networks.line_batches import FRAME
from hwr_zoo.ops.convolution import by_product, by_tiles
from hwr_zoo.preprocessing.line_normalisation import ROWS

_STRIDE = 8
_USUAL_BLOCKS = 2
_PRINT_ODDS = -2.5
WINDOW = ROWS // _STRIDE


class Shape(NamedTuple):
    """The first convolution's channels, a column's units, and the convolutions that look along the line. Then the
    units of each direction of an LSTM, if any; the residual blocks at a stride of 8; and whether it tells print."""

    width: int
    hidden: int
    context: int
    recurrent: int = 0
    blocks: int = _USUAL_BLOCKS
    tells_print: bool = False


class Frames(NamedTuple):
    """The `non_blank` logit [batch, frames], the `embeddings` [batch, frames, hidden / 2] that the classifier takes,
    and the logit that a frame's character is `printed` [batch, frames]."""

    non_blank: Tensor
    embeddings: Tensor
    printed: Tensor | None


class ClassScores(NamedTuple):
    """Frame (b, t) has the log probabilities `table[rows[b, t]]` [characters]. The last row is uniform, and serves
    the frames that were not classified."""

    table: Tensor
    rows: Tensor


def class_scores(classifier: Callable[[Tensor], Tensor], frames: Frames, chosen: Tensor) -> ClassScores:
    """For the `chosen` [count] places of the flattened batch."""
    table = classifier(frames.embeddings.flatten(0, 1).index_select(0, chosen)).float().log_softmax(1)
    uniform = table.new_full((1, table.shape[1]), -math.log(table.shape[1]))
    rows = chosen.new_full((frames.non_blank.numel(),), len(chosen))
    rows[chosen] = torch.arange(len(chosen), device=chosen.device)
    return ClassScores(torch.cat([table, uniform]), rows.view_as(frames.non_blank))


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
    def __init__(self, channels: int, gain: float = 0.3) -> None:
        super().__init__()
        self.first, self.second = _normalised(channels, channels), _normalised(channels, channels)
        nn.init.constant_(self.second[1].weight, gain)  # type: ignore[arg-type]

    def forward(self, maps: Tensor) -> Tensor:
        return self.second(self.first(maps).relu_()).add_(maps).relu_()


class Recurrence(nn.Module):
    """Adds what a two-way LSTM sees of the whole line. It starts as nothing, so a trained encoder can gain one."""

    def __init__(self, hidden: int, units: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(hidden)
        self.lstm = nn.LSTM(hidden, units, batch_first=True, bidirectional=True)
        self.output = nn.Linear(2 * units, hidden, bias=False)
        nn.init.zeros_(self.output.weight)

    def forward(self, columns: Tensor) -> Tensor:
        """[batch, columns, hidden], in and out."""
        with torch.autocast(columns.device.type, enabled=False) if columns.dtype != torch.float32 else nullcontext():
            return columns + self.output(self.lstm(self.norm(columns.float()))[0]).to(columns.dtype)


class LineEncoder(nn.Module):
    """A frame's non-blank logit (`presence`) and its class logits (`names`) come from two heads, so that thousands
    of classes need only be scored on the few frames that hold a character."""

    def __init__(self, characters: int, shape: Shape, dropout: float) -> None:
        super().__init__()
        width, hidden, context = shape[:3]
        self.shape, self._kept = shape, 1 - dropout
        self.trunk = nn.Sequential(
            _normalised(1, width, 4, 2),
            nn.ReLU(inplace=True),
            _normalised(width, 2 * width, stride=2),
            nn.ReLU(inplace=True),
            Residual(2 * width),
            _normalised(2 * width, 4 * width, stride=2),
            nn.ReLU(inplace=True),
            # Blocks beyond the usual start as nothing, so that a trained encoder can gain them.
            *(Residual(4 * width, 0.3 if block < _USUAL_BLOCKS else 0.0) for block in range(shape.blocks)),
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
        self.recurrence = Recurrence(hidden, shape.recurrent) if shape.recurrent else None
        self.printed = nn.Linear(hidden, _STRIDE // FRAME) if shape.tells_print else None
        if self.printed is not None:
            nn.init.zeros_(self.printed.weight)
            nn.init.constant_(self.printed.bias, _PRINT_ODDS)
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
            tensor.permute(order).flatten(2)[:, None].permute(0, 3, 1, 2) for tensor in (maps, self.window.weight)
        )
        if _trains_in_plain_floats(maps):
            return by_tiles(folded, weight, _tile(folded))
        return conv2d(folded, weight, padding=(0, WINDOW // 2))

    def forward(self, lines: Tensor, vertical: bool) -> Frames:
        """Ink in 0..1 [batch, ROWS, 8 n] to 2 n frames. A `vertical` line comes transposed."""
        # With one channel, only these strides tell PyTorch that channels come last.
        maps = self.trunk((lines.transpose(1, 2) if vertical else lines).contiguous()[..., None].movedim(3, 1))
        maps = self.window_norm(self._windows(maps, vertical))
        if vertical:
            maps = maps + self.downwards[:, None, None].to(maps.dtype)
        maps = relu(maps).contiguous(memory_format=torch.channels_last)
        for layer in self.context:
            maps = maps + layer(self._dropout(maps)).relu_()
        columns = self._dropout(maps)[:, :, 0].transpose(1, 2)
        if self.recurrence is not None:
            columns = self.recurrence(columns)
        non_blank = self.presence(columns).flatten(1).float()
        printed = None if self.printed is None else self.printed(columns).flatten(1).float()
        return Frames(non_blank, self.frames(columns).reshape(*non_blank.shape, -1), printed)

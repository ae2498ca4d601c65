"""A small U-Net that marks the middles of the lines that run across a picture."""

from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hwr_zoo.writing import Picture

STRIDE = 2
"""Pixels to a cell of the maps."""
MULTIPLE = 32
"""The sides of an input are multiples of this."""
USUAL_HEIGHT = 24.0
"""The height of line, in pixels, that the network finds best."""
CORE = 0.4
"""The share of a line's height that is its core."""
END = 0.12
"""The core stops so many heights short of each end."""
_NOISE_FLOOR = 5.0


class Maps(NamedTuple):
    """Each is [batch, rows, columns], but `turn`, [batch, 4, rows, columns].

    `core` is the logit of the middle of a line that runs across, and `crosswise` that of any part of a line that runs
    up or down. On a core, `height` is log(height / USUAL_HEIGHT), and `turn` has the logits of the number of quarter
    turns anticlockwise that the characters have been given.
    """

    core: Tensor
    crosswise: Tensor
    height: Tensor
    turn: Tensor


def local_contrast(picture: Picture) -> np.ndarray:
    """float32: how much darker each pixel is than its surroundings, against how much they vary."""
    grey = picture.astype(np.float32)
    detail = cv2.blur(grey, (25, 25)) - grey
    return np.clip(detail / (1.5 * cv2.blur(np.abs(detail), (95, 95)) + _NOISE_FLOOR), -6, 6)


def _layer(inputs: int, outputs: int, stride: int = 1, kernel: tuple[int, int] = (3, 3)) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, (kernel[0] // 2, kernel[1] // 2), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _Residual(nn.Sequential):
    def forward(self, features: Tensor) -> Tensor:
        return features + super().forward(features)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(nn.PixelUnshuffle(2), _layer(4, 16), _layer(16, 32, 2), _layer(32, 32)),
                nn.Sequential(_layer(32, 64, 2), _Residual(_layer(64, 64))),
                nn.Sequential(_layer(64, 96, 2), _Residual(_layer(96, 96)), _Residual(_layer(96, 96, 1, (1, 5)))),
                nn.Sequential(_layer(96, 128, 2), _Residual(_layer(128, 128))),
            ]
        )
        widths = [(128, 96), (96, 64), (64, 32)]
        self.narrow = nn.ModuleList(nn.Conv2d(wide, narrow, 1) for wide, narrow in widths)
        self.up = nn.ModuleList(_layer(narrow, narrow) for _, narrow in widths)
        self.fine = nn.Conv2d(32, 3 * 4, 3, padding=1)
        self.turn = nn.Conv2d(64, 4, 1)

    def forward(self, pictures: Tensor) -> Maps:
        """`pictures` [batch, rows, columns] are from `local_contrast`."""
        features, levels = pictures[:, None].contiguous(memory_format=torch.channels_last), []
        for block in self.down:
            levels.append(features := block(features))
        for narrow, block, level in zip(self.narrow, self.up, levels[-2::-1]):
            coarser = features
            features = block(level + functional.interpolate(narrow(features), scale_factor=2.0))
        core, crosswise, height = functional.pixel_shuffle(self.fine(features).float().contiguous(), 2).unbind(1)
        turn = functional.interpolate(self.turn(coarser).float().contiguous(), scale_factor=4.0)
        return Maps(core - 2, crosswise - 3, height / 4, turn)

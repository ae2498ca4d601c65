"""Nonlinear normalisation and the 196 contour features of Shinozawa's paper."""

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.compiled import interleave, kernel

SIDE, CELLS = 48, 7


def normalised(images: np.ndarray) -> np.ndarray:
    """Float32 `images` [batch, height, width] as binary [batch, 48, 48], resampled so that strokes are
    evenly spaced.
    """
    results = np.zeros((len(images), SIDE, SIDE), np.float32)
    interleave(_normalise_each, images, results)
    return results


@kernel
def _even_places(image: np.ndarray) -> np.ndarray:
    """The columns [48] to sample. Paper between two strokes has a density of one over its length."""
    density = np.zeros(image.shape[1])
    first, last = image.shape[1], 0
    for y in range(len(image)):
        previous = -1
        for x in range(image.shape[1]):
            if image[y, x] > 0.5:
                for between in range(previous + 1, x if previous >= 0 else 0):
                    density[between] += 1 / (x - previous)
                previous, first, last = x, min(first, x), max(last, x)
    if first > last:
        return np.zeros(SIDE)
    density[first : last + 1] += 0.6 * density.sum() / (last + 1 - first) + 0.1
    places, column, passed, total = np.empty(SIDE), first, 0.0, density.sum()
    for place in range(SIDE):
        wanted = (place + 0.5) / SIDE * total
        while passed + density[column] < wanted:
            passed, column = passed + float(density[column]), column + 1
        places[place] = min(max(column - 0.5 + (wanted - passed) / density[column], 0.0), image.shape[1] - 1.001)
    return places


@kernel
def _normalise_each(first: int, step: int, images: np.ndarray, results: np.ndarray) -> None:
    for index in range(first, len(images), step):
        image = images[index]
        across, down = _even_places(image), _even_places(np.ascontiguousarray(image.T))
        for row in range(SIDE):
            for column in range(SIDE):
                x, y = int(across[column]), int(down[row])
                above = image[y, x] + (across[column] - x) * (image[y, x + 1] - image[y, x])
                below = image[y + 1, x] + (across[column] - x) * (image[y + 1, x + 1] - image[y + 1, x])
                results[index, row, column] = above + (down[row] - y) * (below - above) > 0.5


def pooling(size: int, cells: int) -> Tensor:
    """Overlapping Gaussian weights [cells, size] that gather `size` positions into `cells`."""
    distances = (torch.arange(size) + 0.5) * cells / size - (torch.arange(cells)[:, None] + 0.5)
    weights = torch.exp(-2.2 * distances**2)
    return weights / weights.sum(1, keepdim=True)


def contour_features(binary: Tensor) -> Tensor:
    """[batch, 48, 48] to [batch, 7, 7, 4]: the length of contour in each cell that runs -, |, / and \\."""
    padded = torch.nn.functional.pad(binary.bool(), (1, 1, 1, 1))
    a, b, c, d = padded[:, :-1, :-1], padded[:, :-1, 1:], padded[:, 1:, :-1], padded[:, 1:, 1:]
    # Each 2 x 2 block holds at most one step of the chain code; a lone corner is a diagonal.
    lone = a ^ b ^ c ^ d
    steps = torch.stack(
        [(a == b) & (c == d) & (a != c), (a == c) & (b == d) & (a != b), lone & (b == c), lone & (a == d)], 1
    )
    weights = pooling(SIDE + 1, CELLS).to(binary.device)
    return (weights @ steps.float() @ weights.T).permute(0, 2, 3, 1)


def pooled_planes(planes: Tensor, cells: int) -> Tensor:
    """Direction planes [batch, grid, grid, 8] at a coarser [batch, cells, cells, 8]."""
    weights = pooling(planes.shape[1], cells).to(planes.device)
    return (weights @ planes.permute(0, 3, 1, 2).square() @ weights.T).sqrt().permute(0, 2, 3, 1)

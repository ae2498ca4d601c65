"""The separable maps of Winograd's filtering, between feature maps and their tiles. Each is the other's adjoint.

`maps` are [batch, height, width, channels], and zero outside. `tiles` are [a, b, batch, rows, columns, channels].
Tile (i, j) is `left` [a, p] times the p × q window at (i, j) × `stride` − `padding`, times `right` [b, q] transposed.
"""

import numpy as np

from hwr_zoo.compiled import kernel


@kernel
def gather(
    first: int, step: int, maps: np.ndarray, tiles: np.ndarray, left: np.ndarray, right: np.ndarray, layout: tuple
) -> None:
    (batch, height, width, channels), ((down, across), (above, before)) = maps.shape, layout
    band = np.empty((width + 2 * before, channels), maps.dtype)
    flat = band[before : before + width].reshape(-1)
    for item in range(first, batch, step):
        for row in range(tiles.shape[3]):
            for a in range(len(left)):
                band[:] = 0
                for p in range(left.shape[1]):
                    y = row * down + p - above
                    if left[a, p] != 0 and 0 <= y < height:
                        factor, source = left[a, p], maps[item, y].reshape(-1)
                        for index in range(len(flat)):
                            flat[index] += factor * source[index]
                for b in range(len(right)):
                    target = tiles[a, b, item, row]
                    target[:] = 0
                    for q in range(right.shape[1]):
                        factor = right[b, q]
                        for column in range(len(target) if factor != 0 else 0):
                            for channel in range(channels):
                                target[column, channel] += factor * band[np.uint64(column * across + q), channel]


@kernel
def scatter(
    first: int, step: int, maps: np.ndarray, tiles: np.ndarray, left: np.ndarray, right: np.ndarray, layout: tuple
) -> None:
    (batch, height, width, channels), ((down, across), (above, before)) = maps.shape, layout
    band = np.empty((width + 2 * before, channels), maps.dtype)
    flat = band[before : before + width].reshape(-1)
    for item in range(first, batch, step):
        maps[item] = 0
        for row in range(tiles.shape[3]):
            for a in range(len(left)):
                band[:] = 0
                for b in range(len(right)):
                    source = tiles[a, b, item, row]
                    for q in range(right.shape[1]):
                        factor = right[b, q]
                        for column in range(len(source) if factor != 0 else 0):
                            for channel in range(channels):
                                band[np.uint64(column * across + q), channel] += factor * source[column, channel]
                for p in range(left.shape[1]):
                    y = row * down + p - above
                    if left[a, p] != 0 and 0 <= y < height:
                        factor, target = left[a, p], maps[item, y].reshape(-1)
                        for index in range(len(flat)):
                            target[index] += factor * flat[index]

"""Direction planes: a character's edges, sorted into eight directions and spread over a normalised grid.

Gradients are measured before the shape is normalised and only their positions are moved, so
normalising bends no stroke.
"""

import numpy as np

from hwr_zoo.compiled import interleave, kernel

DIRECTIONS = 8
GRID = 16


@kernel
def edges_of(image: np.ndarray) -> np.ndarray:
    """The edge pixels of float32 `image` [height, width] as rows of (x, y, gx, gy). The outermost pixels
    are skipped.
    """
    height, width = image.shape
    edges = np.empty((height * width, 4), np.float32)
    count, gx, gy = 0, np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(1, height - 1):
        above, row, below, found = image[y - 1], image[y], image[y + 1], 0
        # A loop of its own, so that it is vectorised. Index x stands for the pixel x + 1.
        for x in range(width - 2):
            falling, rising = below[x + 2] - above[x], above[x + 2] - below[x]
            gx[x] = falling + rising + np.float32(2) * (row[x + 2] - row[x])
            gy[x] = falling - rising + np.float32(2) * (below[x + 1] - above[x + 1])
            found += abs(gx[x]) + abs(gy[x]) > np.float32(0.5)
        for x in range(width - 2 if found else 0):
            if abs(gx[x]) + abs(gy[x]) > np.float32(0.5):
                edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = x + 1, y, gx[x], gy[x]
                count += 1
    return edges[:count]


@kernel
def _axis_map(edges: np.ndarray, axis: int, length: int, equalise: float) -> tuple[np.ndarray, float]:
    """Where each row or column goes in [0, 1], and the shape's spread along the axis.

    The map blends bi-moment normalisation with line-density equalisation.
    """
    mass, crossings = np.zeros(length), np.zeros(length)
    for edge in range(len(edges)):
        place = int(edges[edge, axis])
        mass[place] += abs(edges[edge, 2]) + abs(edges[edge, 3])
        crossings[place] += abs(edges[edge, 2 + axis])
    total, centre, crossed, filled = 1e-9, 0.0, 1e-9, 0
    for place in range(length):
        total += mass[place]
        centre += mass[place] * place
        crossed += crossings[place]
        filled += mass[place] > 0
    centre /= total
    sides = np.full((2, 2), 1e-6)
    for place in range(length):
        side = int(place > centre)
        sides[side, 0] += mass[place]
        sides[side, 1] += mass[place] * (place - centre) ** 2
    before, after = 2 * np.sqrt(sides[0, 1] / sides[0, 0]), 2 * np.sqrt(sides[1, 1] / sides[1, 0])
    places, passed = np.empty(length, np.float32), 0.0
    for place in range(length):
        share = 0.5 * crossings[place] / crossed + 0.5 * (mass[place] > 0) / max(filled, 1)
        moment = 0.5 + 0.5 * (place - centre) / (after if place > centre else before)
        places[place] = (1 - equalise) * moment + equalise * (passed + share / 2)
        passed += share
    return places, before + after


@kernel
def spread_edges(edges: np.ndarray, across: np.ndarray, down: np.ndarray, planes: np.ndarray) -> None:
    """Add each edge to `planes` [rows, columns, 8] at (`across[x]`, `down[y]`), given in cells."""
    rows, columns = planes.shape[:2]
    # Float32 throughout, and unsigned indices, which need no check for wrapping round.
    zero, one, cells = np.float32(0), np.float32(1), planes.reshape(-1)
    last_x, last_y, row_length = np.float32(columns - 1.001), np.float32(rows - 1.001), columns * DIRECTIONS
    for edge in range(len(edges)):
        x, y = across[np.uint64(int(edges[edge, 0]))], down[np.uint64(int(edges[edge, 1]))]
        x, y = min(max(x, zero), last_x), min(max(y, zero), last_y)
        gx, gy = edges[edge, 2], edges[edge, 3]
        # The gradient is split between the nearest axis and the nearest diagonal.
        straight, oblique = abs(abs(gx) - abs(gy)), np.float32(1.4142) * min(abs(gx), abs(gy))
        axis = (0 if gx > 0 else 4) if abs(gx) > abs(gy) else (2 if gy > 0 else 6)
        diagonal = (1 if gy > 0 else 7) if gx > 0 else (3 if gy > 0 else 5)
        column, row = min(int(x), columns - 2), int(y)
        x, y = x - np.float32(column), y - np.float32(row)
        for dy in range(2):
            for dx in range(2):
                weight = (y if dy else one - y) * (x if dx else one - x)
                cell = (row + dy) * row_length + (column + dx) * DIRECTIONS
                cells[np.uint64(cell + axis)] += weight * straight
                cells[np.uint64(cell + diagonal)] += weight * oblique


@kernel
def compress(planes: np.ndarray, gain: float) -> None:
    """Scale and take square roots in place, which evens out the variances."""
    values = planes.reshape(-1)
    for index in range(len(values)):
        values[index] = np.sqrt(values[index] * np.float32(gain))


@kernel
def shape_planes(image: np.ndarray, planes: np.ndarray, equalise: float) -> None:
    """Fill zeroed `planes` [grid, grid, 8] from one character's float32 `image`, whatever its size and place."""
    edges = edges_of(image)
    across, width = _axis_map(edges, 0, image.shape[1], equalise)
    down, height = _axis_map(edges, 1, image.shape[0], equalise)
    # A narrow shape is widened, but not all the way: 1 must not become a square.
    ratio = np.sqrt(np.sin(np.pi / 2 * min(width, height) / max(width, height)))
    span = len(planes) - 1.0
    span_x, span_y = (span, span * ratio) if width > height else (span * ratio, span)
    for x in range(len(across)):
        across[x] = span / 2 + (across[x] - 0.5) * span_x
    for y in range(len(down)):
        down[y] = span / 2 + (down[y] - 0.5) * span_y
    spread_edges(edges, across, down, planes)
    values, total = planes.reshape(-1), np.float32(0)
    for index in range(len(values)):
        total += values[index]
    compress(planes, 0.15 * planes.size / max(float(total), 1e-6))


@kernel
def _fill(first: int, step: int, images: np.ndarray, planes: np.ndarray, equalise: float) -> None:
    for index in range(first, len(images), step):
        shape_planes(images[index], planes[index], equalise)


def direction_planes(images: np.ndarray, equalise: float = 0.5) -> np.ndarray:
    """Characters float32 [batch, height, width] to planes [batch, 16, 16, 8]."""
    planes = np.zeros((len(images), GRID, GRID, DIRECTIONS), np.float32)
    interleave(_fill, images, planes, equalise)
    return planes

"""Character candidates: runs of a line's pieces, with their geometry and direction planes."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.features.planes import DIRECTIONS, GRID, compress, edges_of, shape_planes, spread_edges
from hwr_zoo.features.warps import warp
from hwr_zoo.preprocessing.records import CutFeatures

LEFT, RIGHT, TOP, BOTTOM, CENTRE_X, CENTRE_Y, MASS, CUT_BEFORE, CUT_AFTER, INNER_GAP, GAP_BEFORE = range(11)
_WINDOW = 64


class Regions(NamedTuple):
    """`spans` [regions, 2] are first and last cuts, sorted. `geometry` [regions, 11] is indexed by the constants
    above, in sizes of the writing, with y from the line's middle."""

    spans: np.ndarray
    geometry: np.ndarray


def find_regions(line: CutFeatures, size: float, max_pieces: int, max_width: float) -> Regions:
    """Runs of at most `max_pieces` pieces and `max_width` sizes. A single piece is always one."""
    return Regions(*_regions(line["image"], line["cuts"], line["crosses"], size, max_pieces, max_width))


@kernel
def _regions(
    image: np.ndarray, cuts: np.ndarray, crosses: np.ndarray, size: float, max_pieces: int, max_width: float
) -> tuple[np.ndarray, np.ndarray]:
    count = len(cuts) - 1
    pieces = np.zeros((count, MASS + 1))
    for piece in range(count):
        shape = pieces[piece]
        shape[LEFT], shape[RIGHT], shape[TOP], shape[BOTTOM], shape[MASS] = 1e9, -1e9, 1e9, -1e9, 1e-9
        for row in range(len(image)):
            for column in range(cuts[piece, row], cuts[piece + 1, row]):
                if image[row, column] > 40:
                    x, y, mass = column / size, (row - len(image) / 2) / size, image[row, column] / 255 / size**2
                    shape[LEFT], shape[RIGHT] = min(shape[LEFT], x), max(shape[RIGHT], x + 1 / size)
                    shape[TOP], shape[BOTTOM] = min(shape[TOP], y), max(shape[BOTTOM], y + 1 / size)
                    shape[CENTRE_X] += mass * x
                    shape[CENTRE_Y] += mass * y
                    shape[MASS] += mass
        if shape[LEFT] > shape[RIGHT]:
            shape[:MASS] = 0
    spans, geometry = np.empty((count * max_pieces, 2), np.int64), np.zeros((count * max_pieces, 11), np.float32)
    found, reached = 0, pieces[0, LEFT]
    for begin in range(count):
        run, gap = pieces[begin].copy(), 0.0
        for end in range(begin + 1, min(begin + max_pieces, count) + 1):
            if end > begin + 1:
                shape = pieces[end - 1]
                gap = max(gap, shape[LEFT] - run[RIGHT])
                run[LEFT], run[RIGHT] = min(run[LEFT], shape[LEFT]), max(run[RIGHT], shape[RIGHT])
                run[TOP], run[BOTTOM] = min(run[TOP], shape[TOP]), max(run[BOTTOM], shape[BOTTOM])
                for column in range(CENTRE_X, MASS + 1):
                    run[column] += shape[column]
                if run[RIGHT] - run[LEFT] > max_width:
                    break
            spans[found, 0], spans[found, 1] = begin, end
            row_out = geometry[found]
            for column in range(MASS + 1):
                row_out[column] = run[column] / (run[MASS] if CENTRE_X <= column <= CENTRE_Y else 1)
            row_out[CUT_BEFORE], row_out[CUT_AFTER] = crosses[begin], crosses[end]
            row_out[INNER_GAP], row_out[GAP_BEFORE] = gap, run[LEFT] - reached
            found += 1
        reached = max(reached, pieces[begin, RIGHT])
    return spans[:found], geometry[:found]


def region_planes(
    line: CutFeatures,
    regions: Regions,
    size: float,
    context: bool,
    vertical: bool,
    warps: np.ndarray | None = None,
) -> np.ndarray:
    """Planes [regions, 16, 16, 8] of each region's shape, distorted by `warps` if given.

    `context` adds eight that keep the line's scale: four orientations of the region and four of its neighbours.
    """
    planes = np.zeros((len(regions.spans), GRID, GRID, DIRECTIONS * (1 + context)), np.float32)
    sides = np.ascontiguousarray(regions.geometry[:, [LEFT, RIGHT]] * size).round().astype(np.int64)
    _planes(
        line["image"],
        line["cuts"],
        regions.spans,
        sides,
        vertical,
        np.zeros((0, 12)) if warps is None else warps,
        planes,
    )
    return planes


@kernel
def _planes(
    image: np.ndarray,
    cuts: np.ndarray,
    spans: np.ndarray,
    sides: np.ndarray,
    vertical: bool,
    warps: np.ndarray,
    planes: np.ndarray,
) -> None:
    height, context = len(image), planes.shape[3] > DIRECTIONS
    for region in range(len(spans)):
        width = sides[region, 1] - sides[region, 0] + (16 if len(warps) else 6)
        width = max(width, _WINDOW) if context else width
        first = (sides[region, 0] + sides[region, 1] - width) // 2
        layers = np.zeros((1 + context, height + 2, width), np.float32)
        start, stop = max(first, 0), min(first + width, image.shape[1])
        for y in range(height):
            left = min(max(cuts[spans[region, 0], y], start), stop)
            right = min(max(cuts[spans[region, 1], y], left), stop)
            _copy_ink(image[y, left:right], layers[0, y + 1, left - first :])
            if context:
                _copy_ink(image[y, start:left], layers[1, y + 1, start - first :])
                _copy_ink(image[y, right:stop], layers[1, y + 1, right - first :])
        cells = planes[region].reshape(GRID * GRID, -1)
        for layer in range(1 + context):
            canvas = warp(layers[layer], warps[region]) if len(warps) else layers[layer]
            grid = np.zeros((GRID, GRID, DIRECTIONS), np.float32)
            flat = grid.reshape(GRID * GRID, DIRECTIONS)
            if layer == 0:
                shape_planes(np.ascontiguousarray(canvas.T) if vertical else canvas, grid, 0.5)
                for cell in range(len(cells)):
                    for direction in range(DIRECTIONS):
                        cells[cell, direction], flat[cell, direction] = flat[cell, direction], 0
            if context:
                across = ((np.arange(width) - width / 2) / _WINDOW + 0.5) * (GRID - 1)
                down = ((np.arange(height + 2) - 1) / height * 1.16 - 0.08) * (GRID - 1)
                spread_edges(edges_of(canvas), across.astype(np.float32), down.astype(np.float32), grid)
                compress(grid, 0.05)
                # Opposite directions share a plane.
                for cell in range(len(cells)):
                    for way in range(4):
                        cells[cell, DIRECTIONS + 4 * layer + way] = flat[cell, way] + flat[cell, way + 4]


@kernel
def _copy_ink(pixels: np.ndarray, row: np.ndarray) -> None:
    for x in range(len(pixels)):
        row[x] = pixels[x] * np.float32(1 / 255)

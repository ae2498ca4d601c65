"""The network's maps for a page at one scale and angle, worked out in tiles so that memory stays bounded."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from hwr_zoo.models.line_finder.network import MULTIPLE, STRIDE, local_contrast
from hwr_zoo.models.line_finder.tracing import Probabilities
from hwr_zoo.preprocessing.ink import translation
from hwr_zoo.preprocessing.line_geometry import resized
from hwr_zoo.writing import Picture

Detect = Callable[[np.ndarray], Probabilities]
"""Runs the network on a picture from `local_contrast`."""
_TILE = 1536
_OVERLAP = 4 * MULTIPLE
"""Pixels of context on each side of a tile, about as far as the network sees."""


def _spans(length: int) -> Iterator[tuple[int, int, int, int]]:
    """Where each tile's context begins, where the tile begins and ends, and where its context ends."""
    step = -(-length // (MULTIPLE * -(-length // _TILE))) * MULTIPLE
    for start in range(0, length, step):
        stop = min(length, start + step)
        yield max(0, start - _OVERLAP), start, stop, min(length, stop + _OVERLAP)


def _warped(contrast: np.ndarray, matrix: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Only the part that is needed goes to OpenCV, which takes no side over 32,767 pixels."""
    corners = np.array([[0, 0, 1], [size[0], 0, 1], [0, size[1], 1], [*size, 1]]) @ np.linalg.inv(matrix)[:2].T
    (left, top), (right, bottom) = (corners.min(0) - 2).clip(0).astype(int), (corners.max(0) + 2).clip(0).astype(int)
    if not (part := contrast[top:bottom, left:right]).size:
        return np.zeros(size[::-1], np.float32)
    return cv2.warpAffine(part, (matrix @ translation(left, top))[:2], size)


def view(detect: Detect, page: Picture, scale: float, angle: float) -> tuple[Probabilities, np.ndarray]:
    """The maps in which lines at `angle`, clockwise, run across; and the map [3, 3] from the view to the page."""
    small, to_small = resized(page, scale)
    rotation = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, 1]]).round(9)
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * np.subtract(small.shape[::-1], 1) @ rotation[:2, :2].T
    size = ((np.ptp(corners, axis=0) + MULTIPLE / 2) // MULTIPLE + 1).astype(int) * MULTIPLE
    to_view = translation(*((size - corners.min(0) - corners.max(0)) // 2)) @ rotation
    contrast, cells = local_contrast(small), size[::-1] // STRIDE
    core, crosswise, height = np.zeros((3, *cells), np.float32)
    maps = Probabilities(core, crosswise, height, np.zeros((4, *cells), np.float32))
    for above, top, bottom, below in _spans(size[1]):
        for before, left, right, after in _spans(size[0]):
            tile = _warped(contrast, translation(-before, -above) @ to_view, (after - before, below - above))
            if tile.any():
                for whole, part in zip(maps, detect(tile)):
                    inner = part[..., (top - above) // STRIDE :, (left - before) // STRIDE :]
                    place = whole[..., top // STRIDE : bottom // STRIDE, left // STRIDE : right // STRIDE]
                    place[:] = inner[..., : place.shape[-2], : place.shape[-1]]
    return maps, np.linalg.inv(to_view @ to_small)

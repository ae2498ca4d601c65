"""From a picture of a glyph back to pen strokes, so that any letterform can be written with any pen."""

import cv2
import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.errors import InputError

_REACH = 4
"""How many pixels a stroke may jump where it crosses one that is already traced."""
_STRAIGHT_ON = 0.85
_HEADING_PIXELS = 5


def trace(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centre lines of the boolean `mask`.

    Gives points [count, 3] of x, y and the ink's half width, where each stroke starts [strokes + 1], and each
    stroke's blob of ink [strokes].
    """
    try:
        from skimage.morphology import skeletonize
    except ModuleNotFoundError as error:
        raise InputError("tracing letterforms needs scikit-image: install hwr_zoo with its [recipes] extra") from error
    pixels = np.pad(mask, _REACH + 1).view(np.uint8)
    depth = cv2.distanceTransform(pixels, cv2.DIST_L2, 3)
    points, starts, blobs = _walk(skeletonize(pixels.view(bool)), depth, cv2.connectedComponents(pixels)[1])
    points[:, :2] -= _REACH + 0.5
    return points, starts, blobs


@kernel
def _next_start(left: np.ndarray) -> tuple[int, int]:
    """The loose end nearest the top left, or any point of a ring."""
    best, found = 1e9, (-1, -1)
    for y in range(1, len(left) - 1):
        for x in range(1, left.shape[1] - 1):
            if left[y, x] and y + 0.7 * x < best:
                cost = y + 0.7 * x + 1000 * (left[y - 1 : y + 2, x - 1 : x + 2].sum() > 2)
                if cost < best:
                    best, found = cost, (y, x)
    return found


@kernel
def _next_pixel(left: np.ndarray, depth: np.ndarray, y: int, x: int, down: float, across: float) -> tuple[int, int]:
    """The neighbour that turns least from the heading, or a pixel straight on beyond a crossing."""
    best, found = -1e9, (-1, -1)
    for dy in range(-_REACH, _REACH + 1):
        for dx in range(-_REACH, _REACH + 1):
            if left[y + dy, x + dx]:
                distance = np.hypot(dy, dx)
                cosine = (dy * down + dx * across) / distance
                joined = distance < 1.5 or (cosine > _STRAIGHT_ON and depth[y + dy // 2, x + dx // 2] > 0)
                score = cosine - 0.3 * distance
                if joined and score > best:
                    best, found = score, (y + dy, x + dx)
    return found


@kernel
def _walk(left: np.ndarray, depth: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    total = left.sum()
    points, starts, blobs = np.zeros((2 * total, 3)), np.zeros(total + 1, np.int64), np.zeros(total, np.int64)
    count, strokes, traced = 0, 0, np.zeros(labels.max() + 1, np.bool_)
    while True:
        y, x = _next_start(left)
        if y < 0:
            return points[:count], starts[: strokes + 1], blobs[:strokes]
        begin, blob = count, labels[y, x]
        while y >= 0:
            left[y, x] = False
            points[count, 0], points[count, 1], points[count, 2] = x, y, depth[y, x]
            back = points[max(begin, count - _HEADING_PIXELS)]
            length = np.hypot(y - back[1], x - back[0]) + 1e-6
            y, x = _next_pixel(left, depth, y, x, (y - back[1]) / length, (x - back[0]) / length)
            count += 1
        if traced[blob] and count - begin <= max(2, points[begin:count, 2].max()):
            count = begin  # A spur that thinning left at a corner.
            continue
        if count - begin == 1:
            points[count] = points[begin]
            count += 1
        for _ in range(2):
            for point in range(begin + 1, count - 1):
                for axis in range(3):
                    points[point, axis] = (points[point - 1, axis] + points[point, axis] + points[point + 1, axis]) / 3
        traced[blob], blobs[strokes] = True, blob
        strokes += 1
        starts[strokes] = count

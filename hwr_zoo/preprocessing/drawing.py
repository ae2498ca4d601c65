"""Pen strokes drawn as pixels."""

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.preprocessing.ink import Ink, translation
from hwr_zoo.writing import Strokes

_LONGEST_SIDE = 20_000


@kernel
def draw_segments(canvas: np.ndarray, segments: np.ndarray, pen: float) -> None:
    """Draw smooth-edged segments [count, 4] of (x0, y0, x1, y1) into `canvas` [height, width], in place."""
    reach = pen / 2 + 0.5
    for index in range(len(segments)):
        x0, y0 = segments[index, 0] - 0.5, segments[index, 1] - 0.5
        dx, dy = segments[index, 2] - 0.5 - x0, segments[index, 3] - 0.5 - y0
        inverse = 1 / (dx * dx + dy * dy + 1e-9)
        for y in range(max(0, int(min(y0, y0 + dy) - reach) + 1), min(len(canvas), int(max(y0, y0 + dy) + reach) + 1)):
            first, last = 0.0, 1.0
            if abs(dy) > 1e-3:
                first = min(1.0, max(0.0, (y - reach - y0) / dy))
                last = min(1.0, max(0.0, (y + reach - y0) / dy))
            left, right = x0 + min(first * dx, last * dx) - reach, x0 + max(first * dx, last * dx) + reach
            for x in range(max(0, int(left)), min(canvas.shape[1], int(right) + 1)):
                along = min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) * inverse))
                cover = reach - np.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2)
                canvas[y, x] = max(canvas[y, x], min(1.0, cover))


def to_segments(strokes: Strokes) -> np.ndarray:
    """Segments [count, 4]; a lone point becomes one of length zero."""
    pairs = [np.hstack([stroke[:-1], stroke[1:]] if len(stroke) > 1 else [stroke, stroke]) for stroke in strokes]
    return np.concatenate(pairs).astype(np.float64)


def draw_strokes(strokes: Strokes, size: int = 96, pen: float = 4.0) -> Ink | None:
    """Strokes as ink whose shorter side is about `size` pixels. None if there are no points."""
    strokes = [stroke for stroke in strokes if len(stroke)]
    if not strokes:
        return None
    segments = to_segments(strokes)
    points = segments.reshape(-1, 2)
    corner, extent = points.min(0), np.ptp(points, axis=0)
    # Writing that is nearly one straight stroke has no shorter side to go by.
    length = np.linalg.norm(segments[:, 2:] - segments[:, :2], axis=1).sum()
    side = extent.max() if length < 1.2 * extent.max() else extent.min()
    scale = size / max(side, extent.max() * size / _LONGEST_SIDE, 1e-12) if extent.any() else 1.0
    width, height = np.ceil(extent * scale + 2 * pen).astype(int)
    canvas = np.zeros((height, width), np.float32)
    draw_segments(canvas, ((points - corner) * scale + pen).reshape(-1, 4), pen)
    return Ink(canvas, translation(*corner) @ np.diag([1 / scale, 1 / scale, 1]) @ translation(-pen, -pen))

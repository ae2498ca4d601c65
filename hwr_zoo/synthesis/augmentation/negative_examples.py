"""Lines made unreadable, from which a confidence learns what unknown writing looks like."""

import cv2
import numpy as np

from hwr_zoo.preprocessing.drawing import draw_strokes
from hwr_zoo.writing import Picture, Writing

KINDS = ("upside down", "mirrored", "crossed out", "scribble")
_PEN = 1 / 28
"""Of the line's height."""
_SCRIBBLE_POINTS = 40
"""To a height of the line."""


def spoiled(writing: Writing, kind: str, rng: np.random.Generator) -> Picture:
    """A line that no longer says its text, in one of the `KINDS`. Mirrored writing stands for another script."""
    if not isinstance(writing, np.ndarray):
        ink = draw_strokes(writing)
        writing = np.pad(255 - 255 * ink.density if ink else np.full((8, 8), 255), 4, constant_values=255)
    picture = np.ascontiguousarray(writing, np.uint8)
    if len(picture) > picture.shape[1]:
        return np.ascontiguousarray(spoiled(picture.T, kind, rng).T)
    if kind in ("upside down", "mirrored"):
        return picture[:: -1 if kind == "upside down" else 1, ::-1].copy()
    paper = int(np.median(picture))
    contrast = np.abs(picture.astype(int) - paper)
    rows, columns = np.nonzero(contrast >= contrast.max() / 2)
    (top, bottom), (left, right) = np.percentile(rows, (5, 95)), np.percentile(columns, (1, 99))
    height = max(bottom - top, len(picture) / 4)
    if kind == "scribble":
        right = min(right, left + height * rng.uniform(1, 6))
    turns = np.cumsum(rng.uniform(0, 0.8, int(_SCRIBBLE_POINTS * (1 + (right - left) / height))))
    swing = height / 2 * np.interp(turns, np.linspace(0, turns[-1], 12), rng.uniform(0.5, 1.2, 12))
    x = np.linspace(left, right, len(turns)) + rng.uniform(0, 0.8) * swing * np.cos(turns + rng.uniform(0, np.pi))
    path = np.stack([x, (top + bottom) / 2 + swing * np.sin(turns)], 1).round().astype(np.int32)
    canvas = np.full_like(picture, paper) if kind == "scribble" else picture.copy()
    shade, pen = int(picture.flat[contrast.argmax()]), max(1, round(_PEN * len(picture)))
    return cv2.polylines(canvas, [path], False, shade, pen, cv2.LINE_AA)

"""What lies on the paper beside a line of writing: ruling, frames, combs, a scanner's edge, other lines."""

import cv2
import numpy as np

Rng = np.random.Generator
Box = tuple[float, float, float, float]
_SUBPIXELS = 4


class _Printer:
    """Draws lines in one style, turned by a small angle about the middle of `box`."""

    def __init__(self, shape: tuple[int, ...], box: Box, rng: Rng) -> None:
        self.layer = np.zeros(shape, np.uint8)
        self._middle, size = ((box[0] + box[2]) / 2, (box[1] + box[3]) / 2), box[3] - box[1]
        self._tilt = rng.normal(0, min(0.025, 0.15 * size / (box[2] - box[0] + 1)))
        self._thickness = 1 + int(rng.random() ** 3 * size / 16)
        dashed = rng.random() < 0.3
        self._period = size * rng.uniform(0.12, 0.45) + 2 * self._thickness if dashed else np.inf
        self._duty = rng.uniform(0.02, 0.65)

    def line(self, x0: float, y0: float, x1: float, y1: float) -> None:
        length = max(abs(x1 - x0), abs(y1 - y0), 1.0)
        shares = np.array([[0.0, 1.0]])
        if self._period < length:
            shares = (np.arange(int(length / self._period))[:, None] + (0, self._duty)) * self._period / length
        x, y = x0 + shares * (x1 - x0), y0 + shares * (y1 - y0)
        points = np.stack([x - self._tilt * (y - self._middle[1]), y + self._tilt * (x - self._middle[0])], 2)
        points = (points * 2**_SUBPIXELS).astype(np.int32)
        cv2.polylines(self.layer, points, False, 255, self._thickness, cv2.LINE_AA, _SUBPIXELS)


def furnish(ink: np.ndarray, box: Box, rng: Rng, cells: np.ndarray | None = None) -> Box:
    """Print one kind of furniture on `ink` [rows, columns], around the writing in `box`. Gives the field's box.

    `cells` are the columns between characters, where a comb may stand.
    """
    (height, width), (x0, y0, x1, y1) = ink.shape, box
    size, printer, kind, strength = y1 - y0, _Printer(ink.shape, box, rng), rng.random(), rng.uniform(0.2, 1.1)
    top, bottom = y0 - size * rng.uniform(-0.05, 0.55), y1 + size * rng.uniform(-0.15, 0.45)
    left, right = x0 - size * rng.uniform(0.1, 0.9), min(width - 4, x1 + size * rng.uniform(0.1, 4))
    if kind < 0.4 and cells is None:
        begin, end = (0, width) if rng.random() < 0.7 else (left, right)
        for y in (bottom, top)[: 1 + (rng.random() < 0.4)]:
            printer.line(begin, y, end, y)
        box = x0, y0, x1, max(y1, bottom)
    elif kind < 0.65 and cells is None:
        pitch, strength = size * rng.uniform(0.3, 1.4), 0.6 * strength
        for y in np.arange(rng.uniform(0, pitch), height, pitch):
            printer.line(0, y, width, y)
        for x in np.arange(rng.uniform(0, pitch), width, pitch):
            printer.line(x, 0, x, height)
    else:
        columns = np.array([left, right]) if cells is None else cells
        ticks = cells is not None and rng.random() < 0.3
        for y in (bottom, top)[: 2 - ticks]:
            printer.line(columns[0], y, columns[-1], y)
        for x in columns:
            printer.line(x, bottom - 0.35 * size if ticks else top, x, bottom)
        box = columns[0], min(top, y0), columns[-1], max(bottom, y1)
    np.maximum(ink, printer.layer * np.float32(strength / 255), out=ink)
    return box


def add_neighbours(ink: np.ndarray, other: np.ndarray, box: Box, rng: Rng) -> None:
    """Lay the writing `other`, which has the same rows as `ink`, above or below the line in `box`, or both."""
    for side in ((-1,), (1,), (-1, 1))[rng.integers(3)]:
        shift = min(len(ink) - 1, int((box[3] - box[1]) * rng.uniform(1.0, 1.5)))
        moved = np.roll(other, rng.integers(other.shape[1]), 1)[:, : ink.shape[1]]
        target, source = (ink[shift:], moved[:-shift]) if side > 0 else (ink[:-shift], moved[shift:])
        np.maximum(target[:, : moved.shape[1]], source, out=target[:, : moved.shape[1]])


def add_blemishes(ink: np.ndarray, size: float, rng: Rng) -> None:
    """Specks, or a scanner's black edge, on a crop whose writing is `size` pixels high."""
    height, width = ink.shape
    if rng.random() < 0.7:
        for x, y in rng.random((rng.integers(1, 3 + width // 80), 2)) * (width, height):
            cv2.circle(ink, (int(x), int(y)), int(rng.random() ** 3 * size / 20), float(rng.uniform(0.3, 1)), -1)
    else:
        edge = ink[:: rng.choice([-1, 1]), :: rng.choice([-1, 1])]
        depth = 1 + int(size * rng.uniform(0.02, 0.12))
        (edge[:, :depth] if rng.random() < 0.6 else edge[:depth])[:] = 1.2

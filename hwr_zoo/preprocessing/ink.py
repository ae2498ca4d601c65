"""Ink separated from the paper, and the changes of size and pen that models need."""

from dataclasses import dataclass

import cv2
import numpy as np

_SHARP_PEN = 3.0


def translation(x: float, y: float) -> np.ndarray:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], float)


def true_runs(flags: np.ndarray) -> np.ndarray:
    """The starts and ends [count, 2] of the stretches that are true."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def pen_width(density: np.ndarray) -> float:
    """Mean stroke width in pixels: twice the area over the outline's length."""
    padded = cv2.copyMakeBorder(density, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    outline = cv2.magnitude(*gradients(padded)).sum()
    return float(2 * density.sum() / max(outline, 1e-6))


def gradients(density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sobel derivatives along x and y, per pixel."""
    return cv2.Sobel(density, cv2.CV_32F, 1, 0, scale=0.125), cv2.Sobel(density, cv2.CV_32F, 0, 1, scale=0.125)


@dataclass(frozen=True)
class Ink:
    """`density` is float32 [height, width], 0 on paper and 1 on ink.

    `to_source` [3, 3] maps its coordinates (pixel corners at whole numbers) to those of the input.
    """

    density: np.ndarray
    to_source: np.ndarray

    def scaled(self, factor: float, stretch: float = 1.0) -> "Ink":
        height, width = self.density.shape
        size = max(1, round(width * factor * stretch)), max(1, round(height * factor))
        density = cv2.resize(self.density, size, interpolation=cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC)
        return Ink(density.clip(0, 1), self.to_source @ np.diag([width / size[0], height / size[1], 1]))

    def padded(self, margin: int) -> "Ink":
        density = cv2.copyMakeBorder(self.density, margin, margin, margin, margin, cv2.BORDER_CONSTANT)
        return Ink(density, self.to_source @ translation(-margin, -margin))

    def transposed(self) -> "Ink":
        return Ink(np.ascontiguousarray(self.density.T), self.to_source[:, [1, 0, 2]])

    def redrawn(self, factor: float, pen: float, tolerance: float = 1.25) -> "Ink":
        """Scaled by `factor`, with strokes about `pen` pixels wide. A pen within `tolerance` times that is kept."""
        found = pen_width(self.density)
        if 1 / tolerance < found * factor / pen < tolerance:
            return self.scaled(factor)
        if found < _SHARP_PEN and found * factor > pen:
            # Blur, not the pen, makes these strokes wide, and only their greys keep a loop open.
            ink = self.padded(1).scaled(factor)
            halo = cv2.GaussianBlur(ink.density, (0, 0), found * factor / 2)
            return Ink((2.2 * ink.density - 1.5 * halo).clip(0, 1), ink.to_source)
        # Work at twice the final size, or larger if hairlines would fade before they are thickened.
        working = max(2 * factor, min(1.0, 2 / found))
        ink = self.padded(1).scaled(working)
        wanted = pen * working / factor
        change = wanted - pen_width(ink.density)
        if change > 0:
            ink = ink.padded(int(change / 2) + 1)
            side = 2 * round(change / 2) + 1
            density = cv2.dilate(ink.density, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side)))
        else:
            density = _thinned(ink.density, -change / 2, wanted / 2)
        return Ink(density, ink.to_source).scaled(factor / working)


def _thinned(density: np.ndarray, peel: float, keep: float) -> np.ndarray:
    """Peel a layer off each stroke, but less where that would leave it under `keep` pixels from centre to edge."""
    depth = cv2.distanceTransform((density > 0.5).astype(np.uint8), cv2.DIST_L2, 5)
    side = 2 * int(peel + keep) + 1
    ridge = cv2.dilate(depth, np.ones((side, side), np.uint8))
    return (depth - np.clip(ridge - keep - 0.5, 0, peel)).clip(0, 1)

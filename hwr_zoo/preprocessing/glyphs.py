"""An isolated character in a standard box, and the sizes and slants that models bring it to."""

from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np

from hwr_zoo.compiled import interleave, kernel
from hwr_zoo.preprocessing.background import clean
from hwr_zoo.preprocessing.ink import pen_width
from hwr_zoo.preprocessing.records import GlyphFeatures, arrays
from hwr_zoo.writing import Writing

SIDE = 52
_BOX = 40
THINNEST_PEN = 1.8


@dataclass(frozen=True)
class GlyphBoxer:
    """Gives `image`, uint8 [52, 52], with the character's longer side 40 pixels.

    Strokes far from `pen` pixels wide are brought to that, so a ballpoint looks like the training data's marker.
    """

    name: ClassVar[str] = "glyph_normalisation"
    version: ClassVar[int] = 1

    pen: float | None

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        if not (ink := clean(writing, "character")):
            return {}
        factor = _BOX / max(ink.density.shape)
        pen = self.pen or max(THINNEST_PEN, pen_width(ink.density) * factor)
        density = ink.redrawn(factor, pen, tolerance=1.6).density
        if max(density.shape) > SIDE - 4:
            density = cv2.resize(
                density, [max(1, side * (SIDE - 4) // max(density.shape)) for side in density.shape[::-1]]
            )
        image, (top, left) = np.zeros((SIDE, SIDE), np.uint8), ((SIDE - side) // 2 for side in density.shape)
        image[top : top + density.shape[0], left : left + density.shape[1]] = density * 255
        return arrays(GlyphFeatures(image=image))


def upright(images: np.ndarray) -> np.ndarray:
    """Float32 `images` [batch, side, side], each sheared so that its ink's x and y are uncorrelated."""
    results = np.zeros_like(images)
    interleave(_shear_each, images, results)
    return results


@kernel
def _shear_each(first: int, step: int, images: np.ndarray, results: np.ndarray) -> None:
    side = images.shape[1]
    for index in range(first, len(images), step):
        mass, sum_x, sum_y, sum_xy, sum_yy = 1e-6, 0.0, 0.0, 0.0, 0.0
        for y in range(side):
            for x in range(side):
                ink = images[index, y, x]
                mass, sum_x, sum_y = mass + ink, sum_x + ink * x, sum_y + ink * y
                sum_xy, sum_yy = sum_xy + ink * x * y, sum_yy + ink * y * y
        slant = min(0.7, max(-0.7, (sum_xy - sum_x * sum_y / mass) / (sum_yy - sum_y**2 / mass + 4 * mass)))
        for y in range(side):
            shift = slant * (y - sum_y / mass) + sum_x / mass - (side - 1) / 2
            whole = int(np.floor(shift))
            for x in range(max(0, -whole), min(side, side - 1 - whole)):
                left, right = images[index, y, x + whole], images[index, y, x + whole + 1]
                results[index, y, x] = left + (shift - whole) * (right - left)


def boxed(images: np.ndarray, side: int) -> np.ndarray:
    """Each of `images` binarised and stretched so that its bounding box fills [side, side]."""
    results = np.zeros((len(images), side, side), np.float32)
    for image, result in zip(images, results):
        x, y, width, height = cv2.boundingRect((image > 0.5).view(np.uint8))
        if width:
            # A bar would fill the box, so a narrow shape keeps some margin.
            spare_x, spare_y = max(0, height // 2 - width) // 2, max(0, width // 2 - height) // 2
            crop = image[max(0, y - spare_y) : y + height + spare_y, max(0, x - spare_x) : x + width + spare_x]
            result[:] = cv2.resize(crop, (side, side)) > 0.5
    return results

"""Random distortions of characters and lines, for augmentation."""

import cv2
import numpy as np

from hwr_zoo.compiled import interleave, kernel


def random_warps(rng: np.random.Generator, count: int, strength: float = 1.0) -> np.ndarray:
    """Coefficients [count, 12]: for x and for y, the weights of 1, x, y, x², xy and y² in the displacement."""
    spread = np.array([0.015, 0.09, 0.13, 0.13, 0.2, 0.15, 0.025, 0.07, 0.08, 0.15, 0.2, 0.13])
    return rng.normal(size=(count, 12)).clip(-2, 2) * spread * strength


@kernel
def warp(image: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Float32 `image` [height, width] resampled through the quadratic map that `terms` [12] gives."""
    height, width = image.shape
    result = np.zeros_like(image)
    for row in range(1, height - 1):
        y = (row - height / 2) / height
        for column in range(1, width - 1):
            x = (column - width / 2) / height
            u = column + height * (
                terms[0] + x * (terms[1] + terms[3] * x + terms[4] * y) + y * (terms[2] + terms[5] * y)
            )
            v = row + height * (
                terms[6] + x * (terms[7] + terms[9] * x + terms[10] * y) + y * (terms[8] + terms[11] * y)
            )
            if 0 <= u < width - 1 and 0 <= v < height - 1:
                left, top = int(u), int(v)
                above = image[top, left] + (u - left) * (image[top, left + 1] - image[top, left])
                below = image[top + 1, left] + (u - left) * (image[top + 1, left + 1] - image[top + 1, left])
                result[row, column] = above + (v - top) * (below - above)
    return result


@kernel
def _warp_each(first: int, step: int, images: np.ndarray, warps: np.ndarray) -> None:
    for index in range(first, len(images), step):
        images[index] = warp(images[index], warps[index])


def distorted(images: np.ndarray, warps: np.ndarray) -> np.ndarray:
    """Float32 `images` [batch, height, width], each under its own of `warps` [batch, 12]."""
    images = images.copy()
    interleave(_warp_each, images, warps)
    return images


def distorted_strip(image: np.ndarray, rng: np.random.Generator, strength: float = 1.0) -> np.ndarray:
    """A uint8 strip with another slant, size, spacing and pen, and smooth local bends."""
    height, width = image.shape
    stretch, scale, slant, lift = rng.normal(size=4).clip(-2, 2) * strength * (0.1, 0.09, 0.16, 1.2)
    new_width = min(32_000, max(8, round(width * np.exp(stretch))))
    knots = rng.normal(size=(4, 2 + new_width // 14, 2)) * 1.4 + rng.normal(size=(1, 2 + new_width // 14, 2)) * (
        1.5,
        0.9,
    )
    places = cv2.resize((strength * knots).astype(np.float32), (new_width, height), interpolation=cv2.INTER_CUBIC)
    y = np.arange(height, dtype=np.float32)[:, None] - height / 2
    places[..., 0] += np.linspace(-2, width + 2, new_width, dtype=np.float32) + np.float32(slant) * y
    places[..., 1] += y * np.float32(np.exp(scale)) + np.float32(height / 2 + lift)
    result = cv2.remap(image[:, :32_000], places, None, cv2.INTER_LINEAR)
    pen = rng.random()
    if pen < 0.2 * strength:
        return cv2.addWeighted(result, 0.4, cv2.dilate(result, np.ones((2, 2), np.uint8)), 0.6, 0)
    return (
        cv2.addWeighted(result, 0.5, cv2.erode(result, np.ones((2, 2), np.uint8)), 0.5, 0)
        if pen > 1 - 0.2 * strength
        else result
    )

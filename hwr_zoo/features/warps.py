"""Random distortions of a character, for augmentation."""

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
            u = column + height * (terms[0] + x * (terms[1] + terms[3] * x + terms[4] * y) + y * (terms[2] + terms[5] * y))
            v = row + height * (terms[6] + x * (terms[7] + terms[9] * x + terms[10] * y) + y * (terms[8] + terms[11] * y))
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


def distorted(images: np.ndarray, rng: np.random.Generator, strength: float) -> np.ndarray:
    """Float32 `images` [batch, height, width], each under its own random warp."""
    images = images.copy()
    interleave(_warp_each, images, random_warps(rng, len(images), strength))
    return images

"""Random distortions of characters and lines, for augmentation."""

import cv2
import numpy as np
from numpy import float32 as f32
from numpy import uint64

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
    pixels, places, shares = image.reshape(-1), np.empty(width, np.int32), np.empty((2, width), np.float32)
    shift = (height * terms).astype(np.float32)
    for row in range(1, height - 1):
        y = f32((row - height / 2) / height)
        u0, u1, u2 = shift[0] + y * (shift[2] + shift[5] * y), shift[1] + shift[4] * y, shift[3]
        v0, v1, v2 = f32(row) + shift[6] + y * (shift[8] + shift[11] * y), shift[7] + shift[10] * y, shift[9]
        # The places first, in a loop that can be vectorised.
        for column in range(width):
            x = (f32(column) - f32(width / 2)) * f32(1 / height)
            u, v = f32(column) + u0 + x * (u1 + u2 * x), v0 + x * (v1 + v2 * x)
            left, top = np.floor(u), np.floor(v)
            inside = (left >= 0) & (left < f32(width - 1)) & (top >= 0) & (top < f32(height - 1))
            places[column] = np.int32(top * f32(width) + left if inside else f32(-1))
            shares[0, column], shares[1, column] = u - left, v - top
        for column in range(1, width - 1):
            place = places[column]
            if place >= 0:
                across, under = shares[0, column], place + width
                above = pixels[uint64(place)] + across * (pixels[uint64(place + 1)] - pixels[uint64(place)])
                below = pixels[uint64(under)] + across * (pixels[uint64(under + 1)] - pixels[uint64(under)])
                result[row, column] = above + shares[1, column] * (below - above)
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
    """A uint8 line image with another slant, size, spacing and pen, and smooth local bends."""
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

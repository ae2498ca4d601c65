"""Random fields for paper and ink, cut from one table because drawing them afresh is slow."""

from functools import cache

import cv2
import numpy as np

Rng = np.random.Generator


@cache
def _table() -> np.ndarray:
    return np.random.default_rng(0).standard_normal((512, 4096), np.float32)


def white_noise(shape: tuple[int, ...], rng: Rng) -> np.ndarray:
    """Standard normal float32 noise, which must not be written to."""
    table = _table()
    if shape[0] >= len(table) or shape[1] >= table.shape[1]:
        return rng.standard_normal(shape, np.float32)
    y, x = int(rng.random() * (len(table) - shape[0])), int(rng.random() * (table.shape[1] - shape[1]))
    return table[y : y + shape[0], x : x + shape[1]]


def smooth_noise(shape: tuple[int, ...], grain: float, rng: Rng) -> np.ndarray:
    """Noise that changes over `grain` pixels."""
    return cv2.resize(white_noise((2 + int(shape[0] / grain), 2 + int(shape[1] / grain)), rng), shape[::-1])


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()

"""What the other side of the sheet, a scanner and a camera do to a piece of a page."""

import cv2
import numpy as np

from hwr_zoo.synthesis.pages.paper import Rng, clouds
from hwr_zoo.writing import Picture

_SHOW_THROUGH = 0.04, 0.3
"""The range of the back's contrast, against that of the front."""
_ON_A_BLANK_BACK = 0.04, 0.2
_FAINT_SHARE = 0.06


def ink_of(picture: Picture) -> np.ndarray:
    """float32: the share of the paper's light that thin marks take away."""
    paper = cv2.morphologyEx(picture, cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    return 1 - (picture + np.float32(1)) / (paper + np.float32(1))


def ink_strength(ink: np.ndarray) -> float:
    return float(np.percentile(ink[::2, ::2], 99.5))


def _through_paper(ink: np.ndarray, strength: float, rng: Rng) -> np.ndarray:
    ink = ink[:, ::-1] * np.float32(strength / max(ink_strength(ink), 0.2))
    if rng.random() < 0.4:
        ink *= (1 + 0.4 * clouds(ink.shape, int(rng.integers(4, 40)), rng)).clip(0, 1.4)
    return 1 - cv2.GaussianBlur(ink, (0, 0), rng.uniform(0.3, 1.1))


def with_show_through(front: Picture, back: Picture, rng: Rng) -> Picture:
    strength = max(ink_strength(ink_of(front)), 0.3) * rng.uniform(*_SHOW_THROUGH)
    return (front * _through_paper(ink_of(back), strength, rng)).astype(np.uint8)


def blank_back(front: Picture, rng: Rng) -> Picture:
    """The other side of a sheet that is written on one side alone."""
    return (rng.uniform(190, 255) * _through_paper(ink_of(front), rng.uniform(*_ON_A_BLANK_BACK), rng)).astype(np.uint8)


def photographed(picture: Picture, rng: Rng) -> Picture:
    if rng.random() < 0.12:
        picture = cv2.erode(picture, np.ones((2, 2), np.uint8))
    grey = picture.astype(np.float32)
    if rng.random() < 0.3:
        grey = cv2.GaussianBlur(grey, (0, 0), rng.uniform(0.4, 1.1))
    grey = 255 - grey if rng.random() < 0.07 else grey
    # Faint writing must not be taken for show-through, which is mirrored.
    faint = rng.random() < _FAINT_SHARE and grey.std() > 15
    grey = (grey - (mean := grey.mean())) * np.float32(
        rng.uniform(0.15, 0.4) if faint else rng.uniform(0.5, 1.25)
    ) + mean
    if rng.random() < 0.4:  # Uneven light, or a shadow with an edge.
        shadow = np.clip(clouds(grey.shape, 3, rng) * int(rng.choice([1, 1, 12])), 0, 1)
        grey *= 1 - np.float32(rng.uniform(0, 0.55)) * shadow
    if rng.random() < 0.5:
        grey += (rng.random(grey.shape, np.float32) - 0.5) * rng.uniform(0, 12)
    picture = grey.clip(0, 255).astype(np.uint8)
    if rng.random() < 0.15:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 85))]
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_GRAYSCALE)
    return picture

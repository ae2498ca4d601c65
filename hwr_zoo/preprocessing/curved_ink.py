"""Where the writing lies among form lines, which would otherwise make it seem larger than it is.

Form lines are level or upright, and writing is full of slopes and curves. Lengths are in heights of the crop.
"""

import cv2
import numpy as np

INKED = 0.2
_DASH_GAP, _THICKEST_RULE, _SHORTEST_RULE = 0.2, 0.11, 1.2
_STRAIGHT_RUN, _THINNEST_MARK = 0.3, 0.06
_REACH, _DENSE = 0.12, 0.2
"""Ink counts in full where the sloping edges within reach are this share as dense as is usual in the writing."""
_FAR_FROM_CURVES = 0.01
_SHORTEST_GRID_LINE, _DARKER = 0.5, 1.3
_MOSTLY_RULING = 0.4
"""Writing is under this share of the ink."""


def _opened(mask: np.ndarray, rows: float, columns: float) -> np.ndarray:
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((int(rows) | 1, int(columns) | 1), np.uint8), borderValue=0)


def level_rules(density: np.ndarray) -> np.ndarray:
    """The uint8 mask of the long lines that run along a crop: solid ones, and thin ones that may be dashed."""
    mask, height = (density > INKED).view(np.uint8), len(density)
    gap = np.ones((1, int(_DASH_GAP * height) | 1), np.uint8)
    bridged = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, gap)
    thin = bridged & ~_opened(bridged, max(5, _THICKEST_RULE * height), 1)
    # A pixel of slack lets a rule tilt, and it goes on through the walls that meet it.
    slack = np.ones((3, 1), np.uint8)
    thin = cv2.morphologyEx(cv2.dilate(thin, slack), cv2.MORPH_CLOSE, gap) & cv2.dilate(bridged, slack)
    return _opened(thin | mask, 1, _SHORTEST_RULE * height)


def pen_over_ruling(density: np.ndarray) -> float:
    """The writing's density, where most of the ink is ruling and the writing is clearly darker. Elsewhere it is 1."""
    if density.max() < _DARKER:
        return 1.0
    run, widened = _SHORTEST_GRID_LINE * min(density.shape), cv2.dilate(density, np.ones((3, 3), np.uint8))
    inked, rules = density > 0.5, np.maximum(_opened(widened, 1, run), _opened(widened, run, 1))
    writing = density[inked & (density > _DARKER * rules)]
    if not min(density.shape) < len(writing) < _MOSTLY_RULING * inked.sum():
        return 1.0
    pen = float(np.percentile(writing, 90))
    return pen if pen > _DARKER else 1.0


def _sloping_edges(density: np.ndarray) -> np.ndarray:
    """Their strength, but for those of dashes, dots and the corners of straight lines."""
    mask, run = (density > INKED).view(np.uint8), max(7, _STRAIGHT_RUN * len(density))
    straight = cv2.dilate(_opened(mask, 1, run) | _opened(mask, run, 1), np.ones((3, 3), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    broad = stats[:, 2:4].min(1) > max(3, _THINNEST_MARK * len(density))
    across, down = (np.abs(cv2.Sobel(density, cv2.CV_32F, *order)) for order in ((1, 0), (0, 1)))
    sloping = (np.minimum(across, down) - 0.25 * np.maximum(across, down) - 0.15).clip(0, 1)
    return sloping * (broad[labels] & (mask > straight))


def nearness_to_curves(density: np.ndarray, rules: np.ndarray) -> np.ndarray:
    """Weights, from about 0 on the `rules` and other form lines to 1 on the writing."""
    reach = max(3, int(_REACH * len(density))) | 1
    near = cv2.blur(_sloping_edges(density) * (rules == 0), (3 * reach, reach))
    usual = np.square(near).sum() / (near.sum() + 1e-6) + 1e-6
    return (near / (_DENSE * usual)).clip(0, 1) ** 2 * (rules == 0) + np.float32(_FAR_FROM_CURVES)

"""The marks on a sheet, apart from its paper and lighting."""

import cv2
import numpy as np

from hwr_zoo.writing import Picture

_PAPER_SAMPLES = 5
"""The paper's brightness is measured this many times within each stroke-removing window."""
_SURROUND = 0.3
"""A wide area with under this share of the paper's light is a table top or a scanner's lid, and has no marks."""


def reduced(pixels: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The picture at about `scale`, and the map [3, 3] from its old pixels to its new."""
    size = [max(1, round(side * scale)) for side in pixels.shape[1::-1]]
    across, down = np.divide(size, pixels.shape[1::-1])
    matrix = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC), matrix


def paper_of(pixels: np.ndarray, window: float) -> np.ndarray:
    """The picture as it would be without its marks. Any wider than `window` count as paper."""
    size, step = pixels.shape[1::-1], max(1, round(window / _PAPER_SAMPLES))
    small = cv2.resize(pixels, [max(1, side // step) for side in size], interpolation=cv2.INTER_AREA)
    closed = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((_PAPER_SAMPLES, _PAPER_SAMPLES), np.uint8))
    return cv2.resize(closed, size, interpolation=cv2.INTER_LINEAR)


def darkness(picture: Picture, window: float) -> np.ndarray:
    """The share of the nearby paper's light that each pixel lacks, float32."""
    paper = paper_of(picture, window)
    if (surround := paper < _SURROUND * np.percentile(paper[::8, ::8], 90)).any():
        paper[cv2.dilate(surround.view(np.uint8), np.ones((int(window) // 2 | 1,) * 2, np.uint8)) > 0] = 0
    return cv2.divide(cv2.subtract(paper, picture), cv2.max(paper, 1), dtype=cv2.CV_32F)


def grown(marks: np.ndarray, radius: int) -> np.ndarray:
    """Dilation by a disc, of a mask or of grey levels."""
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE if radius > 1 else cv2.MORPH_RECT, (2 * radius + 1,) * 2)
    if marks.dtype == bool:
        return cv2.dilate(np.ascontiguousarray(marks).view(np.uint8), disc).view(bool)
    return cv2.dilate(marks, disc)


def straight_runs(marks: np.ndarray, length: float, vertical: bool = False) -> np.ndarray:
    """What lies in horizontal or `vertical` runs of at least `length` pixels, in a mask or in grey levels."""
    if marks.dtype == bool:
        return straight_runs(np.ascontiguousarray(marks).view(np.uint8), length, vertical).view(bool)
    run, slack = np.ones((1, int(length) | 1), np.uint8), np.ones((3, 1), np.uint8)
    if vertical:
        run, slack = run.T, slack.T
    return cv2.min(marks, cv2.morphologyEx(cv2.dilate(marks, slack), cv2.MORPH_OPEN, run, borderValue=0))


def components(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels [height, width], 0 on paper, and each label's x, y, width, height and area [labels, 5]."""
    return cv2.connectedComponentsWithStats(np.ascontiguousarray(mask).view(np.uint8))[1:3]


def shares_within(labels: np.ndarray, stats: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The share [labels] of each component's pixels that lies in `mask`; 0 for the paper."""
    return np.bincount(labels[mask & (labels > 0)], minlength=len(stats)) / np.maximum(stats[:, cv2.CC_STAT_AREA], 1)

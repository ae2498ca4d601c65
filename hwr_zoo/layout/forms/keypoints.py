"""First guesses at where the template's page lies on a sheet."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from hwr_zoo.layout.forms.marks import components
from hwr_zoo.layout.forms.warp import Matches, Warp, projected

_MOST_KEYPOINTS, _MOST_MATCHES = 5000, 700
_RATIO = 0.9
"""Lowe's test, kept loose because forms repeat themselves."""
_DISAGREEMENT = 0.3
"""How far two matches may differ in log scale and in radians."""
_FEWEST_MATCHES = 8
_GUESSES = 3
_DEVIATION, _REPROJECTION = 2.0, 4.0
"""In pixels: the usual error of a keypoint's place, and the greatest of an inlier."""
_SPREAD = 0.06
"""Of the page's side. Matches that deviate less than this in some direction cannot fix a perspective."""
_SCALES = (0.2, 5.0)


@dataclass(frozen=True, eq=False)
class Keypoints:
    """SIFT's. `poses` [count] are complex: each keypoint's size and direction."""

    points: np.ndarray
    poses: np.ndarray
    descriptors: np.ndarray

    @classmethod
    def of(cls, marks: np.ndarray, zoom: float) -> "Keypoints":
        """Found at `zoom` times the size of `marks`, and given in its pixels."""
        zoomed = cv2.resize(
            marks, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
        )
        found, descriptors = cv2.SIFT.create(_MOST_KEYPOINTS, contrastThreshold=0.03).detectAndCompute(zoomed, None)
        if len(found) < 2:
            return cls(np.zeros((0, 2)), np.zeros(0, complex), np.zeros((0, 128), np.float32))
        poses = np.array([point.size * np.exp(1j * np.radians(point.angle)) for point in found]) / zoom
        # RootSIFT, whose vectors have unit length.
        descriptors = np.sqrt(descriptors / np.maximum(descriptors.sum(1, keepdims=True), 1))
        return cls((cv2.KeyPoint.convert(found) + 0.25) / zoom - 0.5, poses, descriptors)


def matched_guesses(page: Keypoints, sheet: Keypoints, size: tuple[int, int]) -> Iterator[tuple[Warp, Matches]]:
    """Warps, the likeliest first, each with the keypoints that support it."""
    if not (len(page.points) and len(sheet.points)):
        return
    on_page, on_sheet = _matches(page.descriptors, sheet.descriptors)
    sources, targets = page.points[on_page], sheet.points[on_sheet]
    agree = _agreement(sources, targets, sheet.poses[on_sheet] / page.poses[on_page])
    for _ in range(_GUESSES):
        if not len(agree) or len(group := np.flatnonzero(agree[agree.sum(1).argmax()])) < _FEWEST_MATCHES:
            return
        homography, inliers = _fit(sources[group], targets[group], max(size))
        used = group[inliers] if inliers.sum() >= _FEWEST_MATCHES else group
        agree[used] = agree[:, used] = False
        if inliers.sum() >= _FEWEST_MATCHES and _is_plausible(homography, size):
            bends = projected(np.linalg.inv(homography), targets[used]) - sources[used]
            precisions = np.tile(np.eye(2) / _DEVIATION**2, (len(used), 1, 1))
            yield Warp(homography, size), Matches(sources[used], bends, precisions)


def _matches(page: np.ndarray, sheet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the most distinctive pairs of descriptors, with no keypoint in two."""
    likeness, rows = page @ sheet.T, np.arange(len(page))
    nearest = likeness.argmax(1)
    best = likeness[rows, nearest]
    likeness[rows, nearest] = -1
    ratios = np.sqrt(np.maximum(1 - best, 0) / np.maximum(1 - likeness.max(1), 1e-6))
    order = np.argsort(ratios)[: np.count_nonzero(ratios < _RATIO)]
    order = order[np.sort(np.unique(nearest[order], return_index=True)[1])][:_MOST_MATCHES]
    return order, nearest[order]


def _agreement(sources: np.ndarray, targets: np.ndarray, similarities: np.ndarray) -> np.ndarray:
    """Whether the line between two matches turns and stretches as both their keypoints do: [count, count]."""
    before, after = ((points @ (1, 1j)).astype(np.complex64) for points in (sources, targets))
    expected = (before[:, None] - before) * similarities.astype(np.complex64)[:, None]
    agree = np.abs(after[:, None] - after - expected) < _DISAGREEMENT * np.abs(expected)
    return agree & agree.T


def _fit(sources: np.ndarray, targets: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    homography, flags = cv2.findHomography(sources, targets, cv2.RANSAC, _REPROJECTION)
    if homography is None or (inliers := flags.ravel() > 0).sum() < _FEWEST_MATCHES:
        inliers = np.ones(len(sources), bool)
    elif _narrowest_spread(sources[inliers]) > _SPREAD * side:
        return homography, inliers
    similarity, flags = cv2.estimateAffinePartial2D(sources, targets, ransacReprojThreshold=3 * _REPROJECTION)
    if similarity is None:
        return np.eye(3), np.zeros(len(sources), bool)
    return np.vstack([similarity, (0, 0, 1)]), inliers & (flags.ravel() > 0)


def _narrowest_spread(points: np.ndarray) -> float:
    """A robust deviation, which a stray match or two cannot widen."""
    narrowest = np.linalg.eigh(np.cov(points.T))[1][:, 0]
    return float(np.ptp(np.percentile(points @ narrowest, (10, 90))) / 2.6)


def _is_plausible(homography: np.ndarray, size: tuple[int, int]) -> bool:
    """Not mirrored, folded, or scaled beyond reason at any corner."""
    corners = np.array([[0, 0, 1], [size[0], 0, 1], [*size, 1], [0, size[1], 1]])
    areas = np.linalg.det(homography) / (corners @ homography[2]) ** 3
    return bool(((areas > _SCALES[0] ** 2) & (areas < _SCALES[1] ** 2)).all())


def framed_guesses(page: np.ndarray, sheet: np.ndarray) -> Iterator[Warp]:
    """For a form of little but boxes, which all look alike: the corners of its marks, in each quarter turn."""
    source, target = _frame(page), _frame(sheet)
    if source is None or target is None:
        return
    first = int(np.argmax([(np.roll(target, -turn, 0) * (source - source.mean(0))).sum() for turn in range(4)]))
    for turn in (0, 2, 1, 3):
        homography = cv2.getPerspectiveTransform(source, np.roll(target, -first - turn, 0))
        if _is_plausible(homography, size := (page.shape[1], page.shape[0])):
            yield Warp(homography, size)


def _frame(marks: np.ndarray) -> np.ndarray | None:
    """The corners [4, 2], clockwise, of the smallest rectangle around the long marks that are clear of the edges."""
    labels, stats = components(marks > 64)
    corner, extent = stats[:, :2], stats[:, 2:4]
    clear = (corner > 1).all(1) & (corner + extent < np.subtract(marks.shape[::-1], 1)).all(1)
    points = cv2.findNonZero((clear & (extent.max(1) > max(marks.shape) / 12))[labels].view(np.uint8))
    if points is None or min((rectangle := cv2.minAreaRect(points))[1]) < max(marks.shape) / 20:
        return None
    return cv2.boxPoints(rectangle)

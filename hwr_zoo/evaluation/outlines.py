"""Scoring the lines that were found on a page against its true outlines."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

_ENOUGH = 0.5


class Tally(NamedTuple):
    matched: int
    found: int
    true: int


def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """The intersection over the union of two polygons [points, 2], in whole pixels."""
    if (first.min(0) > second.max(0)).any() or (second.min(0) > first.max(0)).any():
        return 0.0
    both = np.concatenate([first, second])
    size = np.ptp(both, axis=0).astype(int)[::-1] + 2
    one, other = (
        cv2.fillPoly(np.zeros(size, np.uint8), [(polygon - both.min(0)).round().astype(np.int32)], 1)
        for polygon in (first, second)
    )
    return np.count_nonzero(one & other) / np.count_nonzero(one | other)


def matches(found: Sequence[np.ndarray], true: Sequence[np.ndarray]) -> dict[int, int]:
    """The true line of each found one that overlaps one by a half. None is used twice, and the best go first."""
    boxes, true_boxes = (
        np.array([(polygon.min(0), polygon.max(0)) for polygon in polygons]).reshape(-1, 2, 2)
        for polygons in (found, true)
    )
    meet = ((boxes[:, None, 0] <= true_boxes[:, 1]) & (true_boxes[:, 0] <= boxes[:, None, 1])).all(2)
    pairs = [(overlap(found[i], true[j]), i, j) for i, j in np.argwhere(meet).tolist()]
    matched: dict[int, int] = {}
    for share, i, j in sorted(pairs, reverse=True):
        if share >= _ENOUGH and i not in matched and j not in matched.values():
            matched[i] = j
    return matched


def tally(found: Sequence[np.ndarray], true: Sequence[np.ndarray]) -> Tally:
    return Tally(len(matches(found, true)), len(found), len(true))


def finding_scores(tallies: Sequence[Tally]) -> dict[str, float]:
    matched, found, true = map(sum, zip(*tallies))
    return {
        "f1": 2 * matched / max(found + true, 1),
        "precision": matched / max(found, 1),
        "recall": matched / max(true, 1),
    }

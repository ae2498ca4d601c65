"""Erasing a form's printed lines from the picture of one field."""

from dataclasses import dataclass
from typing import ClassVar

import cv2
import numpy as np

from hwr_zoo.compat.ruling import find_rules, find_walls, thickest_print, thin_ink
from hwr_zoo.preprocessing.line_image import check_length
from hwr_zoo.writing import Picture, Writing

_WORKING_ROWS = 160
_STEEPEST = np.radians(4)
_FAINTEST_PRINT = 0.08
_DARKER = 1.6
"""Ink this many times as dark as the print is writing, wherever it lies."""
_BLACK, _DEEPEST_EDGE = 0.35, 0.3
"""A scanner's edge has under this share of the paper's light, and takes at most this share of the short side."""
_NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class FormLineEraser:
    name: ClassVar[str] = "form_line_erasing"
    version: ClassVar[int] = 1

    def __call__(self, writing: Writing) -> Writing:
        return without_form_lines(writing)


def without_form_lines(writing: Writing) -> Writing:
    """Rules, frames, combs, ticks, squares and a black edge become paper, but where strokes cross them.

    Pen strokes, light writing on a dark ground, and a picture with none of these come back as they are.
    """
    if (
        not isinstance(writing, np.ndarray)
        or min(writing.shape) < 12
        or np.median(writing[::3, ::3]) < writing.mean() - 2
    ):
        return writing
    if len(writing) > writing.shape[1]:
        return np.ascontiguousarray(np.transpose(without_form_lines(np.ascontiguousarray(writing.T))))
    check_length(*writing.shape[::-1])
    picture = _without_black_edges(writing)
    factor = min(1.0, _WORKING_ROWS / len(picture))
    small = cv2.resize(picture, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
    reach = np.ones((len(small) // 4 | 1,) * 2, np.uint8)
    paper = cv2.blur(cv2.morphologyEx(cv2.blur(small, (3, 3)), cv2.MORPH_CLOSE, reach), (5, 5))
    if (erased := _form_lines(1 - small / np.maximum(paper, 30).astype(np.float32))) is None:
        return picture
    erased = cv2.resize(erased.view(np.uint8), picture.shape[::-1], interpolation=cv2.INTER_NEAREST).view(bool)
    # Closing finds the lightest of the paper's grain, which would show as a bright line.
    grain = np.uint8(np.median(cv2.subtract(paper, small)))
    return np.where(erased, cv2.resize(np.maximum(paper, grain) - grain, picture.shape[::-1]), picture)


def _without_black_edges(picture: Picture) -> Picture:
    paper, result = np.median(picture[::3, ::3]), picture
    for turns in range(4):
        side = np.rot90(picture, turns)[: int(_DEEPEST_EDGE * min(picture.shape))]
        if (side[0] < _BLACK * paper).mean() > 0.9:
            depths = (side < 0.6 * paper).argmin(0)
            # Where a stroke runs into the edge, it is not the edge that is deep.
            if (usual := np.percentile(depths, 90)) >= 3:
                result = result.copy()
                np.rot90(result, turns)[: int(usual) + 2] = paper
    return result


def _tilt(thin: np.ndarray) -> float:
    """The angle at which the `thin` ink lines up best."""
    points = np.flatnonzero(thin)
    rows, columns = np.divmod(points[:: max(1, len(points) // 1500)], thin.shape[1])
    angle, reach = 0.0, _STEEPEST
    for _ in range(2):
        angles = angle + reach * np.linspace(-1, 1, 33)
        levels = (rows - angles[:, None] * columns + thin.shape[1]).round().astype(int)
        sharpness = np.array([np.square(np.bincount(level)).sum() for level in levels])
        angle, reach = float(angles[sharpness == sharpness.max()].mean()), reach / 8
    return angle


def _form_lines(darkness: np.ndarray) -> np.ndarray | None:
    """The pixels of `darkness` [height, width] to erase, if any."""
    low, floor = np.percentile(darkness[::2, ::3], (20, 50))
    noise = floor - low
    if (level := float(np.percentile(darkness, 99.7)) - floor) < _FAINTEST_PRINT:
        return None
    threshold, size = floor + max(_FAINTEST_PRINT, 0.12 * level, 4 * noise), darkness.shape[::-1]
    if not (thin := thin_ink(darkness > threshold, thickest_print(darkness))).any():
        return None
    turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), np.degrees(_tilt(thin)), 1)
    darkness = cv2.warpAffine(darkness, turn, size)
    if not (mask := darkness > threshold).any() or not (rules := find_rules(mask)):
        return None
    across, upright = np.zeros_like(mask), find_walls(mask, rules)
    for rows, columns in rules:
        across[rows, max(0, columns.start - 2) : columns.stop + 2] = True
    printed = across | upright
    rest = _without_crumbs(mask & ~printed, printed)
    span = max(rule.rows.stop - rule.rows.start for rule in rules) + 2 | 1
    kept = rest | (darkness > _DARKER * np.percentile(darkness[printed & mask], 75))
    for lines, shape in ((across, (span, 1)), (upright, (1, span + 2))):
        bridged = cv2.morphologyEx(
            _grown(rest).view(np.uint8), cv2.MORPH_CLOSE, np.ones(shape, np.uint8), borderValue=0
        )
        kept |= lines & bridged.view(bool)
    erased = (_grown(printed | (mask & ~rest)) & ~kept) if rest.any() else np.ones_like(mask)
    back = cv2.warpAffine(
        erased.view(np.uint8), turn, size, flags=cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
    )
    return back.view(bool)


def _grown(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), _NEIGHBOURS).view(bool)


def _without_crumbs(rest: np.ndarray, printed: np.ndarray) -> np.ndarray:
    """Less the marks that lie wholly beside the print: its ragged sides, and the ends of its dashes."""
    count, labels = cv2.connectedComponents(rest.view(np.uint8))
    reaches_out = np.zeros(count, bool)
    reaches_out[labels[rest & ~_grown(_grown(printed))]] = True
    return reaches_out[labels]

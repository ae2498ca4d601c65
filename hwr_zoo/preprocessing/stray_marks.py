"""Specks and rule marks: ink that is not writing."""

from typing import Literal

import cv2
import numpy as np

from hwr_zoo.preprocessing.ink import pen_width

Layout = Literal["character", "letters", "squares"]
"""One character, or a row of them in an alphabet or in a script that fills squares."""


def stray_marks(mask: np.ndarray, layout: Layout) -> np.ndarray:
    """Which pixels of the boolean ink `mask` [height, width] to drop."""
    line = layout != "character"
    rules = _long_rules(mask, 2.5 if layout == "letters" else 4.0) if line else np.zeros_like(mask)
    count, labels, stats, _ = cv2.connectedComponentsWithStats((mask & ~rules).view(np.uint8))
    if count == 1:
        return rules
    if (
        not line
        and stats[1:, 2].max() < 0.97 * mask.shape[1]
        and stats[1:, 2:4].max(1).min() >= max(8, 0.3 * stats[1:, 2:4].max())
    ):
        return rules
    left, top, width, height, area = stats[1:].T
    boxes = np.stack([left, top, left + width, top + height], 1)
    extent = np.maximum(width, height)
    if extent.max() < max(2, min(0.02 * min(mask.shape), 8)):
        return mask.copy()
    pen = pen_width(np.append(False, area >= 0.1 * area.max())[labels].astype(np.float32))
    flat = (height <= 1.5 * pen + 1 + 0.04 * width) & (width > 3 * height)
    upright = (width <= 1.5 * pen + 1 + 0.02 * height) & (height > 8 * width)
    small = extent < min(3 * pen, 0.3 * extent.max())
    stray = small & (area < 0.4 * pen**2)
    if rules.any():
        beside_rule = np.zeros(count, bool)
        beside_rule[labels[cv2.dilate(rules.view(np.uint8), np.ones((5, 5), np.uint8)).view(bool)]] = True
        stray |= beside_rule[1:] & (small | flat | (upright & _at_ends(boxes) & _is_frame(rules)))
    body = ~(flat | upright | small | stray)
    if body.any():
        stray |= _loose_rules(boxes, body, flat, upright, mask.shape, layout)
    if (writing := ~(small | stray)).any():
        x0, y0, x1, y1 = _hull(boxes[writing])
        size = y1 - y0 if line else max(y1 - y0, x1 - x0)
        away_x = np.maximum(x0 - boxes[:, 2], boxes[:, 0] - x1)
        away_y = np.maximum(y0 - boxes[:, 3], boxes[:, 1] - y1)
        # Accents stay close to the writing; the dot of an isolated i may not.
        stray |= small & ((away_x > 0.5 * size) | (away_y > (0.35 if line else 0.7) * max(size, 6 * pen)))
    return rules | np.append(False, stray)[labels]


def _hull(boxes: np.ndarray) -> tuple[int, int, int, int]:
    return boxes[:, 0].min(), boxes[:, 1].min(), boxes[:, 2].max(), boxes[:, 3].max()


def _at_ends(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 0] == boxes[:, 0].min()) | (boxes[:, 2] == boxes[:, 2].max())


def _is_frame(rules: np.ndarray) -> bool:
    rows = np.flatnonzero(rules.any(1))
    return bool(np.ptp(rows) > 0.4 * len(rules))


def _loose_rules(
    boxes: np.ndarray, body: np.ndarray, flat: np.ndarray, upright: np.ndarray, shape: tuple[int, ...], layout: Layout
) -> np.ndarray:
    """Straight marks clear of the writing's `body`. Outside alphabets the tests are strict: 三 and 川 are
    such marks too.
    """
    left, top, right, bottom = boxes.T
    x0, y0, x1, y1 = _hull(boxes[body])
    size, length = y1 - y0, right - left
    rules = flat & (length >= 0.97 * shape[1]) & (length > 1.6 * (x1 - x0)) & (bottom - top < shape[1] / 25)
    if layout == "character":
        return rules
    clearance = np.maximum(y0 - bottom, top - y1) / size
    at_edge = (top <= 0.05 * shape[0]) | (bottom >= 0.95 * shape[0])
    rules |= flat & (clearance > -0.15) & (length > 2.5 * size) & (length > 0.6 * shape[1])
    if layout == "letters":
        # An underscore has no letter above its middle; an underline has.
        middle = (left + right)[:, None] / 2
        beneath = (top > y1 - 0.1 * size) & ((boxes[body, 0] < middle) & (middle < boxes[body, 2])).any(1)
        aside = ((left > x1 + 1.5 * size) & (right == shape[1])) | ((right < x0 - 1.5 * size) & (left == 0))
        rules |= flat & (
            beneath
            | aside
            | (clearance > 0.2)
            | ((clearance > -0.15) & (length > 1.2 * size))
            | ((clearance > 0) & at_edge)
        )
    elif x1 - x0 > 3 * size and body.sum() >= 4:
        rules |= flat & (clearance > 0.25)
    if x1 - x0 > 2.5 * size:
        tall = (bottom - top > 1.2 * size) & (bottom - top > 0.75 * shape[0]) & (top < y0) & (bottom > y1)
        if layout == "letters":
            # A field's side, cut short by the crop. A written 1, I or l does not hang so far under the line.
            hanging = (bottom > y1 + 0.25 * size) & ((bottom - top > 1.2 * size) | (bottom == shape[0]))
            tall |= hanging & ((left <= 1) | (right >= shape[1] - 1)) & (size < 0.7 * shape[0])
        rules |= upright & tall & ((right < x0) | (left > x1))
    return rules


def _long_rules(mask: np.ndarray, heights: float) -> np.ndarray:
    """Level lines so many `heights` of the writing long, or nearly as long as the picture, less the places
    where strokes cross them.
    """
    pixels = mask.view(np.uint8)
    _, _, width, height = cv2.boundingRect(pixels)
    length = int(max(min(heights * height, 0.8 * mask.shape[1]), 1.5 * height, 0.4 * width)) | 1
    # Thickening first lets a slightly tilted rule through.
    thick = cv2.dilate(pixels, np.ones((3, 1), np.uint8))
    if np.count_nonzero(thick, axis=1).max() < length:
        return np.zeros_like(mask)
    along = np.ones((1, length), np.uint8)
    core = cv2.erode(thick, along, borderType=cv2.BORDER_CONSTANT, borderValue=0)
    rules = cv2.dilate(core, along).view(bool) & mask
    rest = mask & ~rules
    thickness = int(rules.sum()) / max(1, int(rules.any(0).sum()))
    if np.count_nonzero(rest.any(1)) < 2 * thickness:
        # Nothing else is written: an empty field's rule if it runs from edge to edge, else the character 一.
        return mask.copy() if rules.any() and width == mask.shape[1] and height < 0.2 * len(mask) else rules & False
    bridge = np.ones((2 * int(thickness / 2 + 1) + 3, 1), np.uint8)
    crossings = cv2.morphologyEx(rest.view(np.uint8), cv2.MORPH_CLOSE, bridge, borderValue=0).view(bool)
    return rules & ~crossings

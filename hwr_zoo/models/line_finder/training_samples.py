"""Training samples: augmented pieces of pages, the maps that they should give, and the loss."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hwr_zoo.models.line_finder.network import CORE, END, STRIDE, USUAL_HEIGHT, Maps, local_contrast
from hwr_zoo.preprocessing.ink import gradients
from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.synthesis.pages import augmentation
from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage
from hwr_zoo.writing import Picture

Rng = np.random.Generator
_SIZE = np.array([288, 224])
_ANYWHERE = 0.2
"""The share of pieces that are not aimed at a line, and so show margins, folds and the sheet's edge."""
_LEAST_STROKES = 0.025
_TURNS = (0.64, 0.07, 0.22, 0.07)
"""How often a page is given each number of quarter turns."""
_SHOW_THROUGH_SHARE, _BLANK_BACK_SHARE = 0.2, 0.05
_SHORTEST_CORE = 0.4
"""In heights, so that a lone 1 has a core too."""
_END_WEIGHT = 3.0
"""Of the cells around a line's ends, which decide whether neighbours stay apart and a lone digit is found."""
_PALE, _PALE_WEIGHT = 0.4, 0.3
"""What looks like writing and has no outline counts for nothing, unless it is this much paler than the lines."""


class TrainingSample(NamedTuple):
    """`picture` is the network's input. The others are [rows, columns] of cells; `weight` is how much each counts."""

    picture: np.ndarray
    core: np.ndarray
    crosswise: np.ndarray
    height: np.ndarray
    turn: np.ndarray
    weight: np.ndarray


def _view(page: OutlinedPage, rng: Rng) -> np.ndarray:
    """A random map [2, 3] from the page to a piece of it."""
    if page.synthetic:
        scale, centre = 1.0, np.array(page.picture.shape[::-1]) / 2 + rng.uniform(-30, 30, 2)
    else:
        scale = np.clip(USUAL_HEIGHT * np.exp(rng.normal(-0.08, 0.3)), 12, 56) / LINE_HEIGHT
        line = page.lines[rng.integers(len(page.lines))]
        centre = line.points(np.array(line.length * np.clip(rng.uniform(-0.2, 1.2), 0, 1)), 0.0) + rng.normal(0, 40, 2)
        if rng.random() < _ANYWHERE:
            centre = rng.random(2) * page.picture.shape[::-1]
    angle = rng.normal(0, 0.03 if rng.random() < 0.65 else 0.14) + rng.choice(4, p=_TURNS) * np.pi / 2
    stretch = np.array([[np.exp(rng.normal(0, 0.1)), rng.normal(0, 0.07)], [0, 1]])
    linear = scale * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) @ stretch
    return np.column_stack([linear, _SIZE / 2 - linear @ centre])


def _fill(cells: np.ndarray, line: LineGeometry, value: float, share: float, beyond: float = 0.0) -> None:
    """Mark `share` of the line's height, and `beyond` heights past its ends."""
    (x, y), middle = line.direction, line.centreline.copy()
    if line.length < 2 * line.height:
        middle = middle[[0, -1]]
    middle[0] -= beyond * line.height * line.direction
    middle[-1] += beyond * line.height * line.direction
    # OpenCV also fills the cells that the polygon's edge touches.
    reach = np.array([-y, x]) * (max(0.0, share * line.height - STRIDE) / 2)
    corners = np.concatenate([middle - reach, middle[::-1] + reach])
    cv2.fillPoly(cells, [np.round(8 * (corners - (STRIDE - 1) / 2) / STRIDE).astype(np.int32)], value, cv2.LINE_8, 3)


def _like_writing(picture: Picture) -> np.ndarray:
    """The cells near strong edges that run more than one way, as those of a rule or of the sheet do not."""
    across, down = gradients(cv2.resize(local_contrast(picture), tuple(_SIZE // STRIDE), interpolation=cv2.INTER_AREA))
    xx, xy, yy = (cv2.blur(product, (13, 13)) for product in (across**2, across * down, down**2))
    weaker = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    return (weaker > _LEAST_STROKES) & (weaker > 0.08 * (xx + yy))


def _piece(page: OutlinedPage, matrix: np.ndarray) -> Picture:
    return cv2.warpAffine(page.picture, matrix, tuple(_SIZE), borderValue=float(np.median(page.picture[::16, ::16])))


def _unoutlined_weight(picture: Picture, page: OutlinedPage, near_a_line: np.ndarray) -> np.ndarray:
    ink = cv2.dilate(augmentation.ink_of(picture), np.ones((21, 21), np.uint8))[::STRIDE, ::STRIDE]
    pale = ink < _PALE * page.ink_strength
    return np.where(_like_writing(picture) & (near_a_line == 0), _PALE_WEIGHT * pale, 1).astype(np.float32)


def training_sample(draw: Callable[[Rng], OutlinedPage], rng: Rng) -> TrainingSample:
    """A piece of a page that `draw` gives. Another may show through it."""
    page = draw(rng)
    picture = _piece(page, matrix := _view(page, rng))
    core, crosswise, height, turn, near, ends = np.zeros((6, *_SIZE[::-1] // STRIDE), np.float32)
    if rng.random() < _BLANK_BACK_SHARE:
        picture = augmentation.photographed(augmentation.blank_back(picture, rng), rng)
        return TrainingSample(local_contrast(picture), core, crosswise, height, turn, 1 + ends)
    for line in page.lines_within(matrix, _SIZE):
        quarters = round(np.arctan2(-line.direction[1], line.direction[0]) / (np.pi / 2))
        if not page.complete:
            _fill(near, line, 1, 1.15, 0.8)
        if quarters % 2:
            _fill(crosswise, line, 1, 0.9)
            continue
        _fill(core, line, 1, CORE, max(-END, (_SHORTEST_CORE - line.length / line.height) / 2))
        _fill(height, line, np.log(line.height / USUAL_HEIGHT), 0.6, 0.2)
        _fill(turn, line, (quarters + line.column) % 4, 0.6, 0.2)
        for end in (line.centreline[[0, -1]] / STRIDE).round().astype(int).tolist():
            cv2.circle(ends, end, round(0.45 * line.height / STRIDE), _END_WEIGHT - 1, -1)
    weight = 1 + ends if page.complete else (1 + ends) * _unoutlined_weight(picture, page, near)
    if rng.random() < _SHOW_THROUGH_SHARE:
        back = draw(rng)
        picture = augmentation.with_show_through(picture, _piece(back, _view(back, rng)), rng)
    return TrainingSample(
        local_contrast(augmentation.photographed(picture, rng)), core, crosswise, height, turn, weight
    )


def loss(maps: Maps, samples: list[TrainingSample]) -> Tensor:
    core, crosswise, height, turn, weight = (
        torch.from_numpy(np.stack(layers)).to(maps.core.device, torch.float32) for layers in list(zip(*samples))[1:]
    )
    found, on_core = maps.core.sigmoid() * weight, core * weight
    cells = on_core.sum() + 1
    dice = 1 - (2 * (found * core).sum() + 1) / (found.sum() + cells)
    return (
        3 * functional.binary_cross_entropy_with_logits(maps.core, core, weight)
        + functional.binary_cross_entropy_with_logits(maps.crosswise, crosswise, weight)
        + dice
        + (functional.smooth_l1_loss(maps.height, height, reduction="none", beta=0.1) * on_core).sum() / cells
        + 0.4 * (functional.cross_entropy(maps.turn, turn.long(), reduction="none") * core).sum() / (core.sum() + 1)
    )

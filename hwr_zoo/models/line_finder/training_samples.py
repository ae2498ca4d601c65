"""Training examples: distorted pieces of pages, the maps that they should give, and the loss."""

from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hwr_zoo.models.line_finder.network import CORE, END, STRIDE, USUAL_HEIGHT, Maps, local_contrast
from hwr_zoo.preprocessing.ink import gradients
from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage
from hwr_zoo.synthesis.pages.paper import clouds
from hwr_zoo.writing import Picture

Rng = np.random.Generator
_SIZE = np.array([288, 224])
_ANYWHERE = 0.25
"""The share of pieces that are not aimed at a line, and so show margins, folds and the sheet's edge."""
_LEAST_STROKES = 0.025
_TURNS = (0.66, 0.08, 0.18, 0.08)
"""How often a page is given each number of quarter turns."""


class Lesson(NamedTuple):
    """`picture` is the network's input. The others are [rows, columns] of cells; only `known` cells count."""

    picture: np.ndarray
    core: np.ndarray
    crosswise: np.ndarray
    height: np.ndarray
    turn: np.ndarray
    known: np.ndarray


def _view(page: OutlinedPage, rng: Rng) -> np.ndarray:
    """A random map [2, 3] from the page to a piece of it."""
    if page.complete:
        scale, centre = 1.0, np.array(page.picture.shape[::-1]) / 2 + rng.uniform(-40, 40, 2)
    else:
        scale = np.clip(USUAL_HEIGHT * np.exp(rng.normal(0, 0.33)), 12, 56) / LINE_HEIGHT
        line = page.lines[rng.integers(len(page.lines))]
        centre = line.points(np.array(line.length * np.clip(rng.uniform(-0.2, 1.2), 0, 1)), 0.0) + rng.normal(0, 40, 2)
        if rng.random() < _ANYWHERE:
            centre = rng.random(2) * page.picture.shape[::-1]
    angle = rng.normal(0, 0.03 if rng.random() < 0.65 else 0.14) + rng.choice(4, p=_TURNS) * np.pi / 2
    stretch = np.array([[np.exp(rng.normal(0, 0.1)), rng.normal(0, 0.07)], [0, 1]])
    linear = scale * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) @ stretch
    return np.column_stack([linear, _SIZE / 2 - linear @ centre])


def _photographed(picture: Picture, rng: Rng) -> Picture:
    if rng.random() < 0.12:
        picture = cv2.erode(picture, np.ones((2, 2), np.uint8))
    grey = picture.astype(np.float32)
    if rng.random() < 0.35:
        grey = cv2.GaussianBlur(grey, (0, 0), rng.uniform(0.4, 1.2))
    grey = 255 - grey if rng.random() < 0.1 else grey
    grey = (grey - (mean := grey.mean())) * np.float32(rng.uniform(0.35, 1.25)) + mean
    if rng.random() < 0.5:  # Uneven light, or a shadow with an edge.
        grey *= 1 - np.float32(rng.uniform(0, 0.55)) * np.clip(
            clouds(grey.shape, 3, rng) * rng.choice([1, 1, 12]), 0, 1
        )
    if rng.random() < 0.6:
        grey += (rng.random(grey.shape, np.float32) - 0.5) * rng.uniform(0, 14)
    picture = grey.clip(0, 255).astype(np.uint8)
    if rng.random() < 0.2:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 80))]
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_GRAYSCALE)
    return picture


def _fill(cells: np.ndarray, line: LineGeometry, value: float, share: float, beyond: float = 0.0) -> None:
    """Mark `share` of the line's height, and `beyond` heights past its ends."""
    along = np.linspace(-beyond * line.height, line.length + beyond * line.height, len(line.centreline) + 1)
    # OpenCV also fills the cells that the polygon's edge touches.
    reach = max(0.0, share * line.height - STRIDE) / 2
    corners = np.concatenate([line.points(along, -reach), line.points(along[::-1], reach)])
    cv2.fillPoly(cells, [np.round(8 * (corners - (STRIDE - 1) / 2) / STRIDE).astype(np.int32)], value, cv2.LINE_8, 3)


def _like_writing(picture: Picture) -> np.ndarray:
    """The cells near strong edges that run more than one way, as those of a rule or of the sheet do not."""
    across, down = gradients(cv2.resize(local_contrast(picture), tuple(_SIZE // STRIDE), interpolation=cv2.INTER_AREA))
    xx, xy, yy = (cv2.blur(product, (13, 13)) for product in (across**2, across * down, down**2))
    weaker = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    return (weaker > _LEAST_STROKES) & (weaker > 0.08 * (xx + yy))


def lesson(page: OutlinedPage, rng: Rng) -> Lesson:
    matrix = _view(page, rng)
    paper = float(np.median(page.picture[::16, ::16]))
    clean = cv2.warpAffine(page.picture, matrix, tuple(_SIZE), borderValue=paper)
    core, crosswise, height, turn, near, unsure = np.zeros((6, *_SIZE[::-1] // STRIDE), np.float32)
    for line in (line.moved(matrix) for line in page.lines):
        if (line.centreline.max(0) < -2 * line.height).any() or (
            line.centreline.min(0) > _SIZE + 2 * line.height
        ).any():
            continue
        quarters = round(np.arctan2(-line.direction[1], line.direction[0]) / (np.pi / 2))
        if not page.complete:
            _fill(near, line, 1, 1.7, 0.8)
        if quarters % 2:
            # A lone character runs no way at all.
            _fill(crosswise if line.length > 1.4 * line.height else unsure, line, 1, 0.9)
        else:
            _fill(core, line, 1, CORE, -END)
            _fill(height, line, np.log(line.height / USUAL_HEIGHT), 0.6)
            _fill(turn, line, (quarters + line.column) % 4, 0.6)
    if not page.complete:
        unsure = np.maximum(unsure, _like_writing(clean) * (1 - near))
    return Lesson(local_contrast(_photographed(clean, rng)), core, crosswise, height, turn, 1 - unsure)


def loss(maps: Maps, lessons: list[Lesson]) -> Tensor:
    core, crosswise, height, turn, known = (
        torch.from_numpy(np.stack(own)).to(maps.core.device, torch.float32) for own in list(zip(*lessons))[1:]
    )
    found, cells = maps.core.sigmoid() * known, core.sum() + 1
    dice = 1 - (2 * (found * core).sum() + 1) / (found.sum() + cells)
    return (
        3 * functional.binary_cross_entropy_with_logits(maps.core, core, known)
        + functional.binary_cross_entropy_with_logits(maps.crosswise, crosswise, known)
        + dice
        + (functional.smooth_l1_loss(maps.height, height, reduction="none", beta=0.1) * core).sum() / cells
        + 0.3 * (functional.cross_entropy(maps.turn, turn.long(), reduction="none") * core).sum() / cells
    )

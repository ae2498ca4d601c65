"""Printed form lines: rules, frames, combs, boxes, squared and manuscript paper.

Everything is drawn on `ink` [rows, columns], the share of light that each pixel lacks, from 0 to 1.
"""

from itertools import pairwise

import cv2
import numpy as np

from hwr_zoo.synthesis.noise import Rng, smooth_noise

Box = tuple[float, float, float, float]
_SUBPIXEL_BITS = 4


def overlay(ink: np.ndarray, layer: np.ndarray, x: float = 0, y: float = 0) -> None:
    """Lay the translucent `layer` on `ink`, with its corner at `x` and `y`."""
    layer = layer[max(0, -int(y)) :, max(0, -int(x)) :]
    target = ink[max(0, int(y)) :, max(0, int(x)) :][: len(layer), : layer.shape[1]]
    target += layer[: len(target), : target.shape[1]] * (1 - target)


class _Printer:
    """Draws level and upright lines around writing `size` pixels high, turned by a small angle."""

    def __init__(self, shape: tuple[int, ...], box: Box, rng: Rng) -> None:
        self.layer, self.rng = np.zeros(shape, np.uint8), rng
        self.size = max(box[3] - box[1], 4.0)
        self._middle = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
        self._tilt = rng.normal(0, min(0.025, 0.15 * self.size / (box[2] - box[0] + 1)))
        self.restyle(dashed=rng.random() < 0.25)

    def restyle(self, dashed: bool, faint: bool = False) -> None:
        rng = self.rng
        self._thickness = 1 if faint else 1 + int(rng.random() ** 3 * self.size / 13)
        self._shade = int(rng.uniform(90, 255)) if faint else 255
        self._period = self.size * rng.uniform(0.05, 0.4) + 2 * self._thickness + 1 if dashed else np.inf
        self._duty = 0.02 if rng.random() < 0.35 else rng.uniform(0.2, 0.7)

    def lines(self, x0: float | np.ndarray, y0: float | np.ndarray, width: float, height: float) -> None:
        """Equal lines that start at each `x0` and `y0`."""
        length = max(abs(width), abs(height), 1.0)
        shares = np.array([[0.0, 1.0]])
        if self._period < length:
            shares = (np.arange(int(length / self._period))[:, None] + (0, self._duty)) * self._period / length
        x, y = np.reshape(x0, (-1, 1, 1)) + shares * width, np.reshape(y0, (-1, 1, 1)) + shares * height
        points = np.stack([x - self._tilt * (y - self._middle[1]), y + self._tilt * (x - self._middle[0])], -1)
        points = (points.reshape(-1, 2, 2) * 2**_SUBPIXEL_BITS).astype(np.int32)
        # OpenCV's thinnest smooth line is wider than a fine rule.
        kind = cv2.LINE_8 if self._shade < 170 else cv2.LINE_AA
        cv2.polylines(self.layer, points, False, self._shade, self._thickness, kind, _SUBPIXEL_BITS)

    def frame(self, x0: float, y0: float, x1: float, y1: float) -> None:
        self.lines(x0, np.array([y0, y1]), x1 - x0, 0)
        self.lines(np.array([x0, x1]), y0, 0, y1 - y0)


def _rules(printer: _Printer, writing: Box, field: Box) -> Box:
    """An underline, single or double, or a notebook's ruling, which the writing may not keep to."""
    rng, size, width, kind = printer.rng, printer.size, printer.layer.shape[1], printer.rng.random()
    (left, top, right, bottom), (x0, y0, x1, y1) = field, writing
    left, right = (0, width) if rng.random() < 0.7 else (left, right)
    if kind < 0.4:
        rows = [bottom]
    elif kind < 0.5:
        rows = [bottom, bottom + size * rng.uniform(0.08, 0.2)]
    elif kind < 0.75:
        rows = [top, bottom]
    else:
        pitch = size * rng.uniform(0.4, 1.4)
        rows = list(np.arange(rng.uniform(0, pitch), len(printer.layer), pitch))
    printer.lines(left, np.array(rows), right - left, 0)
    if rng.random() < 0.12:  # A margin, or a table's column.
        printer.lines(rng.uniform(x0 - 0.5 * size, x1 + 0.5 * size), 0, 0, len(printer.layer))
    return x0, y0, x1, max(y1, bottom)


def _squares(printer: _Printer, writing: Box, field: Box) -> Box:
    """Squared or dotted paper, perhaps with finer squares between."""
    rng, (height, width), kind = printer.rng, printer.layer.shape, printer.rng.random()
    pitch = max(5.0, printer.size * rng.uniform(0.3, 1.5))
    x, y = rng.uniform(-pitch, 0, 2)
    if kind < 0.15:
        columns, rows = np.meshgrid(np.arange(x, width, pitch), np.arange(y, height, pitch))
        printer.lines(columns, rows, 1, 0)
        return writing
    printer.lines(0, np.arange(y, height, pitch), width, 0)
    printer.lines(np.arange(x, width, pitch), 0, 0, height)
    if kind > 0.75 and pitch > 0.7 * printer.size:
        printer.restyle(dashed=rng.random() < 0.5, faint=True)
        printer.lines(0, np.arange(y + pitch / 2, height, pitch), width, 0)
        printer.lines(np.arange(x + pitch / 2, width, pitch), 0, 0, height)
    return writing


def _frame(printer: _Printer, writing: Box, field: Box) -> Box:
    """A frame, single or double, or a table's cell, whose lines run on."""
    (left, top, right, bottom), (height, width), kind = field, printer.layer.shape, printer.rng.random()
    if kind < 0.3:
        printer.lines(0, np.array([top, bottom]), width, 0)
        printer.lines(np.array([left, right]), 0, 0, height)
        return field
    printer.frame(*field)
    if kind > 0.8:
        gap = max(3.0, printer.size * printer.rng.uniform(0.08, 0.2))
        field = left - gap, top - gap, right + gap, bottom + gap
        printer.frame(*field)
    return field


def _cells(printer: _Printer, field: Box, dividers: np.ndarray) -> Box:
    """A comb, ticks, a box for each character, or manuscript paper, which may have a cross in each square."""
    rng, size, kind, (_, top, _, bottom) = printer.rng, printer.size, printer.rng.random(), field
    left, length = dividers[0], dividers[-1] - dividers[0]
    if kind < 0.22:
        tick = size * rng.uniform(0.15, 0.55)
        printer.lines(left, bottom, length, 0)
        printer.lines(dividers, bottom, 0, -tick)
        if rng.random() < 0.3:
            printer.frame(left, top, left + length, bottom)
            printer.lines(dividers, top, 0, tick * rng.integers(2))
    elif kind < 0.48:
        gap, underlined = size * rng.uniform(0.04, 0.13), rng.random() < 0.2
        for begin, end in pairwise(dividers):
            printer.frame(begin + gap, bottom if underlined else top, end - gap, bottom)
    else:
        printer.frame(left, top, left + length, bottom)
        if kind > 0.85:  # The gutter between the rows of manuscript paper.
            printer.lines(left, np.array([top - 0.3 * size, bottom + 0.3 * size]), length, 0)
        elif rng.random() < 0.45:
            printer.restyle(dashed=rng.random() < 0.7, faint=rng.random() < 0.5)
        printer.lines(dividers, top, 0, bottom - top)
        if kind > 0.72 and rng.random() < 0.65:
            printer.restyle(dashed=rng.random() < 0.8, faint=True)
            printer.lines(left, (top + bottom) / 2, length, 0)
            printer.lines((dividers[1:] + dividers[:-1]) / 2, top, 0, bottom - top)
    return left, top, left + length, bottom


def add_form_lines(ink: np.ndarray, box: Box, rng: Rng, cells: np.ndarray | None = None) -> Box:
    """Print one kind of form line on `ink`, around the writing in `box`. Gives the box of the field and the writing.

    `cells` are the columns between characters, where comb dividers may stand. Without them, a comb is even, and
    crosses the writing.
    """
    printer, (x0, y0, x1, y1), kind = _Printer(ink.shape, box, rng), box, rng.random()
    size, roomy = printer.size, 0.55 if rng.random() < 0.75 else 0.85
    field = (
        x0 - size * rng.uniform(0.03, 0.9),
        y0 - size * rng.uniform(-0.08, roomy),
        min(ink.shape[1] - 4, x1 + size * (0.05 + 4 * rng.random() ** 2)),
        y1 + size * rng.uniform(-0.2, roomy - 0.1),
    )
    # Black print, or the luma of blue, green and red ruling.
    darkness = rng.uniform(0.55, 1.0) if rng.random() < 0.5 else rng.uniform(0.12, 0.55)
    if cells is not None:
        field = _cells(printer, field, cells)
    elif kind < 0.33:
        field = _rules(printer, box, field)
    elif kind < 0.53:
        field, darkness = _squares(printer, box, field), rng.uniform(0.4, 0.85) * darkness
    elif kind < 0.75:
        field = _frame(printer, box, field)
    else:
        count = max(1, round((field[2] - field[0]) / (size * rng.uniform(0.8, 1.6))))
        field = _cells(printer, field, np.linspace(field[0], field[2], count + 1))
    layer = printer.layer * np.float32(darkness / 255)
    if rng.random() < 0.25:  # A worn copy.
        layer *= (0.85 + 0.4 * smooth_noise(layer.shape, rng.uniform(2, 2 + size), rng)).clip(0, 1)
    overlay(ink, layer)
    return min(field[0], x0), min(field[1], y0), max(field[2], x1), max(field[3], y1)


def comb_dividers(boxes: np.ndarray, width: int, rng: Rng) -> np.ndarray:
    """Columns between the glyphs' `boxes` [three or more, 4], and on past the last."""
    inner = (boxes[1:, 0] + boxes[:-1, 2]) / 2
    pitch = max(2.0, (inner[-1] - inner[0]) / (len(inner) - 1))
    first, spare = min(inner[0] - pitch, boxes[0, 0] - 2), np.arange(rng.integers(1, 5)) * pitch
    dividers = np.concatenate([[first], inner, max(inner[-1] + pitch, boxes[-1, 2] + 2) + spare])
    return dividers[dividers < width] + rng.normal(0, 0.04 * pitch)


def add_neighbours(ink: np.ndarray, other: np.ndarray, box: Box, rng: Rng) -> None:
    """Lay the writing `other`, which has the same rows as `ink`, above or below the line in `box`, or both."""
    for side in ((-1,), (1,), (-1, 1))[rng.integers(3)]:
        shift = max(1, min(len(ink) - 1, int((box[3] - box[1]) * rng.uniform(0.92, 1.5))))
        moved = np.roll(other, rng.integers(other.shape[1]), 1)[:, : ink.shape[1]]
        target, source = (ink[shift:], moved[:-shift]) if side > 0 else (ink[:-shift], moved[shift:])
        np.maximum(target[:, : moved.shape[1]], source, out=target[:, : moved.shape[1]])

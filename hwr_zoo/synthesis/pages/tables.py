"""Synthetic tables and forms. Each cell is a line of its own."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.synthesis.pages.lines import Specimen, Specimens
from hwr_zoo.synthesis.pages.paper import stroke
from hwr_zoo.synthesis.pages.sheet import SIDE, Sheet

APART = 1.7
"""Writing on one level is two lines if so many heights lie between, or a rule, or the gutter of two columns."""
_NARROWEST_CELL = 1.9
"""In heights. Narrower boxes are a comb, whose characters make one line."""
_BANDED_SHARE = 0.15
"""Of tables, in which the heading or every other row is shaded."""
_DITTO_SHARES = (0, 0, 0, 0.3, 0.7)
"""A column takes one of these: how many of its entries only repeat the one above."""


class _Column(NamedTuple):
    """`units` limits a cell to so many words or characters, and `filled` is the share of cells that hold any."""

    left: float
    width: float
    specimen: Specimen
    units: int | None
    align: float
    filled: float
    dittos: float


def _alike(specimens: Specimens, first: Specimen, sheet: Sheet) -> Specimen:
    """Another hand that runs the same way as `first`."""
    other = specimens("text", sheet.rng)
    return other if other.column == first.column else first


def _columns(sheet: Sheet, specimens: Specimens, inset: float) -> list[_Column]:
    rng, text, left = sheet.rng, specimens("text", sheet.rng), sheet.rng.uniform(-90, 60)
    digits_share, columns = 0.0 if text.column else rng.choice([0.1, 0.45, 0.85]), []
    while left < SIDE:
        if rng.random() < digits_share:
            specimen, units = specimens("digits", rng), rng.choice([1, 1, 1, 2, 3, 5])
            room = 0.8 * units + rng.exponential(0.8)
        else:
            specimen, units, room = _alike(specimens, text, sheet), None, rng.uniform(2.5, 9)
            if specimen.square and rng.random() < 0.15:
                units, room = 1, rng.uniform(1.5, 3)
        width = max(_NARROWEST_CELL * sheet.height, room * sheet.height + 2 * inset)
        align = rng.choice([0, 0.5, 0.5, 1] if units else [0, 0, 0, 0.5])
        filled, dittos = rng.choice([1, 1, 0.9, 0.5]), 0 if text.column else rng.choice(_DITTO_SHARES)
        columns.append(_Column(left, width, specimen, units, align, filled, dittos))
        left += width
    return columns


def table(sheet: Sheet, specimens: Specimens) -> None:
    """Ruled both ways, one way or not at all, and filled in by one hand or by many."""
    rng = sheet.rng
    rows_ruled, columns_ruled = [(True, True), (False, True), (True, False), (False, False)][
        rng.choice(4, p=[0.48, 0.12, 0.12, 0.28])
    ]
    inset = sheet.height * (0.05 + 0.7 * rng.random() ** 2 if columns_ruled else rng.uniform(0.5, 1.3))
    columns, many_hands = _columns(sheet, specimens, inset), rng.random() < 0.45
    tightest = max(
        column.specimen.pitch + 0.7 * (column.units is None and column.specimen.square) for column in columns
    )
    depth = sheet.height * ((1.1 if rows_ruled else max(1.1, tightest)) + rng.exponential(0.6) + 0.3 * many_hands)
    edges = np.arange(rng.uniform(-60, 70), SIDE + depth, depth)[: None if rng.random() < 0.8 else rng.integers(3, 7)]
    shade, pen = rng.uniform(70, 255), rng.choice([1, 1, 1, 2])
    if rows_ruled:
        for y in edges:
            stroke(sheet.ink, [(columns[0].left, y), (SIDE, y)], shade, pen)
    if columns_ruled:
        for column in columns:
            stroke(sheet.ink, [(column.left, edges[0]), (column.left, edges[-1])], shade, pen)
    if rng.random() < _BANDED_SHARE:
        light = rng.uniform(0.55, 0.93)
        for top in edges[: -1 if rng.random() < 0.6 else 1 : 2]:
            sheet.shade(top, top + depth, light)
    heading = specimens("print", rng)
    for row, top in enumerate(edges[:-1]):
        headed = row == 0 and heading.column == columns[0].specimen.column and rng.random() < 0.6
        for column in columns:
            if rng.random() > column.filled:
                continue
            specimen = column.specimen
            if many_hands and not column.units:
                specimen = _alike(specimens, specimen, sheet)
            height = np.clip(sheet.height * np.exp(rng.normal(0, 0.25 if many_hands else 0.07)), 10, depth / 1.05)
            level = top + depth / 2 + (depth - height) * rng.uniform(-0.2, 0.35)
            if row and rng.random() < column.dittos:
                sheet.ditto((column.left + column.width * rng.uniform(0.4, 0.6), level), float(height))
                continue
            sheet.write(
                heading if headed else specimen,
                (column.left + inset, level),
                column.width - 2 * inset,
                float(height),
                slope=rng.normal(0, 0.01),
                align=float(np.clip(column.align + rng.normal(0, 0.1), 0, 1)),
                units=None if headed else column.units,
                shade=rng.uniform(0.4, 1.1) if many_hands else 1.0,
                decorated=False,
            )
    sheet.taken[:] = True


def form(sheet: Sheet, specimens: Specimens) -> None:
    """Rows of boxes or underlines of any width, with print in some and writing in others."""
    rng, first = sheet.rng, specimens("text", sheet.rng)
    others = specimens("print", rng), specimens("text", rng), specimens("digits", rng)
    hands = [first, *(other for other in others if other.column == first.column)]
    y, shade, pen, boxed = rng.uniform(-30, 60), rng.uniform(90, 255), int(rng.integers(1, 3)), rng.random() < 0.7
    edges = np.zeros(0)
    while y < SIDE:
        if not len(edges) or rng.random() < 0.4:
            edges = rng.uniform(-40, 50) + np.cumsum([0, *sheet.height * (_NARROWEST_CELL + rng.exponential(3.5, 16))])
        depth = sheet.height * rng.uniform(1.2, 2.4)
        for left, right in zip(edges[edges < SIDE], edges[1:]):
            height = min(depth / 1.1, max(10, sheet.height * rng.choice([0.6, 0.8, 1, 1.1])))
            inset = height * (rng.uniform(0.15, 0.9) if boxed else APART / 2)
            if boxed:
                stroke(sheet.ink, [(left, y), (right, y), (right, y + depth), (left, y + depth)], shade, pen, True)
            else:
                stroke(sheet.ink, [(left + inset / 2, y + depth), (right - inset / 2, y + depth)], shade, pen)
            if rng.random() < 0.75 and (room := right - left - 2 * inset) > 0.7 * height:
                level = y + depth / 2 + (depth - height) * rng.uniform(-0.3, 0.5)
                sheet.write(hands[rng.integers(len(hands))], (left + inset, level), room, height)
        y += depth
    sheet.taken[:] = True

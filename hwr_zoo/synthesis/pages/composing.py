"""Synthetic pieces of pages: paragraphs in columns, scattered notes, tables, forms, and blank paper."""

import numpy as np

from hwr_zoo.synthesis.pages import paper
from hwr_zoo.synthesis.pages.lines import Rng, Specimen, Specimens, widely_spaced
from hwr_zoo.synthesis.pages.outlines import OutlinedPage
from hwr_zoo.synthesis.pages.sheet import SIDE, Sheet
from hwr_zoo.synthesis.pages.tables import APART, form, table

_KINDS = {"paragraphs": 0.42, "table": 0.3, "notes": 0.14, "form": 0.08, "blank": 0.06}
_PRINTED_SHARE = 0.2
_WIDELY_SPACED_SHARE, _WIDEST_SPACING = 0.6, 1.6
"""Some hands leave more between words than a table does between its columns. Only the columns line up."""
_WIDEST_SPACING_IN_A_NOTE = 0.6
_AIRY_SHARE, _AIRY_LEADING = 0.3, (0.7, 2.2)
"""On blank paper, lines may stand so many heights further apart than they need to."""


def _text(specimens: Specimens, rng: Rng) -> Specimen:
    return specimens("print" if rng.random() < _PRINTED_SHARE else "text", rng)


def _paragraphs(sheet: Sheet, specimens: Specimens) -> None:
    rng, height, specimen = sheet.rng, sheet.height, _text(specimens, sheet.rng)
    leading = rng.uniform(*_AIRY_LEADING) if rng.random() < _AIRY_SHARE else rng.exponential(0.4)
    pitch = height * (specimen.pitch + leading)
    spacing = rng.uniform(0.1, _WIDEST_SPACING) * (rng.random() < _WIDELY_SPACED_SHARE)
    specimen = widely_spaced(specimen, spacing := spacing / (1 + specimen.square), rng)
    x, top = rng.uniform(-60, 110), rng.uniform(-120, 130)
    bottom = SIDE if rng.random() < 0.6 else top + rng.uniform(1, 8) * pitch
    if rng.random() < 0.45:
        paper.rule(sheet.ink, pitch, top + height * rng.uniform(0.2, 0.5), rng)
    while x < SIDE - height:
        width = rng.uniform(250, 520) if rng.random() < 0.55 + spacing / 4 else height * rng.uniform(4, 11)
        slope, loose = rng.normal(0, 0.02), rng.random() ** 2 * min(1, pitch / height - 0.7)
        for y in np.arange(top + pitch * rng.random() * (rng.random() < 0.4), bottom, pitch):
            if y > -height and rng.random() > 0.07:
                indent = height * (rng.normal(0, 0.12) + rng.uniform(0.5, 2) * (rng.random() < 0.12))
                room = (width - indent) * (1 if rng.random() < 0.75 else rng.uniform(0.1, 1))
                start, size = (x + indent, y + loose * rng.normal(0, 0.1 * height)), np.exp(rng.normal(0, 0.05))
                sheet.write(specimen, start, room, height * size, slope=slope + loose * rng.normal(0, 0.015))
        reach = height + abs(slope) * width
        sheet.taken[max(0, int(top - reach)) : max(0, int(bottom + reach)), : max(0, int(x + width + height))] = True
        divider = rng.choice(["none", "rule", "fold"], p=[0.55, 0.15, 0.3])
        x += width + (gutter := height * (rng.uniform(1.3 if divider == "none" else 0.6, 3.5) + spacing))
        if divider == "rule":
            paper.stroke(sheet.ink, [(x - gutter / 2, 0), (x - gutter / 2, SIDE)], rng.uniform(60, 255))
        elif divider == "fold":
            sheet.fold(x - gutter / 2, height * rng.uniform(0.2, 1.5))


def _notes(sheet: Sheet, specimens: Specimens, tries: int) -> None:
    rng, specimen = sheet.rng, _text(specimens, sheet.rng)
    for _ in range(tries):
        specimen = _text(specimens, rng) if rng.random() < 0.4 else specimen
        height = float(np.clip(sheet.height * np.exp(rng.normal(0, 0.3)), 10, 72))
        room, count, slope = height * (1 + rng.exponential(4)), rng.choice([1, 1, 1, 2, 3]), rng.normal(0, 0.06)
        (x, y), pitch = rng.uniform(-20, SIDE - 40, 2), height * (specimen.pitch + rng.uniform(0.1, 0.6))
        top, bottom = y - 0.6 * height + min(0, slope * room), y + (count - 0.4) * pitch + max(0, slope * room)
        if not sheet.claim(x - APART * height / 2, top, x + room + APART * height / 2, bottom):
            continue
        if rng.random() < 0.15:  # A page's number, or a mark.
            sheet.write(specimens("digits", rng), (x, y), room, height, units=int(rng.integers(1, 3)))
        else:
            spaced = widely_spaced(specimen, _WIDEST_SPACING_IN_A_NOTE * rng.random() ** 2, rng)
            for number in range(count):
                sheet.write(spaced, (x, y + number * pitch), room, height, slope=slope)


def _figures(sheet: Sheet, photographs: list[np.ndarray], tries: int) -> None:
    rng = sheet.rng
    for _ in range(tries):
        (width, height), (x, y) = rng.integers(30, 230, 2), rng.integers(0, SIDE - 30, 2)
        if (chance := rng.random()) < 0.2:
            width, height, x = 2 * width, 8 + height // 10, x // 2
        if not sheet.claim(x, y, x + width, y + height):
            continue
        if chance < 0.2:
            sheet.paste(paper.ragged_edge(width, height, rng), x, y)
        elif chance < 0.6:
            sheet.paste(paper.doodle(width, height, rng), x, y)
        else:
            place = sheet.paper[y : y + height, x : x + width]
            place[:] = paper.photograph(photographs, place.shape[1], place.shape[0], rng)


def draw_page(specimens: Specimens, photographs: list[np.ndarray], rng: Rng) -> OutlinedPage:
    """A page of lines cut from `specimens`. `photographs` are grey pictures without writing."""
    sheet, kind = Sheet(rng), rng.choice(list(_KINDS), p=list(_KINDS.values()))
    if kind == "paragraphs":
        _paragraphs(sheet, specimens)
        _notes(sheet, specimens, 2)
    elif kind == "table":
        table(sheet, specimens)
    elif kind == "form":
        form(sheet, specimens)
    else:
        if kind == "blank" and rng.random() < 0.5:
            sheet.paper = paper.photograph(photographs, SIDE, SIDE, rng)
        elif rng.random() < 0.35:
            paper.rule(sheet.ink, sheet.height * rng.uniform(0.8, 2), 0, rng)
        _figures(sheet, photographs, int(rng.integers(4)))
        if kind == "notes":
            if rng.random() < 0.2:
                _notes(sheet, specimens, 2)
                sheet.turn()
            _notes(sheet, specimens, int(rng.integers(2, 30)))
    _figures(sheet, photographs, int(rng.integers(4)))
    return sheet.finished(photographs)

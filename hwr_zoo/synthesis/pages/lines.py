"""Long specimens of writing, each in one hand or typeface, from which the lines of synthetic pages are cut."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import cv2
import numpy as np

from hwr_zoo.synthesis.engine.setting import InkedLine
from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage
from hwr_zoo.writing import Picture

Rng = np.random.Generator
Kind = Literal["text", "digits", "print"]
_ROWS = 44
"""Of a specimen: more than `LINE_HEIGHT`, for the strokes that reach out of the line."""
_HEIGHT_TO_INK = 1.2
"""A line's height, against the rows that hold all but a fiftieth of its ink."""
_NARROWEST_SPACE, _PHRASE_ENDS = 0.15, 0.2
"""A narrower gap, in heights, lies within a word. And so many of the square characters end a phrase."""


class Specimen(NamedTuple):
    """`ink` is uint8 [rows, columns], 0 on paper. A line is a run of its `units` [count, 2], the first and last
    columns of its words or, if it is `square`, of its characters. A `column` lies on its side, its top to the left.

    Lines must be `pitch` heights apart, or their characters would line up better the other way.
    """

    ink: np.ndarray
    units: np.ndarray
    column: bool = False
    pitch: float = 0.8
    square: bool = False


Specimens = Callable[[Kind, Rng], Specimen]


def _specimen(ink: np.ndarray, units: np.ndarray, square: bool = False, column: bool = False) -> Specimen:
    """`ink`, of any type and size, scaled to the usual height."""
    mass = ink.sum(1, dtype=float).cumsum()
    top, bottom = np.searchsorted(mass, np.multiply((0.01, 0.99), mass[-1]))
    scale = LINE_HEIGHT / (_HEIGHT_TO_INK * max(8, bottom + 1 - top))
    ink = cv2.resize(ink.astype(np.float32), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    shift = np.array([[1, 0, 0], [0, 1, round((_ROWS - scale * (top + bottom + 1)) / 2)]], float)
    ink = cv2.convertScaleAbs(cv2.warpAffine(ink, shift, (ink.shape[1], _ROWS)), alpha=255 / max(ink.max(), 1e-3))
    units = (scale * units).round().astype(int).clip(0, ink.shape[1] - 1)
    spacing = max(0, np.median(units[1:, 0] - units[:-1, 1])) / LINE_HEIGHT if square else 0
    return Specimen(ink, units, column, 0.95 + 1.3 * spacing if square else 0.85, square)


def synthetic_specimen(line: InkedLine, text: str, column: bool = False) -> Specimen:
    """Of a written or typeset `line`. A `text` without spaces may be cut between any two characters."""
    square = " " not in text
    lengths = [1] * len(text) if square else [len(word) for word in text.split()]
    units = [(boxes[:, 0].min() - 1, boxes[:, 2].max() + 1) for boxes in np.split(line.boxes, np.cumsum(lengths)[:-1])]
    return _specimen(line.ink[::-1] if column else line.ink, np.array(units), square, column)


def word_specimen(ink: np.ndarray) -> Specimen:
    """Of a line whose words are known only by the spaces between them."""
    ink = _specimen(ink, np.zeros((1, 2))).ink
    return Specimen(ink, _words(ink))


def _joined(pieces: Sequence[np.ndarray], gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pieces in a row, each with a gap after it, and their first and last columns."""
    widths = np.array([piece.shape[1] for piece in pieces])
    starts = np.cumsum(widths + gaps) - widths - gaps
    ink = np.hstack([np.pad(piece, ((0, 0), (0, gap))) for piece, gap in zip(pieces, gaps)])
    return ink, np.column_stack([starts, starts + widths - 1])


def scanned_specimen(pictures: Sequence[Picture], rng: Rng) -> Specimen:
    """Of real words, each alone on white paper."""
    pieces = []
    for picture in pictures:
        ink = word_specimen((230 - picture.astype(np.float32)).clip(0)).ink
        if len(inked := np.flatnonzero((ink > 60).sum(0) > 2)):
            pieces.append(ink[:, inked[0] : inked[-1] + 1])
    ink = _joined(pieces, rng.integers(8, 18, len(pieces)))[0]
    return Specimen(ink, _words(ink))


def real_specimen(page: OutlinedPage, rng: Rng) -> Specimen:
    """Some lines of a real page, end to end, without their paper."""
    row = []
    for index in rng.permutation(len(page.lines))[:4]:
        line = page.lines[index]
        grey = cv2.resize(
            line.straightened(page.picture, max(2, round(line.height * _ROWS / LINE_HEIGHT)), 4),
            (round((line.length + 8) * LINE_HEIGHT / line.height), _ROWS),
        )
        ink = (np.median(grey) - 8 - grey.astype("f")).clip(0)
        # Past the outline, ink is mostly the neighbours'.
        ink *= np.clip(0.56 * LINE_HEIGHT + 1 - abs(np.arange(_ROWS) - (_ROWS - 1) / 2), 0, 1)[:, None]
        row.append((ink * 255 / max(np.percentile(ink, 99.5), 20)).clip(0, 255).astype(np.uint8))
    return Specimen(ink := np.hstack(row), _words(ink))


def _words(ink: np.ndarray) -> np.ndarray:
    """The first and last columns [count, 2] of the stretches between spaces."""
    busy = np.convolve((ink > 70).sum(0), np.ones(5), "same") >= 8
    units = np.flatnonzero(np.diff(busy, prepend=False, append=False)).reshape(-1, 2) - (0, 1)
    return units if len(units) else np.array([[0, ink.shape[1] - 1]])


def widely_spaced(specimen: Specimen, extra: float, rng: Rng) -> Specimen:
    """With about `extra` heights more at each space between words, or after every few square characters."""
    starts, ends = specimen.units.T
    if specimen.square:
        widened = rng.random(len(starts) - 1) < _PHRASE_ENDS
    else:
        widened = starts[1:] - ends[:-1] > _NARROWEST_SPACE * LINE_HEIGHT
    added = (widened * extra * LINE_HEIGHT * rng.uniform(0.5, 1.5, len(widened))).astype(int)
    ink = np.insert(specimen.ink, np.repeat((starts[1:] + ends[:-1]) // 2, added), 0, axis=1)
    return specimen._replace(ink=ink, units=specimen.units + np.append(0, added.cumsum())[:, None])


def cut_line(specimen: Specimen, length: float, rng: Rng, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """A piece at most `length` heights and `most` units long, trimmed to its ink, and the columns between its units."""
    wanted, (starts, ends) = max(4, int(length * LINE_HEIGHT)), specimen.units.T
    first = rng.integers(max(1, np.searchsorted(starts, ends[-1] - wanted)))
    start = starts[first]
    count = min(int(np.count_nonzero(ends[first:] < start + wanted)), most or len(ends))
    ink = specimen.ink[:, start : ends[first + count - 1] + 1 if count else start + wanted]
    if not len(inked := np.flatnonzero((ink > 70).sum(0) > (0 if specimen.square else 1))):
        return ink[:, :0], np.zeros(0)
    between = ((starts[1:] + ends[:-1]) / 2)[first:][: max(0, count - 1)]
    return ink[:, inked[0] : inked[-1] + 1], between - start - inked[0]

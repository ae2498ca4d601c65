"""Long strips of writing, each in one hand, from which the lines of synthetic pages are cut."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage

Rng = np.random.Generator
BAND = LINE_HEIGHT
"""The height of a strip's line. The strip is higher, for the strokes that reach out of it."""
_ROWS = 44
_EM = 32


class Strip(NamedTuple):
    """`ink` is uint8 [rows, columns], 0 on paper. A line may begin or end at any of the columns `cuts`.

    Lines must be `pitch` heights apart, or their characters would line up better the other way.
    """

    ink: np.ndarray
    cuts: np.ndarray
    column: bool = False
    pitch: float = 0.8
    square: bool = False


@cache
def _font(path: Path) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, _EM, layout_engine=ImageFont.Layout.BASIC)


def font_ink(path: Path, text: str) -> np.ndarray:
    """uint8 [2 em, columns], with a square character in the middle."""
    image = Image.new("L", (int(_font(path).getlength(text)) + _EM, 2 * _EM))
    ImageDraw.Draw(image).text((_EM // 2, round(1.36 * _EM)), text, 255, _font(path), "ls")
    return np.asarray(image)


def has_kanji(path: Path) -> bool:
    return not np.array_equal(font_ink(path, "語"), font_ink(path, "漢"))


def _joined(pieces: list[np.ndarray], gaps: np.ndarray, wobble: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """The pieces in a row, scaled to the band, and the columns where they begin."""
    row, cuts = [], [0]
    for piece, gap in zip(pieces, gaps):
        if len(inked := np.flatnonzero(piece.max(0) > 60)):
            scale, drop = np.exp(rng.normal(0, 1.5 * wobble)), rng.normal(0, wobble * _EM)
            matrix = np.array([[scale, 0, 1 - scale * inked[0]], [0, scale, _EM - scale * len(piece) / 2 + drop]])
            row.append(cv2.warpAffine(piece, matrix, (int(scale * np.ptp(inked) + gap * _EM) + 3, 2 * _EM)))
            cuts.append(cuts[-1] + row[-1].shape[1])
    ink = np.hstack(row)
    top, bottom = np.searchsorted(ink.sum(1).cumsum() / ink.sum(), (0.01, 0.99))
    down = BAND / (1.2 * (bottom + 1 - top))
    across, slant = down * np.exp(rng.normal(0, 2 * wobble)), rng.normal(0, 2 * wobble)
    middle = (top + bottom) / 2
    matrix = np.array([[across, slant, -slant * middle], [0, down, (_ROWS - 1) / 2 - down * middle]])
    ink = cv2.warpAffine(ink, matrix, (int(across * ink.shape[1]) + 1, _ROWS))
    if wobble:
        shifts = cv2.resize(rng.normal(0, 14 * wobble, (4, ink.shape[1] // 9 + 2, 2)).astype("f"), ink.shape[::-1])
        ink = cv2.remap(ink, shifts + np.indices(ink.shape, "f")[::-1].transpose(1, 2, 0), None, cv2.INTER_LINEAR)
        ink = cv2.erode(ink, np.ones((2, 1), np.uint8)) if rng.random() < 0.3 else ink
    return cv2.normalize(ink, None, 0, 255, cv2.NORM_MINMAX), (across * np.array(cuts)).astype(int)


def word_strip(words: list[str], write: Callable[[str], np.ndarray], rng: Rng) -> Strip:
    wobble = rng.uniform(0.02, 0.07) * (rng.random() < 0.85)
    gaps = rng.uniform(0.2, 0.75) * rng.uniform(0.6, 1.5, len(words))
    return Strip(*_joined([write(word) for word in words], gaps, wobble, rng), pitch=0.85)


def character_strip(text: str, write: Callable[[str], np.ndarray], column: bool, rng: Rng) -> Strip:
    """A column lies on its side, its top to the left."""
    wobble, spacing = rng.uniform(0.02, 0.07) * (rng.random() < 0.85), 0.02 + 0.6 * rng.random() ** 3
    pieces = [write(character) for character in text]
    if column:
        pieces = [own.T.copy() if character in "ー「」（）" else own for character, own in zip(text, pieces)]
        pieces = [np.rot90(piece).copy() for piece in pieces]
    pauses = np.array([0.4 * (character in "、。") for character in text]) + 0.6 * (rng.random(len(text)) < 0.04)
    gaps = spacing * rng.uniform(0.6, 1.4, len(text)) + pauses
    return Strip(*_joined(pieces, gaps, wobble, rng), column, 0.98 + 1.2 * spacing, square=True)


def real_strip(page: OutlinedPage, rng: Rng) -> Strip:
    """Some lines of a real page, end to end, lifted off their paper."""
    row = []
    for index in rng.permutation(len(page.lines))[:4]:
        line = page.lines[index]
        grey = cv2.resize(
            line.straightened(page.picture, max(2, round(line.height * _ROWS / BAND)), 4),
            (round((line.length + 8) * BAND / line.height), _ROWS),
        )
        ink = (np.median(grey) - 8 - grey.astype("f")).clip(0)
        # Past the outline, ink is mostly the neighbours'.
        ink *= np.clip(0.56 * BAND + 1 - abs(np.arange(_ROWS) - (_ROWS - 1) / 2), 0, 1)[:, None]
        row.append((ink * 255 / max(np.percentile(ink, 99.5), 20)).clip(0, 255).astype(np.uint8))
    ink = np.hstack(row)
    quiet = np.convolve((ink > 90).sum(0), np.ones(5), "same") < 8
    return Strip(ink, np.unique([0, *np.flatnonzero(quiet[:-1] & ~quiet[1:]), ink.shape[1]]))


def cut_line(strip: Strip, length: float, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    """A piece at most `length` heights long, trimmed to its ink, and the cuts within it."""
    wanted = max(4, int(length * BAND))
    start = rng.choice(strip.cuts[: max(1, np.searchsorted(strip.cuts, strip.cuts[-1] - wanted))])
    cuts = strip.cuts[(strip.cuts > start) & (strip.cuts <= start + wanted)] - start
    ink = strip.ink[:, start : start + (cuts[-1] if len(cuts) else wanted)]
    inked = np.flatnonzero((ink > 70).sum(0) > (0 if strip.square else 2))
    return (ink[:, inked[0] : inked[-1] + 1], cuts[:-1] - inked[0]) if len(inked) else (ink[:, :0], cuts[:0])

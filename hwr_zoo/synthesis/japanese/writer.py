"""Synthetic writers of Japanese lines, across or downwards."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hwr_zoo.synthesis import printing
from hwr_zoo.synthesis.augmentation.imaging import photographed
from hwr_zoo.synthesis.endless import Glyphs, WrittenLine
from hwr_zoo.synthesis.engine.penmanship import Manner
from hwr_zoo.synthesis.engine.setting import (
    ASIDE,
    CARE,
    DROP,
    GAP,
    HEIGHT,
    TUCK,
    TURNED,
    WIDTH,
    InkedLine,
    Pen,
    ink_line,
    new_plan,
)
from hwr_zoo.synthesis.letterforms import typefaces
from hwr_zoo.synthesis.letterforms.forms import Library
from hwr_zoo.synthesis.noise import Rng, log_uniform
from hwr_zoo.synthesis.vocabulary import Urn

_PEN_FONTS = {"seto": 7, "klee": 3, "yusei": 5, "kiloji": 7, "yomogi": 6, "zen-kurenaido": 6, "hachi-maru-pop": 2}
_BRUSH_FONTS = {"kouzan": 4, "kouzan-gyosho": 3, "soseki": 2, "aoyagi": 3}
_SHARED = _PEN_FONTS | _BRUSH_FONTS | {"kanjivg": 15, "kanjicanvas": 15, "zen-maru-gothic": 1}
_KANJI_SOURCES = _SHARED | {"yoz-standard": 8, "long-cang": 12, "zhi-mang-xing": 4, "ma-shan-zheng": 2, "kkanji": 1}
_KANA_SOURCES = _SHARED | {"yoz-standard": 4, "yoz-cute": 4, "yoz-edu": 3, "yoz-new": 4, "yoz-antique": 3}
_KANA_SOURCES |= {"slackside-one": 5, "shippori-mincho": 1}
_LETTER_SOURCES = dict.fromkeys(typefaces.LOOSE_LETTERS, 0.5) | {"unipen": 45, "emnist": 18, "pendigits": 4}
_LETTER_SOURCES |= dict.fromkeys(["seto", "kiloji", "yomogi", "yoz-standard", "yusei"], 2)
_SOURCES = Urn.of(_KANJI_SOURCES), Urn.of(_KANA_SOURCES), Urn.of(_LETTER_SOURCES)
_KANJI, _KANA, _LETTER = range(3)
_CASUAL_SHARES = 0.45, 0.65, 0.35
"""For each script, how many of the hastiest writer's glyphs are `casual_forms`."""
_SMALL = dict(zip("ぁぃぅぇぉっゃゅょゎァィゥェォッャュョヮヵヶ", "あいうえおつやゆよわアイウエオツヤユヨワカケ"))
_STOPS, _BRACKETS = "、。,.", "「」『』【】()[]〈〉《》"
_USUAL_KANJI_LENGTH = 4.6
"""How far the pen travels in a kanji, in cells."""
_POINT_BY_A_DIGIT = re.compile(r"\d+[.,]|[.,]\d+")
_TOKEN = re.compile(r"[A-Za-z0-9]+|.")
_EMPTY_SHARE, _COMBED_SHARE, _CRAMPED_SHARE = 0.03, 0.05, 0.33
_TOUCHING_HANDS, _MOST_TOUCHING = 0.4, 0.45
"""So many hands let some of their glyphs run into the one before, and at most so many of them."""
_PRINTED_SHARE, _CAPTIONED_SHARE, _ANNOTATED_SHARE = 0.07, 0.15, 0.04
"""Lines that are all print, that have print in their row, and that have small text in another."""


class Texts(Protocol):
    def __call__(self, rng: Rng) -> str:
        """A line's text. A tab is a gap that is not read as a space."""

    def form_row(self, rng: Rng) -> list[tuple[str, bool]]:
        """The pieces of a form's row, each with whether it is printed."""

    def caption(self, rng: Rng) -> str: ...


def _script(character: str) -> int:
    """Japanese signs go with the kana."""
    return _KANJI if character >= "一" or character == "々" else _KANA if character > "\u2000" else _LETTER


class _Hand(NamedTuple):
    """One writer's habits. `sources` and `scales` are by script, and lengths are in cells.

    A kanji's size grows with its ink to the power `swelling`. `floating` lifts small glyphs off the baseline,
    `kerning` tucks a glyph under the one before, and `touching` is the probability that their strokes meet.
    """

    haste: float
    sources: list[list[str]]
    scales: tuple[float, float, float]
    swelling: float
    aspect: float
    spacing: float
    floating: float
    kerning: float
    touching: float
    squeezes_points: bool
    manner: Manner
    pen: Pen


def _random_manner(haste: float, rng: Rng) -> Manner:
    leaning = rng.random() < 0.15 + 0.35 * haste
    return Manner(
        slant=rng.normal(0.03, 0.08) + rng.uniform(0.05, 0.3) * leaning,
        rise=rng.normal(0.06, 0.09) + rng.uniform(0, 0.2) * leaning,
        shorthand=log_uniform(rng, 0.008, 0.035 + 0.04 * haste),
        rounding=rng.uniform(0.2 * haste, 0.35 + 0.4 * haste),
        joining=haste * rng.uniform(0.1, 0.85),
        tails=rng.uniform(0, 0.5) * (rng.random() < 0.2 + 0.5 * haste),
        hookless=rng.random() ** 0.5,
        unsteadiness=rng.uniform(0.6, 1.25) + 0.3 * haste,
        looseness=rng.uniform(0.45, 1.15) + 0.35 * haste,
        drift=rng.uniform(-0.05, 0.15),
        parting=rng.uniform(0.04, 0.13) if rng.random() < 0.3 else rng.uniform(-0.03, 0.05),
        omission=0.2 * haste * rng.random(),
        bowing=rng.uniform(0.03, 0.12 + 0.12 * haste),
        taper=rng.uniform(0, 0.7) * (rng.random() < 0.6),
    )


def _random_pen(rng: Rng) -> Pen:
    kind, brush = rng.random(), rng.random() * (rng.random() < 0.3)
    if kind < 0.16:  # A marker, often with a chisel tip that makes upright strokes the broad ones.
        angle = rng.normal(np.pi / 2, 0.5) if rng.random() < 0.7 else rng.uniform(0, np.pi)
        return Pen(rng.uniform(0.075, 0.115), 0.5 * brush, rng.uniform(0, 0.5), angle)
    return Pen(
        rng.uniform(0.022, 0.045) if kind < 0.45 else rng.uniform(0.045, 0.075), brush, 0.15 * rng.random(), kind
    )


def _random_hand(vertical: bool, spread: bool, rng: Rng) -> _Hand:
    haste = rng.uniform(0.3, 1) if rng.random() < 0.6 else rng.uniform(0, 0.15)
    cramped = not spread and rng.random() < _CRAMPED_SHARE * (0.5 if vertical else 1)
    if cramped:
        spacing = rng.uniform(-0.04, 0.07)
    else:
        spacing = rng.uniform(0.3, 0.9) if spread or rng.random() < 0.08 else rng.uniform(0.04, 0.27)
    aspect, pen = float(np.exp(rng.normal(0.08 * cramped * (1 if vertical else -1), 0.15))), _random_pen(rng)
    # A broad pen needs room, and fills a narrow glyph.
    spacing, pen = spacing + 0.4 * pen.width, pen._replace(width=pen.width * min(1.0, aspect))
    return _Hand(
        haste=haste,
        sources=[urn.many(rng, 3) for urn in _SOURCES],
        scales=(1.0, rng.uniform(0.58, 1.0), rng.uniform(0.65, 1.05)),
        swelling=rng.uniform(0, 0.42),
        aspect=aspect,
        spacing=spacing,
        floating=rng.uniform(0.05, 0.5),
        kerning=rng.uniform(0, 0.8) if cramped or rng.random() < 0.3 else 0.0,
        touching=_MOST_TOUCHING * rng.random() * (not spread and rng.random() < _TOUCHING_HANDS),
        squeezes_points=spacing < 0.3 and rng.random() < 0.6,
        manner=_random_manner(haste, rng),
        pen=pen,
    )


def _size_changes(count: int, rng: Rng) -> np.ndarray:
    """Log sizes along a line: writers shrink as they run out of room, or write one stretch larger or smaller."""
    kind, sizes = rng.random(), rng.normal(0, rng.uniform(0.03, 0.14), count)
    if kind < 0.2:
        sizes += np.linspace(0.5, -0.5, count) * rng.normal(0.15, 0.25)
    elif kind < 0.3:
        sizes[rng.integers(count) :] += rng.normal(-0.15, 0.2)
    return sizes - sizes.mean()


class JapaneseWriter:
    """A new writer for each line."""

    def __init__(self, library: Library, texts: Texts) -> None:
        self._library, self._texts = library, texts

    def __call__(self, rng: Rng, vertical: bool) -> WrittenLine:
        size, kind, combed = rng.uniform(28, 46), rng.random(), False
        if kind < _CAPTIONED_SHARE:
            pieces, hand = self._texts.form_row(rng), _random_hand(vertical, False, rng)
            write = partial(self._in_hand, hand=hand, size=size, rng=rng, vertical=vertical)
            text, line = "".join(text for text, _ in pieces), printing.with_print(pieces, write, size, rng, vertical)
        elif kind < _CAPTIONED_SHARE + _PRINTED_SHARE:
            line = printing.typeset(text := self._texts(rng), size, rng, vertical)
        else:
            text = self._texts(rng)
            combed = len(text) > 3 and rng.random() < _COMBED_SHARE
            line = self.inked(text, size, rng, vertical, combed)
        caption = self._annotation(rng, vertical) if rng.random() < _ANNOTATED_SHARE else None
        label, empty = " ".join(text.replace("\t", "").split()), rng.random() < _EMPTY_SHARE
        return photographed(line, size, rng, text=label, combed=combed, empty=empty, caption=caption)

    def _annotation(self, rng: Rng, vertical: bool) -> Callable[[float], np.ndarray]:
        return partial(printing.small_print, self._texts.caption(rng), rng=rng, vertical=vertical)

    def glyphs(self, characters: str) -> Glyphs:
        def pick(character: str, rng: Rng) -> int:
            return self._library.pick(character, _SOURCES[_script(character)].many(rng, 2), rng.random())

        return Glyphs(
            "".join(character for character in characters if character in self._library), self._library.forms, pick
        )

    def inked(self, text: str, size: float, rng: Rng, vertical: bool = False, spread: bool = False) -> InkedLine:
        """`text` in a new hand, in cells of `size` pixels; `spread` leaves room for a comb."""
        return self._in_hand(text, _random_hand(vertical, spread, rng), size, rng, vertical)

    def _tokens(self, text: str, hand: _Hand, rng: Rng) -> list[str]:
        """Characters, and words that a real writer has written whole."""
        tokens: list[str] = []
        for token in _TOKEN.findall(text):
            whole = token in self._library.words and hand.spacing < 0.3 and rng.random() < 0.8
            tokens += [token] if whole else token
        return tokens

    def _in_hand(self, text: str, hand: _Hand, size: float, rng: Rng, vertical: bool) -> InkedLine:
        tokens = self._tokens(text, hand, rng)
        glyphs = [(token, before) for token, before in zip(tokens, ["", *tokens]) if not token.isspace()]
        count, numbers = len(glyphs), []
        plan = new_plan(count)
        plan[:, TUCK] = hand.kerning
        plan[:, GAP] = hand.spacing + rng.normal(0, 0.035 + 0.2 * min(hand.spacing, 0.35), count)
        touching = rng.random(count) < hand.touching
        plan[touching, GAP], plan[touching, TUCK] = hand.pen.width * rng.random(), rng.uniform(0.6, 1)
        plan[:, HEIGHT] = np.exp(_size_changes(count, rng))
        plan[:, WIDTH] = plan[:, HEIGHT] * hand.aspect * np.exp(rng.normal(0, 0.09, count))
        wander = np.sin(rng.uniform(0, 6.3) + np.arange(count) * rng.uniform(0.2, 0.9)) * rng.normal(0, 0.05)
        plan[:, DROP] = wander + rng.normal(0, rng.uniform(0.01, 0.055), count)
        for row, (token, before) in zip(plan, glyphs):
            number, scale = self._form(token, hand, rng)
            numbers.append(number)
            row[WIDTH] *= scale
            row[HEIGHT] *= scale
            _place(row, token, before, hand, vertical, rng)
        seed = int(rng.integers(2**31))
        line = ink_line(self._library.forms, numbers, plan, hand.manner, hand.pen, size, vertical, seed)
        return line._replace(boxes=_letter_boxes(line.boxes, np.array([len(token) for token, _ in glyphs])))

    def _form(self, token: str, hand: _Hand, rng: Rng) -> tuple[int, float]:
        """A form's number and its size."""
        mixing, casual, which, sizing = rng.random(4).tolist()
        script = _script(token[0])
        scale = hand.scales[script]
        if len(token) > 1:
            return self._library.words[token][int(which * len(self._library.words[token]))], scale
        liked = hand.sources[script] if mixing < 0.7 else _SOURCES[script].many(rng, 3)
        if casual < (0.5 if token in _STOPS + _BRACKETS + "・" else _CASUAL_SHARES[script] * (0.15 + hand.haste)):
            liked = ["casual", *liked]
        if token in _SMALL and sizing < 0.75:
            token, scale = _SMALL[token], scale * (0.48 + 0.3 * sizing)
        elif token in _STOPS:
            scale = 0.6 + 0.7 * sizing
        elif token in _BRACKETS:
            scale = 0.8 + 0.4 * sizing
        number = self._library.pick(token, liked, which)
        if script == _KANJI:
            scale *= (max(float(self._library.lengths[number]), 1.5) / _USUAL_KANJI_LENGTH) ** hand.swelling
        return number, scale


def _place(row: np.ndarray, token: str, before: str, hand: _Hand, vertical: bool, rng: Rng) -> None:
    """Fill in a glyph's `row` of the plan, which has its size."""
    letter, low = _script(token[0]) == _LETTER, token in _SMALL or token in _STOPS
    if not vertical:
        floating = hand.floating * (0.5 if token in _SMALL else 1)
        row[DROP] -= 0.8 * floating * (1 - (hand.scales[_KANA] if token in _STOPS else row[HEIGHT]))
    sideways = len(token) > 1 or (letter and token.isalpha() and hand.spacing < 0.12)
    row[TURNED] = sideways or token in printing.TURNED_IN_COLUMNS
    row[ASIDE] = 0.15 * low + 0.17 * (token in _STOPS)
    row[CARE] = 1.0 if len(token) > 1 else 0.7 if letter or token in _STOPS else 0.0
    if letter and before.isascii() and hand.spacing < 0.3:
        row[GAP] = 0.05 + 0.5 * row[GAP]
    if hand.squeezes_points and _POINT_BY_A_DIGIT.fullmatch(before + token):
        row[GAP], row[TUCK] = hand.pen.width * rng.uniform(0.9, 2.5), rng.random()
    elif token in ".,・、" or before in (".", "・"):  # A dot that touches its neighbour cannot be seen.
        row[GAP] = max(row[GAP], 0.07 + hand.pen.width)
    pause, length = rng.random(2).tolist()
    phrase_ends = before in tuple("のはがをにでと") and not "ぁ" <= token <= "ん"
    if before == " ":
        row[GAP] += 0.35 + 0.4 * length
    elif pause < (0.7 if before in ("\t", "、", "。") else 0.2 if phrase_ends else 0.0 if letter else 0.025):
        row[GAP] += 0.6 * length


def _letter_boxes(boxes: np.ndarray, letters: np.ndarray) -> np.ndarray:
    """`boxes` [tokens, 4], each divided evenly among its number of `letters`."""
    spread = boxes.repeat(letters, 0)
    widths = (spread[:, 2] - spread[:, 0]) / letters.repeat(letters)
    spread[:, 0] += widths * (np.arange(len(spread)) - (letters.cumsum() - letters).repeat(letters))
    spread[:, 2] = spread[:, 0] + widths
    return spread

"""Lines composed of one real hand's words, or spelt in its separate characters."""

import string
import unicodedata
from collections import defaultdict

import numpy as np

from hwr_zoo.synthesis.latin.habits import Habits, scribbled_out
from hwr_zoo.synthesis.latin.pens import Piece
from hwr_zoo.synthesis.letterforms.pen_writing import PenHand, PenWriting
from hwr_zoo.synthesis.vocabulary import Rng, Urn, filled, one_of

_MOST_CHARACTERS, _FLATTENING = 4000, 0.75
"""A hand is drawn in proportion to this power of the characters that it wrote, counting so many at most."""
_IN_ORDER_SHARE, _SHORT_WORD_SHARE, _NUMBER_SHARE = 0.5, 0.25, 0.025
_ENDINGS = Urn.of({"": 84, ",": 7, ".": 6, ";": 0.5, ":": 0.6, "!": 0.5, "?": 0.5, "-": 0.3})
_BRACKETS = Urn.of({"": 98, "()": 0.8, '""': 0.8, "''": 0.4})
_SMALL_CAPITALS_SHARE, _SMALL_CAPITAL = 0.2, 0.68
"""Some who write in capitals make all but the first of a word so much smaller."""
_SMALL_SIGNS = ".,:;'-/"
_ACCENTS = {
    "\u0300": [[(-0.1, -0.2), (0.1, 0)]],
    "\u0301": [[(0.14, -0.22), (-0.08, 0)]],
    "\u0302": [[(-0.16, 0), (0, -0.2), (0.16, 0)]],
    "\u0303": [[(-0.22, 0), (-0.1, -0.11), (0.1, -0.01), (0.22, -0.12)]],
    "\u0308": [[(-0.12, -0.07), (-0.12, -0.02)], [(0.13, -0.07), (0.13, -0.02)]],
}
"""Strokes about a point above the letter."""
_CEDILLA = "\u0327"
_HOOK = [[(0, 0), (-0.02, 0.12), (0.12, 0.2), (0.04, 0.34), (-0.12, 0.34)]]
_EURO_BARS = [[(-0.42, -0.1), (0.12, -0.11)], [(-0.42, 0.1), (0.1, 0.09)]]
_BASES = {"€": "C", "°": "o"}
_NO_HABITS = Habits()


def _with_mark(path: np.ndarray, strokes: list[list[tuple[float, float]]], y: float, rng: Rng) -> np.ndarray:
    mark = np.array([(*point, index > 0) for stroke in strokes for index, point in enumerate(stroke)], np.float32)
    place = path[:, 0].max() / 2 + rng.normal(0.03, 0.06), y
    mark[:, :2] = mark[:, :2] * rng.uniform(0.7, 1.3, 2) + place + rng.normal(0, 0.02, (len(mark), 2))
    return np.concatenate([path, mark])


class RealHands:
    """Gives the `Piece`s of lines. A character that a hand never wrote is borrowed from another."""

    def __init__(self, writing: PenWriting) -> None:
        self._writing = writing
        self._anyones: dict[str, list[int]] = defaultdict(list)
        for hand in writing.hands:
            for character, pieces in hand.characters.items():
                self._anyones[character] += pieces[:3]
        self._with_words = self._urn([(hand, hand.words) for hand in writing.hands if len(hand.words) >= 8])
        self._with_lines = self._urn([(hand, hand.lines) for hand in writing.hands if hand.lines])
        self._spellers = {
            kind: [hand for hand in writing.hands if sum(c in hand.characters for c in kind) >= 0.7 * len(kind)]
            for kind in (string.digits, string.ascii_uppercase, string.ascii_lowercase)
        }

    def _urn(self, hands: list[tuple[PenHand, list[int]]]) -> Urn[PenHand]:
        counts = [sum(len(self._writing.texts[piece]) for piece in pieces) for _, pieces in hands]
        return Urn([hand for hand, _ in hands], np.minimum(counts, _MOST_CHARACTERS) ** _FLATTENING)

    def line(self, rng: Rng) -> tuple[str, list[Piece]]:
        """Several words as they were written together."""
        piece = one_of(rng, self._with_lines(rng).lines)
        text = self._writing.texts[piece]
        return text, [Piece(self._writing.path(piece), len(text.replace(" ", "")), 0)]

    def phrase(self, rng: Rng, length: int, scribbled: float = 0.0) -> tuple[str, list[Piece]]:
        """`length` characters or a word more. Words that keep their order often come from one sentence.

        The share `scribbled` of the spaces hold a word that is scribbled out, and is no part of the text.
        """
        hand, texts = self._with_words(rng), self._writing.texts
        in_order, position = rng.random() < _IN_ORDER_SHARE, int(rng.integers(len(hand.words)))
        spacing, words, pieces = rng.uniform(0.72, 1.7), list[str](), list[Piece]()
        while sum(map(len, words)) + len(words) <= length:
            position += 1
            choices = [one_of(rng, hand.words) for _ in range(6 if rng.random() < _SHORT_WORD_SHARE else 1)]
            piece = hand.words[position % len(hand.words)] if in_order else min(choices, key=lambda n: len(texts[n]))
            word, path = texts[piece], self._writing.path(piece)
            pitch = float(path[:, 0].max()) / len(word)
            path[:, :2] = path[:, :2] * np.exp(rng.normal(0, 0.04)) + (0, rng.normal(0, 0.035))
            parts = [Piece(path, len(word), rng.uniform(0.05, 0.25))]
            if rng.random() < _NUMBER_SHARE:
                word = filled(rng, one_of(rng, ("N", "Y", "D", "N#")))
                parts = self._spelt(word, hand, rng, 0.12)
            elif rng.random() < _NUMBER_SHARE and (word_alone := one_of(rng, "aaI")) in hand.characters:
                word, parts = word_alone, self._spelt(word_alone, hand, rng, 0.1)
            if word[-1].isalnum():
                brackets = _BRACKETS(rng)
                before, after = brackets[:1], brackets[1:] + _ENDINGS(rng)
                word = before + word + after
                parts = [*self._spelt(before, hand, rng, 0.15), *parts, *self._spelt(after, hand, rng, 0.17)]
            # Letters that stand far apart need a wider space between words.
            gap = spacing * rng.uniform(0.75, 1.3) * max(0.55, pitch) + 1.2 * max(0, pitch - 0.8)
            if scribbled and words and rng.random() < scribbled:
                pieces.append(scribbled_out(self._writing.path(one_of(rng, hand.words)), gap, rng))
            words.append(word)
            pieces += [parts[0]._replace(gap=gap), *parts[1:]]
        return " ".join(words), pieces

    def can_spell(self, text: str) -> bool:
        parts = unicodedata.normalize("NFD", text.replace(" ", ""))
        return all(_BASES.get(part, part) in self._anyones or part in _ACCENTS or part == _CEDILLA for part in parts)

    def spelt(self, text: str, rng: Rng, spread: bool = False, habits: Habits = _NO_HABITS) -> list[Piece]:
        """`text` in separate characters, which stand as in the boxes of a form if `spread`."""
        kind = max(self._spellers, key=lambda characters: sum(map(characters.__contains__, text)))
        spacing = rng.uniform(0.35, 0.9) if spread else rng.uniform(0.02, 0.28)
        return self._spelt(text, one_of(rng, self._spellers[kind]), rng, spacing, habits)

    def _spelt(self, text: str, hand: PenHand, rng: Rng, spacing: float, habits: Habits = _NO_HABITS) -> list[Piece]:
        if not text:
            return []
        pieces, word_gap, small = [], rng.uniform(0.45, 1.0) + spacing, rng.uniform(0.95, 1.25)
        unevenness, crowded = rng.uniform(0.02, 0.09), spacing < 0.35 and rng.random() < 0.5
        small_capitals = text.isupper() and rng.random() < _SMALL_CAPITALS_SHARE
        for previous, character, (wide, high, drop, shift) in zip("_" + text, text, rng.normal(size=(len(text), 4))):
            if character == " ":
                continue
            if habits.takes_capital_form(character):
                path, scale = self._glyph(character.upper(), hand, rng), habits.small_capital
            else:
                path = self._glyph(character, hand, rng)
                scale = small if character.islower() and path[:, 1].min() > -0.75 else 1.0
            if small_capitals and previous.isalpha():
                scale = _SMALL_CAPITAL * small
            path[:, :2] *= scale * np.exp(unevenness * np.array([wide + high, high]))
            path[:, 1] += 0.6 * unevenness * drop
            gap = spacing + (0.03 + 0.15 * spacing) * shift
            if character in _SMALL_SIGNS or previous in _SMALL_SIGNS:
                gap = rng.uniform(0.08, 0.18) if crowded else max(0.12, gap + 0.08)
            if character == "." and previous.isdigit() and rng.random() < 0.12:
                path[:, 1] -= rng.uniform(0.1, 0.45)
            pieces.append(
                Piece(path, 1, gap + word_gap if previous == " " else gap, habits.joins(previous, character, rng))
            )
        return pieces

    def _glyph(self, character: str, hand: PenHand, rng: Rng) -> np.ndarray:
        base, *accents = list(unicodedata.normalize("NFD", _BASES.get(character, character)))
        path = self._writing.path(one_of(rng, hand.characters.get(base) or self._anyones[base]))
        if character == "°":
            path[:, :2] = 0.55 * path[:, :2] - (0, 0.75)
        elif character == "€":
            path = _with_mark(path, _EURO_BARS, -0.5, rng)
        elif accents == [_CEDILLA]:
            path = _with_mark(path, _HOOK, 0, rng)
        elif accents:
            if base == "i":  # The accent takes the place of the dot.
                path = max(np.split(path, np.flatnonzero(path[:, 2] == 0)[1:]), key=lambda stroke: stroke[:, 1].max())
            path = _with_mark(path, _ACCENTS[accents[0]], path[:, 1].min() - rng.uniform(0.1, 0.25), rng)
        return path

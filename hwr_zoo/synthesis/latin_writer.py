"""Synthetic writers of Latin script: joined, loose, or in real hands' separate letters and digits."""

from functools import partial

import numpy as np

from hwr_zoo.synthesis import typefaces
from hwr_zoo.synthesis.endless import WrittenLine
from hwr_zoo.synthesis.imaging import photographed
from hwr_zoo.synthesis.latin_texts import LatinTexts
from hwr_zoo.synthesis.letterforms import Library
from hwr_zoo.synthesis.penmanship import Manner
from hwr_zoo.synthesis.setting import CARE, DROP, GAP, HEIGHT, LINKED, WIDTH, InkedLine, Pen, ink_line
from hwr_zoo.synthesis.vocabulary import Rng, one_of

_EMPTY_SHARE, _COMBED_SHARE, _PRINTED_SHARE = 0.015, 0.12, 0.015
_CAPTIONED_SHARE = 0.25
"""Of texts as short as a form's field."""
_FIELD_LENGTH = 18
_TALL = "bdfhklt"


class LatinWriter:
    """A new writer for each line."""

    def __init__(self, library: Library, texts: LatinTexts) -> None:
        self._library, self._texts = library, texts

    def __call__(self, rng: Rng, vertical: bool) -> WrittenLine:
        text, size = self._texts(rng), rng.uniform(22, 44)
        blocks, field = not any(map(str.islower, text)), len(text) <= _FIELD_LENGTH
        empty = rng.random() < _EMPTY_SHARE
        combed = blocks and field and len(text) > 4 and rng.random() < _COMBED_SHARE
        caption = partial(self._caption, rng) if field and rng.random() < _CAPTIONED_SHARE else None
        hand = self._hand(text, blocks, rng)
        if hand in typefaces.PRINTED_LETTERS:
            caption = None
        line = self._inked(text, hand, size, combed or (blocks and rng.random() < 0.35), rng)
        written = photographed(line, size, rng, combed=combed, empty=empty, caption=caption)
        return written._replace(text="" if empty else text)

    @staticmethod
    def _hand(text: str, blocks: bool, rng: Rng) -> str:
        chance = rng.random()
        if chance < _PRINTED_SHARE:
            return one_of(rng, typefaces.PRINTED_LETTERS)
        if not any(map(str.isalpha, text)):
            return "emnist" if chance < 0.68 else "pendigits" if chance < 0.85 else one_of(rng, typefaces.LOOSE_LETTERS)
        if chance < (0.6 if blocks else 0.17):
            return "emnist"
        return one_of(rng, typefaces.LOOSE_LETTERS if blocks or chance < 0.6 else typefaces.JOINED_LETTERS)

    def _inked(self, text: str, hand: str, size: float, spread: bool, rng: Rng) -> InkedLine:
        glyphs = text.replace(" ", "")
        joined, count = hand in typefaces.JOINED_LETTERS, len(glyphs)
        kin = typefaces.JOINED_LETTERS if joined else typefaces.LOOSE_LETTERS
        plan, numbers, mixing = np.zeros((count, 8)), [], rng.random() * (rng.random() < 0.5) * 0.6
        spacing = rng.uniform(0.25, 0.7) if spread else rng.uniform(0.0, 0.08 if joined else 0.2)
        plan[:, GAP] = spacing + rng.normal(0, 0.02 + 0.12 * spacing, count)
        plan[:, HEIGHT] = np.exp(rng.normal(0, rng.uniform(0.02, 0.11), count))
        plan[:, WIDTH] = plan[:, HEIGHT] * np.exp(rng.normal(0.05, 0.15) + rng.normal(0, 0.09, count))
        plan[:, DROP] = rng.normal(0, rng.uniform(0.005, 0.03 if joined else 0.05), count)
        small, word_gap = rng.uniform(0.72, 1.05), rng.uniform(0.35, 0.8) + spacing
        linking, index = rng.random() * (not joined and not spread and rng.random() < 0.35), 0
        for character, previous, (mix, which, link) in zip(text, " " + text, rng.random((len(text), 3))):
            if character == " ":
                continue
            row, source = plan[index], one_of(rng, kin) if mix < mixing and hand in kin else hand
            if character.isdigit() and hand in kin and link < 0.4:
                source = "emnist"
            numbers.append(self._library.pick(character, (source, one_of(rng, kin), kin[0]), which))
            if character.islower() and character not in _TALL:
                row[HEIGHT] *= small
            if joined and previous.isalpha() and character.isalpha():
                row[GAP] = 0.4 * (row[GAP] - spacing)
            row[GAP] += word_gap * (0.8 + 0.4 * link) * (previous == " ")
            row[LINKED] = previous.islower() and character.islower() and link < linking
            row[CARE], index = 0.5 * (source == "emnist") + 0.3 * joined, index + 1
        manner = Manner(
            slant=rng.normal(0.05, 0.16),
            rise=rng.normal(0, 0.04),
            shorthand=float(np.exp(rng.uniform(np.log(0.004), np.log(0.025)))),
            rounding=rng.uniform(0, 0.4),
            joining=rng.uniform(0, 0.4) * (rng.random() < 0.2),
            tails=rng.uniform(0, 0.3) * (rng.random() < 0.3),
            hookless=0.0,
            unsteadiness=rng.uniform(0.5, 1.6),
            looseness=rng.uniform(0.3, 1.2),
            drift=0.0,
        )
        width = rng.uniform(0.03, 0.085) if joined or rng.random() < 0.7 else rng.uniform(0.08, 0.14)
        pen = Pen(width, rng.random() * (hand == "emnist" or rng.random() < 0.3), 0.3 * rng.random() ** 3, rng.normal())
        return ink_line(self._library.forms, numbers, plan, manner, pen, size, False, int(rng.integers(2**31)))

    def _caption(self, rng: Rng, height: float) -> np.ndarray:
        font = typefaces.typeface(
            one_of(rng, ("arimo", "arimo", "tinos")), max(7, int(1.4 * height)), one_of(rng, (400, 700))
        )
        mask = font.getmask(self._texts.caption(rng), "L")
        return np.array(mask, np.float32).reshape(mask.size[::-1]) / 255

"""Synthetic lines of Latin script: real pen strokes above all, and also fonts and print."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hwr_zoo.synthesis import printing
from hwr_zoo.synthesis.augmentation.imaging import photographed
from hwr_zoo.synthesis.endless import WrittenLine
from hwr_zoo.synthesis.engine.setting import InkedLine
from hwr_zoo.synthesis.latin.fonts import font_line
from hwr_zoo.synthesis.latin.habits import Habits, habits_for
from hwr_zoo.synthesis.latin.hands import RealHands
from hwr_zoo.synthesis.latin.pens import Piece, inked
from hwr_zoo.synthesis.latin.texts import LatinTexts
from hwr_zoo.synthesis.letterforms import typefaces
from hwr_zoo.synthesis.letterforms.forms import Library
from hwr_zoo.synthesis.vocabulary import Rng, Urn, one_of

_EMPTY_SHARE, _COMBED_SHARE, _SPREAD_SHARE = 0.02, 0.12, 0.3
"""Of fields."""
_CAPTION_BESIDE_SHARE, _CAPTION_ABOVE_SHARE = 0.2, 0.08
"""Of texts as short as a field."""
_BLOCK_CAPITALS_SHARE = 0.25
"""Of prose in separate letters."""
_SCRIBBLED_SHARE = 0.015
_FIELD_LENGTH = 18
_CELL_PIXELS = 26, 44


class LatinWriter:
    """A new hand, pen and paper for each line."""

    def __init__(self, library: Library, texts: LatinTexts, hands: RealHands) -> None:
        self._library, self._texts, self._hands = library, texts, hands
        shares_of_lines: dict[Callable[[float, Rng], WrittenLine], float] = {
            self._real_words: 34,
            self._real_word: 45,
            self._real_line: 9,
            self._field: 100,
            self._hand_printed_prose: 26,
            self._font_prose: 11,
            self._print: 8,
        }
        self._kinds = Urn.of(shares_of_lines)

    def __call__(self, rng: Rng, vertical: bool) -> WrittenLine:
        return self._kinds(rng)(rng.uniform(*_CELL_PIXELS), rng)

    def _real_words(self, size: float, rng: Rng) -> WrittenLine:
        return self._from_strokes(*self._hands.phrase(rng, int(rng.integers(12, 55)), _SCRIBBLED_SHARE), size, rng)

    def _real_word(self, size: float, rng: Rng) -> WrittenLine:
        """By itself, a word has no neighbours to show the size of its letters."""
        return self._from_strokes(*self._hands.phrase(rng, 1), size, rng)

    def _real_line(self, size: float, rng: Rng) -> WrittenLine:
        return self._from_strokes(*self._hands.line(rng), size, rng)

    def _from_strokes(self, text: str, pieces: list[Piece], size: float, rng: Rng) -> WrittenLine:
        """Where a word's letters lie is not known."""
        written = self._on_paper(text, inked(pieces, size, rng), size, rng)
        return written._replace(middles=np.zeros((0, 2)), sizes=None)

    def _field(self, size: float, rng: Rng) -> WrittenLine:
        text = self._texts.field(rng)
        blocks = not any(map(str.islower, text))
        combed = blocks and 4 < len(text) <= _FIELD_LENGTH and rng.random() < _COMBED_SHARE
        spread = blocks and rng.random() < _SPREAD_SHARE * (1.5 if text.isupper() else 0.5)
        line = self._spelt(text, size, combed or spread, rng)
        if (empty := rng.random() < _EMPTY_SHARE) or combed:
            return photographed(line, size, rng, text=text, combed=combed, empty=empty)
        return self._on_paper(text, line, size, rng)

    def _hand_printed_prose(self, size: float, rng: Rng) -> WrittenLine:
        text = self._texts.prose(rng, int(rng.integers(5, 45)), _BLOCK_CAPITALS_SHARE)
        return self._on_paper(text, self._spelt(text, size, False, rng), size, rng)

    def _font_prose(self, size: float, rng: Rng) -> WrittenLine:
        text = self._texts.prose(rng, int(rng.integers(3, 42)))
        joined = not text.isupper() and rng.random() < 0.5
        font = one_of(rng, typefaces.JOINED_LETTERS if joined else typefaces.LOOSE_LETTERS)
        return self._on_paper(text, font_line(self._library, text, font, size, False, rng), size, rng)

    def _print(self, size: float, rng: Rng) -> WrittenLine:
        draw = one_of(rng, (self._texts.field, self._texts.caption))
        text = draw(rng) if rng.random() < 0.35 else self._texts.prose(rng, int(rng.integers(5, 60)))
        return photographed(printing.typeset(text, size, rng), size, rng, text=text)

    def _spelt(self, text: str, size: float, spread: bool, rng: Rng) -> InkedLine:
        """In separate characters, mostly real ones."""
        is_block_field = len(text) <= _FIELD_LENGTH and not any(map(str.islower, text))
        if rng.random() < (0.5 if is_block_field else 0.88) and self._hands.can_spell(text):
            habits = Habits() if spread else habits_for(text, rng)
            return inked(self._hands.spelt(text, rng, spread, habits), size, rng)
        corpus = "emnist" if any(map(str.isalpha, text)) or rng.random() < 0.7 else "pendigits"
        hand = corpus if rng.random() < 0.75 else one_of(rng, typefaces.LOOSE_LETTERS)
        return font_line(self._library, text, hand, size, spread, rng)

    def _on_paper(self, text: str, line: InkedLine, size: float, rng: Rng) -> WrittenLine:
        """A short text may get a printed caption: in its row and its text, or in another row and not."""
        draw, caption = rng.random() if len(text) <= _FIELD_LENGTH else 1.0, None
        if draw < _CAPTION_BESIDE_SHARE:
            label, writing = self._texts.caption(rng) + " ", line
            line = printing.with_print([(label, True), (text, False)], lambda _: writing, size, rng)
            text = label + text
        elif draw < _CAPTION_BESIDE_SHARE + _CAPTION_ABOVE_SHARE:
            caption = partial(printing.small_print, self._texts.caption(rng), rng=rng)
        return photographed(line, size, rng, text=text, caption=caption)

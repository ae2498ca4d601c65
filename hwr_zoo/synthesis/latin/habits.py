"""What people do in running text, and not when they are asked for separate words and characters, as UNIPEN's were."""

import string
import unicodedata
from typing import NamedTuple

import numpy as np

from hwr_zoo.synthesis.latin.pens import Piece
from hwr_zoo.synthesis.vocabulary import Rng, Urn

_CAPITAL_FORMS = Urn.of({0.0: 55, 0.15: 13, 0.4: 6, 1.0: 26})
"""The share of its small letters that a hand writes as small capitals."""
_SMALL_CAPITAL = 0.56, 0.78
_JOINING_SHARE = 0.45


class Habits(NamedTuple):
    """The small letters in `capital_forms` are written as capitals of the height `small_capital`. The pen stays down
    before the share `joining` of the others."""

    capital_forms: frozenset[str] = frozenset()
    small_capital: float = 1.0
    joining: float = 0.0

    def takes_capital_form(self, character: str) -> bool:
        return unicodedata.normalize("NFD", character)[0] in self.capital_forms

    def joins(self, previous: str, character: str, rng: Rng) -> bool:
        is_small = character.islower() and not self.takes_capital_form(character)
        return self.joining > 0 and previous.isalpha() and is_small and rng.random() < self.joining


def habits_for(text: str, rng: Rng) -> Habits:
    share = _CAPITAL_FORMS(rng)
    if share == 1 and text.islower():  # With no tall capital among them, small ones would be just capitals.
        share = 0
    letters = frozenset(letter for letter in string.ascii_lowercase if rng.random() < share)
    return Habits(letters, rng.uniform(*_SMALL_CAPITAL), rng.random() * (rng.random() < _JOINING_SHARE))


def scribbled_out(word: np.ndarray, gap: float, rng: Rng) -> Piece:
    """The path `word` under a zigzag that leaves nothing to read. It runs up and down, or to and fro."""
    length, upright = float(word[:, 0].max()), rng.random() < 0.5
    count = 6 + int(length * rng.uniform(7, 14)) if upright else int(rng.integers(7, 13))
    steady, swinging = np.linspace(0, 1, count), np.arange(count) % 2
    x, y = (steady, swinging) if upright else (swinging, steady)
    points = np.column_stack([length * x + rng.uniform(0, 0.4) * y, 0.05 - rng.uniform(0.6, 0.9) * y])
    zigzag = np.column_stack([points + rng.normal(0, 0.07, points.shape), np.arange(count) > 0])
    return Piece(np.concatenate([word, zigzag], dtype=np.float32), 0, gap)

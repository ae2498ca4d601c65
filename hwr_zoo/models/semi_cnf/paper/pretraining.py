"""Teaching the classifier from synthetic glyphs."""

from collections.abc import Iterable

import numpy as np

from hwr_zoo.features.cuts import PEN
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.synthesis.endless import Glyphs
from hwr_zoo.synthesis.engine.pretraining import drill
from hwr_zoo.synthesis.letterforms.kanjivg import drawable, load_font

_WRONG_CUTS = 0.2


def kanjivg_glyphs(alphabet: str) -> Glyphs:
    characters = "".join(character for character in alphabet if character in drawable())
    numbers = {character: number for number, character in enumerate(characters)}
    return Glyphs(characters, load_font(characters), lambda character, rng: numbers[character])


class GlyphSamples:
    """Random batches over the part of `alphabet` that `glyphs` has. Characters `in_use` come twice as often."""

    def __init__(self, alphabet: str, glyphs: Glyphs, in_use: Iterable[str], size: float, vertical: bool) -> None:
        self._glyphs, used = glyphs, set(in_use)
        self._symbols = np.array([alphabet.index(character) + 1 for character in glyphs.characters])
        weights = np.array([1 + (character in used) for character in glyphs.characters])
        self._shares, self._size, self._vertical = weights / weights.sum(), size, vertical

    def __len__(self) -> int:
        return len(self._symbols)

    def batch(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments of `RegionClassifier.loss`."""
        chosen, whole = rng.choice(len(self), count, p=self._shares), np.arange(count) >= _WRONG_CUTS * count
        glyphs = np.array([self._glyphs.pick(self._glyphs.characters[index], rng) for index in chosen])
        images = drill(self._glyphs.forms, glyphs, whole, rng, float(self._size), PEN, self._vertical)
        return direction_planes(images), self._symbols[chosen] * whole, whole.astype(np.float32)

"""Teaching the classifier from synthetic glyphs."""

from collections.abc import Iterable

import numpy as np

from hwr_zoo.data.synthetic.drills import drill
from hwr_zoo.data.synthetic.font import drawable, load_font
from hwr_zoo.features.cuts import PEN
from hwr_zoo.features.planes import direction_planes

_WRONG_CUTS = 0.2


class Drills:
    """Random batches over the drawable part of `alphabet`. Characters that are `in_use` come twice as often."""

    def __init__(self, alphabet: str, in_use: Iterable[str], size: float, vertical: bool) -> None:
        self._characters = "".join(character for character in alphabet if character in drawable())
        self._symbols = np.array([alphabet.index(character) + 1 for character in self._characters])
        used = set(in_use)
        weights = np.array([1 + (character in used) for character in self._characters])
        self._shares, self._size, self._vertical = weights / weights.sum(), size, vertical

    def __len__(self) -> int:
        return len(self._characters)

    def batch(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arguments of `RegionClassifier.loss`."""
        glyphs, whole = rng.choice(len(self), count, p=self._shares), np.arange(count) >= _WRONG_CUTS * count
        images = drill(load_font(self._characters), glyphs, whole, rng, float(self._size), PEN, self._vertical)
        return direction_planes(images), self._symbols[glyphs] * whole, whole.astype(np.float32)

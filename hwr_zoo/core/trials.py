"""Cases that a validation part lacks, but that a confidence must be ready for."""

from collections.abc import Sequence

import numpy as np

from hwr_zoo.data.cache import Example, Extractor, Features
from hwr_zoo.errors import InputError
from hwr_zoo.synthesis.augmentation.negative_examples import KINDS, spoiled

_NEAR_MISSES = 0.1
"""The share of words that leave a near miss in the list they are taken out of, as real lists have like words."""
_CHANGED_CHARACTERS = 2


def half_lexicons(words: Sequence[str]) -> list[tuple[str, ...]]:
    """Two lists, so that every word is in one and out of the other; none if there are too few words."""
    if len(words) < 2:
        return []
    rng, characters, known = np.random.default_rng(0), list("".join(words).replace(" ", "")), set(words)
    # Words that sort together are alike, and so each leaves its likes behind.
    ordered = sorted(words)

    def near_miss(word: str) -> str:
        letters = np.array(list(word))
        letters[rng.integers(len(word), size=_CHANGED_CHARACTERS)] = rng.choice(characters, _CHANGED_CHARACTERS)
        return "".join(letters)

    halves = []
    for listed, other in ((ordered[::2], ordered[1::2]), (ordered[1::2], ordered[::2])):
        misses = [near_miss(word) for word in other if rng.random() < _NEAR_MISSES]
        halves.append(tuple(dict.fromkeys(listed + [word for word in misses if word not in known])))
    return halves


def spoiled_features(example: Example, extractor: Extractor, number: int) -> Features:
    """The features of a line that is made unreadable. `number` chooses how."""
    writing = spoiled(example.sample.content.load(), KINDS[number % len(KINDS)], np.random.default_rng(number))
    try:
        return extractor(writing)
    except InputError:
        return {}

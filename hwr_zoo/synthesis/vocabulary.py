"""What synthetic writers write: stretches of running text, rarer words, and the contents of form fields."""

import lzma
import string
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Generic, TypeVar

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.locations import data_folder

Rng = np.random.Generator
Draw = Callable[[Rng], str]
_Item = TypeVar("_Item")
_PLAIN_FORMS = str.maketrans({"’": "'", "‘": "'", "“": '"', "”": '"', "„": '"', "–": "-", "—": "-", "−": "-", "‐": "-"})


class Urn(Generic[_Item]):
    """Draws `items` in proportion to their `weights`, faster than `Generator.choice`."""

    def __init__(self, items: Sequence[_Item], weights: Sequence[float] | np.ndarray | None = None) -> None:
        self.items, self._shares = items, np.cumsum(np.ones(len(items)) if weights is None else weights)

    @classmethod
    def of(cls, weights: Mapping[_Item, float], power: float = 1.0) -> "Urn[_Item]":
        return cls(list(weights), np.array(list(weights.values()), float) ** power)

    def __call__(self, rng: Rng) -> _Item:
        return self.items[self._shares.searchsorted(rng.random() * self._shares[-1])]

    def many(self, rng: Rng, count: int) -> list[_Item]:
        return [self.items[index] for index in self._shares.searchsorted(rng.random(count) * self._shares[-1])]


def one_of(rng: Rng, items: Sequence[_Item]) -> _Item:
    return items[int(rng.random() * len(items))]


def plain(text: str) -> str:
    """With the quotes, dashes and widths that handwriting does not tell apart made one."""
    return unicodedata.normalize("NFKC", text).translate(_PLAIN_FORMS)


def sentences(name: str, most: int = -1) -> list[str]:
    """The lines of `text/NAME.txt` or `text/NAME.txt.xz`, or those within its first `most` characters."""
    path = data_folder() / "text" / f"{name}.txt"
    compressed = path.with_suffix(".txt.xz")
    if not path.exists() and not compressed.exists():
        raise InputError(f"{path} is missing: put its sentences there, one a line. docs/data.md says where they are")
    with path.open(encoding="utf-8") if path.exists() else lzma.open(compressed, "rt", encoding="utf-8") as file:
        return [plain(line) for line in (file.read(most) + file.readline()).splitlines() if line]


def word_frequencies(language: str, alphabet: str, count: int) -> dict[str, float]:
    """The `count` commonest words that `alphabet` can spell."""
    try:
        from wordfreq import get_frequency_dict
    except ModuleNotFoundError as error:
        raise InputError("the recipe needs wordfreq: install hwr_zoo with its [recipes] extra") from error
    known = set(alphabet) - set(string.digits)
    return dict(islice((pair for pair in get_frequency_dict(language).items() if known.issuperset(pair[0])), count))


def filled(rng: Rng, template: str) -> str:
    """`template` with a digit for each #, a number for each N, D, M and Y, a capital for ^ and a letter for ~."""
    spans = {"#": (0, 10), "N": (1, 100), "D": (1, 32), "M": (1, 13), "Y": (1900, 2040)}
    letters = {"^": string.ascii_uppercase, "~": string.ascii_lowercase}
    return "".join(
        str(rng.integers(*spans[mark])) if mark in spans else one_of(rng, letters[mark]) if mark in letters else mark
        for mark in template
    )

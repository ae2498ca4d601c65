"""A corpus that can write as many more training lines as are wanted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.letterforms.forms import Forms
from hwr_zoo.writing import Picture


class WrittenLine(NamedTuple):
    """`middles` [characters but spaces, 2] are x and y in `picture`, and `sizes` their widths and heights, if known.

    `printed` [characters] marks those that are in print; None says that all are handwritten. A vertical line comes
    transposed.
    """

    picture: Picture
    text: str
    middles: np.ndarray
    sizes: np.ndarray | None = None
    printed: np.ndarray | None = None


Writer = Callable[[np.random.Generator, bool], WrittenLine]
"""Writes a line, vertically if asked."""


class Glyphs(NamedTuple):
    """Isolated characters in many hands: `pick` gives one of a character's `forms`."""

    characters: str
    forms: Forms
    pick: Callable[[str, np.random.Generator], int]


@dataclass
class EndlessCorpus(Corpus):
    """`write` supplies `written_share` of the characters that training sees, `vertical_share` of them in columns.

    `languages` gives the packed language models, and `glyphs` is for a classifier of characters.
    """

    write: Writer | None = None
    written_share: float = 1.0
    vertical_share: float = 0.0
    glyphs: Glyphs | None = None
    languages: Callable[[], bytes] = bytes

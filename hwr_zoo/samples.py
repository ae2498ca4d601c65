"""Samples and corpora. Pixels are loaded only when asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.writing import Writing, greyscale

PARTS = ("train", "val", "test")


class Content(Protocol):
    def load(self) -> Writing:
        """The grey picture or the strokes. Raises `InputError` if they cannot be had."""

    def fingerprint(self) -> bytes:
        """Bytes that differ whenever the writing does."""


def decoded(content: Content) -> Writing:
    """What preprocessing starts from: the `pixels` of content that may have colour, and else what it loads."""
    return content.pixels() if hasattr(content, "pixels") else content.load()


@dataclass(frozen=True, eq=False)
class Held:
    """Writing that is already in memory. A picture may be in colour."""

    writing: Writing

    def pixels(self) -> Writing:
        return self.writing

    def load(self) -> Writing:
        return greyscale(self.writing)

    def fingerprint(self) -> bytes:
        arrays = [self.writing] if isinstance(self.writing, np.ndarray) else self.writing
        return b"".join(f"{array.dtype}{array.shape}".encode() + array.tobytes() for array in arrays)


@dataclass(frozen=True, eq=False)
class Deferred:
    """Writing that `load` produces on demand and `key` identifies."""

    key: str
    load: Callable[[], Writing]

    def fingerprint(self) -> bytes:
        return self.key.encode()


@dataclass(frozen=True)
class Unreadable:
    """Content that is known to be bad, and says why when it is needed."""

    error: InputError

    def load(self) -> Writing:
        raise self.error

    def fingerprint(self) -> bytes:
        raise self.error


@dataclass(frozen=True, eq=False)
class Sample:
    """`source` names it in messages and results. `origin` is where its picture lies on the page, and
    `boxes` gives the true box of each character but spaces, where those are known. `page` counts
    the pages of its file from 1. `label_source` tells the user where
    the text was found, and `part` is the one of `PARTS` that the user's files put it in, if any."""

    source: str
    content: Content
    text: str = ""
    writer: str = ""
    origin: tuple[int, int] = (0, 0)
    boxes: Callable[[], np.ndarray] | None = None
    pen: bool = False
    page: int = 1
    label_source: str = ""
    part: str = ""


@dataclass
class Corpus:
    """The three parts, and what else is known about them.

    `lexicon` is the user's, and goes into the checkpoint; `part_lexicons` belong to a benchmark's parts.
    `language` is text for n-grams that is none of the samples; None forbids n-grams. `alphabet` lists
    characters to learn even if no training line has them. If a synthetic `train` has form lines, `plain_train` may
    hold the same lines without them.
    """

    name: str
    train: list[Sample] = field(default_factory=list)
    val: list[Sample] = field(default_factory=list)
    test: list[Sample] = field(default_factory=list)
    lexicon: list[str] = field(default_factory=list)
    part_lexicons: dict[str, list[str]] = field(default_factory=dict)
    language: list[str] | None = field(default_factory=list)
    alphabet: str = ""
    vertical: bool = False
    synthetic: bool = False
    lines: bool = False
    plain_train: list[Sample] = field(default_factory=list)

    def __post_init__(self) -> None:
        samples = self.train or self.test or self.val
        labels = [sample.text for sample in samples]
        # Long labels that keep recurring are class names, such as "alpha".
        self.lines |= 2 * sum(len(label) > 1 for label in labels) > len(labels) and 4 * len(set(labels)) > len(labels)
        self.pen = all(s.pen or isinstance(s.content, Unreadable) for s in self.train + self.val + self.test)

    def lexicon_of(self, part: str) -> list[str]:
        return self.lexicon or self.part_lexicons.get(part, [])

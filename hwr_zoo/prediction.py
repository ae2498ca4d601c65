"""What a recognizer returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

Point = tuple[int, int]
Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Alternative:
    """A candidate reading. `score` is its share of the probability among all the candidates found."""

    text: str
    score: float


@dataclass(frozen=True)
class Character:
    """`box` is (x0, y0, x1, y1) in the input's pixels."""

    text: str
    box: Box
    confidence: float


@dataclass(frozen=True)
class Word:
    """`box` is (x0, y0, x1, y1) in the input's pixels, and `confidence` the probability that all of `text` is right."""

    text: str
    box: Box
    confidence: float


@dataclass(frozen=True)
class Prediction:
    """One input's reading, or the `error` that kept it from being read.

    `confidence` estimates the probability that all of `text` is right. `alternatives` begins with `text` itself.
    `characters` has one entry for each character of `text`, and is None for isolated characters.
    `details` holds what only one method gives. `free_text` is what is read without the lexicon or pattern, if
    one was given. `warning` says why a reading should not be trusted.

    A line that was found on a page has the number of that `page` and its own `line`, both from 1, and its
    `box`, `outline` and `baseline` in the page's pixels, and says whether it is `printed` and whether it is
    `vertical`, a column. `words` are those of a line's `text`, and `field` names the field of a form that was read.
    """

    source: str
    text: str = ""
    confidence: float = 0.0
    alternatives: list[Alternative] = field(default_factory=list)
    characters: list[Character] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    free_text: str | None = None
    warning: str | None = None
    page: int | None = None
    line: int | None = None
    box: Box | None = None
    outline: list[Point] | None = None
    baseline: list[Point] | None = None
    words: list[Word] | None = None
    printed: bool | None = None
    field: str | None = None
    vertical: bool | None = None

    def with_boxes(self, moved: Callable[[Box], Box]) -> "Prediction":
        """With the boxes of its characters and words in another picture's pixels."""
        characters = self.characters and [replace(one, box=moved(one.box)) for one in self.characters]
        words = self.words and [replace(word, box=moved(word.box)) for word in self.words]
        return replace(self, characters=characters, words=words)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--format jsonl` prints."""
        if self.error is not None:
            return {"source": self.source, "error": self.error}
        fields = asdict(self)
        details = fields.pop("details")
        return {name: value for name, value in fields.items() if value is not None} | details

"""What a model is asked for, and what it answers before confidences are calibrated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.preprocessing.line_image import Box


@dataclass(frozen=True, eq=False)
class Decoding:
    """`closed` says that the truth is among the texts allowed, so that no free reading is made to check it.

    `print` is for a model that tells print from handwriting. It can `keep` all print, as on a page; `drop` all of
    it, as in a form's field; or drop only a `caption`, and still read a line that is wholly printed.
    """

    top: int = 5
    lexicon: tuple[str, ...] = ()
    pattern: str | None = None
    exact: bool = False
    closed: bool = False
    print: Literal["keep", "caption", "drop"] = "caption"

    def __post_init__(self) -> None:
        if self.top < 1:
            raise InputError(f"top is {self.top}, but must be 1 or more")
        if self.lexicon and self.pattern is not None:
            raise InputError("give a lexicon or a pattern, not both")

    @property
    def candidates(self) -> int:
        """Ten at least, so that asking for fewer changes no confidence."""
        return max(self.top, 10)

    @property
    def constrained(self) -> bool:
        return bool(self.lexicon) or self.pattern is not None


@dataclass
class Reading:
    """Candidate `texts` and their log `scores`, best first; none if nothing allowed fits the writing.

    `fit` says how well the best explains the writing, whatever the others. `boxes` has one for each
    character of the best, and so does `certainties`, if the method has marginals. `floor` is the score
    under which a beam may have dropped candidates. The empty text may be a candidate like any other.

    `likelihood` is the log score of the best without any language model, and so compares between decodings.
    `free` and `blank` are not the method's to set: the reading without the lexicon or pattern, and
    whether there was no writing. `printed` says that most of the best is print, if the method can tell.

    `fits` [characters, 3] has three log probabilities for each character of the best: that its frames hold it, that
    they hold nothing else, and the language model's.
    """

    texts: list[str]
    scores: np.ndarray
    fit: float = 0.0
    boxes: list[Box] | None = None
    certainties: list[float] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    floor: float = -np.inf
    likelihood: float | None = None
    free: "Reading | None" = None
    blank: bool = False
    printed: bool | None = None
    fits: np.ndarray | None = None

    @classmethod
    def nothing(cls, blank: bool = False) -> "Reading":
        return cls([], np.zeros(0), blank=blank)

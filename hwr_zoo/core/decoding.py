"""What a model is asked for, and what it answers before confidences are calibrated."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.features.strips import Box


@dataclass(frozen=True, eq=False)
class Decoding:
    top: int = 5
    lexicon: tuple[str, ...] = ()
    pattern: str | None = None
    exact: bool = False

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

    `fit` says how well the best explains the writing, whatever its rivals. `boxes` has one for each
    character of the best, and so does `certainties`, if the method has marginals. `floor` is the score
    under which a beam may have dropped rivals.
    """

    texts: list[str]
    scores: np.ndarray
    fit: float = 0.0
    boxes: list[Box] | None = None
    certainties: list[float] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    floor: float = -np.inf

    @classmethod
    def nothing(cls) -> "Reading":
        return cls([], np.zeros(0))

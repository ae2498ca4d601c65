"""What a recognizer returns."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Alternative:
    """A candidate reading. `score` is its share of the probability among all the candidates found."""

    text: str
    score: float


@dataclass(frozen=True)
class Character:
    """`box` is (x0, y0, x1, y1) in the input's pixels."""

    text: str
    box: tuple[int, int, int, int]
    confidence: float


@dataclass(frozen=True)
class Prediction:
    """One input's reading, or the `error` that kept it from being read.

    `confidence` estimates the chance that all of `text` is right. `alternatives` begins with `text` itself.
    `characters` has one entry for each character of `text`, and is None for isolated characters.
    `details` holds what only one method gives.
    """

    source: str
    text: str = ""
    confidence: float = 0.0
    alternatives: list[Alternative] = field(default_factory=list)
    characters: list[Character] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--format jsonl` prints."""
        if self.error is not None:
            return {"source": self.source, "error": self.error}
        fields = asdict(self)
        details = fields.pop("details")
        return {name: value for name, value in fields.items() if value is not None} | details

"""The options of `model=crnn`, and the facts that it takes from the data. Its config says what each option means."""

from dataclasses import dataclass
from typing import Literal, NotRequired

from hwr_zoo.core.derived import LineConfig
from hwr_zoo.core.options import Amount, Count, Positive, Share
from hwr_zoo.models.crnn.rescoring import RescorerConfig
from hwr_zoo.preprocessing.line_normalisation import Direction


@dataclass(frozen=True)
class Options:
    init: str | None = None
    network: Literal["auto", "compact", "deep"] = "auto"
    width: Count | None = None
    hidden: Count | None = None
    dropout: Share | None = None
    epochs: Count | None = None
    steps: Count | None = None
    second_opinion: str | None = None
    learning_rate: Positive = 0.004
    distortion: Amount = 1.0
    language_weight: Amount | None = None
    character_bonus: float | None = None


class CRNNConfig(LineConfig):
    """A compact network has a `frame_rate`. A deep one has the rest: `shape` is the fields of its `Shape`, and
    `language_terms` the n-gram's weight and the bonus for a character. `both_ways` says that `direction` was
    forced on a network that also reads the other. Tuning began with the first `known` characters of the alphabet."""

    frame_rate: NotRequired[float]
    compact_shape: NotRequired[list[int]]
    shape: NotRequired[list[int]]
    direction: NotRequired[Direction]
    both_ways: NotRequired[bool]
    language_terms: NotRequired[list[float]]
    known: NotRequired[int]
    second_opinion: NotRequired[RescorerConfig]

"""The options of `model=crnn`. Its config says what each means."""

from dataclasses import dataclass

from hwr_zoo.core.options import Amount, Count, Positive, Share


@dataclass(frozen=True)
class Options:
    init: str | None = None
    width: Count = 32
    hidden: Count = 128
    dropout: Share = 0.2
    epochs: Count | None = None
    learning_rate: Positive = 0.004
    distortion: Amount = 1.0
    language_weight: Amount = 0.65
    character_bonus: float = 2.0

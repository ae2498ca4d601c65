"""The options of `model=crnn`. Its config says what each option means."""

from dataclasses import dataclass
from typing import Literal

from hwr_zoo.core.options import Amount, Count, Positive, Share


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
    cool_down: Share | None = None
    averaged: Share | None = None
    distortion: Amount = 1.0
    language_weight: Amount | None = None
    character_bonus: float | None = None

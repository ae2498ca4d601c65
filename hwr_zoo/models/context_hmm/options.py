"""The options of `model=context_hmm`. Its config says what each means."""

from dataclasses import dataclass
from typing import Literal

from hwr_zoo.core.options import Amount, Count, Positive, Whole


@dataclass(frozen=True)
class Options:
    contexts: Literal["cim", "stm", "joint"] = "joint"
    gaussians: Count = 12
    subset: Count = 6
    max_subsets: Count | None = 48
    smoothing: Amount = 30.0
    growth: Literal["doubling", "by_one"] = "doubling"
    context_epochs: Count = 1
    context_steps: Count = 3
    encoder: str | None = "auto"
    states: Count | None = None
    skips: bool = True
    frames_per_character: Positive | None = None
    extended_frames: bool = True
    projection: Literal["none", "pca", "lda", "network"] = "network"
    dimensions: Count = 40
    copies: Whole | None = None
    outlier_margin: float | None = None
    beam: Positive = 600.0
    language_weight: Amount = 14.0
    character_bonus: float = 15.0

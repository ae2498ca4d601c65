"""The options of `model=elman`. Its config says what each means."""

from dataclasses import dataclass
from typing import Literal

from hwr_zoo.core.options import Amount, Count, Share, Whole


@dataclass(frozen=True)
class Options:
    features: Literal["contour", "gradient"] = "gradient"
    layouts: Literal[1, 2, 3] = 1
    hidden: Count = 64
    coarse: Literal["euclidean", "whitened"] = "whitened"
    candidates: Count = 15
    first_negatives: Share = 0.5
    rounds: Whole = 9
    steps: Count = 60
    copies: Whole | None = None
    fuse: bool = True
    tied: bool | None = None
    weight_decay: Amount = 4.0

"""The options of `model=global_dp`. Its config says what each means."""

from dataclasses import dataclass
from typing import Literal

from hwr_zoo.core.options import Amount, Count, Share, Whole


@dataclass(frozen=True)
class Options:
    matching: Literal["global", "dtw", "euclidean"] = "global"
    points: Count = 40
    alpha: Share | None = None
    chains: Literal["shared", "per_class"] = "shared"
    count_points_once: bool = False
    band: Whole | None = 4
    warp_penalty: Amount = 15.0
    reorder_penalty: Amount | None = 5.0
    shape_weight: Amount | None = None
    size_weight: Amount | None = None
    vote: Amount = 0.1
    slanted_references: bool = True
    shortlist: Count | None = 96

"""The options of `model=semi_cnf`. Its config says what each means."""

from dataclasses import dataclass
from typing import Literal

from hwr_zoo.core.options import Amount, Count, Positive, Share, Whole


@dataclass(frozen=True)
class Options:
    init: str | None = None
    supervision: Literal["weak", "full"] = "weak"
    energy: Literal["cnf", "crf", "both"] = "both"
    hidden: Count = 16
    max_pieces: Count = 9
    max_width: Positive = 1.9
    top_characters: Count = 10
    margin: Positive = 8.0
    classifier: Literal["auto", "glyphs", "lines", "both"] = "auto"
    width: Count = 48
    depth: Whole = 1
    glyphs: Count | None = None
    line_epochs: Count | None = None
    lattice_epochs: Count | None = None
    lattice_share: Share = 1.0
    optimizer: Literal["adamw", "sgd"] = "adamw"
    language_weight: Amount = 0.75
    character_bonus: float = 0.0

"""The options of `model=semi_cnf`. Its config says what each means."""

from dataclasses import dataclass
from typing import Literal, NotRequired

from hwr_zoo.core.derived import LineConfig
from hwr_zoo.core.options import Amount, Count, Positive, Share, Whole


@dataclass(frozen=True)
class Options:
    form: Literal["auto", "encoder", "paper"] = "auto"
    init: str | None = None
    pretrained: bool = True
    supervision: Literal["weak", "full"] = "weak"
    energy: Literal["cnf", "crf", "both"] = "both"
    hidden: Count = 16
    features: Literal["paper", "paper_raw"] | None = None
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
    language_weight: Amount | None = None
    character_bonus: float | None = None
    epochs: Count | None = None
    steps: Count | None = None
    learning_rate: Positive = 0.004
    cool_down: Share | None = None
    averaged: Share | None = None
    distortion: Amount = 1.0
    dropout: Share | None = None


PAPER_OPTIONS = (
    "supervision features max_pieces max_width margin classifier width depth glyphs line_epochs lattice_epochs "
    "lattice_share optimizer"
).split()
"""The options that only the paper's form has."""


class PaperConfig(LineConfig):
    """`pitch` and `spacing` are the cutter's. The classifier has the width and depth `network`, gives each character
    one of the shape `classes`, learns by `route`, and with `context` sees a region's surroundings. `shipped` says
    that it starts as the shipped one, which lacks the characters `unshipped`. The rest is the aligner's."""

    pitch: float
    spacing: NotRequired[float | None]
    classes: list[int]
    route: str
    context: bool
    network: list[int]
    shipped: NotRequired[bool]
    unshipped: NotRequired[str]
    states: NotRequired[list[int]]
    frame_rate: NotRequired[float]

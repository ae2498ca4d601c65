"""The records behind `derived`. They are plain dictionaries at run time, and so in a checkpoint."""

from typing import NotRequired, TypedDict

from hwr_zoo.core.pipeline import Pipeline


class DerivedConfig(TypedDict):
    """What every model has. `reused` names the stages whose result came from the cache."""

    pipeline: NotRequired[Pipeline]
    lexicon: NotRequired[list[str]]
    validation: NotRequired[dict[str, float]]
    reused: NotRequired[list[str]]


class ClassConfig(DerivedConfig):
    classes: list[str]


class GlyphConfig(ClassConfig):
    """`pen` is the training data's usual stroke width, in pixels of the boxed character."""

    pen: float


class LineConfig(DerivedConfig):
    """`size`, `upright` and `vertical` say how a line is levelled."""

    size: float
    upright: bool
    vertical: bool
    alphabet: str
    ngram_order: NotRequired[int]

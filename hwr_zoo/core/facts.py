"""The records behind `derived`. They are plain dictionaries at run time, and so in a checkpoint."""

from typing import NotRequired, TypedDict


class Facts(TypedDict):
    """What every model has. `reused` names the stages whose result came from the cache."""

    lexicon: NotRequired[list[str]]
    validation: NotRequired[dict[str, float]]
    reused: NotRequired[list[str]]


class ClassFacts(Facts):
    classes: list[str]


class GlyphFacts(ClassFacts):
    """`pen` is the training data's usual stroke width, in pixels of the boxed character."""

    pen: float


class LineFacts(Facts):
    """`size`, `upright` and `vertical` say how a line is levelled. Format 1 lacks `erases_furniture`."""

    size: float
    upright: bool
    vertical: bool
    erases_furniture: NotRequired[bool]
    alphabet: str
    ngram_order: NotRequired[int]

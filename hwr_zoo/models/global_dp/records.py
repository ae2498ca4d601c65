"""What the pen reader takes from its data, and what it adds to a prediction."""

from typing import NotRequired, TypedDict

from hwr_zoo.core.derived import ClassConfig


class PenConfig(ClassConfig):
    """`sources` names each reference's file. A model without `size_weight` has neither extents nor shape axes."""

    alpha: float
    shape_weight: float
    size_weight: NotRequired[float]
    vote: NotRequired[float]
    sources: list[str]


class Match(TypedDict):
    """The nearest reference, and each step's points (S, T) in it and (s, t) in the query."""

    reference: str
    alignment: list[list[int]]
    reference_points: list[list[float]]
    points: list[list[float]]

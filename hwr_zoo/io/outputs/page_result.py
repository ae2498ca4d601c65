"""A page's lines, as the writers of results take them."""

from dataclasses import dataclass, field

import numpy as np

from hwr_zoo.prediction import Box, Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.writing import Picture

Result = tuple[Sample, Prediction]
"""An input that was read as one line or character."""


@dataclass(frozen=True)
class PageWarning:
    """Why a part of a page, at `box`, may not have been read properly."""

    message: str
    box: Box


@dataclass(frozen=True)
class PageResult:
    """A page's lines in blocks and in order, or a sheet's fields, or the `error` that kept it from being read."""

    sample: Sample
    picture: Picture = field(default_factory=lambda: np.zeros((0, 0), np.uint8))
    blocks: list[list[Prediction]] = field(default_factory=list)
    error: str | None = None
    warnings: list[PageWarning] = field(default_factory=list)

    @property
    def file(self) -> str:
        return self.sample.source.removesuffix(f"#page={self.sample.page}")

    @property
    def predictions(self) -> list[Prediction]:
        if self.error is not None:
            return [Prediction(self.sample.source, error=self.error)]
        return [line for block in self.blocks for line in block]

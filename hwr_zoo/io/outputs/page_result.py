"""A page's lines, as the writers of results take them."""

from dataclasses import dataclass, field

import numpy as np

from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.writing import Picture


@dataclass(frozen=True)
class PageResult:
    """A page's lines in reading order and in blocks, or the `error` that kept it from being read."""

    sample: Sample
    picture: Picture = field(default_factory=lambda: np.zeros((0, 0), np.uint8))
    blocks: list[list[Prediction]] = field(default_factory=list)
    error: str | None = None

    @property
    def file(self) -> str:
        return self.sample.source.removesuffix(f"#page={self.sample.page}")

    @property
    def predictions(self) -> list[Prediction]:
        if self.error is not None:
            return [Prediction(self.sample.source, error=self.error)]
        return [line for block in self.blocks for line in block]

"""Preprocessing as a chain of named, versioned steps, from a decoded file to a model's features."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from hwr_zoo.writing import Writing, greyscale


class Step(Protocol):
    """A frozen dataclass, whose fields are its settings. Any change to what it gives needs a new `version`."""

    name: ClassVar[str]
    version: ClassVar[int]

    def __call__(self, writing: Writing) -> Any:
        """Writing again or, from the last step, arrays by name."""


@dataclass(frozen=True)
class Greyscale:
    name: ClassVar[str] = "greyscale"
    version: ClassVar[int] = 1

    def __call__(self, writing: Writing) -> Writing:
        return greyscale(writing)


@dataclass(frozen=True)
class Preprocessing:
    steps: tuple[Step, ...]

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        for step in self.steps[:-1]:
            writing = step(writing)
        return self.steps[-1](writing)

"""The line encoder's preprocessing in format 2: form lines are erased, and other crops compete with the line."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from hwr_zoo.compat.form_line_erasing import without_form_lines
from hwr_zoo.preprocessing.line_normalisation import Direction, LineNormaliser, ink_of
from hwr_zoo.preprocessing.rows import as_other_crops, separate_rows
from hwr_zoo.writing import Writing


@dataclass(frozen=True)
class RivalLineNormaliser:
    """With `keeps_rivals`, any separate rows come too, as the fullest may be a caption, and so does the line with its
    form lines left in, as erasing may have harmed small writing."""

    name: ClassVar[str] = "rival_lines"
    version: ClassVar[int] = 1

    size: float
    even_pitch: bool
    direction: Direction
    keeps_rivals: bool

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        normaliser, erased = LineNormaliser(self.size, self.even_pitch, self.direction), without_form_lines(writing)
        if (ink := ink_of(erased)) is None:
            return {}
        features = normaliser.features(ink) | {"from_pen": np.array([not isinstance(writing, np.ndarray)])}
        if features["vertical"][0] or not self.keeps_rivals:
            return features
        rivals = separate_rows(ink)
        if erased is not writing and (unerased := ink_of(writing)):
            rivals.append(unerased)
        return features | as_other_crops([partial(normaliser.line_image, rival) for rival in rivals])

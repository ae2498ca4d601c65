"""The line encoder's preprocessing in format 2: form lines are erased, and other crops compete with the line."""

from contextlib import suppress
from dataclasses import dataclass, fields
from typing import ClassVar, cast

import numpy as np

from hwr_zoo.compat.form_line_erasing import without_form_lines
from hwr_zoo.compat.rows import separate_rows
from hwr_zoo.errors import InputError
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.line_normalisation import Direction, LineNormaliser, ink_of
from hwr_zoo.preprocessing.records import LineFeatures, arrays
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
        features = normaliser.features(ink)
        if features["vertical"][0] or not self.keeps_rivals:
            return features
        rivals = separate_rows(ink)
        if erased is not writing and (unerased := ink_of(writing)):
            rivals.append(unerased)
        for number, rival in enumerate(rivals):
            with suppress(InputError):  # A row may be too thin for its length.
                features |= {f"{name} {number}": array for name, array in vars(normaliser.line_image(rival)).items()}
        return features


def rival_lines(features: LineFeatures) -> list[LineFeatures]:
    """The rivals that were kept beside `features`, under numbered names."""
    kept, names = arrays(features), [field.name for field in fields(LineImage)]
    numbers = [name.removeprefix("image ") for name in kept if name.startswith("image ")]
    return [cast(LineFeatures, kept | {name: kept[f"{name} {number}"] for name in names}) for number in numbers]

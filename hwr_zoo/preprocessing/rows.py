"""The rows of a form field that holds a printed caption or two as well as the writing."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import cast

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.preprocessing.ink import Ink, translation, true_runs
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.records import LineFeatures, arrays

_INKED = 0.25
_LOWEST_ROW, _FEWEST_PIXELS = 0.08, 6
_OUTERMOST = 0.12
"""A row whose middle is within this share of the crop's edge belongs to the next field."""
_MOST_ROWS, _MARGIN = 3, 0.3


def separate_rows(ink: Ink) -> list[Ink]:
    """The inner rows of `ink`, each at full strength, if clear paper parts it into several."""
    height = len(ink.density)
    crossings = np.diff(ink.density > _INKED, axis=1).sum(1)
    # A frame's walls cross every row.
    runs = true_runs(crossings > crossings.min() + 1)
    runs = runs[np.diff(runs)[:, 0] >= max(_FEWEST_PIXELS, _LOWEST_ROW * height)]
    inner = runs[np.abs(runs.mean(1) / height - 0.5) < 0.5 - _OUTERMOST]
    if len(runs) < 2 or len(inner) > _MOST_ROWS:
        return []
    whole = [(top, bottom) for top, bottom in inner if not (top == 0 or bottom == height)]
    return [_cropped(ink, top, bottom) for top, bottom in whole or inner]


def _cropped(ink: Ink, top: int, bottom: int) -> Ink:
    row = ink.density[top:bottom]
    row = (row / np.percentile(row[row > _INKED], 90)).clip(0, 1).astype(np.float32)
    return Ink(row, ink.to_source @ translation(0, top)).padded(round(_MARGIN * len(row)))


def as_other_crops(crops: list[Callable[[], LineImage | None]]) -> dict[str, np.ndarray]:
    """What `crops` give, as more arrays of a line's features, under numbered names."""
    features = dict[str, np.ndarray]()
    for number, crop in enumerate(crops):
        with suppress(InputError):  # A row may be too thin for its length.
            if (line := crop()) is not None:
                features |= {f"{name} {number}": array for name, array in vars(line).items()}
    return features


def other_crops(features: LineFeatures) -> list[LineFeatures]:
    """What `as_other_crops` has kept beside `features`."""
    kept, names = arrays(features), [field.name for field in fields(LineImage)]
    numbers = [name.removeprefix("image ") for name in kept if name.startswith("image ")]
    return [cast(LineFeatures, kept | {name: kept[f"{name} {number}"] for name in names}) for number in numbers]

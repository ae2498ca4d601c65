"""The record that a checkpoint keeps of how it reads: preprocessing, network, search and calibration."""

from collections.abc import Iterable
from typing import Any, TypedDict

from hwr_zoo.compat.colour_dropout import ColourDropout
from hwr_zoo.compat.form_line_erasing import FormLineEraser
from hwr_zoo.compat.rival_lines import RivalLineNormaliser
from hwr_zoo.errors import InputError
from hwr_zoo.features.cuts import LineCutter
from hwr_zoo.features.frames import LineLeveller
from hwr_zoo.features.trajectories import Resampler
from hwr_zoo.preprocessing.glyphs import GlyphBoxer
from hwr_zoo.preprocessing.line_normalisation import LineNormaliser
from hwr_zoo.preprocessing.steps import Greyscale, Preprocessing, Step

_CURRENT: tuple[Any, ...] = (Greyscale, LineNormaliser, LineLeveller, LineCutter, GlyphBoxer, Resampler)
_RETIRED: tuple[Any, ...] = (ColourDropout, FormLineEraser, RivalLineNormaliser)
_STEPS = {(step.name, step.version): step for step in _CURRENT + _RETIRED}


class StepRecord(TypedDict):
    name: str
    version: int
    settings: dict[str, Any]


class Pipeline(TypedDict, total=False):
    """`preprocessing` is settled first, since the rest is derived from the features that it gives."""

    preprocessing: list[StepRecord]
    network: StepRecord
    search: StepRecord
    calibration: StepRecord


def step_record(name: str, version: int = 1, **settings: Any) -> StepRecord:
    return StepRecord(name=name, version=version, settings=settings)


def recorded(steps: Iterable[Step]) -> list[StepRecord]:
    return [step_record(step.name, step.version, **vars(step)) for step in steps]


def preprocessing_of(pipeline: Pipeline) -> Preprocessing:
    steps = []
    for record in pipeline["preprocessing"]:
        if (key := (record["name"], record["version"])) not in _STEPS:
            raise InputError(
                f"needs version {key[1]} of the step {key[0]!r}, which this release lacks; upgrade hwr_zoo"
            )
        steps.append(_STEPS[key](**record["settings"]))
    return Preprocessing(tuple(steps))

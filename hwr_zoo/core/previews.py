"""Pictures of validation readings in TensorBoard."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hwr_zoo.data.cache import Example
from hwr_zoo.evaluation import figures
from hwr_zoo.prediction import Prediction

if TYPE_CHECKING:
    from hwr_zoo.core.reader import Reader

_SHOWN = 6


def show(model: "Reader", examples: Sequence[Example], predictions: Sequence[Prediction]) -> None:
    """Draw the first few, if the run has a logger that takes pictures."""
    writer: Any = getattr(model.logger, "experiment", None)
    if model.trainer.is_global_zero and hasattr(writer, "add_image"):
        for index, (example, prediction) in enumerate(zip(examples[:_SHOWN], predictions)):
            picture = model.illustrate(example.sample, example.features(), prediction)
            picture = figures.captioned(picture, prediction.text, example.text)
            writer.add_image(f"val/{index}", np.asarray(picture), model.steps_done, dataformats="HWC")

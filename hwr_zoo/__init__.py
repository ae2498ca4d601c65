"""A PyTorch model zoo for handwriting recognition. Importing it does not load torch."""

import os
from typing import TYPE_CHECKING

from hwr_zoo.errors import InputError
from hwr_zoo.prediction import Alternative, Character, Prediction

if TYPE_CHECKING:
    from hwr_zoo.recognizer import Recognizer

__all__ = ["Alternative", "Character", "InputError", "Prediction", "load"]


def load(checkpoint: str | os.PathLike[str], device: str = "cpu") -> "Recognizer":
    """The recognizer that a checkpoint holds."""
    from hwr_zoo.checkpoints import load_model
    from hwr_zoo.recognizer import Recognizer

    return Recognizer(load_model(checkpoint, device))

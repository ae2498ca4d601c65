"""A PyTorch model zoo for handwriting recognition. Importing it does not load torch."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hwr_zoo.errors import InputError
from hwr_zoo.prediction import Alternative, Character, Prediction, Word
from hwr_zoo.version import __version__

if TYPE_CHECKING:
    from hwr_zoo.recognizer import Recognizer

__all__ = ["Alternative", "Character", "InputError", "Prediction", "Word", "__version__", "load"]


def load(checkpoint: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], device: str = "cpu") -> "Recognizer":
    """The recognizer that a checkpoint, or a run folder, holds. Several are combined with equal weights."""
    from hwr_zoo.core.checkpoints import load_models
    from hwr_zoo.recognizer import Recognizer

    return Recognizer(load_models([checkpoint] if isinstance(checkpoint, str | os.PathLike) else checkpoint, device))

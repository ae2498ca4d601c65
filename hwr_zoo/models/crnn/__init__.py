"""A compact convolutional-recurrent reader trained with CTC: the baseline for words and lines."""

from hwr_zoo.models.crnn.model import CRNN

__all__ = ["CRNN"]

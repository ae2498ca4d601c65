"""Convolutional readers trained with CTC: the baseline for words and lines."""

from hwr_zoo.models.crnn.compact import CompactCRNN
from hwr_zoo.models.crnn.deep import DeepCRNN
from hwr_zoo.models.crnn.model import CRNN

__all__ = ["CRNN", "CompactCRNN", "DeepCRNN"]

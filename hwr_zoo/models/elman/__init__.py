"""Isolated characters by a coarse classifier and one Elman network per class (Shinozawa)."""

from hwr_zoo.models.elman.model import Elman

__all__ = ["Elman"]

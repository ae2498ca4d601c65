"""Pen strokes by DP matching over global features and the nearest neighbour (Mori, Uchida, Sakano)."""

from hwr_zoo.models.global_dp.model import GlobalDP

__all__ = ["GlobalDP"]

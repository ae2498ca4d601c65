"""Character HMMs whose mixture weights depend on the neighbouring characters."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.networks.character_hmm.hmms import CharacterHMMs, Text
from hwr_zoo.ops import mixtures
from hwr_zoo.ops.cpu.token_passing import Acoustics

_MOST_WEIGHTS, _MOST_CONTEXTS = 4_000_000, 63
"""Contexts multiply the mixture weights, which must fit in memory; their numbers must fit in an int8."""


class ContextDependentHMMs(CharacterHMMs):
    """The first half of a character's states depend on its left neighbour, and the rest on its right.

    Context 0 serves every neighbour that is not listed in `neighbours` [side, symbols, contexts].
    """

    neighbours: Tensor

    def __init__(self, sizes: Sequence[int], dimensions: int, skips: bool) -> None:
        super().__init__(sizes, dimensions, skips)
        self.middles = (self.starts[:-1] + self.starts[1:]) // 2
        self.register_buffer("neighbours", torch.full((2, len(sizes) + 1, 1), -1))
        self._slots: tuple[Tensor, np.ndarray] = self.neighbours, np.zeros(0, np.int8)

    @property
    def slots(self) -> np.ndarray:
        """The context [side, symbol, neighbour] of each pair of symbols."""
        if self._slots[0] is not self.neighbours or not self._slots[1].size:
            neighbours, symbols = self.neighbours.cpu().numpy(), self.neighbours.shape[1]
            table, (side, symbol, slot) = np.zeros((2, symbols, symbols), np.int8), np.nonzero(neighbours >= 0)
            table[side, symbol, neighbours[side, symbol, slot]] = slot
            self._slots = self.neighbours, table
        return self._slots[1]

    def contexts_of(self, states: np.ndarray, left: np.ndarray, symbols: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.where(states < self.middles[symbols], self.slots[0, symbols, left], self.slots[1, symbols, right])

    def add_contexts(self, texts: Sequence[Text]) -> None:
        """Give each character a context for each of its commonest neighbours in `texts`, as far as memory allows."""
        symbols = self.neighbours.shape[1]
        pairs = np.zeros((symbols, symbols), np.int32)
        joined = np.array([0, *(symbol for text in texts for symbol in (*text, 0))])
        np.add.at(pairs, (joined[:-1], joined[1:]), 1)
        counts = np.stack([pairs.T, pairs])
        seen = max(2, np.count_nonzero(counts, axis=2).max())
        most = int(np.clip(_MOST_WEIGHTS // self.weights.numel(), 2, min(_MOST_CONTEXTS, seen)))
        ranked = np.argsort(-counts, axis=2, kind="stable")[..., :most]
        ranked[np.take_along_axis(counts, ranked, 2) == 0] = -1
        neighbours = np.pad(ranked, ((0, 0), (0, 0), (1, 0)), constant_values=-1)
        self.neighbours = torch.from_numpy(neighbours).to(self.means.device)
        self.weights = self.weights[:, :1].repeat(1, self.neighbours.shape[2], 1)

    def background(self, frames: Tensor) -> Tensor:
        """The log density [...] of `frames` [..., D] under one Gaussian that spans all the states."""
        variances = self.means.var((0, 1), correction=0) + self.variances.mean((0, 1))
        return mixtures.powers(frames) @ mixtures.coefficients(self.means.mean((0, 1)), variances)

    def acoustics(self) -> Acoustics:
        """The model as arrays, for the searches on the CPU."""
        arrays = (tensor.contiguous().cpu().numpy() for tensor in (self.terms, self.weights, self.transitions))
        return Acoustics(self.starts, self.middles, self.slots, *arrays)

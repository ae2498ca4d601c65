"""The character HMMs, and their chaining into words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from hwr_zoo.ops import hmm, mixtures
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu.token_passing import Acoustics
from hwr_zoo.ops.lexicons import text_at

Text = Sequence[int]

_WORDS_AT_ONCE = 128
_MOST_WEIGHTS, _MOST_CONTEXTS = 4_000_000, 63
"""Contexts multiply the mixture weights, which must fit in memory; their numbers must fit in an int8."""


class Chains(NamedTuple):
    """Words as padded rows [batch, chain] of states, their contexts and their characters' places in the text."""

    states: Tensor
    contexts: Tensor
    positions: Tensor
    lengths: Tensor


class CharacterHMMs(nn.Module):
    """Symbol c has `sizes[c - 1]` states. The first half of them depend on the left neighbour, the rest on the right.

    `means` and `variances` are [states, G, D], and `weights` [states, contexts, G]. Context 0 serves every
    neighbour that is not listed in `neighbours` [side, symbols, contexts].
    """

    means: Tensor
    variances: Tensor
    weights: Tensor
    transitions: Tensor
    neighbours: Tensor

    def __init__(self, sizes: Sequence[int], dimensions: int, skips: bool) -> None:
        super().__init__()
        self.starts = np.cumsum([0, 0, *sizes])
        self.middles = (self.starts[:-1] + self.starts[1:]) // 2
        states = int(self.starts[-1])
        # The flat start: every state is the standard Gaussian, as the features are whitened.
        self.register_buffer("means", torch.zeros(states, 1, dimensions))
        self.register_buffer("variances", torch.ones(states, 1, dimensions))
        self.register_buffer("weights", torch.ones(states, 1, 1))
        self.register_buffer(
            "transitions", torch.tensor([0.45, 0.5, 0.05] if skips else [0.5, 0.5, 0.0]).log().repeat(states, 1)
        )
        self.register_buffer("neighbours", torch.full((2, len(sizes) + 1, 1), -1))
        self._slots: tuple[Tensor, np.ndarray] = self.neighbours, np.zeros(0, np.int8)

    @property
    def terms(self) -> Tensor:
        return mixtures.coefficients(self.means, self.variances)

    @property
    def slots(self) -> np.ndarray:
        """The context [side, symbol, neighbour] of each pair of symbols."""
        if self._slots[0] is not self.neighbours or not self._slots[1].size:
            neighbours, symbols = self.neighbours.cpu().numpy(), self.neighbours.shape[1]
            table, (side, symbol, slot) = np.zeros((2, symbols, symbols), np.int8), np.nonzero(neighbours >= 0)
            table[side, symbol, neighbours[side, symbol, slot]] = slot
            self._slots = self.neighbours, table
        return self._slots[1]

    def add_contexts(self, texts: Sequence[Text]) -> None:
        """Give each character a context for each of its commonest neighbours in `texts`, as far as memory allows."""
        symbols = self.neighbours.shape[1]
        pairs, joined = (
            np.zeros((symbols, symbols), np.int32),
            np.array([0, *(s for text in texts for s in (*text, 0))]),
        )
        np.add.at(pairs, (joined[:-1], joined[1:]), 1)
        counts = np.stack([pairs.T, pairs])
        seen = max(2, np.count_nonzero(counts, axis=2).max())
        most = int(np.clip(_MOST_WEIGHTS // self.weights.numel(), 2, min(_MOST_CONTEXTS, seen)))
        ranked = np.argsort(-counts, axis=2, kind="stable")[..., :most]
        ranked[np.take_along_axis(counts, ranked, 2) == 0] = -1
        self.neighbours = torch.from_numpy(np.pad(ranked, ((0, 0), (0, 0), (1, 0)), constant_values=-1)).to(
            self.means.device
        )
        self.weights = self.weights[:, :1].repeat(1, self.neighbours.shape[2], 1)

    def chains(self, texts: Sequence[Text]) -> Chains:
        rows = []
        for text in texts:
            symbols = np.array([0, *text, 0])
            sizes = self.starts[symbols[1:-1] + 1] - self.starts[symbols[1:-1]]
            position = np.repeat(np.arange(len(text)), sizes)
            own = symbols[position + 1]
            states = self.starts[own] + np.arange(len(own)) - (sizes.cumsum() - sizes)[position]
            side = (states >= self.middles[own]).astype(int)
            rows.append(
                torch.from_numpy(np.stack([states, self.slots[side, own, symbols[position + 2 * side]], position], 1))
            )
        padded, lengths = pad_sequence(rows, batch_first=True), torch.tensor([len(row) for row in rows])
        return Chains(*(tensor.to(self.means.device) for tensor in (*padded.unbind(2), lengths)))

    def trellis(self, frames: list[Tensor], chains: Chains) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The arguments of the recursions in `ops.hmm`, for `frames` that are each [frames, D]."""
        weights = self.weights[chains.states, chains.contexts].log()
        lengths = torch.tensor([len(own) for own in frames], device=weights.device)
        shape, padded = (self.transitions[chains.states], lengths, chains.lengths), pad_sequence(frames, True)
        return mixtures.chain_emissions(padded, self.terms, chains.states, weights, hmm.windows(*shape)), *shape

    def spans(self, frames: list[Tensor], texts: Sequence[Text]) -> list[np.ndarray]:
        """Forced alignment: each character's first and last frame, as shares [characters, 2] of the length."""
        chains = self.chains(texts)
        scores, paths = hmm.viterbi(*self.trellis(frames, chains))
        results = []
        for own, text, score, positions in zip(
            frames, texts, scores.tolist(), chains.positions.gather(1, paths).cpu().numpy()
        ):
            ends = np.searchsorted(positions[: len(own)], np.arange(len(text) + 1)) / len(own)
            ends = ends if score > -np.inf else np.linspace(0, 1, len(text) + 1)
            results.append(np.stack([ends[:-1], ends[1:]], 1))
        return results

    def word_scores(self, frames: Tensor, floors: Tensor, tree: Automaton) -> Tensor:
        """The best path's score [states] for each word of the prefix `tree`: what token passing approximates.

        No state gives one of the `frames` [frames, D] a log density under `floors` [frames].
        """
        totals, words = frames.new_full((len(tree.last),), -torch.inf), np.flatnonzero(tree.final > -np.inf)
        for group in np.array_split(words, -(-len(words) // _WORDS_AT_ONCE)):
            emissions, *rest = self.trellis([frames] * len(group), self.chains([text_at(tree, own) for own in group]))
            scores, _ = hmm.viterbi(emissions.maximum(floors[:, None]), *rest)
            totals[torch.from_numpy(group).to(frames.device)] = scores
        return totals

    def background(self, frames: Tensor) -> Tensor:
        """The log density [frames] under one Gaussian that spans all the states."""
        variances = self.means.var((0, 1), correction=0) + self.variances.mean((0, 1))
        return mixtures.powers(frames) @ mixtures.coefficients(self.means.mean((0, 1)), variances)

    def acoustics(self) -> Acoustics:
        arrays = (tensor.contiguous().cpu().numpy() for tensor in (self.terms, self.weights, self.transitions))
        return Acoustics(self.starts, self.middles, self.slots, *arrays)

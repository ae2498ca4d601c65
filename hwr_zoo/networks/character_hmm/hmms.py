"""The character HMMs, and their chaining into words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from hwr_zoo.ops import hmm, mixtures

Text = Sequence[int]
_ALIGNED_AT_ONCE = 16
"""A CPU gains nothing from more, and the trellis of a long line is large."""


class Chains(NamedTuple):
    """Words as padded rows [batch, chain] of states, their contexts and their characters' places in the text."""

    states: Tensor
    contexts: Tensor
    positions: Tensor
    lengths: Tensor


class CharacterHMMs(nn.Module):
    """Symbol c has `sizes[c - 1]` left-to-right states, from `starts[c]` on.

    `means` and `variances` are [states, G, D], and `weights` [states, contexts, G]. Plain HMMs have one context.
    """

    means: Tensor
    variances: Tensor
    weights: Tensor
    transitions: Tensor

    def __init__(self, sizes: Sequence[int], dimensions: int, skips: bool) -> None:
        super().__init__()
        self.starts, self.skips = np.cumsum([0, 0, *sizes]), skips
        states = int(self.starts[-1])
        # The flat start: every state is the standard Gaussian, as the frames are standardised.
        self.register_buffer("means", torch.zeros(states, 1, dimensions))
        self.register_buffer("variances", torch.ones(states, 1, dimensions))
        self.register_buffer("weights", torch.ones(states, 1, 1))
        self.register_buffer(
            "transitions", torch.tensor([0.45, 0.5, 0.05] if skips else [0.5, 0.5, 0.0]).log().repeat(states, 1)
        )

    @property
    def terms(self) -> Tensor:
        return mixtures.coefficients(self.means, self.variances)

    def contexts_of(self, states: np.ndarray, left: np.ndarray, symbols: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Which mixture weights each of `states` uses, in its symbol between the neighbours `left` and `right`."""
        return np.zeros_like(states)

    def chains(self, texts: Sequence[Text]) -> Chains:
        # The texts are laid end to end. The edge between them is symbol 0, which has no states.
        symbols = np.array([0, *(symbol for text in texts for symbol in (*text, 0))])
        sizes, edges = np.diff(self.starts)[symbols], np.flatnonzero(symbols == 0)
        places, links = np.repeat(np.arange(len(symbols)), sizes), np.arange(sizes.sum())
        first_links, words = sizes.cumsum() - sizes, edges.searchsorted(places) - 1
        states = self.starts[symbols[places]] + links - first_links[places]
        contexts = self.contexts_of(states, symbols[places - 1], symbols[places], symbols[places + 1])
        lengths = np.diff(first_links[edges])
        rows = np.zeros((3, len(texts), lengths.max()), np.int64)
        rows[:, words, links - first_links[edges[words]]] = states, contexts, places - edges[words] - 1
        return Chains(*(torch.from_numpy(array).to(self.means.device) for array in (*rows, lengths)))

    def trellis(self, frames: list[Tensor], chains: Chains) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The arguments of the recursions in `ops.hmm`, for `frames` that are each [frames, D]."""
        weights = self.weights[chains.states, chains.contexts].log()
        lengths = torch.tensor([len(word) for word in frames], device=weights.device)
        shape, padded = (self.transitions[chains.states], lengths, chains.lengths), pad_sequence(frames, True)
        return mixtures.chain_emissions(padded, self.terms, chains.states, weights, hmm.windows(*shape)), *shape

    def best_states(self, frames: list[Tensor], texts: Sequence[Text]) -> Tensor:
        """Each frame's state [all frames] on its word's best path; -1 throughout a word that has none."""
        chains = self.chains(texts)
        scores, paths = hmm.viterbi(*self.trellis(frames, chains))
        states = chains.states.gather(1, paths).masked_fill(scores[:, None].isinf(), -1)
        return torch.cat([row[: len(word)] for row, word in zip(states, frames)])

    def spans(self, frames: list[Tensor], texts: Sequence[Text]) -> list[np.ndarray]:
        """Forced alignment: each character's first and last frame, as shares [characters, 2] of the length."""
        size, results = _ALIGNED_AT_ONCE if self.means.is_cpu else max(1, len(frames)), []
        for start in range(0, len(frames), size):
            group, chains = frames[start : start + size], self.chains(texts[start : start + size])
            scores, paths = hmm.viterbi(*self.trellis(group, chains))
            positions = chains.positions.gather(1, paths).masked_fill(scores[:, None].isinf(), -1).cpu().numpy()
            for word, text, row in zip(group, texts[start:], positions):
                ends = np.searchsorted(row[: len(word)], np.arange(len(text) + 1)) / len(word)
                ends = ends if row[0] >= 0 else np.linspace(0, 1, len(text) + 1)
                results.append(np.stack([ends[:-1], ends[1:]], 1))
        return results

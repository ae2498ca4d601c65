"""How often an encoder has seen each character. Its scores favour the common ones, and so does a language model."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn

_UNIFORM_SHARE = 0.1
"""Keeps a character that training has hardly shown from seeming very rare."""
_MOST_NEW = 0.1
"""The share of all new characters together."""


class ClassPrior(nn.Module):
    """`counts` [characters] are over all the training lines so far."""

    counts: Tensor

    def __init__(self, characters: int) -> None:
        super().__init__()
        self.register_buffer("counts", torch.zeros(characters, dtype=torch.long))

    def _counted(self, texts: Iterable[list[int]]) -> np.ndarray:
        """Their symbols count from 1."""
        symbols = np.array([symbol for text in texts for symbol in text], np.int64)
        return np.bincount(symbols - 1, minlength=len(self.counts))

    def add(self, texts: Iterable[list[int]]) -> None:
        self.counts += torch.from_numpy(self._counted(texts)).to(self.counts.device)

    def expect_new(self, known: int, texts: Iterable[list[int]]) -> None:
        """Count the characters after the first `known` as if they had always been as common as in `texts`.
        Fine-tuning learns them at a pace that makes the encoder favour them so."""
        counts = self._counted(texts)
        shares = counts[known:] / max(counts.sum(), counts[known:].sum() / _MOST_NEW, 1)
        self.counts[known:] = torch.from_numpy(shares * int(self.counts.sum())).to(self.counts)

    def rarities(self) -> np.ndarray:
        """Minus the log of each character's share [characters], less the mean of that over the training text."""
        counts = self.counts.cpu().numpy() + 1e-9
        shares = counts / counts.sum()
        surprisals = -np.log((1 - _UNIFORM_SHARE) * shares + _UNIFORM_SHARE / len(shares))
        return surprisals - shares @ surprisals

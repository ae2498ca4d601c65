"""Scoring and forced alignment of given texts under CTC."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.ops.cpu import ctc as twin
from hwr_zoo.ops.hmm import viterbi
from hwr_zoo.ops.kernels import use_twin

_SAFE_FROM_UNDERFLOW = -500.0


def frames_needed(text: Sequence[Any]) -> int:
    """A blank must part equal symbols."""
    return len(text) + sum(first == second for first, second in zip(text, text[1:]))


def total_loss(scores: Tensor, frames: Sequence[int], texts: Sequence[Any]) -> Tensor:
    """The sum over lines of CTC's loss, from normalised log `scores` [lines, frames, symbols].

    CUDA's backward pass is not deterministic, so where that is asked for, the loss is taken on the CPU.
    """
    device = "cpu" if torch.are_deterministic_algorithms_enabled() else scores.device
    targets = torch.tensor([int(symbol) for text in texts for symbol in text], dtype=torch.long).to(device)
    lengths: tuple[Any, Any] = tuple(frames), tuple(map(len, texts))
    by_frame = scores.transpose(0, 1).to(device)
    return torch.nn.functional.ctc_loss(by_frame, targets, *lengths, 0, "sum", zero_infinity=True).to(scores.device)


def log_likelihoods(scores: Tensor, texts: Sequence[Sequence[int]]) -> Tensor:
    """Each text's sum over its paths [texts], from log `scores` [frames, symbols]; -inf if it is too long."""
    symbols = np.array([symbol for text in texts for symbol in text], np.int64)
    if use_twin(scores) and not scores.requires_grad:
        ends, totals = np.cumsum([0, *map(len, texts)]), np.empty(len(texts))
        twin.log_likelihoods(scores.double().exp().contiguous().numpy(), symbols, ends, totals)
        if totals.min(initial=0) > _SAFE_FROM_UNDERFLOW:
            return torch.from_numpy(totals).to(scores.dtype)
    targets = torch.from_numpy(symbols).to(scores.device)
    lengths: tuple[Any, Any] = (len(scores),) * len(texts), tuple(map(len, texts))
    return -torch.nn.functional.ctc_loss(
        scores[:, None].expand(-1, len(texts), -1), targets, *lengths, reduction="none"
    )


def align(scores: Tensor, text: Sequence[int]) -> tuple[float, Tensor]:
    """The best path's score, and each character's mean frame [characters], from log `scores` [frames, symbols]."""
    labels = torch.tensor([0, *(label for symbol in text for label in (symbol, 0))], device=scores.device)
    # An extra frame at each end lets the path start and finish in a blank, as the HMM's must.
    emissions = torch.nn.functional.pad(scores[:, labels], (0, 0, 1, 1))
    transitions = scores.new_zeros(len(labels), 3)
    transitions[:, 2].masked_fill_((labels == 0) | (labels == labels.roll(-2)), -torch.inf)
    sizes = (torch.tensor([size], device=scores.device) for size in emissions.shape)
    total, path = viterbi(emissions[None], transitions[None], *sizes)
    members = (path[0, 1:-1] == torch.arange(1, len(labels), 2, device=scores.device)[:, None]).to(scores.dtype)
    return float(total), members @ torch.arange(len(scores), device=scores.device, dtype=scores.dtype) / members.sum(
        1
    ).clamp(min=1)

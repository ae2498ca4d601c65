"""The default's networks, which share their input and context weights. Each class keeps its mean and its outputs."""

import torch
from torch import Tensor, nn

from hwr_zoo.ops import elman

_STEP_SIZE = 128
_CONTEXT_GAIN = 8
"""The context sums to 1, so its weights would otherwise learn too slowly."""


class TiedNetworks(nn.Module):
    """A network sees the input less its class's mean, so the shared weights learn which departures matter from
    all the classes' samples. `spread` is the features' standard deviation."""

    steps: Tensor
    centres: Tensor
    spread: Tensor

    def __init__(self, classes: int, kinds: int, layouts: int, hidden: int) -> None:
        super().__init__()
        parts, pairs = elman.part_indices(layouts, kinds)
        self.register_buffer("steps", parts[pairs].flatten(1), persistent=False)
        self.register_buffer("centres", torch.zeros(classes, 196 * kinds))
        self.register_buffer("spread", torch.ones(()))
        self.inputs = nn.Parameter(torch.randn(len(pairs), _STEP_SIZE, hidden) * _STEP_SIZE**-0.5)
        self.context = nn.Parameter(0.1 * torch.randn(1, hidden, hidden))
        self.bias = nn.Parameter(torch.zeros(len(pairs) * hidden))
        self.shared_output = nn.Parameter(0.1 * torch.randn(len(pairs) * hidden))
        self.output = nn.Parameter(torch.zeros(classes, len(pairs) * hidden))
        self.offset, self.coarse_weight = nn.Parameter(torch.zeros(classes)), nn.Parameter(torch.tensor(0.1))

    def drive(self, features: Tensor) -> Tensor:
        """What `features` [count, features] add to the hidden units at each step [count, steps x H]."""
        steps = (features.T / self.spread).index_select(0, self.steps.flatten()).view(*self.steps.shape, -1)
        return (steps.transpose(1, 2) @ self.inputs).transpose(0, 1).flatten(1)

    def outputs(self, features: Tensor, candidates: Tensor, shifts: Tensor | None = None) -> Tensor:
        """The `candidates`' [batch, K] outputs at each step [batch, K, steps].

        `shifts` [batch, features] move the first candidate's mean.
        """
        classes, places = candidates.unique(return_inverse=True)
        centres = nn.functional.embedding(places, self.drive(self.centres[classes]) - self.bias)
        driven = self.drive(features)[:, None] - centres
        if shifts is not None:
            driven[:, 0] -= self.drive(shifts)
        by_step = candidates.numel(), len(self.steps), -1
        hidden = elman.hidden_layers(driven.view(1, *by_step), _CONTEXT_GAIN * self.context)[0]
        weights = nn.functional.embedding(candidates, self.output) + self.shared_output
        outputs = ((hidden - 0.5) * weights.view(by_step)).sum(2).view(*candidates.shape, -1)
        return outputs + self.offset[candidates, None] / len(self.steps)

    def scores(self, features: Tensor, candidates: Tensor) -> Tensor:
        """The sum [batch, K] of the outputs."""
        return self.outputs(features, candidates).sum(2)

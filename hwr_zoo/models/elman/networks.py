"""The weights of every class's network, and their inputs."""

import torch
from torch import Tensor, nn

from hwr_zoo.ops import elman

_NETWORKS_AT_A_TIME = 96


class ClassNetworks(nn.Module):
    """Inputs and context each sum to 1, which makes gradients tiny. So the weights are stored divided by the
    layer's size, and each network sees its input less its own class's mean: neither changes what it can compute."""

    parts: Tensor
    steps: Tensor
    centres: Tensor

    def __init__(self, classes: int, kinds: int, layouts: int, hidden: int) -> None:
        super().__init__()
        for name, indices in zip(("parts", "steps"), elman.part_indices(layouts, kinds)):
            self.register_buffer(name, indices, persistent=False)
        self.register_buffer("centres", torch.zeros(classes, 196 * kinds))
        self.inputs = nn.Parameter(0.1 * torch.randn(classes, 128, hidden))
        self.context = nn.Parameter(0.1 * torch.randn(classes, hidden, hidden))
        self.bias, self.offset = nn.Parameter(torch.zeros(classes, 1, hidden)), nn.Parameter(torch.zeros(classes, 1, 1))
        self.output = nn.Parameter(0.5 * torch.randn(classes, hidden, 1))

    def sequences(self, features: Tensor) -> Tensor:
        """[count, features] to [count, steps, 128], each step with a mean of 1."""
        parts = features.gather(1, self.parts.flatten().expand(len(features), -1)).unflatten(1, self.parts.shape)
        scales = 128 / (parts.sum(2)[:, self.steps].sum(2, keepdim=True) + 1e-9)
        return parts.index_select(1, self.steps.flatten()).view(len(features), -1, 128).mul_(scales)

    def networks(self) -> elman.Networks:
        bias = self.bias - self.sequences(self.centres) @ self.inputs
        return elman.Networks(self.inputs, self.context * self.context.shape[1], bias, self.output, self.offset)

    def forward(self, features: Tensor) -> Tensor:
        """Logits [classes, batch, steps] for each network's own `features` [classes, batch, features]."""
        # On a CPU, few enough networks at a time that their inputs stay in its cache.
        size = _NETWORKS_AT_A_TIME if features.is_cpu else len(features)
        groups = zip(features.split(size), *(weights.split(size) for weights in self.networks()))
        return torch.cat(
            [
                elman.run(
                    elman.Networks(*weights),
                    self.sequences(inputs.flatten(0, 1).float()).unflatten(0, inputs.shape[:2]),
                )
                for inputs, *weights in groups
            ]
        )

    def outputs(self, features: Tensor, candidates: Tensor) -> Tensor:
        """Logits [batch, K, steps]. Only the `candidates`' [batch, K] networks run."""
        sequences, networks, logits = self.sequences(features), self.networks(), []
        samples = torch.arange(len(features), device=features.device).repeat_interleave(candidates.shape[1])
        for rows, chosen in zip(samples.split(512), candidates.flatten().split(512)):
            weights = elman.Networks(*(weights.index_select(0, chosen) for weights in networks))
            logits.append(elman.run(weights, sequences.index_select(0, rows)[:, None])[:, 0])
        return torch.cat(logits).view(*candidates.shape, -1)

    def scores(self, features: Tensor, candidates: Tensor) -> Tensor:
        """The mean log output [batch, K] over the later steps."""
        return nn.functional.logsigmoid(self.outputs(features, candidates)[..., len(self.steps) // 2 :]).mean(2)

"""Muon (Jordan and others, 2024) for a network's inner weights, beside AdamW for the rest."""

from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC, _ITERATIONS = (3.4445, -4.7750, 2.0315), 4
_BLOCK = 128
"""Outputs that are made orthogonal together. All of a wide layer's would take a quarter of a step on a CPU."""
_ADAM_STEP_SIZE = 0.2
"""The root mean square of a usual AdamW update. Muon's is scaled to it, so that both share a learning rate."""


def has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def _polynomial(gram: Tensor) -> Tensor:
    polynomial = torch.baddbmm(gram, gram, gram, beta=_QUINTIC[1], alpha=_QUINTIC[2])
    polynomial.diagonal(dim1=1, dim2=2).add_(_QUINTIC[0])
    return polynomial


def orthogonalised(blocks: Tensor) -> Tensor:
    """`blocks` [count, rows, columns], each with its singular values brought near 1 by four Newton-Schulz steps."""
    if blocks.shape[1] > blocks.shape[2]:
        return orthogonalised(blocks.mT).mT
    result = blocks / (torch.linalg.vector_norm(blocks, dim=(1, 2), keepdim=True) + 1e-7)
    if has_fast_bfloat16(blocks.device):
        result = result.bfloat16()
        for _ in range(_ITERATIONS):
            result = _polynomial(result @ result.mT) @ result
        return result.to(blocks.dtype)
    # The same steps on the small Gram matrix take a third of the time, but need the precision of 32 bits.
    gram = result @ result.mT
    product = factor = _polynomial(gram)
    for _ in range(_ITERATIONS - 1):
        gram = factor @ gram @ factor
        factor = _polynomial(gram)
        product = factor @ product
    return product @ result


class Muon(torch.optim.AdamW):
    """PyTorch's own takes no convolutions, and is missing from releases that this project supports."""

    def __init__(
        self, inner: list[Tensor], others: list[Tensor], fresh: list[Tensor], learning_rate: float, weight_decay: float
    ) -> None:
        """The `fresh` weights get AdamW in a group of their own, the first, so that they can have another rate."""
        groups: list[dict[str, Any]] = [
            {"params": fresh, "weight_decay": 0.0},
            {"params": [weight for weight in others if weight.ndim > 1], "weight_decay": weight_decay},
            {"params": [weight for weight in others if weight.ndim <= 1], "weight_decay": 0.0},
            {"params": inner, "weight_decay": weight_decay},
        ]
        if not fresh:
            del groups[0]  # Runs of format 2 resume with three groups.
        super().__init__(groups, learning_rate, betas=(0.9, 0.98))

    @property
    def outer_matrices(self) -> dict[str, Any]:
        """The group of the first layer and the output layers."""
        return self.param_groups[-3]

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        group = self.param_groups[-1]
        for weight in (weight for weight in group["params"] if weight.grad is not None):
            state = self.state[weight]
            state.setdefault("step", torch.zeros(()))
            velocity = state.setdefault("velocity", torch.zeros_like(weight)).lerp_(weight.grad, 1 - _MOMENTUM)
            # Channels last, as the weights lie in memory.
            ahead = weight.grad.lerp(velocity, _MOMENTUM).movedim(1, -1)
            rows = _BLOCK if len(ahead) % _BLOCK == 0 else len(ahead)
            update = orthogonalised(ahead.reshape(len(ahead) // rows, rows, -1))
            weight.mul_(1 - group["lr"] * group["weight_decay"])
            size = group["lr"] * _ADAM_STEP_SIZE * max(update.shape) ** 0.5
            weight.sub_(update.reshape(ahead.shape).movedim(-1, 1), alpha=size)
            weight.grad = None
        return super().step(closure)

"""Muon (Jordan and others, 2024) for a network's inner weights, beside AdamW for the rest."""

from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC = 3.4445, -4.7750, 2.0315
_ADAM_STEP_SIZE = 0.2
"""The root mean square of a usual AdamW update. Muon's is scaled to it, so that both share a learning rate."""


def has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def orthogonalised(matrix: Tensor) -> Tensor:
    """`matrix` [rows, columns] with its singular values brought near 1, by four Newton-Schulz steps."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    result = (matrix / (matrix.norm() + 1e-7)).to(torch.bfloat16 if has_fast_bfloat16(matrix.device) else matrix.dtype)
    for _ in range(4):
        gram = result @ result.T
        polynomial = torch.addmm(gram, gram, gram, beta=_QUINTIC[1], alpha=_QUINTIC[2])
        result = torch.addmm(result, polynomial, result, beta=_QUINTIC[0])
    return result.to(matrix.dtype)


class Muon(torch.optim.AdamW):
    """PyTorch's own takes no convolutions, and is missing from releases that this project supports."""

    def __init__(self, inner: list[Tensor], others: list[Tensor], learning_rate: float, weight_decay: float) -> None:
        groups: list[dict[str, Any]] = [
            {"params": [own for own in others if own.ndim > 1], "weight_decay": weight_decay},
            {"params": [own for own in others if own.ndim <= 1], "weight_decay": 0.0},
            {"params": inner, "weight_decay": weight_decay},
        ]
        super().__init__(groups, learning_rate, betas=(0.9, 0.98))

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        group = self.param_groups[-1]
        for weight in (own for own in group["params"] if own.grad is not None):
            state = self.state[weight]
            state.setdefault("step", torch.zeros(()))
            velocity = state.setdefault("velocity", torch.zeros_like(weight)).lerp_(weight.grad, 1 - _MOMENTUM)
            # Channels last, as the weights lie in memory.
            ahead = weight.grad.lerp(velocity, _MOMENTUM).movedim(1, -1)
            update = orthogonalised(ahead.flatten(1))
            weight.mul_(1 - group["lr"] * group["weight_decay"])
            size = group["lr"] * _ADAM_STEP_SIZE * max(update.shape) ** 0.5
            weight.sub_(update.reshape(ahead.shape).movedim(-1, 1), alpha=size)
            weight.grad = None
        return super().step(closure)

"""Vector quantisation, with one codebook for each of several streams."""

import torch
from torch import Tensor


def _distances(vectors: Tensor, codebooks: Tensor) -> Tensor:
    """Squared distances [streams, count, codes], less each vector's own squared length."""
    return torch.baddbmm(codebooks.square().sum(2)[:, None], vectors, codebooks.transpose(1, 2), alpha=-2)


def quantise(vectors: Tensor, codebooks: Tensor, choices: int, softness: Tensor) -> tuple[Tensor, Tensor]:
    """The nearest codes and their shares, each [streams, count, choices], for `vectors` [streams, count, D].

    `codebooks` is [streams, codes, D]. Shares fall by e for each `softness` [streams] of squared distance.
    """
    distances = _distances(vectors, codebooks)
    nearest = distances.min(2, keepdim=True) if choices == 1 else distances.topk(choices, 2, largest=False)
    return nearest.indices, (-nearest.values / softness[:, None, None]).softmax(2)


def k_means_statistics(vectors: Tensor, codebooks: Tensor) -> dict[str, Tensor]:
    """`sums` [streams, codes, D] and `counts` [streams, codes] of the vectors nearest each code, and the
    `error` [streams].
    """
    distances, codes = _distances(vectors, codebooks).min(2)
    return {
        "sums": torch.zeros_like(codebooks).scatter_add_(1, codes[..., None].expand_as(vectors), vectors),
        "counts": torch.zeros_like(codebooks[..., 0]).scatter_add_(1, codes, torch.ones_like(distances)),
        "error": distances.sum(1) + vectors.square().sum((1, 2)),
    }

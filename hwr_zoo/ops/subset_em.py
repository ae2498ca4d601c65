"""The G-choose-M EM: contexts and mixtures clustered together (Hamamura et al., equations 8 to 15).

Each context l of a state picks one of K mixtures, and mixture k uses M of the state's G Gaussians.
`priors` [states, K] is a_k, and `mixing` [states, K, G] is b_km, zero outside the mixture's subset.
"""

import math
from itertools import combinations

import torch
from torch import Tensor

from hwr_zoo.ops.mixtures import Tiles, by_context, flushed, log_densities, moments


def subsets(usage: Tensor, size: int, limit: int | None) -> Tensor:
    """Which Gaussians each mixture has, as booleans [states, K, G]: all C(G, M) subsets, or at most `limit`.

    `usage` [states, contexts, G] is how much each context uses each Gaussian. Pruning keeps each context's
    favourite subset, heavy contexts first, and then those that differ from a favourite in one Gaussian.
    """
    states, _, gaussians = usage.shape
    if limit is None or math.comb(gaussians, size) <= limit:
        chosen = torch.tensor(list(combinations(range(gaussians), size)), device=usage.device).expand(states, -1, -1)
        return torch.zeros(states, chosen.shape[1], gaussians, dtype=torch.bool, device=usage.device).scatter_(
            2, chosen, True
        )
    usage = usage + 1e-3 * usage.sum(1, keepdim=True) / usage.sum((1, 2), keepdim=True).clamp(min=1e-30)
    swaps = [(out, new) for out in range(max(0, size - 3), size) for new in range(size, min(gaussians, size + 3))]
    ranks = [list(range(size)), *([new if rank == out else rank for rank in range(size)] for out, new in swaps)]
    chosen = usage.argsort(dim=2, descending=True, stable=True)[:, :, torch.tensor(ranks, device=usage.device)]
    members = torch.zeros(*chosen.shape[:3], gaussians, dtype=torch.bool, device=usage.device).scatter_(3, chosen, True)
    covered = (members * usage[:, :, None]).sum(3)
    worth = (covered / covered[..., :1].clamp(min=1e-30)) ** 8 * covered[..., :1].sqrt()
    worth[..., 0] += worth.amax()
    members, worth = members.flatten(1, 2), worth.flatten(1)
    members = members.gather(1, worth.argsort(dim=1, descending=True, stable=True)[..., None].expand_as(members))
    # Equal subsets have equal sums of these scattered numbers.
    marks = torch.tensor([pow(3, 40 + index, 2**55 - 55) for index in range(gaussians)], device=usage.device)
    keys, order = (members * marks).sum(2).sort(dim=1, stable=True)
    repeated = torch.zeros_like(keys).scatter_(1, order[:, 1:], (keys[:, 1:] == keys[:, :-1]).long())
    kept = repeated.argsort(dim=1, stable=True)[:, :limit]
    return members.gather(1, kept[..., None].expand(-1, -1, gaussians))


def start(members: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
    """Even `priors`, and `mixing` in proportion to the context-independent `weights` [states, G]."""
    mixing = members * weights.clamp(min=1e-6)[:, None]
    return torch.full_like(mixing[..., 0], 1 / members.shape[1]), mixing / mixing.sum(2, keepdim=True)


def _mixtures(tiles: Tiles, terms: Tensor, mixing: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each frame's G densities over their largest, that one's log, and the K mixtures on the same scale."""
    scores = log_densities(tiles, terms)
    peak = scores.amax(2, keepdim=True)
    densities = (scores - peak).clamp_(min=0.45 * math.log(torch.finfo(scores.dtype).tiny)).exp_()
    return densities, peak, densities @ mixing[tiles.state].transpose(1, 2)


def context_scores(tiles: Tiles, terms: Tensor, mixing: Tensor, contexts: int) -> Tensor:
    """The log of equation 8's product over frames [states, contexts, K]. Adds up over batches of tiles."""
    _, peak, mixtures = _mixtures(tiles, terms, mixing)
    weights = tiles.weights[..., None]
    # The part that all K share is summed apart, so that it cannot swamp their differences in float32.
    shared = by_context(tiles, peak * weights, len(terms), contexts)
    return by_context(tiles, mixtures.log_().mul_(weights), len(terms), contexts).double() + shared


def memberships(scores: Tensor, priors: Tensor, seen: Tensor) -> tuple[Tensor, Tensor]:
    """Z_lk [states, contexts, K] (equation 8), zero for contexts not `seen`, and the log likelihood."""
    joint = scores + priors.log()[:, None]
    return flushed((joint.softmax(2) * seen[..., None]).to(priors)), (joint.logsumexp(2) * seen).sum()


def statistics(tiles: Tiles, terms: Tensor, mixing: Tensor, chosen: Tensor) -> dict[str, Tensor]:
    """Sums of Z_lk V_likm (equation 9), for Z = `chosen`: as `moments` for equations 11 and 12, by mixture for
    equation 13, and as each context's `usage` [states, contexts, G] for equations 14 and 15."""
    densities, _, mixtures = _mixtures(tiles, terms, mixing)
    ratios = chosen[tiles.state[:, None], tiles.context].mul_(tiles.weights[..., None]).div_(mixtures)
    shares = flushed(densities * (ratios @ mixing[tiles.state]))
    by_mixture = torch.zeros_like(mixing).index_add_(0, tiles.state, ratios.transpose(1, 2) @ densities) * mixing
    return {
        "moments": moments(tiles, shares, len(terms)),
        "usage": by_context(tiles, shares, *chosen.shape[:2]),
        "mixing": by_mixture,
    }


def update(chosen: Tensor, counts: Tensor, priors: Tensor, mixing: Tensor) -> tuple[Tensor, Tensor]:
    """Equation 13, from Z and the "mixing" statistic. What no context chose stays as it was."""
    contexts, frames = chosen.sum((1, 2))[:, None], counts.sum(2, keepdim=True)
    new_mixing = torch.where(frames > 1e-10, counts / frames.clamp(min=1e-10), mixing).to(mixing)
    new_mixing = torch.where(mixing > 0, new_mixing.clamp(min=torch.finfo(mixing.dtype).tiny ** 0.2), 0)
    return torch.where(contexts > 0, chosen.sum(1) / contexts.clamp(min=1e-10), priors), new_mixing


def context_weights(usage: Tensor, prior: Tensor, smoothing: float) -> Tensor:
    """Equation 15's weights [states, contexts, G], drawn towards `prior` [states, G] as if by `smoothing` frames."""
    counts = usage + max(smoothing, 1e-9) * prior[:, None]
    return counts / counts.sum(2, keepdim=True)

"""Diagonal Gaussians, G to a state, and their EM statistics. All states are handled at once."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from hwr_zoo.compiled import interleave
from hwr_zoo.ops.cpu import mixtures as kernels
from hwr_zoo.ops.kernels import arrays, use_twin

_TILE = 64


def powers(frames: Tensor) -> Tensor:
    """[..., D] to (x², x, 1) [..., 2D + 1]. Log densities are linear in these, and they are the sufficient
    statistics.
    """
    return torch.cat([frames * frames, frames, torch.ones_like(frames[..., :1])], -1)


def coefficients(means: Tensor, variances: Tensor) -> Tensor:
    """[..., D] each to the [..., 2D + 1] whose product with `powers` is the log density."""
    constant = -0.5 * (means * means / variances + variances.log() + math.log(2 * math.pi)).sum(-1, keepdim=True)
    return torch.cat([-0.5 / variances, means / variances, constant], -1)


def chain_emissions(frames: Tensor, terms: Tensor, states: Tensor, log_weights: Tensor, windows: Tensor) -> Tensor:
    """Log densities [batch, frames, chain] of `frames` [batch, frames, D] in each item's own `states` [batch, chain].

    `terms` [all states, G, 2D + 1] are `coefficients`, and `log_weights` is [batch, chain, G]. Frames outside
    a link's `hmm.windows` [batch, chain, 2] get -inf.
    """
    batch, length, chain, components = *frames.shape[:2], states.shape[1], terms.shape[1]
    result = frames.new_empty(batch, length, chain)
    if use_twin(frames):
        interleave(kernels.emissions_each, *arrays(frames, terms, states, log_weights, windows, result))
        return result
    # On a CPU, few enough items at a time that their scores stay in its cache.
    step = max(1, (2**19 if frames.is_cpu else 2**26) // (length * chain * components))
    rows = states[:, None] * components + torch.arange(components, device=states.device)[:, None]
    log_weights = log_weights.transpose(1, 2).clamp(min=torch.finfo(frames.dtype).min / 4)
    for start in range(0, batch, step):
        span = slice(start, start + step)
        linked = terms.flatten(0, 1).index_select(0, rows[span].flatten()).view(-1, components, chain, terms.shape[2])
        linked[..., -1] += log_weights[span]
        scores = powers(frames[span]) @ linked.flatten(1, 2).transpose(1, 2)
        result[span] = scores.view(-1, length, components, chain).logsumexp(2)
    times = torch.arange(length, device=frames.device)[:, None]
    return result.masked_fill_((times < windows[:, None, :, 0]) | (times >= windows[:, None, :, 1]), -torch.inf)


class Tiles(NamedTuple):
    """Frames with their occupancies, in tiles of one `state` [tiles] each, so that states of any size share
    one product.

    `frames` is [tiles, 64, D]. `weights` and `context` are [tiles, 64], and padding has weight 0.
    """

    state: Tensor
    frames: Tensor
    weights: Tensor
    context: Tensor


def tile(frames: Tensor, state: Tensor, weights: Tensor, context: Tensor) -> Tiles:
    """From `frames` [entries, D], and the state, occupancy and context [entries] of each."""
    state, order = state.sort(stable=True)
    states, counts = state.unique_consecutive(return_counts=True)
    tiles = (counts + _TILE - 1) // _TILE
    shift = ((tiles.cumsum(0) - tiles) * _TILE - (counts.cumsum(0) - counts)).repeat_interleave(counts)
    places, size = torch.arange(len(state), device=state.device) + shift, int(tiles.sum())

    def laid(values: Tensor) -> Tensor:
        flat = values.new_zeros(size * _TILE, *values.shape[1:]).index_copy_(0, places, values.index_select(0, order))
        return flat.view(size, _TILE, *values.shape[1:])

    return Tiles(states.repeat_interleave(tiles), laid(frames), laid(weights), laid(context))


def log_densities(tiles: Tiles, terms: Tensor) -> Tensor:
    """[tiles, 64, G]."""
    return powers(tiles.frames) @ terms.index_select(0, tiles.state).transpose(1, 2)


def by_context(tiles: Tiles, values: Tensor, states: int, contexts: int) -> Tensor:
    """Sums [states, contexts, N] of `values` [tiles, 64, N]."""
    members = (tiles.context[:, None] == torch.arange(contexts, device=values.device)[:, None]).to(values.dtype)
    return values.new_zeros(states, contexts, values.shape[2]).index_add_(0, tiles.state, members @ values)


def moments(tiles: Tiles, responsibilities: Tensor, states: int) -> Tensor:
    """Sums [states, G, 2D + 1] of `powers`, weighted by `responsibilities` [tiles, 64, G]."""
    by_tile = responsibilities.transpose(1, 2) @ powers(tiles.frames)
    return by_tile.new_zeros(states, *by_tile.shape[1:]).index_add_(0, tiles.state, by_tile)


def flushed(values: Tensor) -> Tensor:
    """With negligible values as zero, since denormal numbers make a CPU's products a hundred times slower."""
    return torch.nn.functional.threshold(values, torch.finfo(values.dtype).tiny ** 0.4, 0.0)


def tied_statistics(tiles: Tiles, terms: Tensor, weights: Tensor) -> dict[str, Tensor]:
    """The E-step of mixtures whose `weights` [states, contexts, G] depend on the context; with one, of
    plain mixtures.
    """
    if use_twin(tiles.frames):
        sums = {"moments": terms.new_zeros(terms.shape), "usage": weights.new_zeros(weights.shape)}
        interleave(kernels.statistics_each, *arrays(*tiles, terms, weights, *sums.values()))
        return sums
    scores = log_densities(tiles, terms) + weights.log()[tiles.state[:, None], tiles.context]
    # A softmax along the last axis is slow when that is short.
    scores = (scores - scores.amax(2, keepdim=True)).clamp_(min=-60).exp_()
    shares = flushed(scores * (tiles.weights / scores.sum(2))[..., None])
    return {"moments": moments(tiles, shares, len(terms)), "usage": by_context(tiles, shares, *weights.shape[:2])}


def estimate(sums: Tensor, means: Tensor, variances: Tensor, floor: float, prior: float = 0.0) -> tuple[Tensor, Tensor]:
    """New means and variances [states, G, D] from `moments` (equations 11 and 12). Unvisited ones stay as they are.

    With a `prior`, each variance is drawn towards its state's as if by so many frames, and each mean by a
    tenth as many.
    """
    size = means.shape[2]
    squares, firsts, counts = sums[..., :size], sums[..., size:-1], sums[..., -1:]
    visited, in_state = counts > 1e-8, counts.sum(1, keepdim=True)
    own_means = firsts / counts.clamp(min=1e-8)
    scatter = (squares - firsts * own_means).clamp(min=0)
    state_mean = firsts.sum(1, keepdim=True) / in_state.clamp(min=1e-8)
    overall = scatter.sum((0, 1)) / counts.sum().clamp(min=1e-8)
    state_variance = (scatter.sum(1, keepdim=True) + prior * overall) / (in_state + prior).clamp(min=1e-8)
    new_means = (firsts + 0.1 * prior * state_mean) / (counts + 0.1 * prior).clamp(min=1e-8)
    new_variances = ((scatter + prior * state_variance) / (counts + prior).clamp(min=1e-8)).clamp(min=floor)
    return torch.where(visited, new_means.to(means), means), torch.where(visited, new_variances.to(means), variances)


def split(means: Tensor, variances: Tensor, weights: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Split each state's `count` heaviest Gaussians. `weights` is [states, G]."""
    states, heaviest = torch.arange(len(means), device=means.device)[:, None], weights.topk(count, 1).indices
    # Signs that differ from one split to the next, without drawing on a random generator.
    turns = torch.arange(1, means.shape[2] + 1, device=means.device) ** 2 * (means.shape[1] + 0.618)
    shift = 0.2 * variances[states, heaviest].sqrt() * turns.sin().sign()
    means, weights = means.clone(), weights.clone()
    means[states, heaviest] -= shift
    weights[states, heaviest] /= 2
    halves = means[states, heaviest] + 2 * shift, variances[states, heaviest], weights[states, heaviest]
    return torch.cat([means, halves[0]], 1), torch.cat([variances, halves[1]], 1), torch.cat([weights, halves[2]], 1)

"""Batched left-to-right HMMs. A path starts in the first state and ends in the last.

Throughout, `emissions` [batch, frames, states] and `transitions` [batch, states, moves] are log
probabilities; move k goes k states on, and there are two or three. `frames` and `states` [batch] say
how much of the padding is real.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from hwr_zoo.compiled import interleave
from hwr_zoo.ops.cpu import hmm as twins
from hwr_zoo.ops.kernels import arrays, use_twin


class Posterior(NamedTuple):
    """An item with no path has a `log_likelihood` [batch] of -inf, and zero `occupancy` and `moves`.

    `occupancy` is [batch, frames, states]; `moves` [batch, states, moves] are expected counts.
    """

    log_likelihood: Tensor
    occupancy: Tensor
    moves: Tensor


def _entering(values: Tensor, fill: float = -torch.inf) -> Tensor:
    """[..., states, moves] by the state left, to the same by the state entered."""
    size = values.shape[-2]
    return torch.stack(
        [pad(values[..., move], (move, 0), value=fill)[..., :size] for move in range(values.shape[-1])], -1
    )


def _sweep(emissions: Tensor, transitions: Tensor, best: bool) -> Tensor:
    """The forward variables [batch, frames, states], as sums or as maxima."""
    entering, moves = _entering(transitions).flip(-1), transitions.shape[-1]
    alphas = [pad(emissions[:, 0, :1], (0, emissions.shape[2] - 1), value=-torch.inf)]
    for emitted in emissions.unbind(1)[1:]:
        ways = pad(alphas[-1], (moves - 1, 0), value=-torch.inf).unfold(1, moves, 1) + entering
        alphas.append((ways.amax(2) if best else ways.logsumexp(2)) + emitted)
    return torch.stack(alphas, 1)


def windows(transitions: Tensor, frames: Tensor, states: Tensor) -> Tensor:
    """[batch, states, 2]: the first frame at which a path can be in each state, and the frame after the last.

    Emissions outside these bear on no result, so they need not be computed.
    """
    before, reach = torch.arange(transitions.shape[1], device=states.device), transitions.shape[2] - 1
    after = states[:, None] - 1 - before
    closes = (frames[:, None] - (after + reach - 1) // reach) * (after >= 0)
    return torch.stack([((before + reach - 1) // reach).expand_as(closes), closes], 2)


def forward_backward(emissions: Tensor, transitions: Tensor, frames: Tensor, states: Tensor) -> Posterior:
    if use_twin(emissions):
        results = (
            emissions.new_empty(len(emissions)),
            emissions.new_zeros(emissions.shape),
            emissions.new_zeros(transitions.shape),
        )
        interleave(twins.forward_backward_each, *arrays(emissions, transitions, frames, states, *results))
        return Posterior(*results)
    # Taking out each frame's peak keeps the sums small, where float32 is exact enough.
    peaks = emissions.amax(2).nan_to_num(neginf=0.0) * (
        torch.arange(emissions.shape[1], device=frames.device) < frames[:, None]
    )
    emissions = emissions - peaks[..., None]
    alphas, size = _sweep(emissions, transitions, best=False), emissions.shape[2]
    total = alphas[torch.arange(len(alphas), device=alphas.device), frames - 1, states - 1]
    end = torch.where(torch.arange(size, device=alphas.device) == states[:, None] - 1, 0.0, -torch.inf).to(alphas.dtype)
    # A finite stand-in keeps an impossible item's sums at zero instead of NaN.
    alphas = alphas - total.nan_to_num(neginf=0.0)[:, None, None]
    betas: list[Tensor] = []
    beta, moves = torch.full_like(end, -torch.inf), torch.zeros_like(transitions)
    for t in reversed(range(emissions.shape[1])):
        if betas:
            ways = (
                pad(beta + emissions[:, t + 1], (0, moves.shape[2] - 1), value=-torch.inf).unfold(1, moves.shape[2], 1)
                + transitions
            )
            moves = moves + (alphas[:, t, :, None] + ways).exp()
            beta = ways.logsumexp(2)
        beta = torch.where((frames == t + 1)[:, None], end, beta)
        betas.append(beta)
    return Posterior(total + peaks.sum(1), (alphas + torch.stack(betas[::-1], 1)).exp(), moves)


def viterbi(emissions: Tensor, transitions: Tensor, frames: Tensor, states: Tensor) -> tuple[Tensor, Tensor]:
    """The best path's score [batch] and states [batch, frames]. Padding frames stay in the last state."""
    if use_twin(emissions):
        results = emissions.new_empty(len(emissions)), torch.empty(emissions.shape[:2], dtype=torch.long)
        interleave(twins.viterbi_each, *arrays(emissions, transitions, frames, states, *results))
        return results
    alphas = _sweep(emissions, transitions, best=True)
    items, path = torch.arange(len(alphas), device=alphas.device), [states - 1]
    for t in range(emissions.shape[1] - 1, 0, -1):
        move = _entering(alphas[:, t - 1, :, None] + transitions)[items, path[-1]].argmax(1)
        path.append(path[-1] - move * (t < frames))
    return alphas[items, frames - 1, states - 1], torch.stack(path[::-1], 1)


def discrete_emissions(codes: Tensor, shares: Tensor, table: Tensor, classes: Tensor) -> Tensor:
    """Log emissions [batch, frames, states] of each item under the model of its class [batch].

    A frame is `codes` [batch, frames, choices] with `shares` that sum to 1: one choice is plain vector
    quantisation. `table` [classes, codes, states] holds probabilities.
    """
    return _joint(codes, shares, table, classes)[1].sum(2).log_()


def _joint(codes: Tensor, shares: Tensor, table: Tensor, classes: Tensor) -> tuple[Tensor, Tensor]:
    """Each choice's row of the flattened table, and its share of the emissions [batch, frames, choices, states]."""
    rows = (classes[:, None, None] * table.shape[1] + codes).flatten()
    return rows, table.flatten(0, 1).index_select(0, rows).view(*codes.shape, -1).mul_(shares[..., None])


def discrete_counts(codes: Tensor, shares: Tensor, table: Tensor, classes: Tensor, occupancy: Tensor) -> Tensor:
    """Baum-Welch's expected counts, shaped as `table`."""
    rows, joint = _joint(codes, shares, table, classes)
    weights = joint.mul_((occupancy / joint.sum(2).clamp_(min=1e-30))[:, :, None]).flatten(0, 2)
    counts = table.new_zeros(table.shape).flatten(0, 1)
    return counts.scatter_add_(0, rows[:, None].expand_as(weights), weights).view(table.shape)


def discrete_scores(codes: Tensor, shares: Tensor, table: Tensor, transitions: Tensor) -> Tensor:
    """The log likelihood [batch, classes] of equally long items under every class's model."""
    if use_twin(table):
        scores, moves = (
            table.new_empty(len(codes), len(table)),
            pad(_entering(transitions).exp(), (0, 3 - transitions.shape[2])),
        )
        interleave(
            twins.discrete_scores_each, *arrays(codes, shares, table.permute(1, 2, 0), moves.permute(2, 1, 0), scores)
        )
        return scores
    rows = []
    step = max(1, 2**24 // (table.numel() // table.shape[1] * codes[0].numel()))
    for own, weights in zip(codes.split(step), shares.split(step)):
        emissions = (table[:, own] * weights[..., None]).sum(3).log().transpose(0, 1)
        alphas = _sweep(emissions.flatten(0, 1), transitions.repeat(len(own), 1, 1), best=False)
        rows.append(alphas[:, -1, -1].view(len(own), -1))
    return torch.cat(rows)

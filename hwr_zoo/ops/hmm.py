"""Batched left-to-right HMMs. A path starts in the first state and ends in the last.

Throughout, `emissions` [batch, frames, states] and `transitions` [batch, states, moves] are log
probabilities; move k goes k states on, and there are two or three. `frames` and `states` [batch] say
how much of the padding is real.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from hwr_zoo.compiled import interleave
from hwr_zoo.ops.cpu import hmm as kernels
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


def _sweep(emissions: Tensor, entering: Tensor, starts: Tensor, best: bool) -> tuple[Tensor, Tensor]:
    """The forward variables [frames, batch, states], as sums or as maxima: without each frame's emission, and with it.

    `emissions` are [frames, batch, states], `entering` is from `_entering`, and paths begin in the states `starts`
    [batch]. A frame takes four operations, as every buffer is made beforehand.
    """
    (length, batch, size), moves = emissions.shape, entering.shape[-1]
    arriving, padded = torch.empty_like(emissions), emissions.new_full((length, batch, moves - 1 + size), -torch.inf)
    alphas, entering = padded[..., moves - 1 :], entering.flip(-1).movedim(-1, 0).contiguous()
    first, second, *others = ways = torch.empty_like(entering)
    combine = torch.maximum if best else torch.logaddexp
    arriving[0] = torch.where(torch.arange(size, device=starts.device) == starts[:, None], 0.0, -torch.inf)
    torch.add(arriving[0], emissions[0], out=alphas[0])
    for before, arrived, emitted, alpha in zip(
        padded.unfold(2, size, 1).transpose(1, 2), arriving[1:], emissions[1:], alphas[1:]
    ):
        torch.add(before, entering, out=ways)
        combine(first, second, out=arrived)
        for other in others:
            combine(arrived, other, out=arrived)
        torch.add(arrived, emitted, out=alpha)
    return arriving, alphas


def _alphas(emissions: Tensor, transitions: Tensor, best: bool) -> Tensor:
    """[batch, frames, states]."""
    starts = emissions.new_zeros(len(emissions), dtype=torch.long)
    return _sweep(emissions.transpose(0, 1).contiguous(), _entering(transitions), starts, best)[1].transpose(0, 1)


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
        interleave(kernels.forward_backward_each, *arrays(emissions, transitions, frames, states, *results))
        return Posterior(*results)
    (batch, length, size), items = emissions.shape, torch.arange(len(emissions), device=frames.device)
    times = torch.arange(length, device=frames.device)[:, None]
    real, mirrored = times < frames, (frames - 1 - times).clamp(min=0)
    # Taking out each frame's peak keeps the sums small, where float32 is exact enough.
    peaks = emissions.amax(2).nan_to_num(neginf=0.0).T * real
    emissions = emissions.transpose(0, 1) - peaks[..., None]
    # The backward variables are the forward ones of the mirrored model, so one sweep gives both.
    arriving, swept = _sweep(
        torch.cat([emissions, emissions[mirrored, items].flip(2)], 1),
        torch.cat([_entering(transitions), transitions.flip(1)]),
        torch.cat([0 * states, size - states]),
        best=False,
    )
    total = swept[frames - 1, items, states - 1]
    # A finite stand-in keeps an impossible item's sums at zero instead of NaN.
    alphas = swept[:, :batch] - torch.where(real, total.nan_to_num(neginf=0.0), torch.inf)[..., None]
    betas, onward = (table[mirrored, batch + items].flip(2) for table in (arriving, swept))
    onward = pad(onward[1:].masked_fill_(~real[1:, :, None], -torch.inf), (0, 2), value=-torch.inf)
    moves = [
        _probabilities((alphas[:-1] + onward[..., move : move + size]).add_(transitions[..., move])).sum(0)
        for move in range(transitions.shape[2])
    ]
    return Posterior(total + peaks.sum(0), _probabilities(betas.add_(alphas)).transpose(0, 1), torch.stack(moves, 2))


def _probabilities(logs: Tensor) -> Tensor:
    """`exp`, in place. A CPU is many times slower where the result underflows, so such values are set to zero."""
    floor = 0.9 * math.log(torch.finfo(logs.dtype).tiny)
    return torch.threshold_(logs.clamp_(min=floor).exp_(), 2 * math.exp(floor), 0.0)


def viterbi(emissions: Tensor, transitions: Tensor, frames: Tensor, states: Tensor) -> tuple[Tensor, Tensor]:
    """The best path's score [batch] and states [batch, frames]. Padding frames stay in the last state."""
    if use_twin(emissions):
        results = emissions.new_empty(len(emissions)), torch.empty(emissions.shape[:2], dtype=torch.long)
        interleave(kernels.viterbi_each, *arrays(emissions, transitions, frames, states, *results))
        return results
    alphas = _alphas(emissions, transitions, best=True)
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
            kernels.discrete_scores_each, *arrays(codes, shares, table.permute(1, 2, 0), moves.permute(2, 1, 0), scores)
        )
        return scores
    rows = []
    step = max(1, 2**24 // (table.numel() // table.shape[1] * codes[0].numel()))
    for group, weights in zip(codes.split(step), shares.split(step)):
        emissions = (table[:, group] * weights[..., None]).sum(3).log().transpose(0, 1)
        alphas = _alphas(emissions.flatten(0, 1), transitions.repeat(len(group), 1, 1), best=False)
        rows.append(alphas[:, -1, -1].view(len(group), -1))
    return torch.cat(rows)

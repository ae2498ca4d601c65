"""DP matching over global features (Mori, Uchida, Sakano). Points are numbered from 0.

A chain [I - 1, 2] lists the reference's point pairs (S_k, T_k), from its two ends inwards.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hwr_zoo.compiled import interleave
from hwr_zoo.ops.cpu import dp_matching as twins
from hwr_zoo.ops.kernels import arrays, use_twin


class Costs(NamedTuple):
    """Equation 1's `alpha`; the `penalty` for a move of 0 or 2; and how far, `band`, a match may be from
    its own number.
    """

    alpha: float
    penalty: float
    band: int


def f_ratios(points: Tensor, labels: Tensor, classes: int) -> Tensor:
    """Variance between classes over that within them [I, I], for the vector between every two of `points`
    [samples, I, 2].
    """
    points = points.double()

    def pair_scatter(rows: Tensor) -> Tensor:
        products = torch.einsum("nid,njd->ij", rows, rows)
        return products.diagonal()[:, None] + products.diagonal() - 2 * products

    counts = points.new_zeros(classes).index_add_(0, labels, torch.ones_like(points[:, 0, 0]))
    means = (
        points.new_zeros(classes, *points.shape[1:]).index_add_(0, labels, points) / counts.clamp(min=1)[:, None, None]
    )
    between = pair_scatter((means - points.mean(0)) * counts.sqrt()[:, None, None])
    return between / (pair_scatter(points - means[labels]) + 1e-6 * len(points))


def select_chain(ratios: Tensor) -> Tensor:
    """The chain with the greatest sum of `ratios` [I, I] (equation 5)."""
    size = len(ratios)
    totals = [ratios.diagonal(1)]
    for span in range(2, size):
        totals.append(ratios.diagonal(span) + torch.maximum(totals[-1][:-1], totals[-1][1:]))
    starts = [torch.zeros(1, dtype=torch.long, device=ratios.device)]
    for inner in reversed(totals[:-1]):
        starts.append(starts[-1] + (inner[starts[-1] + 1] > inner[starts[-1]]))
    first = torch.cat(starts)
    return torch.stack([first, first + torch.arange(size - 1, 0, -1, device=ratios.device)], 1)


def _tables(queries: Tensor, references: Tensor, chain: list[list[int]], costs: Costs) -> list[Tensor]:
    """For each k, the least cost [pairs, I, I] of matching the chain so far with (S_k, T_k) at (s, t)."""
    numbers = torch.arange(queries.shape[1], device=queries.device)
    tables: list[Tensor] = []
    vectors = queries[:, :, None] - queries[:, None]
    apart = (queries[:, None] - references[:, :, None]).norm(dim=3)
    for k, (first, last) in enumerate(chain):
        local = costs.alpha * (vectors - (references[:, first] - references[:, last])[:, None, None]).norm(dim=3)
        local = local + (1 - costs.alpha) * (apart[:, first, :, None] + apart[:, last, None])
        allowed = (
            (numbers[:, None] <= numbers)
            & ((numbers - first).abs() <= costs.band)[:, None]
            & ((numbers - last).abs() <= costs.band)
        )
        if not k:
            allowed = allowed & (numbers[:, None] == first) & (numbers == last)
        else:
            shifts = [(0, 0, move, -move) if first > chain[k - 1][0] else (-move, move) for move in (1, 2)]
            once, twice = (pad(tables[-1], shift, value=torch.inf) for shift in shifts)
            local = local + torch.minimum(once, torch.minimum(tables[-1], twice) + costs.penalty)
        if k == len(chain) - 1:
            # The two ends must meet, or the middle of the query would go unmatched.
            allowed = allowed & (numbers - numbers[:, None] <= 2)
        tables.append(local.masked_fill(~allowed, torch.inf))
    return tables


def distances(queries: Tensor, references: Tensor, chain: list[list[int]], costs: Costs) -> Tensor:
    """Equation 1's D [pairs] between `queries` and `references`, both [pairs, I, 2]."""
    if use_twin(queries):
        result = queries.new_empty(len(queries))
        interleave(
            twins.match_pairs,
            *arrays(queries, references),
            np.array(chain),
            *_plain(costs),
            result.numpy(),
        )
        return result
    step = 256 if queries.is_cpu else 4096
    return torch.cat(
        [
            _tables(*pair, chain, costs)[-1].flatten(1).amin(1)
            for pair in zip(queries.split(step), references.split(step))
        ]
    )


def _plain(costs: Costs) -> tuple[np.float32, np.float32, int]:
    return np.float32(costs.alpha), np.float32(costs.penalty), int(costs.band)


def alignments(queries: Tensor, references: Tensor, chain: list[list[int]], costs: Costs) -> Tensor:
    """The best (s_k, t_k) [pairs, I - 1, 2]."""
    if use_twin(queries):
        result = torch.empty(len(queries), len(chain), 2, dtype=torch.long)
        twins.align_pairs(
            *arrays(queries, references),
            np.array(chain),
            *_plain(costs),
            result.numpy(),
        )
        return result
    tables, size = _tables(queries, references, chain, costs), queries.shape[1]
    end, pairs = tables[-1].flatten(1).argmin(1), torch.arange(len(queries), device=queries.device)[:, None]
    moves, path = torch.arange(3, device=queries.device), [torch.stack([end // size, end % size], 1)]
    for k in range(len(chain) - 1, 0, -1):
        s, t = path[-1][:, :1].expand(-1, 3), path[-1][:, 1:].expand(-1, 3)
        s, t = (s - moves, t) if chain[k][0] > chain[k - 1][0] else (s, t + moves)
        before = tables[k - 1][pairs, s.clamp(min=0), t.clamp(max=size - 1)].masked_fill(
            (s < 0) | (t >= size), torch.inf
        )
        move = (before + costs.penalty * (moves != 1)).argmin(1, keepdim=True)
        path.append(torch.cat([s.gather(1, move), t.gather(1, move)], 1))
    return torch.stack(path[::-1], 1)


def nearest(
    queries: Tensor,
    references: Tensor,
    labels: Tensor,
    offsets: Tensor,
    chain: list[list[int]],
    costs: Costs,
    ranks: int,
) -> Tensor:
    """D plus `offsets` [batch, references], for each of `queries` [batch, I, 2] against all `references`.

    The nearest reference of each of the `ranks` nearest classes is always there. The twin gives inf for any
    other that a lower bound, or a match abandoned early, shows to be further away.
    """
    if not use_twin(queries):
        return (
            torch.stack([distances(query.expand_as(references), references, chain, costs) for query in queries])
            + offsets
        )
    result = torch.full_like(offsets, torch.inf)
    inputs = arrays(queries, references, references.permute(1, 2, 0), labels, offsets)
    interleave(twins.search, *inputs, np.array(chain), *_plain(costs), ranks, result.numpy())
    return result


def dtw(queries: Tensor, references: Tensor) -> Tensor:
    """Ordinary DTW [pairs] with the same moves of 0, 1 or 2: the baseline that has no global features."""
    apart = (queries[:, None] - references[:, :, None]).norm(dim=3)
    table = pad(apart[:, 0, :1], (0, apart.shape[2] - 1), value=torch.inf)
    for row in apart.unbind(1)[1:]:
        table = row + torch.minimum(
            table, torch.minimum(*(pad(table, (move, -move), value=torch.inf) for move in (1, 2)))
        )
    return table[:, -1]

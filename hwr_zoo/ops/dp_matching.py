"""DP matching over global features (Mori, Uchida, Sakano). Points are numbered from 0.

A chain [I - 1, 2] lists the reference's point pairs (S_k, T_k), from its two ends inwards.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hwr_zoo.compiled import interleave
from hwr_zoo.ops.cpu import dp_matching as kernels
from hwr_zoo.ops.kernels import arrays, use_twin

_CELLS_AT_ONCE = {True: 2**18, False: 2**24}
"""On a CPU, few enough to stay in its cache; elsewhere, enough to keep the device busy."""
_PAIRS_AT_ONCE = 2**18


class Costs(NamedTuple):
    """Equation 1's `alpha`; the `penalty` for a move of 0 or 2; and how far, `band`, a match may be from
    its own number. `staying` weighs the end that stays in equation 3: at 1 it counts again at every step, as in
    the paper, and at 0 each point counts once.
    """

    alpha: float
    penalty: float
    band: int
    staying: float = 1.0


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


class _Table(NamedTuple):
    """The least cost [s, t, pairs] of matching the chain so far with (S_k, T_k) at (`starts[s]`, `ends[t]`)."""

    costs: Tensor
    starts: range
    ends: range


def _tables(queries: Tensor, references: Tensor, chain: list[list[int]], costs: Costs) -> Iterator[_Table]:
    """One for each k, over just the points that the band allows and that moves of at most 2 can reach."""
    size, band = queries.shape[1], costs.band
    # With pairs last, every operation runs along contiguous memory.
    query, reference = (points.permute(2, 1, 0).contiguous() for points in (queries, references))
    numbers = torch.arange(size, device=queries.device)
    gaps = (numbers - numbers[:, None])[..., None]
    before: _Table | None = None
    for k, (first, last) in enumerate(chain):
        starts = range(max(0, first - band), min(2 * first, first + band, size - 1) + 1)
        ends = range(max(2 * last - size + 1, last - band, 0), min(size - 1, last + band) + 1)
        rows, columns = slice(starts.start, starts.stop), slice(ends.start, ends.stop)
        # Equation 2's difference of two vectors is also the difference of their ends' offsets.
        at_start, at_end = query[:, rows] - reference[:, first, None], query[:, columns] - reference[:, last, None]
        total = _lengths(at_start[:, :, None] - at_end[:, None]).mul_(costs.alpha)
        start_moves, end_moves = not k or first > chain[k - 1][0], not k or last < chain[k - 1][1]
        total.add_(_lengths(at_start)[:, None], alpha=(1 - costs.alpha) * (1 if start_moves else costs.staying))
        total.add_(_lengths(at_end), alpha=(1 - costs.alpha) * (1 if end_moves else costs.staying))
        if before is not None:
            still, once, twice = _predecessors(before, starts, ends, start_moves)
            total += torch.minimum(once, torch.minimum(still, twice).add_(costs.penalty))
        if ends.start < starts[-1]:
            total.masked_fill_(gaps[rows, columns] < 0, torch.inf)
        if k == len(chain) - 1:
            # The two ends must meet, or the middle of the query would go unmatched.
            total.masked_fill_(gaps[rows, columns] > 2, torch.inf)
        yield (before := _Table(total, starts, ends))


def _lengths(vectors: Tensor) -> Tensor:
    """Of `vectors` [2, ...]."""
    return torch.addcmul(vectors[0] * vectors[0], vectors[1], vectors[1]).sqrt_()


def _predecessors(before: _Table, starts: range, ends: range, start_moves: bool) -> list[Tensor]:
    """For moves of 0, 1 and 2, the cost [s, t, pairs] in the table `before` of the cell that leads to each."""
    if start_moves:
        margins = 0, 0, 0, 0, before.starts.start - starts.start + 2, starts.stop - before.starts.stop
        padded = pad(before.costs, margins, value=torch.inf)
        return [padded.narrow(0, 2 - move, len(starts)) for move in range(3)]
    margins_of_ends = 0, 0, before.ends.start - ends.start, ends.stop - before.ends.stop + 2
    padded = pad(before.costs, margins_of_ends, value=torch.inf)
    return [padded.narrow(1, move, len(ends)) for move in range(3)]


def distances(queries: Tensor, references: Tensor, chain: list[list[int]], costs: Costs) -> Tensor:
    """Equation 1's D [pairs] between `queries` and `references`, both [pairs, I, 2]."""
    if use_twin(queries):
        result = queries.new_empty(len(queries))
        interleave(kernels.match_pairs, *arrays(queries, references), np.array(chain), _plain(costs), result.numpy())
        return result
    cells = min(2 * costs.band + 1, queries.shape[1]) ** 2
    step = max(1, _CELLS_AT_ONCE[queries.is_cpu] // cells)
    groups = zip(queries.split(step), references.split(step))
    last_tables = (deque(_tables(*group, chain, costs), maxlen=1)[0] for group in groups)
    return torch.cat([table.costs.amin((0, 1)) for table in last_tables])


def _plain(costs: Costs) -> tuple[np.float32, np.float32, int, np.float32]:
    return np.float32(costs.alpha), np.float32(costs.penalty), int(costs.band), np.float32(costs.staying)


def alignments(queries: Tensor, references: Tensor, chain: list[list[int]], costs: Costs) -> Tensor:
    """The best (s_k, t_k) [pairs, I - 1, 2]."""
    if use_twin(queries):
        result = torch.empty(len(queries), len(chain), 2, dtype=torch.long)
        kernels.align_pairs(*arrays(queries, references), np.array(chain), _plain(costs), result.numpy())
        return result
    tables, pairs = list(_tables(queries, references, chain, costs)), torch.arange(len(queries), device=queries.device)
    cell = tables[-1].costs.flatten(0, 1).argmin(0)
    s, t = tables[-1].starts.start + cell // len(tables[-1].ends), tables[-1].ends.start + cell % len(tables[-1].ends)
    path = [torch.stack([s, t], 1)]
    for k in range(len(chain) - 1, 0, -1):
        (_, starts, ends), start_moves = tables[k], chain[k][0] > chain[k - 1][0]
        ways = _predecessors(tables[k - 1], starts, ends, start_moves)
        still, once, twice = (way[s - starts.start, t - ends.start, pairs] for way in ways)
        move = torch.stack([still + costs.penalty, once, twice + costs.penalty]).argmin(0)
        s, t = (s - move, t) if start_moves else (s, t + move)
        path.append(torch.stack([s, t], 1))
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

    The nearest reference of each of the `ranks` nearest classes is always there. The Numba kernel gives inf
    for any other that a lower bound, or a match abandoned early, shows to be further away.
    """
    if not use_twin(queries):
        pairs = torch.arange(offsets.numel(), device=offsets.device).split(_PAIRS_AT_ONCE)
        groups = ((queries[group // len(references)], references[group % len(references)]) for group in pairs)
        return torch.cat([distances(*group, chain, costs) for group in groups]).view_as(offsets) + offsets
    result = torch.full_like(offsets, torch.inf)
    inputs = arrays(queries, references, references.permute(1, 2, 0), labels, offsets)
    interleave(kernels.search, *inputs, np.array(chain), _plain(costs), ranks, result.numpy())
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

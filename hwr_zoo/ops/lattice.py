"""Sums and best paths over a batch of lattices (Tanaka et al., equations 1, 2 and 6 to 8).

The batch is one graph. Each node runs from one junction to another, and an edge joins two nodes that
meet at a junction. Scores lie on edges, and are the paper's energies negated.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.ops.cpu.lattice import edge_gradients, sweep_edges
from hwr_zoo.ops.kernels import use_twin

_LEVELS_BETWEEN_RESCALING = 40
"""A sum grows by at most the edges into a node, so for a million of those it stays within 64 bits."""


@dataclass(frozen=True)
class Lattice:
    """Edges `source` to `target` [edges], sorted by level; those of level l are `levels[l]:levels[l + 1]`.

    `item` [nodes] says which lattice a node is in; `starts` and `ends` [batch] are the bos and eos nodes.
    """

    source: Tensor
    target: Tensor
    levels: list[int]
    item: Tensor
    starts: Tensor
    ends: Tensor


def link(item: np.ndarray, enter: np.ndarray, leave: np.ndarray, level: np.ndarray, device: torch.device) -> Lattice:
    """The lattices of nodes [nodes] that `enter` from one junction of their item and `leave` by another.

    Each item has one node that enters from -1 and one that leaves by -1. `level` must be the same for all
    nodes that enter from one junction, and grow along every path.
    """
    span = max(enter.max(), leave.max()) + 2
    arrivals, departures = item * span + leave + 1, item * span + enter + 1
    by_arrival = np.argsort(arrivals, kind="stable")
    targets = np.flatnonzero(enter >= 0)
    targets = targets[np.argsort(level[targets], kind="stable")]
    first, last = (np.searchsorted(arrivals[by_arrival], departures[targets], side) for side in ("left", "right"))
    counts = last - first
    target = np.repeat(targets, counts)
    source = by_arrival[np.arange(len(target)) + np.repeat(first - counts.cumsum() + counts, counts)]
    levels = [0, *(np.flatnonzero(np.diff(level[target])) + 1).tolist(), len(target)]
    starts, ends = (nodes[np.argsort(item[nodes])] for nodes in (np.flatnonzero(enter < 0), np.flatnonzero(leave < 0)))
    tensors = [torch.as_tensor(array, dtype=torch.long).to(device) for array in (source, target, item, starts, ends)]
    return Lattice(tensors[0], tensors[1], levels, *tensors[2:])


def sweep(lattice: Lattice, scores: Tensor, best: bool = False, backward: bool = False) -> Tensor:
    """For each node [nodes], the log sum (or the `best`) of the paths from bos to it, or from it to eos."""
    tails, heads = (lattice.target, lattice.source) if backward else (lattice.source, lattice.target)
    totals = scores.new_full(lattice.item.shape, -torch.inf)
    totals = totals.index_fill(0, lattice.ends if backward else lattice.starts, 0.0)
    if use_twin(scores):
        sweep_edges(tails.numpy(), heads.numpy(), scores.detach().numpy(), totals.numpy(), best, backward)
        return totals
    spans = [slice(*span) for span in pairwise(lattice.levels)][:: -1 if backward else 1]
    # A total is its best path's score and a sum relative to that, which saves taking logarithms at each level.
    peaks, sums = totals.clamp(min=torch.finfo(totals.dtype).min), (totals == 0).double()
    for level, span in enumerate(spans, 1):
        tail, head = tails[span], heads[span]
        values = peaks[tail].add_(scores.detach()[span])
        peaks.scatter_reduce_(0, head, values, "amax")
        if not best:
            sums.index_add_(0, head, sums[tail].mul_(values.sub_(peaks[head]).exp_()))
        if not best and level % _LEVELS_BETWEEN_RESCALING == 0:
            reached = sums > 0
            peaks, sums = peaks.add_(sums.log().nan_to_num_(neginf=0.0)), reached.double()
    return peaks.masked_fill_(peaks < torch.finfo(peaks.dtype).min / 2, -torch.inf) if best else peaks.add_(sums.log())


class _LogPartition(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, scores: Tensor, lattice: Lattice) -> Tensor:
        before = sweep(lattice, scores)
        context.save_for_backward(scores, before)
        context.lattice = lattice
        return before[lattice.ends]

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        """Equation 7: an edge's gradient is its posterior."""
        (scores, before), lattice = context.saved_tensors, context.lattice
        after, scales = sweep(lattice, scores, backward=True), gradient[lattice.item]
        before = before - before[lattice.ends].nan_to_num(neginf=0.0)[lattice.item]
        if use_twin(scores):
            tensors = lattice.source, lattice.target, scores, before, after, scales
            return torch.from_numpy(edge_gradients(*(tensor.detach().numpy() for tensor in tensors))), None
        return (before[lattice.source] + scores + after[lattice.target]).exp() * scales[lattice.source], None


def log_partition(lattice: Lattice, scores: Tensor) -> Tensor:
    """log Z [batch] from edge `scores` [edges]; -inf for a lattice with no path. Differentiable."""
    return _LogPartition.apply(scores, lattice)


def node_marginals(lattice: Lattice, scores: Tensor) -> tuple[Tensor, Tensor]:
    """The probability [nodes] that a path passes through each node, and log Z [batch]."""
    before, after = sweep(lattice, scores), sweep(lattice, scores, backward=True)
    total = before[lattice.ends]
    return (before + after - total.nan_to_num(neginf=0.0)[lattice.item]).exp(), total


def best_paths(lattice: Lattice, scores: Tensor) -> list[Iterator[tuple[float, list[int]]]]:
    """For each lattice, its paths from the best down, lazily, as (score, nodes between bos and eos).

    The first is Viterbi's (equation 2). Each further one leaves an earlier path at one edge and then
    follows the best way to eos, so it costs time in proportion to its length.
    """
    after = sweep(lattice, scores, best=True, backward=True)
    loss = (
        (after[lattice.source] - scores.detach() - after[lattice.target]).nan_to_num(torch.inf, torch.inf).cpu().numpy()
    )
    source = lattice.source.cpu().numpy()
    # The bits of a float that is not negative sort as it does, and one key sorts much faster than two.
    order = np.argsort(source << 32 | np.abs(loss, dtype=np.float32).view(np.int32))
    offsets = np.searchsorted(source[order], np.arange(len(after) + 1))
    loss, target = loss[order], lattice.target.cpu().numpy()[order]

    def paths(start: int, end: int, top: float) -> Iterator[tuple[float, list[int]]]:
        # An entry is a path so far (a length of an earlier one) and the edge by which it goes on.
        queue = [(0.0, 0, [start], 1, int(offsets[start]))] if top > -np.inf else []
        pushed = 0
        while queue:
            cost, _, earlier, length, edge = heapq.heappop(queue)
            nodes = earlier[:length]
            while nodes[-1] != end:
                if edge + 1 < offsets[nodes[-1] + 1] and loss[edge + 1] < np.inf:
                    pushed += 1
                    heapq.heappush(
                        queue, (cost + float(loss[edge + 1] - loss[edge]), pushed, nodes, len(nodes), edge + 1)
                    )
                nodes.append(int(target[edge]))
                edge = int(offsets[nodes[-1]])
            yield top - cost, nodes[1:-1]

    return list(map(paths, lattice.starts.tolist(), lattice.ends.tolist(), after[lattice.starts].tolist()))

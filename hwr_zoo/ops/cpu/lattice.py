"""The lattice recursion and its gradient, one edge at a time."""

import numpy as np

from hwr_zoo.compiled import kernel

_NEGLIGIBLE = -17.0
"""A term so many nats under the greatest is lost in the rounding of 32 bits."""
_UNDERFLOW = -60.0


@kernel
def sweep_edges(
    tails: np.ndarray, heads: np.ndarray, scores: np.ndarray, totals: np.ndarray, best: bool, backward: bool
) -> None:
    """A node's total is kept as its greatest term and a sum relative to that, until an edge leaves it."""
    sums = np.ones_like(totals)
    for step in range(len(scores)):
        edge = len(scores) - 1 - step if backward else step
        tail = tails[edge]
        head = heads[edge]
        if sums[tail] != 1:
            totals[tail] += np.log(sums[tail])
            sums[tail] = 1
        value = totals[tail] + scores[edge]
        gap = value - totals[head]
        if gap > 0:
            totals[head] = value
            if not best:
                sums[head] = 1 + sums[head] * np.exp(-gap)
        elif gap > _NEGLIGIBLE and not best:
            sums[head] += np.exp(gap)
    for node in range(len(totals)):
        totals[node] += np.log(sums[node])


@kernel
def edge_gradients(
    sources: np.ndarray,
    targets: np.ndarray,
    scores: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    scales: np.ndarray,
) -> np.ndarray:
    """Each edge's posterior, times its source's entry in `scales`. `before` [nodes] has log Z taken off."""
    gradients = np.zeros_like(scores)
    for edge in range(len(scores)):
        source = sources[edge]
        log_posterior = before[source] + scores[edge] + after[targets[edge]]
        if log_posterior > _UNDERFLOW:
            gradients[edge] = np.exp(log_posterior) * scales[source]
    return gradients

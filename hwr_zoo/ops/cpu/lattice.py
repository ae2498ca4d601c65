"""The lattice recursion, one edge at a time."""

import numpy as np

from hwr_zoo.compiled import kernel


@kernel
def sweep_edges(
    tails: np.ndarray, heads: np.ndarray, scores: np.ndarray, totals: np.ndarray, best: bool, backward: bool
) -> None:
    for step in range(len(scores)):
        edge = len(scores) - 1 - step if backward else step
        value, held = totals[tails[edge]] + scores[edge], totals[heads[edge]]
        high, gap = max(value, held), -abs(value - held)
        totals[heads[edge]] = high + np.log1p(np.exp(gap)) if not best and gap > -17 else high

"""How far each node of a lattice is from the best path, by node scores alone. Used to build and prune lattices."""

import numpy as np

from hwr_zoo.compiled import kernel


@kernel
def free_margins(spans: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The loss [regions] of the best path through each region, for `spans` [regions, 2] sorted by their start."""
    pieces = spans[-1, 1]
    before, after = np.full(pieces + 1, -np.inf), np.full(pieces + 1, -np.inf)
    before[0] = after[pieces] = 0
    for region in range(len(spans)):
        before[spans[region, 1]] = max(before[spans[region, 1]], before[spans[region, 0]] + scores[region])
    margins = np.empty(len(spans))
    for region in range(len(spans) - 1, -1, -1):
        rest = scores[region] + after[spans[region, 1]]
        after[spans[region, 0]] = max(after[spans[region, 0]], rest)
        margins[region] = before[pieces] - before[spans[region, 0]] - rest
    return margins


@kernel
def text_nodes(spans: np.ndarray, scores: np.ndarray, margin: float) -> np.ndarray:
    """The (position, region) pairs [nodes, 2] on complete paths within `margin` of the best.

    `scores` is [positions in the text, regions]. The result is empty if the text has no path.
    """
    length, pieces = len(scores), spans[-1, 1]
    before, after = np.full((length + 1, pieces + 1), -np.inf), np.full((length + 1, pieces + 1), -np.inf)
    before[0, 0] = after[length, pieces] = 0
    for position in range(length):
        for region in range(len(spans)):
            reached = before[position, spans[region, 0]] + scores[position, region]
            before[position + 1, spans[region, 1]] = max(before[position + 1, spans[region, 1]], reached)
    nodes, count = np.empty((scores.size, 2), np.int64), 0
    for position in range(length - 1, -1, -1):
        for region in range(len(spans)):
            rest = scores[position, region] + after[position + 1, spans[region, 1]]
            after[position, spans[region, 0]] = max(after[position, spans[region, 0]], rest)
            through = before[position, spans[region, 0]] + rest
            if through > -np.inf and through >= before[length, pieces] - margin - 1e-6:
                nodes[count, 0], nodes[count, 1] = position, region
                count += 1
    return nodes[:count][::-1].copy()

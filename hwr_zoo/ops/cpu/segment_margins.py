"""How far each node of a lattice is from the best path, by node scores alone. Used to build and prune lattices."""

import numpy as np

from hwr_zoo.compiled import kernel

_WINDOW = 128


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
def _prospects(spans: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each cut to the end: the best score of any text, and the fewest characters."""
    pieces = spans[-1, 1]
    best, fewest = np.full(pieces + 1, -np.inf), np.full(pieces + 1, pieces + 1)
    best[pieces] = fewest[pieces] = 0
    for region in range(len(spans) - 1, -1, -1):
        begin, end = spans[region, 0], spans[region, 1]
        best[begin], fewest[begin] = max(best[begin], peaks[region] + best[end]), min(fewest[begin], fewest[end] + 1)
    return best, fewest


@kernel
def text_nodes(
    spans: np.ndarray, scores: np.ndarray, text: np.ndarray, extra: np.ndarray, peaks: np.ndarray, margin: float
) -> np.ndarray:
    """The (position, region) pairs [nodes, 2] on complete paths within `margin` of the best; none if there is no path.

    Region r scores `scores[r, text[position]] + extra[r]`, and `peaks` [regions] is the most that it could.
    Each position keeps a window of cuts about its most promising one, so that the cost is linear in the
    line's length. A line that fits in the window is searched exactly.
    """
    length, pieces = len(text), spans[-1, 1]
    width, (prospect, fewest) = min(_WINDOW, pieces + 1), _prospects(spans, peaks)
    first_region = np.searchsorted(spans[:, 0].copy(), np.arange(pieces + 2))
    before, after = np.full((length + 1, width), -np.inf), np.full((length + 1, width), -np.inf)
    starts, before[0, 0], centre = np.zeros(length + 1, np.int64), 0, 0
    for position in range(length):
        start, remaining, most = starts[position], length - position - 1, -np.inf
        starts[position + 1] = following = max(0, min(centre - width // 2, pieces + 1 - width))
        for region in range(first_region[start], first_region[start + width]):
            held, end = before[position, spans[region, 0] - start], spans[region, 1]
            if held > -np.inf and 0 <= end - following < width and fewest[end] <= remaining <= pieces - end:
                reached = held + scores[region, text[position]] + extra[region]
                before[position + 1, end - following] = max(before[position + 1, end - following], reached)
                if reached + prospect[end] > most:
                    most, centre = reached + prospect[end], end
        if most == -np.inf:
            return np.empty((0, 2), np.int64)
    after[length], nodes = 0, []
    least = before[length].max() - margin - 1e-6
    for position in range(length - 1, -1, -1):
        start = starts[position]
        for region in range(first_region[start + width] - 1, first_region[start] - 1, -1):
            begin, end = spans[region, 0] - start, spans[region, 1] - starts[position + 1]
            if before[position, begin] > -np.inf and 0 <= end < width and before[position + 1, end] > -np.inf:
                rest = scores[region, text[position]] + extra[region] + after[position + 1, end]
                after[position, begin] = max(after[position, begin], rest)
                if rest > -np.inf and before[position, begin] + rest >= least:
                    nodes.append((position, region))
    pairs = np.empty((len(nodes), 2), np.int64)
    for index, (position, region) in enumerate(nodes[::-1]):
        pairs[index, 0], pairs[index, 1] = position, region
    return pairs


def nodes_by_table(spans: np.ndarray, scores: np.ndarray, margin: float) -> np.ndarray:
    """`text_nodes` for `scores` [positions in the text, regions]."""
    table = np.ascontiguousarray(scores.T, np.float64)
    return text_nodes(spans, table, np.arange(len(scores)), np.zeros(len(spans)), table.max(1), margin)

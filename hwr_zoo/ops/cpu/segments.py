"""Numba kernels for `ops.segments`, which skip the many terms that are too small to count."""

import numpy as np

from hwr_zoo.compiled import kernel

_NEGLIGIBLE = -16.0
"""A term this many nats under the largest of its sum is lost in 32 bits."""
_LEAST_SHARE = 1e-9


@kernel
def forward(nodes: np.ndarray, gaps: np.ndarray, texts: np.ndarray, step: int, best: bool, table: np.ndarray) -> None:
    terms = np.empty(nodes.shape[2] + 1, np.float32)
    for line in range(len(texts)):
        scores, passes, sums = nodes[line % len(nodes)], gaps[line % len(gaps)], table[line]
        for frame in range(len(scores)):
            widths = min(frame + 1, scores.shape[1])
            for state in range(sums.shape[1]):
                largest = terms[widths] = sums[frame, state] + passes[frame]
                if state >= step:
                    label = texts[line, state - step]
                    for width in range(widths):
                        terms[width] = sums[frame - width, state - step] + scores[frame, width, label]
                        largest = max(largest, terms[width])
                    if not best:
                        total = np.float32(0)
                        for term in range(widths + 1):
                            if terms[term] - largest > _NEGLIGIBLE:
                                total += np.exp(terms[term] - largest)
                        largest += np.log(total)
                sums[frame + 1, state] = largest


@kernel
def marginals(
    nodes: np.ndarray,
    gaps: np.ndarray,
    texts: np.ndarray,
    table: np.ndarray,
    step: int,
    shares: np.ndarray,
    of_nodes: np.ndarray,
    of_gaps: np.ndarray,
) -> None:
    for line in range(len(texts)):
        sums = table[line]
        for frame in range(nodes.shape[1] - 1, -1, -1):
            for state in range(sums.shape[1]):
                share, total = shares[line, frame + 1, state], sums[frame + 1, state]
                if share < _LEAST_SHARE:
                    continue
                passing = share * np.exp(min(sums[frame, state] + gaps[line, frame] - total, 0))
                shares[line, frame, state] += passing
                of_gaps[line, frame] += passing
                for width in range(min(frame + 1, nodes.shape[2]) if state >= step else 0):
                    label = texts[line, state - step]
                    term = sums[frame - width, state - step] + nodes[line, frame, width, label] - total
                    arriving = share * np.exp(min(term, 0))
                    shares[line, frame - width, state - step] += arriving
                    of_nodes[line, frame, width, label] += arriving


@kernel
def trace_back(nodes: np.ndarray, gaps: np.ndarray, text: np.ndarray, table: np.ndarray, spans: np.ndarray) -> None:
    junction, state = len(gaps), len(text)
    while state and junction:
        best, start = table[junction - 1, state] + gaps[junction - 1], -1
        for width in range(min(junction, nodes.shape[1])):
            score = table[junction - 1 - width, state - 1] + nodes[junction - 1, width, text[state - 1]]
            if score > best:
                best, start = score, junction - 1 - width
        if start < 0:
            junction -= 1
        else:
            state -= 1
            spans[state, 0], spans[state, 1] = start, junction
            junction = start

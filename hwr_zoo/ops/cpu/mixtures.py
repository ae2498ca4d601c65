"""Twins of the mixtures' emissions and statistics."""

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.cpu.fast_math import LOG_ZERO, exp, f32, larger, log

_FRAMES = 32
# OpenBLAS starts threads of its own for a product with more multiplications than this.
_PRODUCT = 2**18
_NEGLIGIBLE = f32(np.finfo(np.float32).tiny ** 0.4)


@kernel
def emissions_each(
    first: int,
    step: int,
    frames: np.ndarray,
    terms: np.ndarray,
    states: np.ndarray,
    log_weights: np.ndarray,
    windows: np.ndarray,
    result: np.ndarray,
) -> None:
    """Works in blocks of links by frames that stay in the cache, and skips the blocks outside the `windows`."""
    length, (_, components, width), chain = frames.shape[1], terms.shape, states.shape[1]
    links = max(1, min(16, _PRODUCT // (components * width * _FRAMES)))
    powers = np.ones((-(-length // _FRAMES), width, _FRAMES), np.float32)
    linked_terms, scores = (
        np.zeros((components * links, width), np.float32),
        np.empty((components * links, _FRAMES), np.float32),
    )
    # As rows of one array, these two would keep `_log_sum` from being vectorised.
    sums, spare = np.empty(links * _FRAMES, np.float32), np.empty(links * _FRAMES, np.float32)
    for item in range(first, len(frames), step):
        result[item] = -np.inf
        for block in range(len(powers)):
            _write_powers(frames[item, block * _FRAMES : (block + 1) * _FRAMES], powers[block])
        for start in range(0, chain, links):
            count = min(links, chain - start)
            opens, closes = windows[item, start : start + count, 0], windows[item, start : start + count, 1]
            for link in range(count):
                for component in range(components):
                    row, source = linked_terms[component * links + link], terms[states[item, start + link], component]
                    for d in range(width):
                        row[d] = source[d]
                    row[-1] += larger(log_weights[item, start + link, component], LOG_ZERO)
            for block in range(opens.min() // _FRAMES, -(-closes.max() // _FRAMES)):
                np.dot(linked_terms, powers[block], scores)
                _log_sum(scores.reshape(components, -1), sums, spare)
                offset = block * _FRAMES
                for link in range(count):
                    for t in range(max(opens[link], offset), min(closes[link], offset + _FRAMES)):
                        result[item, t, start + link] = sums[link * _FRAMES + t - offset]


@kernel
def statistics_each(
    first: int,
    step: int,
    states: np.ndarray,
    frames: np.ndarray,
    weights: np.ndarray,
    contexts: np.ndarray,
    terms: np.ndarray,
    mixture_weights: np.ndarray,
    moments: np.ndarray,
    usage: np.ndarray,
) -> None:
    """Adds each tile to its state's sums. A state has one thread, so the sums do not depend on their number."""
    size, (_, components, width) = frames.shape[1], terms.shape
    powers, shares = np.ones((width, size), np.float32), np.empty((components, size), np.float32)
    sums, spare = np.empty(size, np.float32), np.empty(size, np.float32)
    state_moments, log_weights = np.empty((components, width), np.float32), np.empty(usage.shape[1:], np.float32)
    for tile in range(len(states)):
        state = states[tile]
        if state % step != first:
            continue
        _write_powers(frames[tile], powers)
        np.dot(terms[state], powers, shares)
        for context in range(contexts[tile].max() + 1):
            for component in range(components):
                chance = mixture_weights[state, context, component]
                log_weights[context, component] = np.log(chance) if chance > 0 else LOG_ZERO
        for component in range(components):
            for entry in range(size):
                shares[component, entry] += log_weights[contexts[tile, entry], component]
        _log_sum(shares, sums, spare)
        for component in range(components):
            row, weight = shares[component], weights[tile]
            for entry in range(size):
                share = weight[entry] * exp(row[entry] - sums[entry])
                row[entry] = share if share > _NEGLIGIBLE else f32(0)
            for entry in range(size):
                usage[state, contexts[tile, entry], component] += row[entry]
        np.dot(shares, powers.T, state_moments)
        for component in range(components):
            for d in range(width):
                moments[state, component, d] += state_moments[component, d]


@kernel
def _write_powers(frames: np.ndarray, powers: np.ndarray) -> None:
    """Writes x² and x of `frames` [count, D] into the first columns of `powers` [2D + 1, count or more]."""
    count, size = frames.shape
    for d in range(size):
        squares, plain = powers[d], powers[size + d]
        for t in range(count):
            squares[t], plain[t] = frames[t, d] ** 2, frames[t, d]


@kernel
def _log_sum(scores: np.ndarray, sums: np.ndarray, totals: np.ndarray) -> None:
    """`scores` [components, cells] to `sums` [cells]."""
    for cell in range(len(sums)):
        sums[cell], totals[cell] = scores[0, cell], 0
    for component in range(1, len(scores)):
        row = scores[component]
        for cell in range(len(sums)):
            sums[cell] = larger(sums[cell], row[cell])
    for component in range(len(scores)):
        row = scores[component]
        for cell in range(len(sums)):
            totals[cell] += exp(row[cell] - sums[cell])
    for cell in range(len(sums)):
        sums[cell] += log(totals[cell])

"""A mixture of n-grams written out as a full table, for the searches that walk an automaton."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.cpu.prefix_search import Mixture, advance, begin

_STARTING_SHARE = 0.1
"""About this share of all contexts is the start of a text."""


class Table(NamedTuple):
    """`log_probability` and `following` are [states, symbols]. A state is entered only by the symbol `last[state]`.
    State s < symbols has seen just symbol s, and 0 is the edge of the text."""

    log_unigram: np.ndarray
    log_probability: np.ndarray
    following: np.ndarray
    last: np.ndarray


@kernel
def _rows(mixture: Mixture, contexts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Each symbol's log probability [contexts, symbols] after histories of that `length`, and whether some member
    would remember the whole history with that symbol added. A `length` of 0 skips that test."""
    tables, shape, after = mixture.tables, (len(contexts), len(mixture.kinds)), np.zeros(contexts.shape[1])
    rows, remembered = np.empty(shape, np.float32), np.zeros(shape, np.bool_)
    for row, context in enumerate(contexts):
        for symbol in range(shape[1]):
            rows[row, symbol] = advance(mixture, symbol, context, after)
            for member in range(len(mixture.priors) if length else 0):
                state, depth = np.int64(after[member]), 0
                if tables.first[state] < tables.last[state]:
                    while tables.shorter[state] >= 0:
                        state, depth = tables.shorter[state], depth + 1
                if depth > length and symbol:
                    remembered[row, symbol] = True
    return rows, remembered


@kernel
def _advance_each(mixture: Mixture, contexts: np.ndarray, symbols: np.ndarray) -> None:
    for row, context in enumerate(contexts):
        advance(mixture, symbols[row], context, context)


def tabulated(mixture: Mixture, order: int, rarest: float) -> Table:
    """Its states are the histories of under `order` symbols that have at least the probability `rarest`."""
    root = np.concatenate([mixture.tables.roots, mixture.priors, [0]])[None]
    log_unigram, symbols = _rows(mixture, root, 0)[0][0], np.arange(len(mixture.kinds))
    contexts, probabilities = root.repeat(len(symbols), 0), np.append(_STARTING_SHARE, np.exp(log_unigram[1:]))
    _advance_each(mixture, contexts, symbols)
    begin(mixture, contexts[0])
    levels, last, following = [], symbols, np.tile(symbols.astype(np.int32), (len(symbols), 1))
    for length in range(1, order):
        rows, remembered = _rows(mixture, contexts, length if length + 1 < order else 0)
        levels.append(rows)
        if length + 1 == order:
            break
        longer = probabilities[:, None] * np.exp(rows)
        parents, symbols = np.nonzero(remembered & (longer >= rarest))
        arcs = len(last) - len(rows) + parents, symbols
        # Until it has longer histories of its own, a new state goes on as its longest suffix does.
        suffixes, following[arcs] = following[arcs], len(last) + np.arange(len(symbols))
        following, last = np.concatenate([following, following[suffixes]]), np.append(last, symbols)
        contexts, probabilities = contexts[parents], longer[parents, symbols]
        _advance_each(mixture, contexts, np.ascontiguousarray(symbols))
    return Table(log_unigram, np.concatenate(levels), following, last.astype(np.int32))

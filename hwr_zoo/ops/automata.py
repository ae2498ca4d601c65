"""Weighted deterministic automata: the one form that lexicons, patterns and n-grams take for decoding.

Characters are numbered from 1. Symbol 0 is the edge of the text.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hwr_zoo.errors import InputError, first_line

_MAX_ARCS = 5_000_000


class Automaton(NamedTuple):
    """State s, which is entered only by the symbol `last[s]`, has the arcs `offsets[s]:offsets[s + 1]`.

    `final` is the log weight of ending in a state, and state 0 is the start. Only a tree has `parents`.
    """

    offsets: np.ndarray
    symbols: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    final: np.ndarray
    last: np.ndarray
    parents: np.ndarray = np.zeros(0, np.int32)


def _unweighted(arcs: list[tuple[int, int, int]], states: int, finals: list[int]) -> Automaton:
    table = np.array(arcs, np.int32).reshape(-1, 3)
    sources, symbols, targets = np.ascontiguousarray(table[np.argsort(table[:, 0], kind="stable")].T)
    final, last = np.full(states, -np.inf, np.float32), np.zeros(states, np.int32)
    final[finals], last[targets] = 0, symbols
    offsets = np.searchsorted(sources, np.arange(states + 1)).astype(np.int32)
    return Automaton(offsets, symbols, targets, np.zeros(len(symbols), np.float32), final, last)


def prefix_tree(words: Sequence[Sequence[int]]) -> Automaton:
    children: dict[tuple[int, int], int] = {}
    finals = []
    for word in words:
        state = 0
        for symbol in word:
            state = children.setdefault((state, symbol), len(children) + 1)
        finals.append(state)
    tree = _unweighted([(*arc, child) for arc, child in children.items()], len(children) + 1, finals)
    return tree._replace(parents=np.array([0, *(parent for parent, _ in children)], np.int32))


@lru_cache(maxsize=8)
def _parsed(pattern: str, alphabet: Sequence[str]) -> tuple[Any, list[np.ndarray]]:
    """The pattern's state machine, and the groups of symbols that it does not tell apart."""
    import interegular

    try:
        body = pattern.removeprefix("^")
        machine = interegular.parse_pattern(body if body.endswith(r"\$") else body.removesuffix("$")).to_fsm()
    except Exception as error:  # The parser has no common base for its errors.
        raise InputError(f"the pattern {pattern!r} is invalid or not supported: {first_line(error)}") from error
    keys = np.array([machine.alphabet[character] for character in alphabet])
    return machine, [np.flatnonzero(keys == key) + 1 for key in np.unique(keys)]


def from_pattern(pattern: str, alphabet: Sequence[str], merits: np.ndarray | None = None, most: int = 1) -> Automaton:
    """The texts over `alphabet` that the regular expression matches whole.

    A class of n characters needs n * n arcs. With `merits` [characters], each keeps only its `most` best ones.
    """
    machine, groups = _parsed(pattern, alphabet if isinstance(alphabet, str) else tuple(alphabet))
    kept = (
        groups if merits is None else [group[np.argsort(-merits[group - 1], kind="stable")[:most]] for group in groups]
    )
    symbols = [(symbol, alphabet[symbol - 1]) for symbol in np.sort(np.concatenate(kept)).tolist()]
    states, arcs = [(machine.initial, 0)], []
    numbers = {states[0]: 0}
    live = {state for state in machine.states if machine.islive(state)}
    for source, (state, _) in enumerate(states):
        for symbol, character in symbols:
            if (following := machine.map.get(state, {}).get(machine.alphabet[character])) in live:
                if (target := numbers.setdefault((following, symbol), len(states))) == len(states):
                    states.append((following, symbol))
                arcs.append((source, symbol, target))
        if len(arcs) > _MAX_ARCS:
            raise InputError(f"the pattern {pattern!r} allows too much; narrow its character classes")
    finals = [number for number, (state, _) in enumerate(states) if number and state in machine.finals]
    if not finals:
        raise InputError(f"the pattern {pattern!r} matches no text made of the model's characters")
    return _unweighted(arcs, len(states), finals)

"""CTC prefix search under a mixture of backoff n-grams, which finds out as it reads which of them fits."""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.backoff import EDGE, Tables

CASELESS, SMALL, CAPITAL, DIGIT, SPACE = range(5)
_CAPITAL_CHANCE = np.array([0.3, 0.004, 0.15, 0.95, 0.7])
"""By state: starting a word, after a small letter, after one capital, after several, starting after those."""
_NEXT_CASE = np.array([[0, 1, 2, 0, 0], [0, 1, 2, 0, 0], [4, 1, 3, 4, 4], [4, 1, 3, 4, 4], [4, 1, 3, 4, 4]])
_SWITCH = 0.02
"""The chance, at each character, that the text changes to another of the n-grams."""
_LEAST_END = 0.05
"""A line may be cut off anywhere."""


class Mixture(NamedTuple):
    """N-grams with their `priors`, and each symbol's token and kind. `floor` is the chance of an unknown token."""

    tables: Tables
    priors: np.ndarray
    tokens: np.ndarray
    kinds: np.ndarray
    floor: float


@kernel
def follow(tables: Tables, floor: float, state: int, token: int) -> tuple[float, int]:
    """The chance of `token` after the gram `state`, and the next state."""
    weight = 1.0
    while True:
        low, high = tables.first[state], tables.last[state]
        while low < high:
            middle = (low + high) // 2
            if tables.tokens[middle] < token:
                low = middle + 1
            else:
                high = middle
        if low < tables.last[state] and tables.tokens[low] == token:
            return weight * tables.chance[low], int(low)
        weight *= tables.spare[state]
        if tables.shorter[state] < 0:
            return weight * floor, state
        state = int(tables.shorter[state])


@kernel
def _advance(mixture: Mixture, symbol: int, before: np.ndarray, after: np.ndarray) -> float:
    """The log chance of `symbol`, or of the end for 0. A context is each n-gram's state, each one's weight, and
    the state of the case; `after` is filled with the one that follows `before`."""
    count, total = len(mixture.priors), 0.0
    for model in range(count):
        chance, state = follow(mixture.tables, mixture.floor, np.int64(before[model]), mixture.tokens[symbol])
        after[model], after[count + model] = state, chance * before[count + model]
        total += after[count + model]
    for model in range(count):
        after[count + model] = (1 - _SWITCH) * after[count + model] / total + _SWITCH * mixture.priors[model]
    kind, case = mixture.kinds[symbol], np.int64(before[2 * count])
    after[2 * count] = _NEXT_CASE[case, kind]
    if kind == CAPITAL:
        total *= _CAPITAL_CHANCE[case]
    elif kind == SMALL:
        total *= 1 - _CAPITAL_CHANCE[case]
    elif kind == DIGIT:
        total /= 10
    return np.log(total if symbol else total + _LEAST_END)


@kernel
def _begin(mixture: Mixture, context: np.ndarray) -> None:
    count = len(mixture.priors)
    for model in range(count):
        context[model] = follow(mixture.tables, mixture.floor, mixture.tables.roots[model], np.int64(EDGE))[1]
        context[count + model] = mixture.priors[model]


@kernel
def text_score(mixture: Mixture, symbols: np.ndarray) -> float:
    """The log chance of a whole text."""
    context, total = np.zeros(2 * len(mixture.priors) + 1), 0.0
    _begin(mixture, context)
    for symbol in symbols:
        total += _advance(mixture, symbol, context, context)
    return total + _advance(mixture, np.int64(0), context, context)


_BLANK, _OPEN, _PRIOR, _CONTEXT = range(4)
_HOPELESS = 1e-8
"""A hypothesis with this share of the best one's chance is dropped."""


@kernel
def _admit(leaders: np.ndarray, total: float) -> float:
    """Put `total` among the falling `leaders`, if it is one. Gives the least that can still stay in the beam."""
    place = len(leaders) - 1
    if total > leaders[place]:
        while place and leaders[place - 1] < total:
            leaders[place] = leaders[place - 1]
            place -= 1
        leaders[place] = total
    return max(leaders[-1], _HOPELESS * leaders[0])


@kernel
def search(
    blanks: np.ndarray,
    symbols: np.ndarray,
    scores: np.ndarray,
    mixture: Mixture,
    weight: float,
    bonus: float,
    width: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The best texts for frames that are blank with the chances `blanks` [frames], or else one of `symbols`
    [frames, count] with the chances `scores`.

    Gives the final hypotheses' symbols [count, frames], which end in the last column and have zeros before them, and
    their log scores. A hypothesis is a row: its chance ending in a blank, ending open, its prior, and its context.
    """
    most, size = width * (symbols.shape[1] + 1), _CONTEXT + 2 * len(mixture.priors) + 1
    rows, fresh, totals = np.zeros((most, size)), np.zeros((most, size)), np.zeros(most)
    # A name is a prefix's number, a hash of its text, its parent's number and its last symbol.
    names, fresh_names = np.zeros((most, 4), np.int64), np.zeros((most, 4), np.int64)
    prefixes, known, alive, scale = np.zeros((width * len(blanks) + 1, 2), np.int64), 1, 1, 0.0
    leaders, most_gained = np.zeros(width), np.exp(bonus)
    rows[0, _BLANK] = rows[0, _PRIOR] = 1
    _begin(mixture, rows[0, _CONTEXT:])
    for frame in range(len(blanks)):
        count = alive
        for old in range(alive):
            for column in range(size):
                fresh[old, column] = rows[old, column]
            for column in range(4):
                fresh_names[old, column] = names[old, column]
            fresh[old, _BLANK], fresh[old, _OPEN] = (rows[old, _BLANK] + rows[old, _OPEN]) * blanks[frame], 0
        for place in range(width):
            leaders[place] = 0
        least = 0.0
        for old in range(alive):
            least = _admit(leaders, fresh[old, _BLANK] * fresh[old, _PRIOR])
        for choice in range(symbols.shape[1]):
            for old in range(alive if scores[frame, choice] else 0):
                symbol, chance, last = symbols[frame, choice], scores[frame, choice], names[old, 3]
                if symbol == last:
                    fresh[old, _OPEN] += chance * rows[old, _OPEN]
                chance *= rows[old, _BLANK] + rows[old, _OPEN] * (symbol != last)
                if mixture.kinds[symbol] == SPACE and (last == 0 or symbol == last):
                    continue
                key, new = names[old, 1] * 1_000_003 + symbol, 0
                while new < alive and names[new, 1] != key:
                    new += 1
                if new == alive:
                    # Most extensions would fall out of the beam even if the n-grams were sure of them.
                    if chance * rows[old, _PRIOR] * most_gained < least:
                        continue
                    new, count = count, count + 1
                    language = _advance(mixture, symbol, rows[old, _CONTEXT:], fresh[new, _CONTEXT:])
                    fresh[new, _BLANK] = fresh[new, _OPEN] = 0
                    fresh[new, _PRIOR] = rows[old, _PRIOR] * np.exp(weight * language + bonus)
                    least = _admit(leaders, chance * fresh[new, _PRIOR])
                    fresh_names[new, 0], fresh_names[new, 1] = -1, key
                    fresh_names[new, 2], fresh_names[new, 3] = names[old, 0], symbol
                fresh[new, _OPEN] += chance
        for new in range(count):
            totals[new] = (fresh[new, _BLANK] + fresh[new, _OPEN]) * fresh[new, _PRIOR]
        alive, mass, prior = 0, 1.0, 1.0
        while alive < width:
            best = 0
            for new in range(count):
                if totals[new] > totals[best]:
                    best = new
            if alive and totals[best] <= _HOPELESS * mass * prior:
                break
            if not alive:
                # Everything is kept relative to the best, so that long lines do not underflow.
                mass, prior = fresh[best, _BLANK] + fresh[best, _OPEN], fresh[best, _PRIOR]
                scale += np.log(mass * prior)
            if fresh_names[best, 0] < 0:
                prefixes[known, 0], prefixes[known, 1] = fresh_names[best, 2], fresh_names[best, 3]
                fresh_names[best, 0], known = known, known + 1
            for column in range(size):
                rows[alive, column] = fresh[best, column] / (
                    mass if column < _PRIOR else prior if column == _PRIOR else 1
                )
            for column in range(4):
                names[alive, column] = fresh_names[best, column]
            totals[best], alive = 0, alive + 1
    texts = np.zeros((alive, len(blanks)), np.int64)
    for old in range(alive):
        prefix, place = names[old, 0], len(blanks)
        while prefix:
            place -= 1
            prefix, texts[old, place] = prefixes[prefix, 0], prefixes[prefix, 1]
        ending = _advance(mixture, np.int64(0), rows[old, _CONTEXT:], fresh[0, _CONTEXT:])
        totals[old] = scale + np.log((rows[old, _BLANK] + rows[old, _OPEN]) * rows[old, _PRIOR]) + weight * ending
    return texts, totals[:alive]

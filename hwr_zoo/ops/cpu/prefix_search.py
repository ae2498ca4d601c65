"""CTC prefix search under a mixture of back-off n-grams, which finds out as it reads which of them fits.

Other kernels use the mixture through `context_size`, `begin` and `advance`.
"""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.backoff import Tables

CASELESS, SMALL, CAPITAL, DIGIT, SPACE = range(5)
_NEXT_CASE = np.array([[0, 1, 2, 0, 0], [0, 1, 2, 0, 0], [4, 1, 3, 4, 4], [4, 1, 3, 4, 4], [4, 1, 3, 4, 4]])
"""By the state of the case and the kind of symbol. The states are: starting a word, after a small letter, after one
capital, after several, and starting a word after those."""


class Mixture(NamedTuple):
    """N-grams with their `priors` [members]. `unigrams` [members, symbols] has the gram of each symbol's token, or -1
    if that is out of vocabulary, and `kinds` [symbols] says which are capitals, digits and so on.

    `factors` [members, states of the case, kinds] divides a token's probability among the symbols that share it.
    `floor` is the probability of an unknown token, and `switch` that of changing member at a character.
    `least_end` is added to that of the end, where a line may be cut off anywhere.
    """

    tables: Tables
    priors: np.ndarray
    unigrams: np.ndarray
    kinds: np.ndarray
    factors: np.ndarray
    floor: float
    switch: float
    least_end: float


@kernel
def context_size(mixture: Mixture) -> int:
    """A context is a row of floats: each member's state, each one's weight, and the state of the case."""
    return 2 * len(mixture.priors) + 1


@kernel
def begin(mixture: Mixture, context: np.ndarray) -> None:
    """Fill `context` with that of the start of a text."""
    count = len(mixture.priors)
    for member in range(count):
        context[member] = max(mixture.unigrams[member, 0], mixture.tables.roots[member])
        context[count + member] = mixture.priors[member]
    context[2 * count] = 0


@kernel
def advance(mixture: Mixture, symbol: int, before: np.ndarray, after: np.ndarray) -> float:
    """The log probability of `symbol`, or of the end for 0, in the context `before`. `after`, which may be the same
    array, is filled with the context that follows."""
    # This calls no other kernel: Numba would then count references to every array, which takes longer than the work.
    tables, count, total = mixture.tables, len(mixture.priors), 0.0
    kind, case = mixture.kinds[symbol], np.int64(before[2 * count])
    for member in range(count):
        state, root, gram = np.int64(before[member]), tables.roots[member], mixture.unigrams[member, symbol]
        token, weight = tables.tokens[gram], mixture.factors[member, case, kind] * before[count + member]
        while state != root:
            low, size = np.int64(tables.first[state]), np.int64(tables.last[state] - tables.first[state])
            while size > 1:
                half = size // 2
                low, size = low + half if tables.tokens[low + half] <= token else low, size - half
            if size and gram >= 0 and tables.tokens[low] == token:
                gram = low
                break
            state, weight = np.int64(tables.shorter[state]), weight * tables.backoff[state]
        if gram < 0:
            after[member], after[count + member] = root, weight * tables.backoff[root] * mixture.floor
        else:
            after[member], after[count + member] = gram, weight * tables.probability[gram]
        total += after[count + member]
    staying = (1 - mixture.switch) / total
    for member in range(count):
        after[count + member] = staying * after[count + member] + mixture.switch * mixture.priors[member]
    after[2 * count] = _NEXT_CASE[case, kind]
    return np.log(total if symbol else total + mixture.least_end)


@kernel
def text_score(mixture: Mixture, symbols: np.ndarray) -> float:
    """The log probability of a whole text."""
    context, total = np.zeros(context_size(mixture)), 0.0
    begin(mixture, context)
    for symbol in symbols:
        total += advance(mixture, symbol, context, context)
    return total + advance(mixture, np.int64(0), context, context)


@kernel
def symbol_scores(mixture: Mixture, symbols: np.ndarray) -> np.ndarray:
    """The log probability of each symbol after those before it."""
    context, scores = np.zeros(context_size(mixture)), np.zeros(len(symbols))
    begin(mixture, context)
    for place in range(len(symbols)):
        scores[place] = advance(mixture, symbols[place], context, context)
    return scores


_BLANK, _OPEN, _PRIOR, _CONTEXT = range(4)
_NUMBER, _HASH, _PARENT, _LAST, _TAIL, _IS_VARIANT = range(6)
_TAIL_BITS = 13
"""Shifted by so many bits for each symbol, a hash forgets all but the last five."""


class Beam(NamedTuple):
    """At most `width` hypotheses stay, each with over `least_share` of the best one's probability.

    On a long line the beam would fill with hypotheses that end alike and differ only far back, so that they can
    never overtake each other. At most `variants` places go to those; as many as `width` sets no limit.
    """

    width: int
    variants: int
    least_share: float


@kernel
def _admit(leaders: np.ndarray, total: float, least_share: float) -> float:
    """Put `total` among the falling `leaders`, if it is one. Gives the least that can still stay in the beam."""
    place = len(leaders) - 1
    if total > leaders[place]:
        while place and leaders[place - 1] < total:
            leaders[place] = leaders[place - 1]
            place -= 1
        leaders[place] = total
    return max(leaders[-1], least_share * leaders[0])


@kernel
def search(
    blanks: np.ndarray,
    symbols: np.ndarray,
    scores: np.ndarray,
    mixture: Mixture,
    weight: float,
    bonus: float,
    beam: Beam,
) -> tuple[np.ndarray, np.ndarray]:
    """The best texts for frames that are blank with the probabilities `blanks` [frames], or else one of `symbols`
    [frames, count] with the probabilities `scores`.

    Gives the final hypotheses' symbols [count, frames], which end in the last column and have zeros before them, and
    their log scores. A hypothesis is a row: its probability ending in a blank, ending open, its prior, and its context.
    """
    width, variants, least_share = beam
    most, size = width * (symbols.shape[1] + 1), _CONTEXT + context_size(mixture)
    rows, fresh, totals = np.zeros((most, size)), np.zeros((most, size)), np.zeros(most)
    # A name is a prefix's number, a hash of its text, its parent's number, its last symbol, a hash of its last few,
    # and whether a better hypothesis ends in those too.
    names, fresh_names = np.zeros((most, 6), np.int64), np.zeros((most, 6), np.int64)
    prefixes, known, alive, scale = np.zeros((width * len(blanks) + 1, 2), np.int64), 1, 1, 0.0
    leaders, most_gained = np.zeros(width - variants if variants < width else width), np.exp(bonus)
    rows[0, _BLANK] = rows[0, _PRIOR] = 1
    begin(mixture, rows[0, _CONTEXT:])
    for frame in range(len(blanks)):
        count = alive
        for old in range(alive):
            for column in range(size):
                fresh[old, column] = rows[old, column]
            for column in range(6):
                fresh_names[old, column] = names[old, column]
            fresh[old, _BLANK], fresh[old, _OPEN] = (rows[old, _BLANK] + rows[old, _OPEN]) * blanks[frame], 0
        for place in range(len(leaders)):
            leaders[place] = 0
        least = 0.0
        for old in range(alive):
            if not names[old, _IS_VARIANT]:
                least = _admit(leaders, fresh[old, _BLANK] * fresh[old, _PRIOR], least_share)
        for choice in range(symbols.shape[1]):
            for old in range(alive if scores[frame, choice] else 0):
                symbol, probability, last = symbols[frame, choice], scores[frame, choice], names[old, _LAST]
                if symbol == last:
                    fresh[old, _OPEN] += probability * rows[old, _OPEN]
                probability *= rows[old, _BLANK] + rows[old, _OPEN] * (symbol != last)
                if mixture.kinds[symbol] == SPACE and (last == 0 or symbol == last):
                    continue
                key, new = names[old, _HASH] * 1_000_003 + symbol, 0
                while new < alive and names[new, _HASH] != key:
                    new += 1
                if new == alive:
                    # Most extensions would fall out of the beam even if the n-grams were sure of them.
                    if probability * rows[old, _PRIOR] * most_gained < least:
                        continue
                    new, count = count, count + 1
                    language = advance(mixture, symbol, rows[old, _CONTEXT:], fresh[new, _CONTEXT:])
                    fresh[new, _BLANK] = fresh[new, _OPEN] = 0
                    fresh[new, _PRIOR] = rows[old, _PRIOR] * np.exp(weight * language + bonus)
                    if not names[old, _IS_VARIANT]:
                        least = _admit(leaders, probability * fresh[new, _PRIOR], least_share)
                    fresh_names[new, _NUMBER], fresh_names[new, _HASH] = -1, key
                    fresh_names[new, _PARENT], fresh_names[new, _LAST] = names[old, _NUMBER], symbol
                    fresh_names[new, _TAIL] = names[old, _TAIL] << _TAIL_BITS ^ symbol
                fresh[new, _OPEN] += probability
        for new in range(count):
            totals[new] = (fresh[new, _BLANK] + fresh[new, _OPEN]) * fresh[new, _PRIOR]
        alive, mass, prior, room = 0, 1.0, 1.0, variants
        while alive < width:
            best = 0
            for new in range(count):
                if totals[new] > totals[best]:
                    best = new
            if alive and totals[best] <= least_share * mass * prior:
                break
            is_variant = False
            for old in range(alive if variants < width else 0):
                is_variant |= names[old, _TAIL] == fresh_names[best, _TAIL]
            if is_variant and not room:
                totals[best] = 0
                continue
            fresh_names[best, _IS_VARIANT], room = is_variant, room - is_variant
            if not alive:
                # Everything is kept relative to the best, so that long lines do not underflow.
                mass, prior = fresh[best, _BLANK] + fresh[best, _OPEN], fresh[best, _PRIOR]
                scale += np.log(mass * prior)
            if fresh_names[best, _NUMBER] < 0:
                prefixes[known, 0], prefixes[known, 1] = fresh_names[best, _PARENT], fresh_names[best, _LAST]
                fresh_names[best, _NUMBER], known = known, known + 1
            for column in range(size):
                rows[alive, column] = fresh[best, column] / (
                    mass if column < _PRIOR else prior if column == _PRIOR else 1
                )
            for column in range(6):
                names[alive, column] = fresh_names[best, column]
            totals[best], alive = 0, alive + 1
    texts = np.zeros((alive, len(blanks)), np.int64)
    for old in range(alive):
        prefix, place = names[old, _NUMBER], len(blanks)
        while prefix:
            place -= 1
            prefix, texts[old, place] = prefixes[prefix, 0], prefixes[prefix, 1]
        ending = advance(mixture, np.int64(0), rows[old, _CONTEXT:], fresh[0, _CONTEXT:])
        totals[old] = scale + np.log((rows[old, _BLANK] + rows[old, _OPEN]) * rows[old, _PRIOR]) + weight * ending
    return texts, totals[:alive]

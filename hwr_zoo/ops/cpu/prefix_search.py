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
_MINOR_WEIGHT, _GUESS = 0.03, 0.1
"""The search first takes it that the members with so little weight give a symbol this probability."""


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
def advance(mixture: Mixture, symbol: int, before: np.ndarray, after: np.ndarray, least_weight: float = 0.0) -> float:
    """The log probability of `symbol`, or of the end for 0, in the context `before`. `after`, which may be the same
    array, is filled with the context that follows. Members under a `least_weight` are only guessed at, which is quick,
    and leaves `after` of no use."""
    # This calls no other kernel: Numba would then count references to every array, which takes longer than the work.
    tables, count, total = mixture.tables, len(mixture.priors), 0.0
    kind, case = mixture.kinds[symbol], np.int64(before[2 * count])
    for member in range(count):
        if before[count + member] < least_weight:
            total += _GUESS * before[count + member]
            continue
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
_NUMBER, _HASH, _PARENT, _PARENT_HASH, _LAST, _TAIL, _IS_VARIANT = range(7)
_TAIL_BITS = 13
"""Shifted by so many bits for each symbol, a hash forgets all but the last five."""


class Beam(NamedTuple):
    """At most `width` hypotheses stay, each with over `least_share` of the best one's probability.

    On a long line the beam would fill with hypotheses that end alike and differ only far back, so that they can
    never overtake each other. At most `variants` places go to those; as many as `width` sets no limit.
    A frame's symbols count only above `least_probability`.
    """

    width: int
    variants: int
    least_share: float
    least_probability: float = 0.0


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
def _place(keys: np.ndarray, count: int, key: int) -> int:
    """Of `key` among the first `count` of `keys`, where it stands once at most; or -1. This loop is vectorised."""
    found = -1
    for place in range(count):
        found += (place + 1) * (keys[place] == key)
    return found


@kernel
def search(
    blanks: np.ndarray,
    symbols: np.ndarray,
    scores: np.ndarray,
    mixture: Mixture,
    weight: float,
    bonuses: np.ndarray,
    beam: Beam,
) -> tuple[np.ndarray, np.ndarray]:
    """The best texts for frames that are blank with the probabilities `blanks` [frames], or else one of `symbols`
    [frames, count] with the probabilities `scores`. Each symbol of a text adds its entry of `bonuses`.

    Gives the final hypotheses' symbols [count, frames], which end in the last column and have zeros before them, and
    their log scores. A hypothesis is a row: its probability ending in a blank, ending open, its prior, and its context.
    """
    (width, variants, least_share, least_probability), choices = beam, symbols.shape[1]
    most, size = width * (choices + 1), _CONTEXT + context_size(mixture)
    rows, fresh, totals = np.zeros((width, size)), np.zeros((most, size)), np.zeros(most)
    # A name is a prefix's number and a hash of its text, the same of its parent, its last symbol, a hash of its last
    # few, and whether a better hypothesis ends in those too.
    names, fresh_names = np.zeros((7, width), np.int64), np.zeros((7, most), np.int64)
    prefixes, known, alive, scale = np.zeros((width * len(blanks) + 1, 2), np.int64), 1, 1, 0.0
    leaders = np.zeros(width - variants if variants < width else width)
    children, hashes, tails = np.zeros((choices, width), np.int64), names[_HASH], np.zeros(width, np.int64)
    rows[0, _BLANK] = rows[0, _PRIOR] = 1
    begin(mixture, rows[0, _CONTEXT:])
    for frame in range(len(blanks)):
        count, least, leaders[:], children[:] = alive, 0.0, 0, -1
        for old in range(alive):
            for column in range(size):
                fresh[old, column] = rows[old, column]
            for column in range(len(names)):
                fresh_names[column, old] = names[column, old]
            fresh[old, _BLANK], fresh[old, _OPEN] = (rows[old, _BLANK] + rows[old, _OPEN]) * blanks[frame], 0
            for choice in range(choices):
                if symbols[frame, choice] == names[_LAST, old] and scores[frame, choice] > least_probability:
                    fresh[old, _OPEN] = scores[frame, choice] * rows[old, _OPEN]
                    parent = _place(hashes, alive, names[_PARENT_HASH, old])
                    if parent >= 0:
                        children[choice, parent] = old
            if not names[_IS_VARIANT, old]:
                least = _admit(leaders, (fresh[old, _BLANK] + fresh[old, _OPEN]) * fresh[old, _PRIOR], least_share)
        for choice in range(choices):
            symbol = symbols[frame, choice]
            is_space, bonus = mixture.kinds[symbol] == SPACE, bonuses[symbol]
            most_gained = np.exp(bonus)
            for old in range(alive if scores[frame, choice] > least_probability else 0):
                last = names[_LAST, old]
                if is_space and (last == 0 or symbol == last):
                    continue
                probability = scores[frame, choice] * (rows[old, _BLANK] + rows[old, _OPEN] * (symbol != last))
                if children[choice, old] >= 0:
                    fresh[children[choice, old], _OPEN] += probability
                    continue
                # Most extensions would fall out of the beam even if the n-grams were sure of them.
                total = probability * rows[old, _PRIOR] * most_gained
                if total < least:
                    continue
                before, after = rows[old, _CONTEXT:], fresh[count, _CONTEXT:]
                if total * np.exp(weight * advance(mixture, symbol, before, after, _MINOR_WEIGHT)) < least:
                    continue
                prior = rows[old, _PRIOR] * np.exp(weight * advance(mixture, symbol, before, after) + bonus)
                fresh[count, _BLANK], fresh[count, _OPEN], fresh[count, _PRIOR] = 0, probability, prior
                if not names[_IS_VARIANT, old]:
                    least = _admit(leaders, probability * prior, least_share)
                fresh_names[_NUMBER, count], fresh_names[_HASH, count] = -1, hashes[old] * 1_000_003 + symbol
                fresh_names[_PARENT, count], fresh_names[_PARENT_HASH, count] = names[_NUMBER, old], hashes[old]
                fresh_names[_LAST, count], fresh_names[_TAIL, count] = symbol, names[_TAIL, old] << _TAIL_BITS ^ symbol
                count += 1
        for new in range(count):
            totals[new] = (fresh[new, _BLANK] + fresh[new, _OPEN]) * fresh[new, _PRIOR]
        ranking, alive, endings, room = np.argsort(-totals[:count]), 0, 0, variants
        # Everything is kept relative to the best, so that long lines do not underflow.
        mass, prior = fresh[ranking[0], _BLANK] + fresh[ranking[0], _OPEN], fresh[ranking[0], _PRIOR]
        scale += np.log(mass * prior)
        for new in ranking:
            if alive == width or (alive and totals[new] <= least_share * mass * prior):
                break
            is_variant = variants < width and _place(tails, endings, fresh_names[_TAIL, new]) >= 0
            if is_variant and not room:
                continue
            fresh_names[_IS_VARIANT, new], tails[endings] = is_variant, fresh_names[_TAIL, new]
            endings, room = endings + 1 - is_variant, room - is_variant
            if fresh_names[_NUMBER, new] < 0:
                prefixes[known, 0], prefixes[known, 1] = fresh_names[_PARENT, new], fresh_names[_LAST, new]
                fresh_names[_NUMBER, new], known = known, known + 1
            rows[alive, _BLANK], rows[alive, _OPEN] = fresh[new, _BLANK] / mass, fresh[new, _OPEN] / mass
            rows[alive, _PRIOR] = fresh[new, _PRIOR] / prior
            for column in range(_CONTEXT, size):
                rows[alive, column] = fresh[new, column]
            for column in range(len(names)):
                names[column, alive] = fresh_names[column, new]
            alive += 1
    texts = np.zeros((alive, len(blanks)), np.int64)
    for old in range(alive):
        prefix, place = names[_NUMBER, old], len(blanks)
        while prefix:
            place -= 1
            prefix, texts[old, place] = prefixes[prefix, 0], prefixes[prefix, 1]
        ending = advance(mixture, np.int64(0), rows[old, _CONTEXT:], fresh[0, _CONTEXT:])
        totals[old] = scale + np.log((rows[old, _BLANK] + rows[old, _OPEN]) * rows[old, _PRIOR]) + weight * ending
    return texts, totals[:alive]

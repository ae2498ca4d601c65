"""Beam search for the texts that best explain scored segments of a line, under an automaton."""

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.automata import Automaton

_FREE_SEARCHES, _PATTERN_SEARCHES = [(24, 14.0)], [(60, 35.0), (600, 90.0), (6000, 1e9)]
"""(Most hypotheses, most nats behind the best), in the order in which they are tried."""
_LEXICON_SEARCHES = _PATTERN_SEARCHES[1:]
"""A lexicon branches little, so a wide beam is cheap, and a narrow one loses words that begin badly."""


def search_with_retries(
    spans: np.ndarray, scores: np.ndarray, automaton: Automaton, exact: bool, collapse: bool, count: int
) -> list[tuple[list[int], float]]:
    """The `count` best texts. The beam widens until two are found, since the best is judged against another."""
    free = len(automaton.symbols) == len(automaton.last) * (scores.shape[1] - 1)
    if free:
        settings = _FREE_SEARCHES
    elif exact:
        settings = [(10**9, 1e9)]
    else:
        settings = _LEXICON_SEARCHES if len(automaton.symbols) < 4 * len(automaton.last) else _PATTERN_SEARCHES
    found: list[tuple[list[int], float]] = []
    for width, beam in settings:
        if len(found := search_segments(spans, scores, automaton, max(width, 2 * count), beam, collapse)) > 1:
            break
    return found[:count]


def search_segments(
    spans: np.ndarray, scores: np.ndarray, automaton: Automaton, width: int, beam: float, collapse: bool
) -> list[tuple[list[int], float]]:
    """Texts and their log scores, best first, each summed over its surviving segmentations.

    Segment r covers positions `spans[r]` [segments, 2] and reads as symbol c with `scores[r, c]`, or as
    nothing with `scores[r, 0]`. With `collapse`, equal symbols in a row are one, as in CTC. At each
    position at most `width` hypotheses stay, within `beam` of the best.
    """
    order = np.argsort(spans[:, 1], kind="stable")
    prefixes, found, totals = _search(
        spans[order].astype(np.int64), np.ascontiguousarray(scores[order], np.float32), automaton, width, beam, collapse
    )
    texts: dict[int, float] = {}
    for prefix, total in zip(found.tolist(), totals.tolist()):
        texts[prefix] = float(np.logaddexp(texts.get(prefix, -np.inf), total))
    results = []
    for prefix, total in sorted(texts.items(), key=lambda pair: -pair[1]):
        text = []
        while prefix:
            prefix, symbol = prefixes[prefix, :2].tolist()
            text.append(symbol)
        results.append((text[::-1], total))
    return results


@kernel
def _add(candidates: dict[int, float], key: int, score: float) -> None:
    candidates[key] = np.logaddexp(candidates[key], score) if key in candidates else score


@kernel
def _search(
    spans: np.ndarray, scores: np.ndarray, automaton: Automaton, width: int, beam: float, collapse: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A candidate's key joins its parent prefix, the arc taken from it, and whether that symbol is still open."""
    arcs, length = len(automaton.symbols) + 1, spans[-1, 1]
    # A prefix is its parent, its last symbol, its state and its key. Prefix 0 is empty.
    prefixes, numbers = [(0, 0, 0, 0)], {0: 0}
    kept, starts = [(0, False, 0.0)], np.zeros(length + 2, np.int64)
    starts[1], segment = 1, 0
    for position in range(1, length + 1):
        candidates = {-1: -np.inf}
        best = -np.inf
        while segment < len(spans) and spans[segment, 1] == position:
            row, begin = scores[segment], spans[segment, 0]
            peak = row.max()
            for index in range(starts[begin], starts[begin + 1]):
                prefix, is_open, score = kept[index]
                _, last, state, key = prefixes[prefix]
                if score + peak < best - beam and position < length:
                    break
                if row[0] > -np.inf:
                    _add(candidates, 2 * key, score + row[0])
                    best = max(best, score + row[0])
                if is_open:
                    _add(candidates, 2 * key + 1, score + row[last])
                    best = max(best, score + row[last])
                for arc in range(automaton.offsets[state], automaton.offsets[state + 1]):
                    total = score + row[automaton.symbols[arc]] + automaton.weights[arc]
                    usable = position < length or automaton.final[automaton.targets[arc]] > -np.inf
                    if total > best - beam and usable and not (is_open and automaton.symbols[arc] == last):
                        _add(candidates, 2 * (prefix * arcs + arc + 1) + collapse, total)
                        best = max(best, total)
            segment += 1
        keys, totals = np.empty(len(candidates), np.int64), np.empty(len(candidates))
        for index, (key, total) in enumerate(candidates.items()):
            keys[index], totals[index] = key, -total
        for index in np.argsort(totals)[:width]:
            if -totals[index] > best - beam:
                key = keys[index] // 2
                if key not in numbers:
                    numbers[key] = len(prefixes)
                    arc = key % arcs - 1
                    prefixes.append(
                        (key // arcs, int(automaton.symbols[arc] + 0), int(automaton.targets[arc] + 0), key)
                    )
                kept.append((numbers[key], keys[index] % 2 == 1, -totals[index]))
        starts[position + 1] = len(kept)
    ends = kept[starts[length] :]
    found = np.array([end[0] for end in ends])
    totals = np.array([end[2] + automaton.final[prefixes[end[0]][2]] for end in ends])
    return np.array(prefixes), found[totals > -np.inf], totals[totals > -np.inf]

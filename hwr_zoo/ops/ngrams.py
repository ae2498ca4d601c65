"""Estimating character n-grams with interpolated Kneser-Ney smoothing: pruned from running text, or whole from
the counts of a few labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwr_zoo.ops.backoff import FLAT, STEPS_A_NAT, NGram, Trie, first_children, linked, token_of

_TEXT_DISCOUNT, _LABEL_DISCOUNT = 0.85, 0.8


class _Level(NamedTuple):
    """The grams of one length: each one's context and suffix, by their numbers in the level before."""

    contexts: np.ndarray
    suffixes: np.ndarray
    counts: np.ndarray


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each distinct key first occurs, each key's number among those, and their counts."""
    place_bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + place_bits > 64:
        return np.unique(keys, True, True, True)[1:]
    # Sorting keys that carry their place is several times quicker than `argsort`.
    carried = keys.astype(np.uint64) << place_bits | np.arange(len(keys), dtype=np.uint64)
    carried.sort()
    places = (carried & (2**place_bits - 1)).view(np.int64)
    carried >>= place_bits
    is_new, numbers = np.append(True, carried[1:] != carried[:-1]), np.empty(len(keys), np.int32)
    numbers[places] = is_new.cumsum(dtype=np.int32) - 1
    starts = np.flatnonzero(is_new)
    return places[starts], numbers, np.diff(starts, append=len(keys))


def _levels(texts: Sequence[str], order: int) -> tuple[np.ndarray, list[_Level]]:
    """The vocabulary, and the grams of each length. A space stands for the edge of a text."""
    points = np.frombuffer(f" {' '.join(texts)} ".encode("utf-32-le", "replace"), np.uint32)
    numbering = np.bincount(points)
    used = np.flatnonzero(numbering)
    vocabulary, numbering[used] = np.unique([token_of(chr(point)) for point in used], return_inverse=True)
    stream, levels, numbers = numbering[points], [], np.zeros(len(points) + 1, np.int32)
    for length in range(min(order, len(stream))):
        seen, longer, counts = _distinct(numbers[:-1] * np.int64(len(vocabulary)) + stream[length:])
        levels.append(_Level(numbers[seen], numbers[seen + 1], counts.astype(float)))
        numbers = longer
    return vocabulary.astype(np.int32), levels


def _worth(levels: list[_Level]) -> list[np.ndarray]:
    """What each gram adds to the text's likelihood, or the most that any gram which needs it does."""
    probabilities, worth = levels[0].counts / levels[0].counts.sum(), [np.full(len(levels[0].counts), np.inf)]
    for contexts, suffixes, counts in levels[1:]:
        totals, kinds = np.bincount(contexts, counts)[contexts], np.bincount(contexts)[contexts]
        lower = probabilities[suffixes]
        probabilities = (counts - _TEXT_DISCOUNT + _TEXT_DISCOUNT * kinds * lower) / totals
        worth.append((counts - _TEXT_DISCOUNT) * np.log(probabilities / lower))
    for length in range(len(levels) - 1, 0, -1):
        np.maximum.at(worth[length - 1], levels[length].contexts, worth[length])
        np.maximum.at(worth[length - 1], levels[length].suffixes, worth[length])
    return worth


def _kept(worth: list[np.ndarray], most: int) -> list[np.ndarray]:
    """Every unigram, and the worthiest longer grams up to `most` in all."""
    everything = np.concatenate(worth)
    least = max(0.0, np.partition(everything, -most - 1)[-most - 1]) if len(everything) > most else 0.0
    return [worth[0] > 0, *(level > least for level in worth[1:])]


def _pruned(vocabulary: np.ndarray, levels: list[_Level], kept: list[np.ndarray], growth: float) -> Trie:
    children, suffixes, shares = [np.array([len(vocabulary)])], [np.zeros(1, int)], [FLAT.shares]
    numbers, count = np.zeros(1, int), 1
    for length, (level, keep) in enumerate(zip(levels, kept)):
        counts, extended = level.counts, np.zeros(len(keep), int)
        if length + 1 < len(levels):
            longer, stays = levels[length + 1], kept[length + 1]
            passed_down = longer.counts[stays] ** growth
            counts = counts - np.bincount(longer.suffixes[stays], longer.counts[stays] - passed_down, len(keep))
            extended = np.bincount(longer.contexts[stays], minlength=len(keep))
        totals, counts = np.bincount(level.contexts, counts)[level.contexts[keep]], counts[keep]
        share = (counts - _TEXT_DISCOUNT * counts**growth) / totals
        # Rounded down, so that a context always has something to spare.
        shares.append(np.ceil(-STEPS_A_NAT * np.log(share)).clip(1, 255).astype(np.uint8))
        children.append(extended[keep])
        suffixes.append(numbers[level.suffixes[keep]])
        numbers, count = count + keep.cumsum() - 1, count + len(share)
    return trie_from(vocabulary, np.concatenate(children), np.concatenate(suffixes), np.concatenate(shares))


def trie_from(vocabulary: np.ndarray, children: np.ndarray, shorter: np.ndarray, shares: np.ndarray) -> Trie:
    """`shorter` is the number of each gram's suffix."""
    places = np.append(0, np.arange(1, len(children)) - first_children(children).repeat(children))
    return Trie(vocabulary, children.astype(np.int32), places[shorter].astype(np.int32), shares)


def estimate_trie(texts: Sequence[str], order: int, most: int, growth: float = 0.0) -> Trie:
    """The `most` useful grams of up to `order` tokens. A gram counts only what the longer ones that are kept have
    left it (Siivola, Hirsimäki and Virpioja, 2007). The discount grows with the count to the power `growth`."""
    vocabulary, levels = _levels(texts, order)
    return _pruned(vocabulary, levels, _kept(_worth(levels), most), growth)


def count_grams(texts: Sequence[Sequence[int]], order: int) -> np.ndarray:
    """Distinct n-grams, each followed by its count, as [grams, order + 1].

    Symbol 0 both begins and ends a text, and -1 pads its start.
    """
    padded = [symbol for text in texts for symbol in (*[-1] * (order - 2), 0, *text, 0, -2)]
    if not padded:
        return np.zeros((0, order + 1), np.int32)
    windows = np.lib.stride_tricks.sliding_window_view(np.array(padded, np.int32), order)
    grams, counts = np.unique(windows[(windows != -2).all(1)], axis=0, return_counts=True)
    return np.column_stack([grams, counts]).astype(np.int32)


def _summed(rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct `rows`, the sum of the `weights` of each, and each row's number among them."""
    distinct, numbers = np.unique(rows, axis=0, return_inverse=True)
    return distinct, np.bincount(numbers.ravel(), weights, len(distinct)), numbers.ravel()


def estimate(grams: np.ndarray, symbols: int, order: int) -> NGram:
    """The model of `order` (2 or more) from `count_grams` of that order or a higher one. Its tokens are symbols."""
    windows, counts = grams[:, -order - 1 : -1], grams[:, -1]
    unigram = np.bincount(np.unique(windows[:, -2:], axis=0)[:, 1], minlength=symbols) + 0.5
    levels, weights = [np.arange(symbols)[:, None]], [np.zeros(1 + symbols)]
    for length in range(2, order + 1):
        usable = windows[:, -length] >= 0
        if length > 2:
            # A context that was seen only once predicts nothing.
            _, totals, numbers = _summed(windows[:, -length:-1], counts)
            usable &= totals[numbers] > 1
        rows, counted, _ = _summed(windows[usable, -length - 1 :], counts[usable])
        if length < order:
            # Below the top order a gram counts once for each symbol seen before it, unless it starts a text.
            rows, counted, _ = _summed(rows[:, 1:], np.where(rows[:, 0] < 0, counted, 1))
        levels.append(rows)
        weights.append(counted)
    (contexts, shorter), seen = linked(levels), np.concatenate(weights)
    children, totals = (np.bincount(contexts[1:], terms, len(seen)) for terms in (None, seen[1:]))
    backoff, probability = (_LABEL_DISCOUNT * children + 1) / (totals + 1), np.append(0, unigram / unigram.sum())
    for level in levels[1:]:
        span = slice(len(probability), len(probability) + len(level))
        discounted = (seen[span] - _LABEL_DISCOUNT) / (totals[contexts[span]] + 1)
        probability = np.append(probability, discounted + backoff[contexts[span]] * probability[shorter[span]])
    return NGram(np.concatenate([[0], *(level[:, -1] for level in levels)]), children, probability, backoff, shorter)

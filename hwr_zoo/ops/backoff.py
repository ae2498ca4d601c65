"""Pruned character n-grams as tries, for alphabets and orders that a full table could not hold.

Tokens are code points, so a model fits any alphabet. Case is folded, every digit is 0, and a space stands
for the edge of a text.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

EDGE = ord(" ")
_CODE_POINTS = 0x110000
_DISCOUNT = 0.85
_STEPS_A_NAT = 16
"""A share is stored as one byte, in steps of its logarithm."""


class Trie(NamedTuple):
    """Grams in order of length, then of context, then of token. Gram 0 is the empty one.

    `children` counts the grams that extend each by a token. `shares` holds the part of its context's probability
    that a gram has for itself; the rest is divided as by the next shorter context.
    """

    tokens: np.ndarray
    children: np.ndarray
    shares: np.ndarray


class Tables(NamedTuple):
    """Tries laid end to end, from their `roots`. Gram g is extended by `first[g]:last[g]`, has the probability
    `chance[g]`, and as a context leaves `spare[g]` to `shorter[g]`, which is -1 at a root."""

    tokens: np.ndarray
    first: np.ndarray
    last: np.ndarray
    chance: np.ndarray
    spare: np.ndarray
    shorter: np.ndarray
    roots: np.ndarray


EMPTY = Trie(np.zeros(1, np.int32), np.zeros(1, np.int32), np.zeros(1, np.uint8))
"""Gives every token the same chance."""


def token_of(character: str) -> int:
    return ord("0") if "0" <= character <= "9" else ord(character.lower()[0])


class _Level(NamedTuple):
    """The grams of one length: each one's context and suffix, by their numbers in the level before."""

    contexts: np.ndarray
    suffixes: np.ndarray
    tokens: np.ndarray
    counts: np.ndarray


def _levels(texts: Sequence[str], order: int) -> list[_Level]:
    points = np.frombuffer(f" {' '.join(texts)} ".encode("utf-32-le", "replace"), np.uint32)
    distinct, places = np.unique(points, return_inverse=True)
    stream = np.array([token_of(chr(point)) for point in distinct])[places]
    levels, numbers = [], np.zeros(len(stream) + 1, np.int64)
    for length in range(min(order, len(stream))):
        keys, seen, inverse, counts = np.unique(numbers[:-1] * _CODE_POINTS + stream[length:], True, True, True)
        levels.append(_Level(keys // _CODE_POINTS, numbers[seen + 1], keys % _CODE_POINTS, counts.astype(float)))
        numbers = inverse
    return levels


def _worth(levels: list[_Level]) -> list[np.ndarray]:
    """What each gram adds to the text's likelihood, or the most that any gram which needs it does."""
    chances, worth = np.ones(1), list[np.ndarray]()
    for contexts, suffixes, _, counts in levels:
        totals, kinds = np.bincount(contexts, counts)[contexts], np.bincount(contexts)[contexts]
        lower = chances[suffixes]
        chances = (counts - _DISCOUNT + _DISCOUNT * kinds * lower) / totals if worth else counts / totals
        worth.append((counts - _DISCOUNT) * np.log(chances / lower) if worth else np.full(len(counts), np.inf))
    for length in range(len(levels) - 1, 0, -1):
        np.maximum.at(worth[length - 1], levels[length].contexts, worth[length])
        np.maximum.at(worth[length - 1], levels[length].suffixes, worth[length])
    return worth


def estimate_trie(texts: Sequence[str], order: int, most: int) -> Trie:
    """The `most` useful grams of up to `order` tokens, with Kneser-Ney smoothing: a gram counts only what the
    longer ones that are kept have left."""
    levels = _levels(texts, order)
    worth = _worth(levels)
    everything = np.concatenate(worth)
    least = max(0.0, np.sort(everything)[-most - 1]) if len(everything) > most else 0.0
    kept = [own > least if length else own > 0 for length, own in enumerate(worth)]
    tokens, children, shares = [EMPTY.tokens], [kept[0].sum(keepdims=True)], [EMPTY.shares]
    for length, (contexts, _, own_tokens, counts) in enumerate(levels):
        extended = np.zeros(len(counts), int)
        if length + 1 < len(levels):
            longer, keep = levels[length + 1], kept[length + 1]
            counts = counts - np.bincount(longer.suffixes[keep], longer.counts[keep] - 1, len(counts))
            extended = np.bincount(longer.contexts[keep], minlength=len(counts))
        share = (counts - _DISCOUNT) / np.bincount(contexts, counts)[contexts]
        # Rounded down, so that a context always has something to spare.
        shares.append(np.ceil(-_STEPS_A_NAT * np.log(share[kept[length]])).clip(1, 255).astype(np.uint8))
        tokens.append(own_tokens[kept[length]])
        children.append(extended[kept[length]])
    all_tokens, all_children = (np.concatenate(part).astype(np.int32) for part in (tokens, children))
    return Trie(all_tokens, all_children, np.concatenate(shares))


def _tables(trie: Trie, floor: float) -> tuple[np.ndarray, ...]:
    count = len(trie.tokens)
    last = 1 + np.cumsum(trie.children)
    contexts = np.append(0, np.repeat(np.arange(count), trie.children))
    chance = np.exp(trie.shares / -_STEPS_A_NAT)
    chance[0] = 0
    spare = (1 - np.bincount(contexts, chance, count)).clip(1e-4)
    keys, shorter = contexts * _CODE_POINTS + trie.tokens, np.zeros(count, np.int64)
    begin, end = 1, last[0]
    chance[begin:end] += spare[0] * floor
    while (end := last[(begin := end) - 1]) > begin:
        own = slice(begin, end)
        shorter[own] = keys.searchsorted(shorter[contexts[own]] * _CODE_POINTS + trie.tokens[own])
        chance[own] += spare[contexts[own]] * chance[shorter[own]]
    return trie.tokens, last - trie.children, last, chance, spare, shorter


def tables_of(tries: Sequence[Trie], floor: float) -> Tables:
    """`floor` is the chance of a token where nothing is known."""
    sizes = [len(trie.tokens) for trie in tries]
    roots = np.cumsum([0, *sizes[:-1]])
    tokens, first, last, chance, spare, shorter = map(np.concatenate, zip(*(_tables(trie, floor) for trie in tries)))
    first, last, shorter = ((own + np.repeat(roots, sizes)).astype(np.int32) for own in (first, last, shorter))
    shorter[roots] = -1
    return Tables(tokens, first, last, chance.astype(np.float32), spare.astype(np.float32), shorter, roots)


def sample_text(trie: Trie, length: int, rng: np.random.Generator) -> str:
    """`length` tokens drawn from the n-gram, for models that count their own grams from text."""
    tables = tables_of([trie], 0.0)
    passed, state, drawn = np.exp(trie.shares / -_STEPS_A_NAT).cumsum(), 0, list[str]()
    while len(drawn) < length and trie.children[0]:
        first, last = tables.first[state], tables.last[state]
        if (point := passed[first - 1] + rng.random()) < passed[last - 1]:
            state = int(passed.searchsorted(point))
            drawn.append(chr(trie.tokens[state]))
        else:
            state = max(0, tables.shorter[state])
    return "".join(drawn)

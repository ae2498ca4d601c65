"""Character n-grams in back-off form, which every language model takes whatever it was made from.

Grams are numbered by length, then by context, then by token. Gram 0 is the empty one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

CODE_POINTS = 0x110000
STEPS_A_NAT = 16
"""A share is stored as one byte, in steps of its logarithm."""
_LEAST_BACKOFF = 1e-4


class NGram(NamedTuple):
    """Gram g ends in `tokens[g]`, which has `probability[g]` after the rest of it, and `children[g]` grams extend it.

    Any other token after g has `backoff[g]` times its probability after `shorter[g]`, the longest suffix of g.
    """

    tokens: np.ndarray
    children: np.ndarray
    probability: np.ndarray
    backoff: np.ndarray
    shorter: np.ndarray


class Tables(NamedTuple):
    """N-grams laid end to end, from their `roots`, where `shorter` is -1. `first[g]:last[g]` extend gram g."""

    tokens: np.ndarray
    first: np.ndarray
    last: np.ndarray
    probability: np.ndarray
    backoff: np.ndarray
    shorter: np.ndarray
    roots: np.ndarray


class Trie(NamedTuple):
    """An interpolated n-gram in the form that compresses best. It holds every suffix of each of its grams.

    `vocabulary` has the tokens of the unigrams. A longer gram is known by its suffix: `ranks` is that suffix's place
    among the grams of the same context. `shares` is the part of its context's probability that a gram has for itself;
    the rest is divided as by the next shorter context.
    """

    vocabulary: np.ndarray
    children: np.ndarray
    ranks: np.ndarray
    shares: np.ndarray


FLAT = Trie(np.zeros(0, np.int32), np.zeros(1, np.int32), np.zeros(1, np.int32), np.zeros(1, np.uint8))
"""Gives every token the same probability."""


def token_of(character: str) -> int:
    """A trie's tokens are code points, so that it fits any alphabet. Case is folded, and every digit is 0."""
    return ord("0") if "0" <= character <= "9" else ord(character.lower()[0])


def first_children(children: np.ndarray) -> np.ndarray:
    """The number of each gram's first child."""
    return 1 + np.cumsum(children, dtype=np.int32) - children


def expanded(trie: Trie, floor: float) -> NGram:
    """`floor` is the probability of a token where nothing is known."""
    count, first = len(trie.children), first_children(trie.children)
    probability = np.exp(np.arange(256) / -STEPS_A_NAT).astype(np.float32)[trie.shares]
    tokens, shorter, backoff = np.zeros(count, np.int32), np.zeros(count, np.int32), np.ones(count, np.float32)
    contexts, level = slice(0, 1), slice(1, 1 + len(trie.vocabulary))
    while level.stop > level.start:
        children = trie.children[contexts]
        parents = contexts.start + np.flatnonzero(children)
        children = trie.children[parents]
        taken = np.add.reduceat(probability[level], first[parents] - level.start)
        backoff[parents] = spare = (1 - taken).clip(_LEAST_BACKOFF)
        if contexts.start:
            shorter[level] = suffixes = first.take(shorter[parents]).repeat(children) + trie.ranks[level]
            tokens[level] = tokens.take(suffixes)
            probability[level] += spare.repeat(children) * probability.take(suffixes)
        else:
            tokens[level] = trie.vocabulary
            probability[level] += spare * floor
        contexts, level = level, slice(level.stop, level.stop + int(trie.children[level].sum()))
    return NGram(tokens, trie.children, probability, backoff, shorter)


def linked(levels: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each gram's context and longest suffix. `levels` has the sorted, distinct grams [count, length] of each length.

    A gram whose context is not among them raises a KeyError that holds its tokens.
    """
    keys, shorter = np.array([-1]), np.array([-1])

    def extended(states: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        wanted = states * CODE_POINTS + tokens
        found = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        return np.where(keys[found] == wanted, found, 0)

    for grams in levels:
        contexts = np.zeros(len(grams), np.int64)
        for tokens in grams.T[:-1]:
            if not (contexts := extended(contexts, tokens)).all():
                raise KeyError(grams[contexts.argmin()].tolist())
        suffixes, states = np.zeros_like(contexts), shorter[contexts]
        while len(waiting := np.flatnonzero((suffixes == 0) & (states >= 0))):
            suffixes[waiting] = extended(states[waiting], grams[waiting, -1])
            states[waiting] = shorter[states[waiting]]
        keys, shorter = np.append(keys, contexts * CODE_POINTS + grams[:, -1]), np.append(shorter, suffixes)
    return keys // CODE_POINTS, shorter


def joined(ngrams: Sequence[NGram]) -> Tables:
    roots = np.cumsum([0, *(len(ngram.tokens) for ngram in ngrams[:-1])])
    tokens, probability, backoff = (
        np.concatenate([getattr(ngram, name) for ngram in ngrams], dtype=kind)
        for name, kind in (("tokens", np.int32), ("probability", np.float32), ("backoff", np.float32))
    )
    placed = list(zip(ngrams, roots.tolist()))
    first = np.concatenate([first_children(ngram.children) + root for ngram, root in placed], dtype=np.int32)
    last = first + np.concatenate([ngram.children for ngram in ngrams], dtype=np.int32)
    shorter = np.concatenate([ngram.shorter + root for ngram, root in placed], dtype=np.int32)
    shorter[roots] = -1
    return Tables(tokens, first, last, probability, backoff, shorter, roots)


def unigrams(tables: Tables, tokens: np.ndarray) -> np.ndarray:
    """The gram of each of `tokens` [n-grams, count] by itself, or -1."""
    found = np.full(tokens.shape, -1, np.int64)
    for row, wanted, root in zip(found, tokens, tables.roots):
        vocabulary = tables.tokens[tables.first[root] : tables.last[root]]
        known = np.isin(wanted, vocabulary)
        row[known] = tables.first[root] + vocabulary.searchsorted(wanted[known])
    return found

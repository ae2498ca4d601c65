"""Character n-grams with interpolated Kneser-Ney smoothing. Symbol 0 both begins and ends a text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwr_zoo.ops.automata import Automaton

_DISCOUNT = 0.8


class NGram(NamedTuple):
    """`log_probability` and `following` are [states, symbols]. State s < symbols has seen just symbol s."""

    log_unigram: np.ndarray
    log_probability: np.ndarray
    following: np.ndarray
    last: np.ndarray

    def score(self, text: Sequence[int]) -> float:
        state, total = 0, 0.0
        for symbol in [*text, 0]:
            total += float(self.log_probability[state, symbol])
            state = self.following[state, symbol]
        return total

    def automaton(self, weight: float, bonus: float) -> Automaton:
        """With log probabilities scaled by `weight`, and `bonus` added for each character."""
        states, characters = self.following[:, 1:].shape
        return Automaton(
            np.arange(states + 1, dtype=np.int32) * characters,
            np.tile(np.arange(1, characters + 1, dtype=np.int32), states),
            self.following[:, 1:].ravel(),
            (weight * self.log_probability[:, 1:] + bonus).ravel(),
            weight * self.log_probability[:, 0],
            self.last,
        )


def count_grams(texts: Sequence[Sequence[int]], order: int) -> np.ndarray:
    """Distinct n-grams, each followed by its count, as [grams, order + 1]. -1 pads the start of a text."""
    padded = [symbol for text in texts for symbol in (*[-1] * (order - 2), 0, *text, 0, -2)]
    if not padded:
        return np.zeros((0, order + 1), np.int32)
    windows = np.lib.stride_tricks.sliding_window_view(np.array(padded, np.int32), order)
    grams, counts = np.unique(windows[(windows != -2).all(1)], axis=0, return_counts=True)
    return np.column_stack([grams, counts]).astype(np.int32)


def estimate(grams: np.ndarray, symbols: int, order: int) -> NGram:
    """The model of `order` (2 or more) from counts of that order or a higher one."""
    windows, counts = grams[:, -order - 1 : -1], grams[:, -1]
    unigram = np.bincount(np.unique(windows[:, -2:], axis=0)[:, 1], minlength=symbols) + 0.5
    unigram = (unigram / unigram.sum()).astype(np.float32)
    tables = [unigram[None]]
    following = [np.arange(symbols, dtype=np.int32)[None]]
    numbers: list[dict[tuple[int, ...], int]] = [{(): 0}]
    offset = 0
    for length in range(1, order):
        known = windows[:, -length - 1] >= 0
        own, weights = windows[known], counts[known]
        contexts, inverse = np.unique(own[:, -length - 1 : -1], axis=0, return_inverse=True)
        frequent = contexts[np.bincount(inverse.ravel(), weights, len(contexts)) > 1].tolist()
        names = [(symbol,) for symbol in range(symbols)] if length == 1 else list(map(tuple, frequent))
        numbers.append({name: index for index, name in enumerate(names)})
        if length < order - 1:
            # Below the top order a gram counts once for each symbol seen before it, unless it starts a text.
            own, inverse = np.unique(own[:, -length - 2 :], axis=0, return_inverse=True)
            weights = np.where(own[:, 0] < 0, np.bincount(inverse.ravel(), weights, len(own)), 1)
        rows = np.array([numbers[-1].get(tuple(name), -1) for name in own[:, -length - 1 : -1].tolist()], int)
        seen = np.zeros((len(names), symbols), np.float32)
        np.add.at(seen, (rows[rows >= 0], own[rows >= 0, -1]), weights[rows >= 0])
        shorter = [numbers[-2][name[1:]] for name in names]
        total, spare = (
            seen.sum(1, keepdims=True),
            _DISCOUNT * np.count_nonzero(seen, 1, keepdims=True).astype(np.float32),
        )
        tables.append(((seen - _DISCOUNT).clip(0) + (spare + 1) * tables[-1][shorter]) / (total + 1))
        for index, name in enumerate(names if length > 1 else []):
            following[-1][numbers[-2][name[:-1]], name[-1]] = offset + index
        following.append(following[-1][shorter])
        offset += len(names)
    last = np.array([name[-1] for level in numbers[1:] for name in level], np.int32)
    return NGram(np.log(unigram), np.log(np.concatenate(tables[1:])), np.concatenate(following[1:]), last)

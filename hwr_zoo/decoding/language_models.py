"""The one form in which every reader of lines has its language model."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from hwr_zoo.capitalisation import Capitalisation
from hwr_zoo.io.language_packs import Member, Pack
from hwr_zoo.ops import backoff, ngrams
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu import prefix_search
from hwr_zoo.ops.cpu.ngram_tables import Table, tabulated
from hwr_zoo.ops.cpu.prefix_search import CAPITAL, CASELESS, DIGIT, SMALL, SPACE, Mixture

_LEAST_END = 0.05
_HIGHEST_TABLE_ORDER, _SMALL_ALPHABET = 6, 500
_RAREST_HISTORY = 5e-5
"""The table of a large model keeps the histories that are at least this likely: some ten thousand."""
_UNFOLDED = np.ones((5, 5))


def highest_table_order(alphabet: str) -> int:
    """Thousands of characters leave room for a bigram only."""
    return _HIGHEST_TABLE_ORDER if len(alphabet) + 1 < _SMALL_ALPHABET else 2


class LanguageModel:
    """Probabilities of texts whose symbols count `alphabet` from 1. Symbol 0 is the edge of the text.

    A search calls the kernels of `prefix_search` on its `mixture`, or walks its `automaton`. One that ranks whole texts
    may add the scores of its `capitalisation`.
    """

    capitalisation: Capitalisation | None = None

    def __init__(self, mixture: Mixture, table_order: int, rarest_history: float = 0.0) -> None:
        self.mixture, self.table_order, self._rarest_history = mixture, table_order, rarest_history

    @classmethod
    def of_pack(cls, pack: Pack, alphabet: str) -> Self:
        members = list(pack.members.values()) if pack.languages else [Member(backoff.FLAT)]
        folded, written = [ord(" "), *map(backoff.token_of, alphabet)], [0, *map(ord, alphabet)]
        floor, models, tokens, factors = 1 / len(set(folded)), [], [], []
        for member in members:
            if isinstance(member.ngram, backoff.Trie):
                models.append(backoff.expanded(member.ngram, floor))
                tokens.append(folded)
                factors.append(_unfolding(member.capitals))
            else:
                models.append(member.ngram)
                tokens.append(written)
                factors.append(_UNFOLDED)
        tables = backoff.joined(models)
        arrays = _priors(members), backoff.unigrams(tables, np.array(tokens)), _kinds(alphabet), np.array(factors)
        mixture = Mixture(tables, *arrays, floor, float(pack.switch), _LEAST_END)
        model = cls(mixture, highest_table_order(alphabet) if pack.languages else 2, _RAREST_HISTORY)
        if pack.capital_shares:
            model.capitalisation = Capitalisation(pack.capital_shares, alphabet)
        return model

    @classmethod
    def of_counts(cls, grams: np.ndarray, order: int, alphabet: str) -> Self:
        """One n-gram, from `ngrams.count_grams`. Its table loses nothing."""
        symbols = np.arange(len(alphabet) + 1, dtype=np.int64)
        tables = backoff.joined([ngrams.estimate(grams, len(symbols), order)])
        return cls(
            Mixture(tables, np.ones(1), symbols[None] + 1, _kinds(alphabet), _UNFOLDED[None], 0.0, 0.0, 0.0), order
        )

    @property
    def is_flat(self) -> bool:
        """Whether it holds no n-gram."""
        return len(self.mixture.tables.tokens) == 1

    def score(self, symbols: Sequence[int]) -> float:
        """The log probability of a whole text."""
        return prefix_search.text_score(self.mixture, np.array(symbols, np.int64))

    @cached_property
    def table(self) -> Table:
        return tabulated(self.mixture, self.table_order, self._rarest_history)

    def automaton(self, weight: float, bonus: float) -> Automaton:
        """The table, with log probabilities scaled by `weight` and `bonus` added for each character."""
        _, log_probability, following, last = self.table
        weights, final = weight * log_probability[:, 1:] + bonus, weight * log_probability[:, 0]
        for space in np.flatnonzero(self.mixture.kinds == SPACE):
            # No label begins or ends with a space, or has two in a row.
            weights[(last == 0) | (last == space), space - 1] = final[last == space] = -np.inf
        states, characters = weights.shape
        offsets = np.arange(states + 1, dtype=np.int32) * characters
        symbols = np.tile(np.arange(1, characters + 1, dtype=np.int32), states)
        return Automaton(offsets, symbols, following[:, 1:].ravel(), weights.ravel(), final, last)


def _priors(members: list[Member]) -> np.ndarray:
    weights, is_companion = np.array([one.weight for one in members]), np.array([one.companion for one in members])
    scale = (1 - weights[is_companion].sum()) / weights[~is_companion].sum()
    return np.where(is_companion, weights, scale * weights)


def _unfolding(capitals: Sequence[float]) -> np.ndarray:
    """`Mixture.factors` for tokens that know no capitals and no digit but 0."""
    factors = _UNFOLDED.copy()
    factors[:, CAPITAL], factors[:, SMALL], factors[:, DIGIT] = capitals, 1 - np.array(capitals), 1 / 10
    return factors


def _kinds(alphabet: str) -> np.ndarray:
    def kind(character: str) -> int:
        if character == " ":
            return SPACE
        if "0" <= character <= "9":
            return DIGIT
        if character.islower():
            return SMALL
        return CAPITAL if character.isupper() else CASELESS

    return np.array([CASELESS, *map(kind, alphabet)], np.int64)

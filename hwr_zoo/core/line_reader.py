"""What the readers of words and lines share: an alphabet, an n-gram, lexicons and patterns."""

import copy
import inspect
import logging
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self, cast, get_args

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.method import FeaturesT
from hwr_zoo.core.reader import Reader, sampled_features
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.language_models import Language, example_texts
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.errors import InputError
from hwr_zoo.features.frames import LineLeveller
from hwr_zoo.ops import automata, ngrams
from hwr_zoo.preprocessing.line_normalisation import Direction
from hwr_zoo.preprocessing.steps import Greyscale, Step
from hwr_zoo.samples import Corpus
from hwr_zoo.text import is_square

_log = logging.getLogger(__name__)
_HIGHEST_ORDER = 6
_LARGEST_TABLE = 12_000_000
_SMALL_ALPHABET = 500
"""A larger one has room for a bigram only."""
_SWAPPED_ORDER = 4
_GRAMMARS_KEPT = 6


def strip_settings(corpus: Corpus) -> dict[str, Any]:
    """Scripts that fill squares have no ascenders to leave room for, and little slant to remove."""
    characters = [character for sample in corpus.train for character in sample.text if character != " "]
    square = 2 * sum(map(is_square, characters)) > len(characters)
    size, upright = 38.0 if square else 30.0, not (square or corpus.vertical)
    return {"size": size, "upright": upright, "vertical": corpus.vertical}


def sampled_strips(corpus: Corpus, settings: dict[str, Any]) -> list[tuple[np.ndarray, str]]:
    """Some training lines, levelled by `strip_settings`, with their texts."""
    return [(features["image"], text) for features, text in sampled_features(corpus, LineLeveller(**settings))]


class LineReader(Reader[Any, FeaturesT]):
    """Character n of `alphabet` is symbol n + 1. The options must have `language_weight` and `character_bonus`."""

    search_name = "token_passing"
    reads_lines = True
    grams: Tensor
    language: Language | None = None
    """What `with_settings` has put in place of the model's own n-gram."""

    def preprocessing(self) -> Sequence[Step]:
        return Greyscale(), LineLeveller(self.derived["size"], self.derived["upright"], self.derived["vertical"])

    @property
    def alphabet(self) -> str:
        return self.derived["alphabet"]

    @cached_property
    def _symbols(self) -> dict[str, int]:
        return {character: symbol for symbol, character in enumerate(self.alphabet, 1)}

    def encode(self, text: str) -> list[int]:
        return [self._symbols[character] for character in text]

    def decode(self, symbols: Iterable[int]) -> str:
        alphabet = self.alphabet
        return "".join([alphabet[symbol - 1] for symbol in symbols])

    def unknown_characters(self, text: str) -> str:
        return "".join(sorted(set(text) - self._symbols.keys()))

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        return {"alphabet": "".join(sorted({character for example in train for character in example.text}))}

    def build(self) -> None:
        self.register_buffer("grams", torch.zeros(0, _HIGHEST_ORDER + 1, dtype=torch.int32))
        self._grammars: list[tuple[Decoding, automata.Automaton]] = []

    def count_grams(self, texts: Iterable[str], order: int = _HIGHEST_ORDER) -> np.ndarray:
        """Each distinct text counts once: forms repeat their texts, and repeats would defeat the smoothing."""
        known = [self.encode(text) for text in dict.fromkeys(texts) if not self.unknown_characters(text)]
        return ngrams.count_grams(known, order)

    def fit_language(self, corpus: Corpus, train: list[Example], earlier: np.ndarray | None = None) -> None:
        """Count n-grams of the order that predicts the validation texts best, or on top of `earlier` ones."""
        if "ngram_order" in self.derived:
            return
        symbols = len(self.alphabet) + 1
        highest = _HIGHEST_ORDER if symbols < _SMALL_ALPHABET else 2
        texts = [] if corpus.language is None else [*corpus.language, *(example.text for example in train)]
        if earlier is not None:
            order = earlier.shape[1] - 1
            return self._keep_grams(np.concatenate([earlier, self.count_grams(texts, order)]), order)
        grams = self.count_grams(texts, highest)
        held_out = [self.encode(sample.text) for sample in corpus.val if not self.unknown_characters(sample.text)]
        order, best = 2, -np.inf
        for trial in range(2, grams.shape[1]) if held_out and highest > 2 else ():
            model = ngrams.estimate(grams, symbols, trial)
            score = sum(map(model.score, held_out))
            if model.following.size > _LARGEST_TABLE or score < 0.995 * best:
                break
            order, best = trial, score
        self._keep_grams(grams, order)

    def _keep_grams(self, grams: np.ndarray, order: int) -> None:
        self.grams, self.derived["ngram_order"] = torch.from_numpy(grams[:, -order - 1 :].copy()).to(self.device), order

    @cached_property
    def ngram(self) -> ngrams.NGram:
        return ngrams.estimate(self.grams.cpu().numpy(), len(self.alphabet) + 1, self.derived["ngram_order"])

    def language_score(self, text: Sequence[int]) -> float:
        """The n-gram's log probability of a whole text."""
        return self.ngram.score(text)

    def with_settings(self, language: Language | None = None, direction: str | None = None) -> Self:
        """A copy, sharing the weights, that reads with another n-gram or in one direction. None keeps a setting."""
        if direction not in (None, *get_args(Direction)):
            raise InputError(f"the direction is {direction!r}, but must be auto, horizontal or vertical")
        model = copy.copy(self)
        model.derived, model._buffers = copy.copy(self.derived), dict(self._buffers)
        if direction is not None:
            model.set_direction(cast(Direction, direction))
        if language is not None:
            for name, member in inspect.getmembers_static(type(self)):
                if isinstance(member, cached_property):
                    vars(model).pop(name, None)
            model.language, model._grammars = language, []
            model.set_language(language)
        return model

    def set_direction(self, direction: Direction) -> None:
        own = "vertical" if self.derived["vertical"] else "horizontal"
        if direction not in ("auto", own):
            raise InputError(f"this {self.name} model was trained on {own} lines, and cannot read {direction} ones")

    def set_language(self, language: Language) -> None:
        order = _SWAPPED_ORDER if len(self.alphabet) < _SMALL_ALPHABET and language != "none" else 2
        self._keep_grams(self.count_grams(example_texts(language, self.alphabet), order), order)

    def grammar(self, decoding: Decoding) -> automata.Automaton:
        for index, (known, automaton) in enumerate(self._grammars):
            if known is decoding or (known.pattern, known.lexicon) == (decoding.pattern, decoding.lexicon):
                self._grammars.insert(0, self._grammars.pop(index))
                return automaton
        if decoding.lexicon:
            automaton = automata.prefix_tree(self._spellable(decoding.lexicon))
        elif decoding.pattern is not None:
            automaton = automata.from_pattern(decoding.pattern, self.alphabet)
        else:
            automaton = self.free_grammar()
        self._grammars = [(decoding, automaton), *self._grammars][:_GRAMMARS_KEPT]
        return automaton

    @property
    def language_terms(self) -> tuple[float, float]:
        """The n-gram's weight, and the bonus for each character that offsets its cost."""
        return self.options.language_weight, self.options.character_bonus

    def free_grammar(self) -> automata.Automaton:
        automaton = self.ngram.automaton(*self.language_terms)
        if space := self._symbols.get(" "):
            # No label begins or ends with a space, or has two in a row.
            rows = automaton.weights.reshape(len(automaton.last), -1)
            rows[np.isin(automaton.last, (0, space)), space - 1] = automaton.final[automaton.last == space] = -np.inf
        return automaton

    def _spellable(self, words: Sequence[str]) -> list[list[int]]:
        lost = {word for word in words if not self._symbols.keys() >= set(word)}
        if len(lost) == len(set(words)):
            raise InputError(
                f"no word of the lexicon can be read: the model lacks {self.unknown_characters(''.join(lost))[:20]!r}"
            )
        if lost:
            unknown, examples = self.unknown_characters("".join(lost)), ", ".join(sorted(lost)[:5])
            _log.warning(
                "%d lexicon word(s) can never be read, as the model lacks %r: %s", len(lost), unknown, examples
            )
        return [self.encode(word) for word in words if word not in lost]

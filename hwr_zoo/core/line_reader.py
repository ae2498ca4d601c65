"""What the readers of words and lines share: an alphabet, a language model, lexicons and patterns."""

import copy
import inspect
import logging
import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self, cast, get_args

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core import languages
from hwr_zoo.core.languages import Language
from hwr_zoo.core.reader import FeaturesT, Reader, sampled_features
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.language_models import LanguageModel, highest_table_order
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.errors import InputError
from hwr_zoo.features.frames import LineLeveller
from hwr_zoo.io.language_packs import Pack, packed
from hwr_zoo.ops import automata, ngrams
from hwr_zoo.preprocessing.line_normalisation import Direction
from hwr_zoo.preprocessing.steps import Greyscale, Step
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus
from hwr_zoo.text import is_square

_log = logging.getLogger(__name__)
_LARGEST_TABLE = 12_000_000
_LEAST_GAIN = 0.005
"""A higher order must make the validation texts' log probability better by this share."""
_GRAMMARS_KEPT, _LANGUAGE_MODELS_KEPT = 6, 3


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
    """Character n of `alphabet` is symbol n + 1. The options must have `language_weight` and `character_bonus`.

    The `language_model` is stored as the counts of one n-gram, which `fit_language` puts in `grams`. A subclass whose
    `build` registers a buffer `languages` stores a mixture of pruned n-grams there, with `learn_languages`.
    """

    search_name = "token_passing"
    reads_lines = True
    grams: Tensor
    languages: Tensor
    language: Language | None = None
    """What `with_settings` has put in place of the stored language model."""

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
        self.register_buffer("grams", torch.zeros(0, 0, dtype=torch.int32))
        self._grammars: list[tuple[Decoding, automata.Automaton]] = []
        self._language_models: dict[object, LanguageModel] = {}

    def count_grams(self, texts: Iterable[str], order: int) -> np.ndarray:
        """Each distinct text counts once: forms repeat their texts, and repeats would defeat the smoothing."""
        known = [self.encode(text) for text in dict.fromkeys(texts) if not self.unknown_characters(text)]
        return ngrams.count_grams(known, order)

    def fit_language(self, corpus: Corpus, train: list[Example], earlier: np.ndarray | None = None) -> None:
        """Count n-grams of the order that predicts the validation texts best, or on top of `earlier` ones."""
        if "ngram_order" in self.derived:
            return
        texts = [] if corpus.language is None else [*corpus.language, *(example.text for example in train)]
        if earlier is not None:
            order = earlier.shape[1] - 1
            return self._keep_grams(np.concatenate([earlier, self.count_grams(texts, order)]), order)
        grams = self.count_grams(texts, highest_table_order(self.alphabet))
        held_out = [self.encode(sample.text) for sample in corpus.val if not self.unknown_characters(sample.text)]
        self._keep_grams(grams, self._best_order(grams, held_out) if held_out else 2)

    def _best_order(self, grams: np.ndarray, held_out: list[list[int]]) -> int:
        order, best = 2, -np.inf
        for trial in range(2, grams.shape[1]):
            model = LanguageModel.of_counts(grams, trial, self.alphabet)
            score, tables = sum(map(model.score, held_out)), model.mixture.tables
            states = np.count_nonzero(tables.first < tables.last)
            if states * len(self.alphabet) > _LARGEST_TABLE or score < (1 - _LEAST_GAIN) * best:
                break
            order, best = trial, score
        return order

    def _keep_grams(self, grams: np.ndarray, order: int) -> None:
        self.grams, self.derived["ngram_order"] = torch.from_numpy(grams[:, -order - 1 :].copy()).to(self.device), order

    def learn_languages(self, corpus: Corpus, train: list[Example], earlier: "LineReader | None" = None) -> None:
        """Store a recipe's language models; or else any of an `earlier` reader, and one of the corpus's texts."""
        if isinstance(corpus, EndlessCorpus) and (data := corpus.languages()):
            self.store_languages(data)
        elif corpus.language is None:
            self.store_languages(b"")
        else:
            texts = list(dict.fromkeys([*corpus.language, *(example.text for example in train)]))
            self.store_languages(packed(languages.with_texts(earlier.pack() if earlier else Pack(), texts)))

    def store_languages(self, data: bytes) -> None:
        """`data` is a packed `Pack`."""
        self.languages, self._language_models = languages.as_tensor(data).to(self.device), {}
        vars(self).pop("language_model", None)

    def pack(self) -> Pack:
        if "languages" not in self._buffers:
            return Pack()
        return languages.stored(self.languages, self.derived.get("upright", False))

    @cached_property
    def language_model(self) -> LanguageModel:
        """The copies that `with_settings` makes share those that are built, as a large one takes a moment."""
        key: object = self.language
        if self.language is not None and os.path.isfile(self.language):
            key = os.path.abspath(self.language), os.stat(self.language).st_mtime_ns, os.stat(self.language).st_size
        model = self._language_models.pop(key, None) or self._built_language_model()
        self._language_models[key] = model
        for oldest in list(self._language_models)[:-_LANGUAGE_MODELS_KEPT]:
            self._language_models.pop(oldest, None)
        return model

    def _built_language_model(self) -> LanguageModel:
        if self.language is not None:
            return LanguageModel.of_pack(languages.chosen(self.language, self.pack(), self.alphabet), self.alphabet)
        if "ngram_order" in self.derived:
            return LanguageModel.of_counts(self.grams.cpu().numpy(), self.derived["ngram_order"], self.alphabet)
        return LanguageModel.of_pack(self.pack(), self.alphabet)

    def language_score(self, text: Sequence[int]) -> float:
        """The language model's log probability of a whole text."""
        return self.language_model.score(text)

    def with_settings(self, language: Language | None = None, direction: str | None = None) -> Self:
        """A copy, sharing the weights, that reads in another language or in one direction. None keeps a setting."""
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
            model.language_score([])  # A bad name or file is the caller's error, not an input's.
        return model

    def set_direction(self, direction: Direction) -> None:
        trained = "vertical" if self.derived["vertical"] else "horizontal"
        if direction not in ("auto", trained):
            raise InputError(f"this {self.name} model was trained on {trained} lines, and cannot read {direction} ones")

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
            automaton = self.language_model.automaton(*self.language_terms)
        self._grammars = [(decoding, automaton), *self._grammars][:_GRAMMARS_KEPT]
        return automaton

    @property
    def language_terms(self) -> tuple[float, float]:
        """The language model's weight, and the bonus for each character that offsets its cost."""
        return self.options.language_weight, self.options.character_bonus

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

"""The deep reader: a band of grey pixels, a residual network, and a mixture of n-grams."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.line_reader import LineReader, strip_settings
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding import language_models
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.models.crnn.deep_reading import LineSearch
from hwr_zoo.models.crnn.deep_training import network_stage
from hwr_zoo.models.crnn.feed import Feed
from hwr_zoo.models.crnn.options import CRNNConfig, Options
from hwr_zoo.models.crnn.rescoring import Rescorer
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.line_encoder import LineEncoder, Shape
from hwr_zoo.networks.muon import has_fast_bfloat16
from hwr_zoo.ops.backoff import Trie
from hwr_zoo.ops.cpu.prefix_search import Mixture
from hwr_zoo.preprocessing.line_normalisation import FINER, LineNormaliser
from hwr_zoo.preprocessing.records import LineFeatures, LineImageFeatures
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus

DROPOUT = 0.1
_LETTERS = {"size": 21.0, "shape": Shape(24, 256, 3), "language_terms": [0.6, 1.5]}
_SQUARES = {"size": 32.0, "shape": Shape(32, 384, 2), "language_terms": [0.6, 2.2]}
"""Kanji need more pixels and more units; letters need room for ascenders, and to see more neighbours."""
_COLUMNS_A_STEP, _COLUMNS_A_TUNING_STEP = 8192, 3072
_USUAL_EPOCHS, _FEWEST_STEPS, _MOST_STEPS = 22, 1200, 20_000
_TUNING_EPOCHS, _FEWEST_TUNING_STEPS, _MOST_TUNING_STEPS = 16, 60, 4000
_TUNING_RATE = 0.1
"""The share of the learning rate that fine-tuning uses."""
_NUMBERS_SHARE = 0.1
_GRAMS_OF_A_LESSER_LANGUAGE = 90_000
_LESSER_LANGUAGES = ("names", "addresses")


def measure(corpus: Corpus, options: Options) -> dict[str, Any]:
    square = strip_settings(corpus)["size"] > 32
    settings: dict[str, Any] = _SQUARES if square else _LETTERS
    width, hidden, context = settings["shape"]
    both_ways = isinstance(corpus, EndlessCorpus) and corpus.vertical_share > 0
    return settings | {
        "shape": [options.width or width, 2 * -(-(options.hidden or hidden) // 2), context],
        "upright": not square,
        "direction": "auto" if both_ways else "vertical" if corpus.vertical else "horizontal",
    }


def line_normaliser(facts: CRNNConfig) -> LineNormaliser:
    return LineNormaliser(facts["size"], facts["upright"], facts["direction"])


def learnt_languages(corpus: Corpus, train: list[Example], earlier: dict[str, Trie]) -> Tensor:
    """The recipe's n-grams, or the `earlier` ones and one of the corpus's own texts, packed."""
    if isinstance(corpus, EndlessCorpus):
        return language_models.pack(
            {
                name: language_models.trie_of(texts, *[_GRAMS_OF_A_LESSER_LANGUAGE] * (name in _LESSER_LANGUAGES))
                for name, texts in corpus.languages().items()
            }
        )
    if corpus.language is None:
        return language_models.pack({})
    texts = list(dict.fromkeys([*corpus.language, *(example.text for example in train)]))
    return language_models.pack(earlier | {f"own {len(earlier)}": language_models.trie_of(texts)})


class Deep:
    """Trains and reads with the `network` of `model`. `language` replaces the n-grams that are `packed`."""

    def __init__(
        self,
        model: LineReader,
        network: LineEncoder,
        packed: Tensor,
        language: language_models.Language | None,
        second_opinion: Rescorer | None,
    ) -> None:
        self._second_opinion = second_opinion
        self._model, self._network, self._packed, self._language = model, network, packed, language
        self._frozen: tuple[object, FrozenEncoder] | None = None

    def _reading_network(self) -> FrozenEncoder:
        """Frozen anew whenever the weights have changed or moved."""
        device = self._network.downwards.device
        state = device, [weight._version for weight in self._network.parameters()]
        if self._frozen is None or self._frozen[0] != state:
            dtype = torch.bfloat16 if has_fast_bfloat16(device) else torch.float32
            self._frozen = state, FrozenEncoder(self._network, dtype)
        return self._frozen[1]

    @cached_property
    def mixture(self) -> Mixture:
        known = language_models.unpack(self._packed)
        tries = list(known.values()) if self._language is None else language_models.chosen(self._language, known)
        if not (tries and self._model.derived["upright"]):
            return language_models.mixture_of(tries, self._model.alphabet)
        weights = [1.0] * len(tries) + [_NUMBERS_SHARE * len(tries)]
        return language_models.mixture_of([*tries, language_models.numbers()], self._model.alphabet, weights)

    def stage(self, corpus: Corpus, train: list[Example]) -> Stage:
        model, options = self._model, self._model.options
        tuning = options.init is not None and not isinstance(corpus, EndlessCorpus)
        columns = _COLUMNS_A_TUNING_STEP if tuning else _COLUMNS_A_STEP
        sample = train[:: max(1, len(train) // 200)]
        an_epoch = np.mean([example.features()["image"].shape[1] for example in sample]) / FINER * len(train) / columns
        if tuning:
            usual = np.clip(_TUNING_EPOCHS * an_epoch, _FEWEST_TUNING_STEPS, _MOST_TUNING_STEPS)
        else:
            usual = np.clip(_USUAL_EPOCHS * an_epoch, _FEWEST_STEPS, _MOST_STEPS)
        steps = options.steps or int(np.ceil(options.epochs * an_epoch if options.epochs else usual))
        feed = Feed(corpus, train, line_normaliser(model.derived), model.encode, columns, options.distortion)
        if not tuning:
            return network_stage(self._network, feed, steps, options.learning_rate, None)
        return network_stage(self._network, feed, steps, options.learning_rate * _TUNING_RATE, model.derived["known"])

    def read_each(self, batch: list[LineImageFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        model = self._model
        grammars = [model.grammar(decoding) for decoding in decodings]
        weight, bonus = model.language_terms if len(self.mixture.priors) > 1 else (0.0, 0.0)
        network, wide = self._reading_network(), not model.derived["upright"]
        search = LineSearch(network, self.mixture, weight, bonus, model.decode, wide, self._second_opinion)
        return search.read_each(cast(list[LineFeatures], batch), decodings, grammars)

"""The CTC reader's LightningModule. It has one of two networks, each with its own features and search."""

import copy
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.fine_tuning import earlier_model, extended, inherit, validation_stage
from hwr_zoo.core.line_reader import LineReader
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding import language_models
from hwr_zoo.decoding.language_models import Language
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.models.crnn import compact, deep
from hwr_zoo.models.crnn.compact_network import CompactNetwork
from hwr_zoo.models.crnn.options import CRNNConfig, Options
from hwr_zoo.models.crnn.rescoring import Rescorer, classifier_in
from hwr_zoo.networks.line_encoder import FRAME, LineEncoder, Shape
from hwr_zoo.ops.automata import from_pattern
from hwr_zoo.ops.cpu.prefix_search import text_score
from hwr_zoo.ops.ctc import frames_needed
from hwr_zoo.preprocessing.line_normalisation import Direction
from hwr_zoo.preprocessing.records import LineImageFeatures
from hwr_zoo.preprocessing.steps import Greyscale, Step
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus

_LONG_LINE = 25
"""From this many characters a line, `network=auto` is the deep one."""


class CRNN(LineReader[LineImageFeatures]):
    name = "crnn"
    options_type = Options
    options: Options
    derived: CRNNConfig
    monitored = 300
    languages: Tensor

    @cached_property
    def _earlier(self) -> "CRNN | None":
        """The model being fine-tuned. Only training asks for it."""
        earlier = earlier_model(self)
        for name, value in zip(("width", "hidden"), earlier.network.shape if earlier else ()):
            if getattr(self.options, name) not in (None, value):
                raise InputError(f"{self.options.init}: needs model.{name}={value}, or no such option")
        return earlier

    @property
    def _is_deep(self) -> bool:
        return "shape" in self.derived

    @cached_property
    def _design(self) -> compact.Compact | deep.Deep:
        if isinstance(self.network, LineEncoder):
            return deep.Deep(self, self.network, self.languages, self.language, self.second_opinion)
        return compact.Compact(self, self.network, self.derived["frame_rate"])

    def preprocessing(self) -> Sequence[Step]:
        return (Greyscale(), deep.line_normaliser(self.derived)) if self._is_deep else super().preprocessing()

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        if self._earlier is not None:
            names = "size", "upright", "frame_rate", "shape", "direction", "language_terms"
            facts = {name: value for name, value in self._earlier.derived.items() if name in names}
            if "direction" in facts and corpus.vertical:
                facts["direction"] = "vertical"
        else:
            long_lines = np.median([len(sample.text) for sample in corpus.train]) >= _LONG_LINE
            usual = "deep" if long_lines or isinstance(corpus, EndlessCorpus) else "compact"
            network = usual if self.options.network == "auto" else self.options.network
            facts = deep.measure(corpus, self.options) if network == "deep" else compact.measure(corpus)
        return facts | {"vertical": corpus.vertical}

    def validate_sample(self, features: LineImageFeatures, text: str) -> str | None:
        image, needed = features["image"], frames_needed(text)
        # The deep network's lines are stretched to fit, within reason.
        frames = 2 * image.shape[1] // FRAME if self._is_deep else compact.room_in(image, self.derived["frame_rate"])
        return f"too narrow: {frames} frames where the text needs {needed}" if frames < needed else None

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        characters = {character for example in train for character in example.text}
        characters |= set(corpus.alphabet if isinstance(corpus, EndlessCorpus) else "")
        facts: dict[str, Any] = {"alphabet": extended(self._earlier.alphabet if self._earlier else "", characters)}
        if self._earlier is not None:
            facts["known"] = len(self._earlier.alphabet)
        if self.options.second_opinion is not None:
            if not self._is_deep or self.derived["upright"]:
                raise InputError("model.second_opinion is for the deep network, on a script that fills squares")
            facts["second_opinion"] = classifier_in(self.options.second_opinion)[0]
        elif self._earlier is not None and "second_opinion" in self._earlier.derived:
            facts["second_opinion"] = self._earlier.derived["second_opinion"]
        if self._earlier is not None and isinstance(old := self._earlier.network, CompactNetwork):
            return facts | {"compact_shape": old.shape}
        return facts

    def build(self) -> None:
        super().build()
        self.network, opinion = self._network(), self.derived.get("second_opinion")
        self.second_opinion = None if opinion is None else Rescorer(opinion, self.alphabet)
        if self._is_deep:
            self.register_buffer("languages", torch.zeros(0, dtype=torch.uint8))

    def _network(self) -> LineEncoder | CompactNetwork:
        options, characters = self.options, len(self.alphabet)
        usual_dropout = deep.DROPOUT if self._is_deep else compact.DROPOUT
        dropout = usual_dropout if options.dropout is None else options.dropout
        if self._is_deep:
            return LineEncoder(characters, Shape(*self.derived["shape"]), dropout)
        own = options.width or compact.WIDTH, options.hidden or compact.HIDDEN
        width, hidden = self.derived.get("compact_shape", own)
        return CompactNetwork(characters + 1, width, hidden, dropout)

    @property
    def language_terms(self) -> tuple[float, float]:
        weight, bonus = self.derived.get("language_terms", compact.LANGUAGE_TERMS)
        own_weight, own_bonus = self.options.language_weight, self.options.character_bonus
        return weight if own_weight is None else own_weight, bonus if own_bonus is None else own_bonus

    def _initialise(self, corpus: Corpus, train: list[Example]) -> None:
        """Take any earlier model's weights, and learn the n-grams on top of its own."""
        if (earlier := self._earlier) is not None:
            inherit(self.network, earlier.network)
            inherit(self.calibration, earlier.calibration)
        if self.second_opinion is not None:
            if (path := self.options.second_opinion) is not None:
                inherit(self.second_opinion.network, classifier_in(path)[1])
            elif earlier is not None and earlier.second_opinion is not None:
                inherit(self.second_opinion, earlier.second_opinion)
        if self._is_deep:
            known = {} if earlier is None else language_models.unpack(earlier.languages)
            self.languages = deep.learnt_languages(corpus, train, known).to(self.device)
        else:
            self.fit_language(corpus, train, None if earlier is None else earlier.grams.numpy())

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        if not self.epochs_done:
            self._initialise(corpus, train)
        # Validated first, so that the earlier weights are kept unless tuning beats them.
        baseline = [validation_stage("starting point")] if self.options.init is not None and val else []
        return [*baseline, self._design.stage(corpus, train)]

    def set_direction(self, direction: Direction) -> None:
        if self.derived.get("direction", "") == "auto" or self.derived.get("both_ways"):
            self.derived["direction"], self.derived["both_ways"] = direction, True
            self.derived["pipeline"] = copy.deepcopy(self.pipeline)
            self.pipeline["preprocessing"][-1]["settings"]["direction"] = direction
        else:
            super().set_direction(direction)

    def set_language(self, language: Language) -> None:
        if isinstance(self._design, deep.Deep):
            self.language_score([])  # A bad name or file is the caller's error, not an input's.
        else:
            super().set_language(language)

    def language_score(self, text: Sequence[int]) -> float:
        if isinstance(self._design, deep.Deep):
            return text_score(self._design.mixture, np.array(text, np.int64))
        return super().language_score(text)

    def grammar(self, decoding: Decoding) -> Any:
        """The deep reader's free search has its own n-grams. Thousands of characters are too many for a pattern's
        classes, so there each line gets a grammar of its own."""
        if self._is_deep and not self.derived["upright"] and decoding.pattern is not None and not decoding.lexicon:
            from_pattern(decoding.pattern, self.alphabet, np.zeros(len(self.alphabet)))  # Refuses a bad pattern.
            return partial(from_pattern, decoding.pattern, self.alphabet)
        return None if self._is_deep and not decoding.constrained else super().grammar(decoding)

    def read(self, batch: list[LineImageFeatures], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[LineImageFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        return self._design.read_each(batch, decodings)

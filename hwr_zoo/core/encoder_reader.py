"""What the readers on a line encoder share. By itself, it is trained and read by CTC."""

import copy
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.encoder_presets import fills_squares, new_pipeline
from hwr_zoo.core.encoder_training import Schedule, encoder_stage
from hwr_zoo.core.fine_tuning import extended, inherit, validation_stage
from hwr_zoo.core.line_feed import LineFeed
from hwr_zoo.core.line_reader import LineReader
from hwr_zoo.core.pipeline import Pipeline
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.frame_search import Augmentation, FrameSearch
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.networks.class_prior import ClassPrior
from hwr_zoo.networks.ctc_loss import EncodedBatch, ctc_loss, encoded, mark_loss, print_loss
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.line_batches import FRAME, TrainingLine
from hwr_zoo.networks.line_encoder import LineEncoder, Shape
from hwr_zoo.networks.muon import has_fast_bfloat16
from hwr_zoo.ops.automata import from_pattern
from hwr_zoo.ops.ctc import frames_needed
from hwr_zoo.preprocessing.line_normalisation import FINER, Direction, LineNormaliser
from hwr_zoo.preprocessing.records import LineFeatures
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus

_DROPOUT = 0.1
_COLUMNS_A_STEP, _COLUMNS_A_TUNING_STEP = 8192, 3072
_USUAL_EPOCHS, _FEWEST_STEPS, _MOST_STEPS = 22, 1200, 20_000
_TUNING_EPOCHS, _FEWEST_TUNING_STEPS = 16, 60
_TUNING_RATE = 0.04
"""The share of the learning rate that fine-tuning uses."""
_LEAST_KNOWN = 0.5
"""An earlier encoder that knows a lesser share of the text meets another script, and is trained in full."""


class EncoderReader(LineReader[LineFeatures]):
    """The options must have `steps`, `epochs`, `learning_rate`, `cool_down`, `averaged`, `distortion` and `dropout`."""

    prefers_later_weights = True
    most_tuning_steps: ClassVar[int] = 4000
    earlier: Any
    """The reader on a line encoder that training starts from, if any."""
    _frozen: tuple[object, FrozenEncoder] | None = None

    def encoder_size(self) -> tuple[int | None, int | None]:
        """The width and the hidden units that the options ask for."""
        return None, None

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        """Fine-tuning keeps the earlier pipeline. A recipe takes today's, and as many earlier weights as there are."""
        if self.earlier is None:
            pipeline, letters = new_pipeline(corpus, *self.encoder_size()), not fills_squares(corpus)
        elif isinstance(corpus, EndlessCorpus):
            pipeline, letters = new_pipeline(corpus, *self.earlier.network.shape[:2]), not fills_squares(corpus)
        else:
            pipeline, letters = copy.deepcopy(self.earlier.pipeline), self.earlier.derived["upright"]
            if corpus.vertical:
                pipeline["preprocessing"][-1]["settings"]["direction"] = "vertical"
        return {"pipeline": pipeline, "upright": letters, "vertical": corpus.vertical}

    def validate_sample(self, features: LineFeatures, text: str) -> str | None:
        frames, needed = 2 * features["image"].shape[1] // FRAME, frames_needed(text)  # A line can be stretched so far.
        return f"too narrow: {frames} frames where the text needs {needed}" if frames < needed else None

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        characters = {character for example in train for character in example.text}
        characters |= set(corpus.alphabet if isinstance(corpus, EndlessCorpus) else "")
        known = self.earlier.alphabet if self.earlier else ""
        inherits_head = self.earlier is not None and self.earlier.head is not None
        return {"alphabet": extended(known, characters), "known": len(known), "inherits_head": inherits_head}

    def build(self) -> None:
        super().build()
        dropout = _DROPOUT if self.options.dropout is None else self.options.dropout
        self.network = LineEncoder(len(self.alphabet), Shape(**self.pipeline["network"]["settings"]), dropout)
        self.class_prior = ClassPrior(len(self.alphabet)) if self._prior_share else None
        self.register_buffer("languages", torch.zeros(0, dtype=torch.uint8))

    @property
    def _prior_share(self) -> float:
        return self.pipeline["search"]["settings"].get("prior_share", 0.0)

    # Training

    @property
    def head(self) -> nn.Module | None:
        """What is trained beside the encoder."""
        return None

    def loss(self, batch: EncodedBatch) -> Tensor:
        """The sum over the batch's lines."""
        return ctc_loss(batch, self.alphabet.find(" ") + 1)

    def batch_loss(self, lines: list[TrainingLine]) -> Tensor:
        if self.class_prior is not None:
            self.class_prior.add(line.symbols for line in lines)
        batch = encoded(self.network, lines)
        total = self.loss(batch) + mark_loss(batch) + print_loss(batch, self.alphabet.find(" ") + 1)
        return total / batch.characters

    def initialise(self, corpus: Corpus, train: list[Example]) -> None:
        """Take any earlier reader's weights, and learn the language models on top of its own."""
        if self.earlier is not None:
            inherit(self.network, self.earlier.network)
            for weights in self.network.names.parameters():
                # At random, a new character would outbid the trained ones wherever they are unsure.
                weights.detach()[len(self.earlier.alphabet) :] = weights.detach()[: len(self.earlier.alphabet)].mean(0)
            inherit(self.calibration, self.earlier.calibration)
            if self.class_prior is not None and self.earlier.class_prior is not None:
                inherit(self.class_prior, self.earlier.class_prior)
                if self._is_tuning(corpus, train):
                    self.class_prior.expect_new(len(self.earlier.alphabet), (self.encode(line.text) for line in train))
        self.learn_languages(corpus, train, self.earlier)

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        if not self.epochs_done:
            self.initialise(corpus, train)
        tuning = self._is_tuning(corpus, train)
        columns = _COLUMNS_A_TUNING_STEP if tuning else _COLUMNS_A_STEP
        settings = self.pipeline["preprocessing"][-1]["settings"]
        normaliser = LineNormaliser(
            **{key.name: settings[key.name] for key in fields(LineNormaliser) if key.name in settings}
        )
        feed = LineFeed(corpus, train, normaliser, self.encode, columns, self.options.distortion)
        schedule = Schedule(
            self._steps(train, columns, tuning),
            self.options.learning_rate * (_TUNING_RATE if tuning else 1),
            self.options.cool_down,
            self.options.averaged or 0.0,
            self.derived["known"] if tuning else None,
            bool(self.derived.get("known")) and isinstance(corpus, EndlessCorpus),
            not self.derived.get("inherits_head"),
        )
        # Validated first, so that the earlier weights are kept if training does harm.
        baseline = [validation_stage("starting point")] if tuning and val else []
        return [*baseline, encoder_stage(self.network, self.head, self.class_prior, feed, self.batch_loss, schedule)]

    def _is_tuning(self, corpus: Corpus, train: list[Example]) -> bool:
        known = set(self.alphabet[: self.derived.get("known", 0)])
        share = float(np.mean([character in known for example in train for character in example.text] or [True]))
        return bool(known) and share >= _LEAST_KNOWN and not isinstance(corpus, EndlessCorpus)

    def _steps(self, train: list[Example], columns: int, tuning: bool) -> int:
        if self.options.steps:
            return self.options.steps
        widths = [example.features()["image"].shape[1] for example in train[:: max(1, len(train) // 200)]]
        an_epoch = np.mean(widths) / FINER * len(train) / columns
        if self.options.epochs:
            return int(np.ceil(self.options.epochs * an_epoch))
        if tuning:
            return int(np.ceil(np.clip(_TUNING_EPOCHS * an_epoch, _FEWEST_TUNING_STEPS, self.most_tuning_steps)))
        return int(np.ceil(np.clip(_USUAL_EPOCHS * an_epoch, _FEWEST_STEPS, _MOST_STEPS)))

    # Reading

    def frozen_encoder(self) -> FrozenEncoder:
        """Frozen anew whenever the weights have changed or moved."""
        state = self.device, [weight._version for weight in self.network.parameters()]
        if self._frozen is None or self._frozen[0] != state:
            dtype = torch.bfloat16 if has_fast_bfloat16(self.device) else torch.float32
            self._frozen = state, FrozenEncoder(self.network, dtype)
        return self._frozen[1]

    @property
    def language_terms(self) -> tuple[float, float]:
        settings, weight, bonus = self.pipeline["search"]["settings"], *super().language_terms
        return (
            settings["language_weight"] if weight is None else weight,
            settings["character_bonus"] if bonus is None else bonus,
        )

    def set_direction(self, direction: Direction) -> None:
        if self.pipeline["preprocessing"][-1]["settings"]["direction"] == "auto" or self.derived.get("both_ways"):
            pipeline: Pipeline = copy.deepcopy(self.pipeline)
            pipeline["preprocessing"][-1]["settings"]["direction"] = direction
            self.derived.update(pipeline=pipeline, both_ways=True)
        else:
            super().set_direction(direction)

    def grammar(self, decoding: Decoding) -> Any:
        """Unconstrained decoding needs none. Thousands of characters are too many for a pattern's classes, so there
        each line gets a grammar of its own."""
        if not self.derived["upright"] and decoding.pattern is not None and not decoding.lexicon:
            from_pattern(decoding.pattern, self.alphabet, np.zeros(len(self.alphabet)))  # Refuses a bad pattern.
            return partial(from_pattern, decoding.pattern, self.alphabet)
        return super().grammar(decoding) if decoding.constrained else None

    def search(self) -> FrameSearch:
        weight, bonus = (0.0, 0.0) if self.language_model.is_flat else self.language_terms
        bonuses = np.full(1 + len(self.alphabet), float(bonus))
        if self.class_prior is not None:
            bonuses[1:] += weight * self._prior_share * self.class_prior.rarities()
        augmentation = Augmentation(**self.pipeline["search"]["settings"].get("augmentation", {}))
        return FrameSearch(
            self.frozen_encoder(),
            self.language_model.mixture,
            weight,
            bonuses,
            self.decode,
            augmentation=augmentation,
            capitalisation=self.language_model.capitalisation,
            recombines=self.pipeline["search"]["settings"].get("recombines", False),
        )

    def read(self, batch: list[LineFeatures], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[LineFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        return self.search().read_each(batch, decodings, [self.grammar(decoding) for decoding in decodings])

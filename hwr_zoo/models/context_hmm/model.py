"""The word reader's LightningModule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hwr_zoo.core.derived import LineConfig
from hwr_zoo.core.line_reader import LineReader, sampled_strips, strip_settings
from hwr_zoo.core.pipeline import preprocessing_of
from hwr_zoo.core.reader import sampled_features
from hwr_zoo.core.reuse import reusable
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.module import Problem
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.models.context_hmm import encoder_frames
from hwr_zoo.models.context_hmm.contexts import ContextDependentHMMs
from hwr_zoo.models.context_hmm.encoder_frames import EncoderFrames, source_reader
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.models.context_hmm.projection_network import BottleneckHistograms
from hwr_zoo.models.context_hmm.search import Search, beams, grammar_weight
from hwr_zoo.models.context_hmm.training import Training
from hwr_zoo.networks.character_hmm.front_end import (
    FrameConfig,
    FrontEnd,
    Histograms,
    frame_count,
    frame_settings,
    state_counts,
)
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.records import LineImageFeatures
from hwr_zoo.samples import Corpus

_FRAMES_A_STATE = {True: 1.3, False: 1.8}
"""What a fixed number of states needs, with skips and without, for the narrowest hands to fit."""
_NARROWEST = 0.3
"""A word with less than this share of the usual frames has another word's label."""


class WordConfig(LineConfig, FrameConfig):
    """`states` has a count for each character of the alphabet."""

    states: list[int]


class ContextHMM(LineReader[LineImageFeatures]):
    name = "context_hmm"
    options_type = Options
    options: Options
    derived: WordConfig
    prefers_lexicon = True

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        if self.options.states is not None and self.options.states < 4:
            raise InputError("model.states must be 4 or more, two for each neighbour")
        settings, options = strip_settings(corpus), self.options
        rate = options.frames_per_character or (options.states and options.states * _FRAMES_A_STATE[options.skips])
        if (reader := source_reader(self.options, corpus)) is None:
            return settings | frame_settings(sampled_strips(corpus, settings), rate)
        pipeline = encoder_frames.pipeline_of(reader, corpus.vertical)
        lines = [(features["image"], text) for features, text in sampled_features(corpus, preprocessing_of(pipeline))]
        return settings | frame_settings(lines, rate or encoder_frames.FRAMES_A_CHARACTER) | {"pipeline": pipeline}

    def validate_sample(self, features: LineImageFeatures, text: str) -> str | None:
        frames = frame_count(features["image"], self.derived["frame_rate"])
        return (
            f"too narrow: {frames} frames for {len(text)} characters"
            if frames < _NARROWEST * self.derived["per_character"] * len(text)
            else None
        )

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        alphabet = super().derive(corpus, train)["alphabet"]
        fixed = self.options.states and [self.options.states] * len(alphabet)
        return {"alphabet": alphabet, "states": fixed or state_counts(train, alphabet, self.derived["frame_rate"])}

    def build(self) -> None:
        super().build()
        self.front = self._front_end()
        self.hmms = ContextDependentHMMs(self.derived["states"], self.front.axes.shape[1], self.options.skips)
        self._search = Search()

    def _front_end(self) -> FrontEnd:
        options = self.options
        dimensions = None if options.projection == "none" else options.dimensions
        if self.pipeline["network"]["name"] == encoder_frames.NETWORK:
            return EncoderFrames(self.derived, dimensions)
        if options.projection == "network":
            return BottleneckHistograms(self.derived, options.extended_frames, options.dimensions)
        return Histograms(self.derived, options.extended_frames, dimensions)

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        def report(lines: list[Example]) -> None:
            self.data.report(
                [Problem("train", line.sample.source, "too narrow: fewer frames than states", True) for line in lines]
            )

        if isinstance(self.front, EncoderFrames) and not self.epochs_done:
            reader = source_reader(self.options, corpus)
            assert reader is not None
            self.front.take_weights(reader.network)
        self.fit_language(corpus, train)
        options, texts, modules = self.options, [self.encode(line.text) for line in train], ("front", "hmms")
        training = Training(self.hmms, self.front, train, texts, options, report)
        derived, keys = self.derived, [line.key for line in train]
        settings: list[object] = [derived["states"], derived["frame_rate"], derived["cell"], self.pipeline, keys, texts]
        settings += [options.skips, options.extended_frames, options.projection, options.dimensions, options.copies]

        def independent() -> list[Stage]:
            return (
                reusable(self, "single Gaussians", modules, settings, training.single_gaussians) + training.mixtures()
            )

        mixture_settings = [settings, options.gaussians, options.growth]
        return reusable(self, "context-independent model", modules, mixture_settings, independent) + training.contexts()

    def read(self, batch: list[LineImageFeatures], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[LineImageFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        frames = self.front(self.front.raw([features["image"] for features in batch]))
        lines = [LineImage(features["image"], features["lift"], features["to_source"]) for features in batch]
        return [self._readings(lines, frames, decoding) for decoding in decodings]

    def _readings(self, lines: list[LineImage], frames: list[Tensor], decoding: Decoding) -> list[Reading]:
        """`frames` are each [frames, D]."""
        options, grammar, lengths = self.options, self.grammar(decoding), [len(word) for word in frames]
        padded = pad_sequence(frames, batch_first=True)
        backgrounds = self.hmms.background(padded)
        floors = backgrounds - (torch.inf if options.outlier_margin is None else options.outlier_margin)
        results = self._search(self.hmms, padded, lengths, floors, grammar, decoding, options.beam)
        ended = [number for number, found in enumerate(results) if found]
        spans = self.hmms.spans([frames[number] for number in ended], [results[number][0][0] for number in ended])
        readings, background_scores = [Reading.nothing() for _ in lines], backgrounds.cpu().numpy()
        for number, shares in zip(ended, spans):
            (texts, scores), line, length = zip(*results[number]), lines[number], lengths[number]
            readings[number] = Reading(
                texts=list(map(self.decode, texts)),
                scores=np.array(scores),
                fit=(scores[0] - float(background_scores[number, :length].sum())) / length,
                boxes=[line.box(*span) for span in shares * line.image.shape[1]],
                floor=scores[0] - beams(decoding, options.beam)[0][0],
                likelihood=scores[0] - grammar_weight(grammar, texts[0]),
            )
        return readings

"""The word reader's LightningModule."""

from typing import Any

import numpy as np

from hwr_zoo.compiled import thread_map
from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.line_reader import LineReader, sampled_strips, strip_settings
from hwr_zoo.core.reuse import reusable
from hwr_zoo.core.stages import Stage
from hwr_zoo.core.word_hmm.characters import CharacterHMMs
from hwr_zoo.core.word_hmm.front_end import FrontEnd, frame_count, frame_settings, state_counts
from hwr_zoo.core.word_hmm.options import Options
from hwr_zoo.core.word_hmm.training import BaumWelch
from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.module import Problem
from hwr_zoo.data.samples import Corpus
from hwr_zoo.errors import InputError
from hwr_zoo.features.strips import Strip
from hwr_zoo.ops.cpu.token_passing import decode
from hwr_zoo.ops.mixtures import powers


class ContextHMM(LineReader):
    name = "context_hmm"
    options_type = Options
    options: Options
    prefers_lexicon = True

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        if self.options.states is not None and self.options.states < 4:
            raise InputError("model.states must be 4 or more, two for each neighbour")
        settings = strip_settings(corpus)
        lines = sampled_strips(corpus, settings)
        # A fixed number of states needs enough frames for the narrowest hands.
        least = self.options.states and self.options.states * (1.3 if self.options.skips else 1.8)
        return settings | frame_settings(lines, self.options.frames_per_character or least)

    def objection(self, features: Features, text: str) -> str | None:
        frames = frame_count(features["image"], self.derived["frame_rate"])
        return (
            f"too narrow: {frames} frames for {len(text)} characters"
            if frames < 0.3 * self.derived["per_character"] * len(text)
            else None
        )

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        alphabet = super().derive(corpus, train)["alphabet"]
        fixed = self.options.states and [self.options.states] * len(alphabet)
        return {"alphabet": alphabet, "states": fixed or state_counts(train, alphabet, self.derived["frame_rate"])}

    def build(self) -> None:
        super().build()
        self.front = FrontEnd(self.derived, self.options)
        self.hmms = CharacterHMMs(self.derived["states"], self.front.axes.shape[1], self.options.skips)

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        def report(lines: list[Example]) -> None:
            self.data.report(
                [Problem("train", line.sample.source, "too narrow: fewer frames than states", True) for line in lines]
            )

        self.fit_language(corpus, train)
        options, texts = self.options, [self.encode(line.text) for line in train]
        single, mixtures, contexts = BaumWelch(self.hmms, self.front, train, texts, options, report).stages()
        settings = [self.derived[name] for name in ("states", "frame_rate", "cell")] + [
            [line.key for line in train],
            texts,
        ]
        settings += [options.skips, options.extended_frames, options.projection, options.dimensions, options.copies]

        def independent() -> list[Stage]:
            return reusable(self, "single Gaussians", ("front", "hmms"), settings, lambda: single) + mixtures

        return (
            reusable(self, "context-independent model", ("front", "hmms"), [settings, options.gaussians], independent)
            + contexts
        )

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        frames = self.front(self.front.raw([features["image"] for features in batch]))
        acoustics, grammar, beam = self.hmms.acoustics(), self.grammar(decoding), self.options.beam
        if decoding.exact:
            beams = [(np.inf, 2**31)]
        else:
            beams = [(beam, 4000), (3 * beam, 8000)] if decoding.constrained else [(0.2 * beam, 500), (2 * beam, 3000)]

        margin = np.inf if self.options.outlier_margin is None else self.options.outlier_margin
        backgrounds = [self.hmms.background(own).cpu().numpy() for own in frames]

        def search(job: tuple[np.ndarray, np.ndarray]) -> list[tuple[list[int], float]]:
            for width, arcs in beams:
                if found := decode(
                    job[0], job[1] - np.float32(margin), acoustics, grammar, width, arcs, decoding.candidates
                ):
                    break
            return found

        readings, results = [], thread_map(search, zip((powers(own).cpu().numpy() for own in frames), backgrounds))
        for features, own, background, found in zip(batch, frames, backgrounds, results):
            if not found:
                readings.append(Reading.nothing())
                continue
            texts, scores = zip(*found)
            strip = Strip(**features)
            boxes = [strip.box(*span) for span in self.hmms.spans([own], texts[:1])[0] * strip.image.shape[1]]
            fit = (scores[0] - float(background.sum())) / len(own)
            readings.append(
                Reading(list(map(self.decode, texts)), np.array(scores), fit, boxes, floor=scores[0] - beams[0][0])
            )
        return readings

"""The word reader's LightningModule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.compiled import thread_map
from hwr_zoo.core.derived import LineConfig
from hwr_zoo.core.line_reader import LineReader, sampled_strips, strip_settings
from hwr_zoo.core.reuse import reusable
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.module import Problem
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.models.context_hmm.characters import CharacterHMMs
from hwr_zoo.models.context_hmm.front_end import FrameFacts, FrontEnd, frame_count, frame_settings, state_counts
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.models.context_hmm.training import BaumWelch
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu.token_passing import decode
from hwr_zoo.ops.cpu.word_sweep import sweep, walk_of
from hwr_zoo.ops.kernels import use_twin
from hwr_zoo.ops.lexicons import Found, best_words
from hwr_zoo.ops.mixtures import powers
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.records import LineImageFeatures
from hwr_zoo.samples import Corpus

_FRAMES_A_STATE = {True: 1.3, False: 1.8}
"""What a fixed number of states needs, with skips and without, for the narrowest hands to fit."""
_NARROWEST = 0.3
"""A word with less than this share of the usual frames has another word's label."""
_LISTED_SEARCHES, _FREE_SEARCHES = [(1.0, 4000), (3.0, 8000)], [(0.2, 500), (0.4, 1000), (2.0, 3000)]
"""(Share of the beam, most arcs): a first try, and wider ones if no path ends. Free paths merge, so need less."""
_ALIGNED_AT_ONCE = 16
_MOST_SWEPT = 1_000_000
"""Up to so many cells, some 10,000 words, scoring every word exactly is quicker than the beam."""


class WordFacts(LineConfig, FrameFacts):
    """`states` has a count for each character of the alphabet."""

    states: list[int]


class ContextHMM(LineReader[LineImageFeatures]):
    name = "context_hmm"
    options_type = Options
    options: Options
    derived: WordFacts
    prefers_lexicon = True

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        if self.options.states is not None and self.options.states < 4:
            raise InputError("model.states must be 4 or more, two for each neighbour")
        settings = strip_settings(corpus)
        lines = sampled_strips(corpus, settings)
        least = self.options.states and self.options.states * _FRAMES_A_STATE[self.options.skips]
        return settings | frame_settings(lines, self.options.frames_per_character or least)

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
        facts, keys = self.derived, [line.key for line in train]
        settings: list[object] = [facts["states"], facts["frame_rate"], facts["cell"], keys, texts]
        settings += [options.skips, options.extended_frames, options.projection, options.dimensions, options.copies]

        def independent() -> list[Stage]:
            return reusable(self, "single Gaussians", ("front", "hmms"), settings, lambda: single) + mixtures

        return (
            reusable(self, "context-independent model", ("front", "hmms"), [settings, options.gaussians], independent)
            + contexts
        )

    def read(self, batch: list[LineImageFeatures], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[LineImageFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        frames = self.front(self.front.raw([features["image"] for features in batch]))
        return [self._search([LineImage(**features) for features in batch], frames, decoding) for decoding in decodings]

    def _search(self, strips: list[LineImage], frames: list[Tensor], decoding: Decoding) -> list[Reading]:
        """`frames` are each [frames, D]."""
        acoustics, grammar = self.hmms.acoustics(), self.grammar(decoding)
        searches = _LISTED_SEARCHES if decoding.constrained else _FREE_SEARCHES
        beams = [(np.inf, 2**31)] if decoding.exact else [(share * self.options.beam, arcs) for share, arcs in searches]
        margin = np.inf if self.options.outlier_margin is None else self.options.outlier_margin
        backgrounds = self.hmms.background(torch.cat(frames)).split([len(own) for own in frames])
        walk = walk_of(grammar, acoustics) if decoding.lexicon and len(grammar.last) < _MOST_SWEPT else None
        if walk and not decoding.exact and walk.work > _MOST_SWEPT:
            walk = None

        def search(number: int) -> Found:
            own, floors = frames[number], backgrounds[number] - margin
            if decoding.lexicon and not use_twin(own):
                return best_words(self.hmms.word_scores(own, floors, grammar), grammar, decoding.candidates)
            arrays = powers(own).cpu().numpy(), floors.cpu().numpy()
            if walk:
                totals = sweep(*arrays, acoustics, walk, len(grammar.last))
                return best_words(torch.from_numpy(totals), grammar, decoding.candidates)
            for width, arcs in beams:
                if found := decode(*arrays, acoustics, grammar, width, arcs, decoding.candidates):
                    break
            return found

        readings, results = [], thread_map(search, range(len(frames)))
        ended = [(own, found[0][0]) for own, found in zip(frames, results) if found]
        groups = (ended[start : start + _ALIGNED_AT_ONCE] for start in range(0, len(ended), _ALIGNED_AT_ONCE))
        spans = (own for group in groups for own in self.hmms.spans(*map(list, zip(*group))))
        for strip, own, background, found in zip(strips, frames, backgrounds, results):
            if not found:
                readings.append(Reading.nothing())
                continue
            texts, scores = zip(*found)
            boxes = [strip.box(*span) for span in next(spans) * strip.image.shape[1]]
            fit = (scores[0] - float(background.sum())) / len(own)
            reading = Reading(list(map(self.decode, texts)), np.array(scores), fit, boxes)
            reading.floor, reading.likelihood = scores[0] - beams[0][0], scores[0] - _weight(grammar, texts[0])
            readings.append(reading)
        return readings


def _weight(grammar: Automaton, text: Sequence[int]) -> float:
    """What the grammar adds to the score of a text that it allows."""
    state, total = 0, 0.0
    for symbol in text:
        first, last = grammar.offsets[state : state + 2]
        arc = first + np.argmax(grammar.symbols[first:last] == symbol)
        state, total = grammar.targets[arc], total + float(grammar.weights[arc])
    return total + float(grammar.final[state])

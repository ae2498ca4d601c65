"""From a method's readings to predictions with confidences."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import torch

from hwr_zoo.core.derived import DerivedConfig
from hwr_zoo.core.evidence import agreement
from hwr_zoo.core.method import DerivedT, FeaturesT, Method
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.prediction import Alternative, Character, Prediction, Word
from hwr_zoo.samples import Corpus, Sample
from hwr_zoo.words import word_spans

_log = logging.getLogger(__name__)
SCORED_CANDIDATES = 10
"""A run reports how often the truth is among the first ten."""


def _word(characters: list[Character], confidence: float) -> Word:
    x0, y0, x1, y1 = zip(*(character.box for character in characters))
    return Word("".join(character.text for character in characters), (min(x0), min(y0), max(x1), max(y1)), confidence)


class Predicting(Method[DerivedT, FeaturesT]):
    _caveat_given: str | None = None

    @property
    def lexicon(self) -> list[str]:
        facts: DerivedConfig = self.derived
        return facts.get("lexicon", [])

    def decodings(self, corpus: Corpus, part: str) -> list[tuple[str, Decoding]]:
        """The ways that a part is scored, by name. The first gives the headline figures."""
        ways = [("open", Decoding(SCORED_CANDIDATES))]
        if words := corpus.lexicon_of(part) or self.lexicon:
            ways.append(("lexicon", Decoding(SCORED_CANDIDATES, tuple(words))))
        return ways[::-1] if self.prefers_lexicon or corpus.lexicon or self.lexicon else ways

    def confidence_caveat(self, decoding: Decoding) -> str | None:
        """Why the confidences under `decoding` deserve less trust than usual, if they do."""
        if not self.calibration.is_fitted(decoding.constrained):
            return "This model's confidence was never fitted on validation data, so do not rely on it."
        if self._needs_free_reading(decoding) and not self.calibration.allows_for_unlisted:
            return "This model's confidence takes it that the lexicon or pattern holds the truth; check free_text."
        return None

    def _needs_free_reading(self, decoding: Decoding) -> bool:
        return self.reads_lines and decoding.constrained and not decoding.closed

    def readings(self, batch: Sequence[FeaturesT], decoding: Decoding) -> list[Reading]:
        return self.readings_each(batch, [decoding])[0]

    @torch.no_grad()
    def readings_each(self, batch: Sequence[FeaturesT], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        """`read_each` for a batch that may have blank samples. Constrained readings get their `free` ones."""
        checked, asked = [self._needs_free_reading(decoding) for decoding in decodings], list(decodings)
        if any(checked) and all(decoding.constrained for decoding in decodings):
            asked.append(Decoding(1, print=decodings[0].print))
        written = [features for features in batch if features]
        found = map(iter, self.read_each(written, asked) if written else [[] for _ in asked])
        each = [[next(own) if features else Reading.nothing(blank=True) for features in batch] for own in found]
        for readings in compress(each, checked):
            unconstrained = next(own for own, decoding in zip(each, asked) if not decoding.constrained)
            for reading, free in zip(readings, unconstrained):
                reading.free = free
        return each[: len(decodings)]

    def predict(self, samples: Sequence[Sample], batch: Sequence[FeaturesT], decoding: Decoding) -> list[Prediction]:
        if not decoding.closed and (caveat := self.confidence_caveat(decoding)) not in (None, self._caveat_given):
            _log.warning(caveat)
            self._caveat_given = caveat
        readings = self.readings(batch, decoding)
        return [self.prediction(sample, reading, decoding) for sample, reading in zip(samples, readings)]

    def prediction(self, sample: Sample, reading: Reading, decoding: Decoding) -> Prediction:
        if (free := reading.free) is None:
            return self._prediction(sample, reading, decoding)
        if free.texts[:1] == [""]:
            # An empty field is empty whatever the list.
            reading, decoding = free, Decoding(decoding.top)
        return replace(self._prediction(sample, reading, decoding), free_text=free.texts[0] if free.texts else "")

    def _prediction(self, sample: Sample, reading: Reading, decoding: Decoding) -> Prediction:
        characters: list[Character] | None = [] if self.reads_lines else None
        words: list[Word] | None = [] if self.reads_lines else None
        if not reading.texts:
            return Prediction(sample.source, "", float(reading.blank), [Alternative("", 1.0)], characters, words=words)
        shares, confidence = self.calibration.judge(reading, decoding)
        alternatives = [Alternative(text, float(share)) for text, share in zip(reading.texts[: decoding.top], shares)]
        if reading.boxes:
            x, y = sample.origin
            certainties = reading.certainties or agreement(reading.texts, shares, confidence)
            characters = [
                Character(text, (x0 + x, y0 + y, x1 + x, y1 + y), certainty)
                for text, (x0, y0, x1, y1), certainty in zip(reading.texts[0], reading.boxes, certainties)
            ]
            # A line cannot be right unless each of its words is.
            spans = word_spans(reading.texts[0])
            words = [_word(characters[a:b], max(confidence, float(np.prod(certainties[a:b])))) for a, b in spans]
        printed = reading.printed if decoding.print == "keep" else None
        details = dict(reading.details)
        return Prediction(
            sample.source, reading.texts[0], confidence, alternatives, characters, details, words=words, printed=printed
        )

    def predict_examples(self, examples: Sequence[Example], decoding: Decoding) -> list[Prediction]:
        return self.predict([example.sample for example in examples], self.features_of(examples), decoding)

    def predict_step(self, batch: tuple[list[Example], Decoding, list[Prediction]], batch_idx: int) -> None:
        """Appends to the list that comes with the batch, as Lightning cannot pass frozen dataclasses back."""
        examples, decoding, results = batch
        results += self.predict_examples(examples, decoding)

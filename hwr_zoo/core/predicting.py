"""From a method's readings to predictions with confidences."""

from collections.abc import Sequence

import torch

from hwr_zoo.core.confidence import agreement
from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.facts import Facts
from hwr_zoo.core.method import FactsT, FeaturesT, Method
from hwr_zoo.data.cache import Example
from hwr_zoo.data.samples import Corpus, Sample
from hwr_zoo.prediction import Alternative, Character, Prediction

SCORED_CANDIDATES = 10
"""A run reports how often the truth is among the first ten."""


class Predicting(Method[FactsT, FeaturesT]):
    @property
    def lexicon(self) -> list[str]:
        facts: Facts = self.derived
        return facts.get("lexicon", [])

    def decodings(self, corpus: Corpus, part: str) -> list[tuple[str, Decoding]]:
        """The ways that a part is scored, by name. The first gives the headline figures."""
        ways = [("open", Decoding(SCORED_CANDIDATES))]
        if words := corpus.lexicon_of(part) or self.lexicon:
            ways.append(("lexicon", Decoding(SCORED_CANDIDATES, tuple(words))))
        return ways[::-1] if self.prefers_lexicon or corpus.lexicon or self.lexicon else ways

    def readings(self, batch: Sequence[FeaturesT], decoding: Decoding) -> list[Reading]:
        return self.readings_each(batch, [decoding])[0]

    @torch.no_grad()
    def readings_each(self, batch: Sequence[FeaturesT], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        """`read_each`, for a batch that may have blank samples."""
        written = [features for features in batch if features]
        each = map(iter, self.read_each(written, decodings) if written else [[] for _ in decodings])
        return [[next(own) if features else Reading.nothing(blank=True) for features in batch] for own in each]

    def predict(self, samples: Sequence[Sample], batch: Sequence[FeaturesT], decoding: Decoding) -> list[Prediction]:
        readings = self.readings(batch, decoding)
        return [self.prediction(sample, reading, decoding) for sample, reading in zip(samples, readings)]

    def prediction(self, sample: Sample, reading: Reading, decoding: Decoding) -> Prediction:
        if not reading.texts:
            sure = float(reading.blank)
            return Prediction(sample.source, "", sure, [Alternative("", 1.0)], [] if self.reads_lines else None)
        shares, confidence = self.calibration.apply_to(reading, decoding.constrained)
        alternatives = [Alternative(text, float(share)) for text, share in zip(reading.texts[: decoding.top], shares)]
        characters: list[Character] | None = [] if self.reads_lines else None
        if reading.boxes:
            x, y = sample.origin
            certainties = reading.certainties or agreement(reading.texts, shares, confidence)
            characters = [
                Character(text, (x0 + x, y0 + y, x1 + x, y1 + y), certainty)
                for text, (x0, y0, x1, y1), certainty in zip(reading.texts[0], reading.boxes, certainties)
            ]
        return Prediction(sample.source, reading.texts[0], confidence, alternatives, characters, dict(reading.details))

    def predict_examples(self, examples: Sequence[Example], decoding: Decoding) -> list[Prediction]:
        return self.predict([example.sample for example in examples], self.features_of(examples), decoding)

    def predict_step(self, batch: tuple[list[Example], Decoding, list[Prediction]], batch_idx: int) -> None:
        """Appends to the list that comes with the batch, as Lightning cannot pass frozen dataclasses back."""
        examples, decoding, results = batch
        results += self.predict_examples(examples, decoding)

"""The stage that ends training: go back to the best weights, and fit the confidence on the validation part."""

import logging
from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwr_zoo.core.confidence import Trial
from hwr_zoo.core.evidence import agreement
from hwr_zoo.core.predicting import SCORED_CANDIDATES
from hwr_zoo.core.previews import show
from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.core.trials import half_lexicons, spoiled_features
from hwr_zoo.data.cache import Example
from hwr_zoo.data.module import Problem
from hwr_zoo.data.splits import benchmark_lexicon
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.evaluation import metrics
from hwr_zoo.samples import Corpus

if TYPE_CHECKING:
    from hwr_zoo.core.reader import Reader

_log = logging.getLogger(__name__)
_LONGEST_WORD = 40
"""Lexicons list words, names and addresses. Longer lines would only slow the trials."""
_MOST_TRIALS, _MOST_SPOILED = 700, 80
_FEW_SAMPLES = 50
_MOST_MISLABELLED = 0.1
_OTHER_TEXT, _SHORTEST_DOUBTED = 0.6, 4
"""A reading is another text if this share of it differs from the label. Short ones often do by chance."""
_CLEAR_LINE, _CLEAR_CHARACTERS = 0.25, 0.85


class Evidence(NamedTuple):
    """One validation sample's readings: in each reported way, under the half lexicons, and spoiled."""

    ways: dict[str, Reading]
    trials: list[Trial]
    spoiled: list[Reading]


def calibration_stages(model: "Reader", corpus: Corpus, val: list[Example]) -> list[Stage]:
    if not val:
        if not model.calibration.is_fitted(False):
            _log.warning("There is no validation part, so the confidence cannot be fitted. Do not rely on it.")
        return []
    calibrating = Calibrating(model, corpus, val)
    return [
        ReferenceStage(
            name="calibration",
            items=range(len(val)),
            batch_size=32,
            before=lambda epoch: model.restore_best(),
            collect=calibrating.collect,
            fit=calibrating.fit,
        )
    ]


class Calibrating:
    """A lexicon may be given at prediction time, so a reader of lines is always tried on two of its own making."""

    def __init__(self, model: "Reader", corpus: Corpus, val: list[Example]) -> None:
        self.model, self.corpus, self.val = model, corpus, val
        self.ways = dict(model.decodings(corpus, "val"))
        lines = list(range(len(val))) if model.reads_lines else []
        short = [number for number in lines if len(val[number].text) <= _LONGEST_WORD] or lines
        self.tried, self.spoiled = _spread(short, _MOST_TRIALS), _spread(short, _MOST_SPOILED)
        longest = max((len(val[number].text) for number in short), default=0)
        others = [sample for sample in corpus.train if len(sample.text) <= longest]
        words = benchmark_lexicon([val[number].sample for number in self.tried], others)
        halves = half_lexicons([word for word in words if not model.unknown_characters(word)])
        self.halves = [Decoding(SCORED_CANDIDATES, half) for half in halves]

    def collect(self, numbers: list[int]) -> list[Evidence]:
        model, results = self.model, {}
        for tried in (False, True):
            group = [number for number in numbers if (number in self.tried) == tried]
            features = model.features_of([self.val[number] for number in group])
            each = model.readings_each(features, [*self.ways.values(), *self.halves * tried])
            for number, readings in zip(group, zip(*each)):
                pairs = zip(readings[len(self.ways) :], self.halves)
                trials = [Trial(reading, half, self.val[number].text) for reading, half in pairs]
                results[number] = Evidence(dict(zip(self.ways, readings)), trials, [])
        group = [number for number in numbers if number in self.spoiled]
        features = [spoiled_features(self.val[number], model.extractor, self.spoiled[number]) for number in group]
        for number, (free, *listed) in zip(
            group, zip(*model.readings_each(features, [self.ways["open"], *self.halves[:1]]))
        ):
            # Some texts, such as 88, are the same either way up.
            if free.texts[:1] != [self.val[number].text]:
                results[number].spoiled.append(free)
                results[number].trials.extend(Trial(reading, self.halves[0], None) for reading in listed)
        return [results[number] for number in numbers]

    def fit(self, results: list[Evidence]) -> None:
        model, calibration = self.model, self.model.calibration
        inherited = calibration.is_fitted(False)
        doubted = self._mislabelled([result.ways["open"] for result in results]) if model.reads_lines else set()
        trusted = [(result, self.val[number].text) for number, result in enumerate(results) if number not in doubted]
        if model.reads_lines:
            self._fit_lines(trusted)
        else:
            readings = [result.ways.get("lexicon", result.ways["open"]) for result, _ in trusted]
            for constrained in (False, True):
                calibration.fit(readings, [truth for _, truth in trusted], constrained)
        if not calibration.is_fitted(False):
            _log.warning("No validation sample could be read, so the confidence is not fitted. Do not rely on it.")
        elif len(trusted) < _FEW_SAMPLES and not inherited:
            _log.warning("The confidence rests on only %d validation sample(s), so it is rough.", len(trusted))
        self._score(results)

    def _fit_lines(self, trusted: list[tuple[Evidence, str]]) -> None:
        calibration, spoiled = self.model.calibration, [reading for result, _ in trusted for reading in result.spoiled]
        readings, truths = [result.ways["open"] for result, _ in trusted], [truth for _, truth in trusted]
        calibration.fit(readings, truths, False, spoiled)
        calibration.fit_words(readings + spoiled, truths + [""] * len(spoiled))
        trials = [trial for result, _ in trusted for trial in result.trials]
        if "lexicon" in self.ways:
            trials += [Trial(result.ways["lexicon"], self.ways["lexicon"], truth) for result, truth in trusted]
        calibration.fit_lexicons(trials)

    def _score(self, results: list[Evidence]) -> None:
        model, samples, scores = self.model, [example.sample for example in self.val], dict[str, dict[str, float]]()
        for name, decoding in self.ways.items():
            predictions = [
                model.prediction(sample, result.ways[name], decoding) for sample, result in zip(samples, results)
            ]
            if not scores:
                show(model, self.val, predictions)
            outcomes = [metrics.outcome(*pair, self.corpus.vertical) for pair in zip(samples, predictions)]
            scores[name] = metrics.scores(outcomes)
        model.derived["validation"] = metrics.flatten("val", scores)
        model.record(model.derived["validation"])

    def _mislabelled(self, readings: Sequence[Reading]) -> set[int]:
        """The lines that read clearly, with no lexicon, as a wholly other text than their label. They are reported.

        Such labels belong to another image, and one in 25 would keep every confidence under 0.96. Where many
        lines look so, the fault is more likely the model's, and none is doubted.
        """
        first, doubted = deepcopy(self.model.calibration), {}
        first.fit(readings, [example.text for example in self.val], False)
        for number, (example, reading) in enumerate(zip(self.val, readings)):
            text = reading.texts[0] if reading.texts else ""
            if (
                min(len(text), len(example.text)) < _SHORTEST_DOUBTED
                or self.model.unknown_characters(example.text)
                or Levenshtein.normalized_distance(text, example.text) <= _OTHER_TEXT
            ):
                continue
            shares, confidence = first.apply_to(reading, False)
            certainties = reading.certainties or agreement(reading.texts, shares, confidence)
            if confidence > _CLEAR_LINE and np.mean(certainties) > _CLEAR_CHARACTERS:
                cause = f"labelled {example.text!r} but reads as {text!r}; the confidence is fitted without it"
                doubted[number] = Problem("val", example.sample.source, cause, False)
        if len(doubted) > _MOST_MISLABELLED * len(self.val):
            return set()
        self.model.data.report(list(doubted.values()))
        return set(doubted)


def _spread(numbers: list[int], most: int) -> dict[int, int]:
    """An even choice of `numbers`, each with its place in that choice."""
    return {number: place for place, number in enumerate(numbers[:: max(1, -(-len(numbers) // most))])}

"""The stage that ends training: go back to the best weights, and fit the confidence on the validation part."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.previews import show
from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.core.validating import Validating
from hwr_zoo.data.cache import Example
from hwr_zoo.data.module import Problem
from hwr_zoo.data.samples import Corpus
from hwr_zoo.data.splits import benchmark_lexicon
from hwr_zoo.evaluation import metrics

_MOST_MISLABELLED = 0.1


def calibration_stages(model: Validating, corpus: Corpus, val: list[Example]) -> list[Stage]:
    if not val:
        return []
    ways = dict(model.decodings(corpus, "val"))
    reported = list(ways)
    # A lexicon may be given at prediction time, so confidence must be ready for one.
    words = [word for word in benchmark_lexicon(corpus.val, corpus.train) if not model.unknown_characters(word)]
    if model.reads_lines and words:
        ways.setdefault("lexicon", Decoding(10, tuple(words)))

    def collect(batch: list[Example]) -> list[tuple[Reading, ...]]:
        features = [example.features() for example in batch]
        return list(zip(*(model.readings(features, decoding) for decoding in ways.values())))

    def fit(results: list[tuple[Reading, ...]]) -> None:
        scores, by_way = {}, dict(zip(ways, zip(*results)))
        doubted = _mislabelled(model, val, by_way["open"], ways["open"]) if model.reads_lines else set()
        trusted = [index for index in range(len(val)) if index not in doubted]
        for name, decoding in ways.items():
            readings = by_way[name]
            for constrained in [decoding.constrained] if model.reads_lines else [False, True]:
                model.calibration.fit([readings[n] for n in trusted], [val[n].text for n in trusted], constrained)
            if name in reported:
                predictions = [model.prediction(e.sample, reading, decoding) for e, reading in zip(val, readings)]
                outcomes = [metrics.outcome(e.sample, own, corpus.vertical) for e, own in zip(val, predictions)]
                scores[name] = metrics.scores(outcomes)
                if name == reported[0]:
                    show(model, val, predictions)
        model.derived["validation"] = metrics.flatten("val", scores)
        model.record(model.derived["validation"])

    def before(epoch: int) -> None:
        model.restore_best()

    return [ReferenceStage(name="calibration", items=val, batch_size=32, before=before, collect=collect, fit=fit)]


def _mislabelled(model: Validating, val: list[Example], readings: Sequence[Reading], decoding: Decoding) -> set[int]:
    """The lines that read clearly, with no lexicon, as a wholly other text than their label. They are reported.

    Such labels belong to another image, and one in 25 would keep every confidence under 0.96. Where many
    lines look so, the fault is more likely the model's, and none is doubted.
    """
    model.calibration.fit(list(readings), [example.text for example in val], False)
    doubted = {}
    for index, (example, reading) in enumerate(zip(val, readings)):
        prediction = model.prediction(example.sample, reading, decoding)
        if (
            min(len(prediction.text), len(example.text)) >= 4
            and not model.unknown_characters(example.text)
            and Levenshtein.normalized_distance(prediction.text, example.text) > 0.6
            and prediction.confidence > 0.25
            and np.mean([character.confidence for character in prediction.characters or ()] or [0]) > 0.85
        ):
            cause = f"labelled {example.text!r} but reads as {prediction.text!r}; the confidence is fitted without it"
            doubted[index] = Problem("val", example.sample.source, cause, False)
    if len(doubted) > _MOST_MISLABELLED * len(val):
        return set()
    model.data.report(list(doubted.values()))
    return set(doubted)

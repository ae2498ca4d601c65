"""The stage that ends training: go back to the best weights, and fit the confidence on the validation part."""

from typing import TYPE_CHECKING

from hwr_zoo.data.cache import Example
from hwr_zoo.data.samples import Corpus
from hwr_zoo.data.splits import benchmark_lexicon
from hwr_zoo.evaluation import metrics
from hwr_zoo.models.decoding import Decoding, Reading
from hwr_zoo.models.stages import ReferenceStage, Stage

if TYPE_CHECKING:
    from hwr_zoo.models.reader import Reader


def calibration_stages(model: "Reader", corpus: Corpus, val: list[Example]) -> list[Stage]:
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
        scores = {}
        for (name, decoding), readings in zip(ways.items(), zip(*results)):
            for constrained in [decoding.constrained] if model.reads_lines else [False, True]:
                model.calibration.fit(list(readings), [example.text for example in val], constrained)
            if name in reported:
                predictions = [model.prediction(e.sample, reading, decoding) for e, reading in zip(val, readings)]
                outcomes = [metrics.outcome(e.sample, own, corpus.vertical) for e, own in zip(val, predictions)]
                scores[name] = metrics.scores(outcomes)
                if name == reported[0]:
                    model.show(val, predictions)
        model.derived["validation"] = metrics.flatten("val", scores)
        model.record(model.derived["validation"])

    def before(epoch: int) -> None:
        model.restore_best()

    return [ReferenceStage(name="calibration", items=val, batch_size=32, before=before, collect=collect, fit=fit)]

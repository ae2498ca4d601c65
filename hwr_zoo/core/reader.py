"""The base of every model, and the plan of its training. `Method` lists what a subclass writes."""

from typing import Any, cast

from hwr_zoo.core.calibrating import calibration_stages
from hwr_zoo.core.method import DerivedT, FeaturesT
from hwr_zoo.core.pipeline import Pipeline, recorded
from hwr_zoo.core.registry import MODELS, model_class
from hwr_zoo.core.saving import Saving
from hwr_zoo.core.stages import Stage
from hwr_zoo.core.validating import Validating
from hwr_zoo.data.cache import Features, extract
from hwr_zoo.errors import InputError
from hwr_zoo.preprocessing.steps import Greyscale, Preprocessing, Step
from hwr_zoo.samples import Corpus


class Reader(Validating[DerivedT, FeaturesT], Saving):
    def plan(self) -> list[Stage]:
        corpus, built = self.data.corpus, bool(self.derived)
        # The record is whole only once both halves are in.
        derived = cast(dict[str, Any], self.derived)
        self.check_fit(corpus)
        if not corpus.train:
            raise InputError(f"{corpus.name} has no training part; use it to evaluate a model")
        if not built:
            derived.update(self.measure(corpus), lexicon=corpus.lexicon)
            if "pipeline" not in derived:
                derived["pipeline"] = Pipeline(preprocessing=recorded(self.preprocessing()))
        train = self.data.examples("train", self.extractor, cast(Any, self.validate_sample))
        if not built:
            derived.update(self.derive(corpus, train))
            derived["pipeline"] = self.reading_steps() | self.pipeline
            self.build()
        val = self.data.examples("val", self.extractor, self.screening)
        self.data.examples("test", self.extractor, self.screening)
        self.monitor(val, self.decodings(corpus, "val")[0][1])
        return [*self.stages(corpus, train, val), *calibration_stages(self, corpus, val), *self.closing_stages(val)]

    def screening(self, features: Features, text: str) -> str | None:
        """What is wrong with a sample that is only read, if anything."""
        return f"the model does not know {unknown!r}" if (unknown := self.unknown_characters(text)) else None

    @classmethod
    def check_fit(cls, corpus: Corpus) -> None:
        def fits(model: type[Reader]) -> bool:
            return (corpus.pen or not model.needs_strokes) and (model.reads_lines or not corpus.lines)

        if cls.name in MODELS and not fits(cls):
            needs = "pen strokes" if cls.needs_strokes and not corpus.pen else "isolated characters"
            holds = "images" if needs == "pen strokes" else "words or lines"
            fitting = ", ".join(name for name in MODELS if fits(model_class(name)))
            raise InputError(
                f"{cls.name} reads {needs}, but {corpus.name} holds {holds}; the models that fit are {fitting}"
            )


def sampled_features(corpus: Corpus, step: Step, count: int = 200) -> list[tuple[Features, str]]:
    """Features and texts of an even spread of training samples, for `measure`. Bad ones are left to screening."""
    samples = corpus.train[:: max(1, len(corpus.train) // count)]
    extractor = Preprocessing((Greyscale(), step))
    pairs = [(extract(extractor, sample), sample.text) for sample in samples]
    return [(features, text) for features, text in pairs if isinstance(features, dict) and features and text]

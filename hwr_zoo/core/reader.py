"""The base of every model: first what a method's author writes, then the training and predicting that use it."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import compress
from typing import Any, ClassVar, Generic, TypeVar, cast

import torch
from PIL import Image
from torch.utils.data import DataLoader

from hwr_zoo.compat.pipelines import inferred_pipeline
from hwr_zoo.core import predicting
from hwr_zoo.core.calibrating import calibration_stages
from hwr_zoo.core.confidence import Calibration
from hwr_zoo.core.derived import DerivedConfig
from hwr_zoo.core.options import checked
from hwr_zoo.core.pipeline import Pipeline, preprocessing_of, recorded, step_record
from hwr_zoo.core.predicting import SCORED_CANDIDATES
from hwr_zoo.core.registry import MODELS, model_class
from hwr_zoo.core.saving import Saving
from hwr_zoo.core.stages import Stage
from hwr_zoo.core.validating import Validation
from hwr_zoo.data.cache import Example, Extractor, Features, extract
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation import figures
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.steps import Greyscale, Preprocessing, Step
from hwr_zoo.samples import Corpus, Sample

_log = logging.getLogger(__name__)
DerivedT = TypeVar("DerivedT", bound=DerivedConfig)
FeaturesT = TypeVar("FeaturesT", bound=Mapping[str, Any])


class Reader(Saving, Generic[DerivedT, FeaturesT]):
    """Training calls `measure`, `preprocessing`, `validate_sample`, `derive`, `build` and `stages`, in that order.

    `derived` holds the plain settings that training took from the data, such as the alphabet. A model that is
    given them is built at once, which is how a checkpoint loads. `DerivedT` is their record, and `FeaturesT`
    that of the extractor's arrays.
    """

    options_type: ClassVar[type]
    options: Any
    search_name: ClassVar[str] = "ranking"
    reads_lines = False
    needs_strokes: ClassVar[bool] = False
    prefers_lexicon = False
    monitored: ClassVar[int | None] = None
    """About how many validation samples are read during training, if not all. Calibration reads them all."""
    prefers_later_weights = False
    """Whether they are kept unless they validate clearly worse. A few lines cannot tell a gain from chance."""
    _caveat_given: str | None = None

    def __init__(self, derived: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.options = checked(self.options_type, options)
        self.derived = cast(DerivedT, dict(derived or {}))
        self.hparams.update(asdict(self.options), derived=self.derived)
        self.calibration, self.validation = Calibration(), Validation()
        if self.derived:
            if "pipeline" not in self.derived:
                self.derived["pipeline"] = inferred_pipeline(self.name, self.derived, self.options)
            preprocessing_of(self.pipeline)  # A step that this release lacks is an error now, not at the first picture.
            self.build()

    @property
    def pipeline(self) -> Pipeline:
        return self.derived["pipeline"]

    @property
    def extractor(self) -> Extractor:
        """The recorded preprocessing: from a decoded picture or strokes to the arrays that are cached."""
        return preprocessing_of(self.pipeline)

    # Every method has these.

    def preprocessing(self) -> Sequence[Step]:
        """The steps that a new checkpoint is to record."""
        raise NotImplementedError

    def derive(self, corpus: Corpus, train: list[Example]) -> Mapping[str, Any]:
        """The derived config that `build` needs."""
        raise NotImplementedError

    def build(self) -> None:
        """Create the parameters and buffers."""
        raise NotImplementedError

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        """The steps of training, up to calibration."""
        raise NotImplementedError

    def read(self, batch: list[FeaturesT], decoding: Decoding) -> list[Reading]:
        """Candidates and their scores for each of `batch`, none of which is blank."""
        raise NotImplementedError

    # `CharacterReader` and `LineReader` supply these.

    def grammar(self, decoding: Decoding) -> Any:
        """The form that the lexicon or pattern takes for this model."""
        raise NotImplementedError

    def unknown_characters(self, text: str) -> str:
        raise NotImplementedError

    # These are optional.

    def measure(self, corpus: Corpus) -> Mapping[str, Any]:
        """The derived config that the extractor needs."""
        return {}

    def reading_steps(self) -> Pipeline:
        """The network, search and calibration that a new checkpoint is to record."""
        return Pipeline(
            network=step_record(self.name), search=step_record(self.search_name), calibration=step_record("logistic")
        )

    def validate_sample(self, features: FeaturesT, text: str) -> str | None:
        """Why this sample could not be trained on, if so."""
        return None

    def closing_stages(self, val: list[Example]) -> list[Stage]:
        """Stages that come after calibration."""
        return []

    def read_each(self, batch: list[FeaturesT], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        """`read` under each of `decodings`, as [decodings][batch]. Override it to run a network only once."""
        return [self.read(batch, decoding) for decoding in decodings]

    def validation_losses(self, examples: list[Example]) -> list[float]:
        """Each example's loss, if the method logs it."""
        return []

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        """Figures that only this method has."""
        return {}

    def illustrate(self, sample: Sample, features: FeaturesT, prediction: Prediction) -> Image.Image:
        return figures.overlay(sample, prediction)

    def add_references(self, batch: list[FeaturesT], texts: list[str], sources: list[str]) -> None:
        raise InputError(f"{self.name} must be trained again to learn more; only global_dp takes new references")

    def features_of(self, examples: Sequence[Example]) -> list[FeaturesT]:
        """The cached arrays, as the record that the extractor made."""
        return [cast(FeaturesT, example.features()) for example in examples]

    # Training

    @property
    def data(self) -> HandwritingData:
        return self.trainer.datamodule  # type: ignore[attr-defined]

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
        self.validation = Validation.of(val, self.monitored, self.decodings(corpus, "val")[0][1])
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

    def training_part(self, corpus: Corpus) -> list[Sample]:
        return corpus.train

    @property
    def validation_scores(self) -> Mapping[str, float]:
        return self.validation.scores

    def val_dataloader(self) -> DataLoader:
        return self.validation.loader()

    def validation_step(self, batch: list[Example], batch_idx: int) -> None:
        self.validation.step(self, batch, is_shown=batch_idx == 0)

    def on_validation_epoch_end(self) -> None:
        self.validation.finish(self)

    # Predicting

    @property
    def lexicon(self) -> list[str]:
        derived: DerivedConfig = self.derived
        return derived.get("lexicon", [])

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
        each = [[next(way) if features else Reading.nothing(blank=True) for features in batch] for way in found]
        for readings in compress(each, checked):
            unconstrained = next(way for way, decoding in zip(each, asked) if not decoding.constrained)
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
        return predicting.prediction(sample, reading, decoding, self.calibration, self.reads_lines)

    def predict_examples(self, examples: Sequence[Example], decoding: Decoding) -> list[Prediction]:
        return self.predict([example.sample for example in examples], self.features_of(examples), decoding)

    def predict_step(self, batch: tuple[list[Example], Decoding, list[Prediction]], batch_idx: int) -> None:
        """Appends to the list that comes with the batch, as Lightning cannot pass frozen dataclasses back."""
        examples, decoding, results = batch
        results += self.predict_examples(examples, decoding)


def sampled_features(corpus: Corpus, step: Step | Preprocessing, count: int = 200) -> list[tuple[Features, str]]:
    """Features and texts of an even spread of training samples, for `measure`. Bad ones are left to screening."""
    samples = corpus.train[:: max(1, len(corpus.train) // count)]
    extractor = step if isinstance(step, Preprocessing) else Preprocessing((Greyscale(), step))
    pairs = [(extract(extractor, sample), sample.text) for sample in samples]
    return [(features, text) for features, text in pairs if isinstance(features, dict) and features and text]

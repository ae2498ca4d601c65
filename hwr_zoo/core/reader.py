"""What every model is: options, facts derived from the data, stages of training, and a way to read."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pytorch_lightning
import torch
from PIL import Image
from torch.utils.data import DataLoader

from hwr_zoo import processes
from hwr_zoo.core.calibrating import calibration_stages
from hwr_zoo.core.confidence import Calibration, agreement
from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.options import checked
from hwr_zoo.core.registry import MODELS, model_class
from hwr_zoo.core.staged import StagedModule, as_loader
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example, Extractor, Features, extract
from hwr_zoo.data.locations import atomic
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.data.samples import Corpus, Sample
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation import figures, metrics
from hwr_zoo.prediction import Alternative, Character, Prediction

FORMAT_VERSION = 1


class Reader(StagedModule):
    """A method implements `extractor`, `derive`, `build`, `stages` and `read`.

    `derived` holds the plain facts that training took from the data, such as the alphabet. A model that is
    given them is built at once, which is how a checkpoint loads.
    """

    name: ClassVar[str]
    options_type: ClassVar[type]
    reads_lines = False
    needs_strokes: ClassVar[bool] = False
    prefers_lexicon = False
    monitored: ClassVar[int | None] = None
    """About how many validation samples are read during training, if not all. Calibration reads them all."""
    options: Any

    def __init__(self, derived: dict[str, Any] | None = None, **options: Any) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.options = checked(self.options_type, options)
        self.derived: dict[str, Any] = dict(derived or {})
        self.hparams.update(asdict(self.options), derived=self.derived)
        self.calibration = Calibration()
        self._validation: list[Example] = []
        self._outcomes: list[metrics.Outcome] = []
        self.validation_scores: dict[str, float] = {}
        if self.derived:
            self.build()

    @property
    def extractor(self) -> Extractor:
        raise NotImplementedError

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        """Facts that the extractor needs."""
        return {}

    def objection(self, features: Features, text: str) -> str | None:
        """Why this sample could not be trained on, if so."""
        return None

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        """Facts that `build` needs."""
        raise NotImplementedError

    def build(self) -> None:
        """Create the parameters and buffers."""
        raise NotImplementedError

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        raise NotImplementedError

    def closing_stages(self, val: list[Example]) -> list[Stage]:
        """Stages that come after calibration."""
        return []

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        """None of `batch` is blank."""
        raise NotImplementedError

    def grammar(self, decoding: Decoding) -> Any:
        """The form that the lexicon or pattern takes for this model."""
        raise NotImplementedError

    def unknown_characters(self, text: str) -> str:
        raise NotImplementedError

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        """Figures that only this method has."""
        return {}

    def illustrate(self, sample: Sample, features: Features, prediction: Prediction) -> Image.Image:
        return figures.overlay(sample, prediction)

    def add_references(self, batch: list[Features], texts: list[str], sources: list[str]) -> None:
        raise InputError(f"{self.name} must be trained again to learn more; only global_dp takes new references")

    @property
    def lexicon(self) -> list[str]:
        return self.derived.get("lexicon", [])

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

    def screening(self, features: Features, text: str) -> str | None:
        """For samples that are only read."""
        return f"the model does not know {unknown!r}" if (unknown := self.unknown_characters(text)) else None

    @property
    def data(self) -> HandwritingData:
        return self.trainer.datamodule  # type: ignore[attr-defined]

    def plan(self) -> list[Stage]:
        corpus, built = self.data.corpus, bool(self.derived)
        self.check_fit(corpus)
        if not corpus.train:
            raise InputError(f"{corpus.name} has no training part; use it to evaluate a model")
        if not built:
            self.derived.update(self.measure(corpus), lexicon=corpus.lexicon)
        train = self.data.examples("train", self.extractor, self.objection)
        if not built:
            self.derived.update(self.derive(corpus, train))
            self.build()
        val = self.data.examples("val", self.extractor, self.screening)
        self._validation = val[:: max(1, round(len(val) / self.monitored))] if self.monitored else val
        self.data.examples("test", self.extractor, self.screening)
        self._decoding = self.decodings(corpus, "val")[0][1]
        return [*self.stages(corpus, train, val), *calibration_stages(self, corpus, val), *self.closing_stages(val)]

    def decodings(self, corpus: Corpus, part: str) -> list[tuple[str, Decoding]]:
        """The ways that a part is scored, by name. The first gives the headline figures."""
        words = corpus.lexicon_of(part) or self.lexicon
        ways = [("open", Decoding(10)), *([("lexicon", Decoding(10, tuple(words)))] if words else [])]
        return ways[::-1] if self.prefers_lexicon or corpus.lexicon or self.lexicon else ways

    @torch.no_grad()
    def readings(self, batch: Sequence[Features], decoding: Decoding) -> list[Reading]:
        written = [features for features in batch if features]
        results = iter(self.read(written, decoding) if written else [])
        return [next(results) if features else Reading([], np.zeros(0), details={"blank": True}) for features in batch]

    def predict(self, samples: Sequence[Sample], batch: Sequence[Features], decoding: Decoding) -> list[Prediction]:
        return [
            self.prediction(sample, reading, decoding)
            for sample, reading in zip(samples, self.readings(batch, decoding))
        ]

    def prediction(self, sample: Sample, reading: Reading, decoding: Decoding) -> Prediction:
        if not reading.texts:
            sure = float(reading.details.get("blank", False))
            return Prediction(sample.source, "", sure, [Alternative("", 1.0)], [] if self.reads_lines else None)
        shares, confidence = self.calibration.apply_to(reading, decoding.constrained)
        alternatives = [Alternative(text, float(share)) for text, share in zip(reading.texts[: decoding.top], shares)]
        characters = None
        if reading.boxes is not None:
            x, y = sample.origin
            certainties = reading.certainties or agreement(reading.texts, shares, confidence)
            characters = [
                Character(text, (x0 + x, y0 + y, x1 + x, y1 + y), certainty)
                for text, (x0, y0, x1, y1), certainty in zip(reading.texts[0], reading.boxes, certainties)
            ]
        return Prediction(sample.source, reading.texts[0], confidence, alternatives, characters, reading.details)

    def val_dataloader(self) -> DataLoader:
        own = processes.shard(self._validation)
        return as_loader([own[start : start + 64] for start in range(0, max(len(own), 1), 64)])

    def validation_step(self, batch: list[Example], batch_idx: int) -> None:
        samples, features = [example.sample for example in batch], [example.features() for example in batch]
        predictions = self.predict(samples, features, self._decoding)
        self._outcomes += [metrics.outcome(*pair, self.data.corpus.vertical) for pair in zip(samples, predictions)]
        if batch_idx == 0:
            self.show(batch, predictions)

    def show(self, examples: Sequence[Example], predictions: Sequence[Prediction]) -> None:
        """Draw the first few in TensorBoard."""
        writer: Any = getattr(self.logger, "experiment", None)
        if self.trainer.is_global_zero and hasattr(writer, "add_image"):
            for index, (example, prediction) in enumerate(zip(examples[:6], predictions)):
                picture = self.illustrate(example.sample, example.features(), prediction)
                picture = figures.captioned(picture, prediction.text, example.text)
                writer.add_image(f"val/{index}", np.asarray(picture), self.steps_done, dataformats="HWC")

    def on_validation_epoch_end(self) -> None:
        outcomes, self._outcomes = processes.gathered(self._outcomes), []
        if outcomes:
            self.validation_scores = scores = metrics.scores(outcomes)
            self.record({f"val/{name}": value for name, value in scores.items()})
            self.keep_if_best(scores["cer"] if self.reads_lines else 1 - scores["accuracy"])

    def predict_step(self, batch: tuple[list[Example], Decoding, list[Prediction]], batch_idx: int) -> None:
        """Appends to the list that comes with the batch, as Lightning cannot pass frozen dataclasses back."""
        examples, decoding, results = batch
        results += self.predict(
            [example.sample for example in examples], [example.features() for example in examples], decoding
        )

    def save(self, path: Path) -> None:
        """Write what inference needs, atomically."""
        checkpoint = {
            "hwr_zoo": {"format": FORMAT_VERSION, "model": self.name},
            "pytorch-lightning_version": pytorch_lightning.__version__,
            "hparams_name": "kwargs",
            "hyper_parameters": dict(self.hparams),
            "state_dict": {name: value.cpu() for name, value in self.state_dict().items()},
        }
        with atomic(path) as temporary:
            torch.save(checkpoint, temporary)

    @staticmethod
    def check_format(checkpoint: dict[str, Any]) -> None:
        if (version := checkpoint.get("hwr_zoo", {}).get("format")) != FORMAT_VERSION:
            raise InputError(
                f"has checkpoint format {version}, but this release reads {FORMAT_VERSION}; upgrade hwr_zoo"
            )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["hwr_zoo"] = {"format": FORMAT_VERSION, "model": self.name}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.check_format(checkpoint)
        super().on_load_checkpoint(checkpoint)


def sampled_features(corpus: Corpus, extractor: Extractor, count: int = 200) -> list[tuple[Features, str]]:
    """Features and texts of an even spread of training samples, for `measure`. Bad ones are left to screening."""
    samples = corpus.train[:: max(1, len(corpus.train) // count)]
    pairs = [(extract(extractor, sample), sample.text) for sample in samples]
    return [(features, text) for features, text in pairs if isinstance(features, dict) and features and text]

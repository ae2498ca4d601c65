"""What a method's author writes. `Reader` adds the rest: planning, predicting, validating and saving."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, ClassVar, Generic, TypeVar, cast

from PIL import Image

from hwr_zoo.compat.pipelines import inferred_pipeline
from hwr_zoo.core.confidence import Calibration
from hwr_zoo.core.derived import DerivedConfig
from hwr_zoo.core.options import checked
from hwr_zoo.core.pipeline import Pipeline, preprocessing_of, step_record
from hwr_zoo.core.staged import StagedModule
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example, Extractor
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation import figures
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.steps import Step
from hwr_zoo.samples import Corpus, Sample

DerivedT = TypeVar("DerivedT", bound=DerivedConfig)
FeaturesT = TypeVar("FeaturesT", bound=Mapping[str, Any])


class Method(StagedModule, Generic[DerivedT, FeaturesT]):
    """Training calls `measure`, `preprocessing`, `validate_sample`, `derive`, `build` and `stages`, in that order.

    `derived` holds the plain settings that training took from the data, such as the alphabet. A model that is
    given them is built at once, which is how a checkpoint loads. `DerivedT` is their record, and `FeaturesT`
    that of the extractor's arrays.
    """

    name: ClassVar[str]
    options_type: ClassVar[type]
    options: Any
    search_name: ClassVar[str] = "ranking"
    reads_lines = False
    needs_strokes: ClassVar[bool] = False
    prefers_lexicon = False
    monitored: ClassVar[int | None] = None
    """About how many validation samples are read during training, if not all. Calibration reads them all."""

    def __init__(self, derived: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.options = checked(self.options_type, options)
        self.derived = cast(DerivedT, dict(derived or {}))
        self.hparams.update(asdict(self.options), derived=self.derived)
        self.calibration = Calibration()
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

"""What the line reader is made of. Setting up and training work on this; `model` adds the reading."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.pipeline import Pipeline, step_record
from hwr_zoo.decoding.language_models import LanguageModel
from hwr_zoo.features.cuts import LineCutter
from hwr_zoo.models.semi_cnf.model import SemiCNF
from hwr_zoo.models.semi_cnf.options import PaperConfig
from hwr_zoo.models.semi_cnf.paper.aligner import Aligner
from hwr_zoo.models.semi_cnf.paper.alignments import Alignments
from hwr_zoo.models.semi_cnf.paper.classifier import RegionClassifier
from hwr_zoo.models.semi_cnf.paper.energy import Energy, Language
from hwr_zoo.preprocessing.steps import Greyscale, Step

_LANGUAGE_WEIGHT = 0.75
"""Of what a longer n-gram adds to the bigram."""


class Parts(SemiCNF):
    derived: PaperConfig
    monitored = 200
    usual_sizes: Tensor

    def preprocessing(self) -> Sequence[Step]:
        cutter = LineCutter(**{field.name: self.derived[field.name] for field in fields(LineCutter)})  # type: ignore
        return *(self.earlier.extractor.steps[:-1] if self.earlier else [Greyscale()]), cutter  # type: ignore

    def reading_steps(self) -> Pipeline:
        return super().reading_steps() | Pipeline(
            network=step_record("region_classifier"), search=step_record("lattice_search")
        )

    @property
    def language_terms(self) -> tuple[float, float]:
        weight, bonus = self.options.language_weight, self.options.character_bonus
        return _LANGUAGE_WEIGHT if weight is None else weight, bonus or 0.0

    def build(self) -> None:
        super().build()
        self.classifier = RegionClassifier(self.derived, self.options)
        self.energy = Energy(self.options.energy, self.options.hidden, self.options.features)
        self.alignments = Alignments()
        self.register_buffer("usual_sizes", torch.full((len(self.alphabet) + 1, 3), torch.nan))
        if self.derived["route"] == "lines" and self.options.init is None:
            self.aligner = Aligner(self.derived)

    def language_of(self, grams: np.ndarray) -> Language:
        """With no counts, the n-gram features are zero, as in the paper's alphanumeric experiment."""
        return self.bigram_of(LanguageModel.of_counts(grams, 2, self.alphabet), float(len(grams) > 0))

    def bigram_of(self, model: LanguageModel, scale: float = 1.0) -> Language:
        tables = model.table.log_unigram, model.table.log_probability[: len(self.alphabet) + 1]
        unigram, bigram = (scale * torch.from_numpy(table).to(self.device) for table in tables)
        return Language(unigram, bigram, self.classifier.space)

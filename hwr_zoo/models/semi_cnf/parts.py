"""What the line reader is made of. Setting up and training work on this; `model` adds the reading."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.fine_tuning import earlier_model
from hwr_zoo.core.line_reader import LineReader
from hwr_zoo.core.pipeline import Pipeline, step_record
from hwr_zoo.features.cuts import LineCutter
from hwr_zoo.models.semi_cnf.aligner import Aligner
from hwr_zoo.models.semi_cnf.alignments import Alignments
from hwr_zoo.models.semi_cnf.classifier import RegionClassifier
from hwr_zoo.models.semi_cnf.energy import Energy, Language
from hwr_zoo.models.semi_cnf.options import LatticeFacts, Options
from hwr_zoo.ops import ngrams
from hwr_zoo.preprocessing.records import CutFeatures
from hwr_zoo.preprocessing.steps import Greyscale, Step


class Parts(LineReader[CutFeatures]):
    name = "semi_cnf"
    options_type = Options
    options: Options
    derived: LatticeFacts
    monitored = 200
    usual_sizes: Tensor

    def preprocessing(self) -> Sequence[Step]:
        cutter = LineCutter(**{field.name: self.derived[field.name] for field in fields(LineCutter)})  # type: ignore
        return *(self.earlier.extractor.steps[:-1] if self.earlier else [Greyscale()]), cutter  # type: ignore

    def reading_steps(self) -> Pipeline:
        return super().reading_steps() | Pipeline(
            network=step_record("region_classifier"), search=step_record("lattice_search")
        )

    @cached_property
    def earlier(self) -> "Parts | None":
        """The model being fine-tuned. Only training asks for it."""
        return earlier_model(self, "energy", "hidden", "features")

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
        model, used = ngrams.estimate(grams, len(self.alphabet) + 1, 2), float(len(grams) > 0)
        unigram, bigram = (torch.from_numpy(table).to(self.device).mul_(used) for table in model[:2])
        return Language(unigram, bigram, self.classifier.space)

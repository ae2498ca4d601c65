"""The LightningModule of the paper's form."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from PIL import Image

from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.evaluation import figures
from hwr_zoo.evaluation.metrics import EDGE_TOLERANCE
from hwr_zoo.models.semi_cnf.paper import setting_up
from hwr_zoo.models.semi_cnf.paper.alignments import boundary_costs
from hwr_zoo.models.semi_cnf.paper.energy import Language
from hwr_zoo.models.semi_cnf.paper.parts import Parts
from hwr_zoo.models.semi_cnf.paper.reading import LatticeReader
from hwr_zoo.models.semi_cnf.paper.training import Training, lattice_pairs, pair_losses
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.records import CutFeatures
from hwr_zoo.samples import Corpus, Sample

_CUTS_AT_ONCE = 600
"""Long lines go through in smaller groups, so that memory does not grow with their length times the batch."""


class PaperSemiCNF(Parts):
    network_name = "region_classifier"

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        return setting_up.line_settings(corpus, self.earlier)

    def validate_sample(self, features: CutFeatures, text: str) -> str | None:
        # Only hopeless lines: those that just miss are the cutter's doing, and are counted in training.
        pieces, length = len(features["cuts"]) - 1, len(text.replace(" ", ""))
        return f"too narrow: {pieces} piece(s) for {length} characters" if 2 * pieces < length else None

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        return setting_up.classifier_settings(self, corpus, train)

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        if not self.epochs_done:
            self.fit_language(corpus, train, setting_up.initialise(self))
        return Training(self, corpus, train).stages()

    @cached_property
    def _language(self) -> Language:
        return self.bigram_of(self.language_model) if self.language else self.language_of(self.grams.cpu().numpy())

    def _beyond_bigram(self, text: tuple[int, ...]) -> float:
        bonus = self.language_terms[1] * len(text)
        if self.language_model.table_order == 2:
            return bonus
        bigram = float(self._language.bigram[[0, *text], [*text, 0]].sum())
        return bonus + self.language_terms[0] * (self.language_score(text) - bigram)

    def grammar(self, decoding: Decoding) -> Any:
        """The lattice already holds the bigram, so only a longer n-gram has candidates to add."""
        return super().grammar(decoding) if decoding.constrained or self.language_model.table_order > 2 else None

    def read(self, batch: list[CutFeatures], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[CutFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        language = Language(*(table.to(self.device) for table in self._language[:2]), self.classifier.space)  # type: ignore
        shared = self.energy, language, self.usual_sizes.cpu().numpy(), self.options, self.decode
        readers = [LatticeReader(*shared, self.grammar(decoding), self._beyond_bigram) for decoding in decodings]
        groups = np.cumsum([len(line["cuts"]) for line in batch]) // _CUTS_AT_ONCE
        each: list[list[Reading]] = [[] for _ in decodings]
        for group in np.unique(groups):
            part = list(compress(batch, groups == group))
            scored = self.classifier.score(part)
            for readings, reader, decoding in zip(each, readers, decodings):
                readings += reader.read(part, scored, decoding)
        return each

    def validation_losses(self, examples: list[Example]) -> list[float]:
        known = [example for example in examples if example.features() and not self.unknown_characters(example.text)]
        graphs = [graph for pair in lattice_pairs(self, known, weak=True) if pair for graph in pair]
        return pair_losses(self, graphs, self.language_of(self.grams.cpu().numpy())).tolist() if graphs else []

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        """The share of true characters that some region fits, which caps accuracy, and of boundaries that
        have a cut.
        """
        characters: list[bool] = []
        boundaries: list[bool] = []
        for example in examples:
            if example.sample.boxes and (line := self.features_of([example])[0]):
                truth, regions, vertical = (
                    example.sample.boxes(),
                    self.classifier.regions(line),
                    self.derived["vertical"],
                )
                fits = boundary_costs(line, regions, truth, vertical) <= EDGE_TOLERANCE
                characters += [bool(fitting.any()) for fitting in fits]
                ends, begins = ([set(regions.spans[fitting, side]) for fitting in fits] for side in (1, 0))
                boundaries += [bool(left | right) for left, right in zip(ends, begins[1:])]
        return (
            {"region_recall": float(np.mean(characters)), "boundary_recall": float(np.mean(boundaries))}
            if boundaries
            else {}
        )

    def illustrate(self, sample: Sample, features: CutFeatures, prediction: Prediction) -> Image.Image:
        curves = []
        for cut in features["cuts"][1:-1] if features else ():
            rows = np.arange(len(cut)) + features["lift"][cut.clip(0, len(features["lift"]) - 1)]
            curves.append((features["to_source"][:2] @ np.stack([cut, rows, np.ones(len(cut))])).T)
        return figures.overlay(sample, prediction, curves)

"""The pen reader's LightningModule."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, cast

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from hwr_zoo.core.character_reader import CharacterReader
from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation import figures
from hwr_zoo.features.trajectories import Resampler
from hwr_zoo.models.global_dp import appearance
from hwr_zoo.models.global_dp.options import Options
from hwr_zoo.models.global_dp.records import Match, PenConfig
from hwr_zoo.models.global_dp.search import Search
from hwr_zoo.models.global_dp.tuning import tuning_stages
from hwr_zoo.models.global_dp.voting import class_scores
from hwr_zoo.ops import dp_matching as dp
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.records import PenFeatures
from hwr_zoo.preprocessing.steps import Greyscale, Step
from hwr_zoo.samples import Corpus, Sample

_ALPHA, _SHAPE_WEIGHT = 0.75, 2.0
"""Where tuning starts, and where it stays if the data show no difference."""
_EXACT_STEP = 96
"""References that the exact search matches at a time, when no shortlist gives the number."""


class GlobalDP(CharacterReader[PenConfig, PenFeatures]):
    """`references` [count, I, 2] are as written; slanted copies are made from them when needed.

    Two distances are added to the DP's: between `shapes` along `shape_axes`, and between `extents` in `spreads`.
    """

    name = "global_dp"
    options_type = Options
    options: Options
    needs_strokes = True
    references: Tensor
    shapes: Tensor
    shape_axes: Tensor
    extents: Tensor
    spreads: Tensor
    classes_of: Tensor
    chains: Tensor

    def preprocessing(self) -> Sequence[Step]:
        if self.options.points < 3:
            raise InputError("model.points must be 3 or more")
        return Greyscale(), Resampler(self.options.points, self.options.reorder_penalty is not None)

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        alpha, weight = self.options.alpha, self.options.shape_weight
        return {
            **super().derive(corpus, train),
            "alpha": _ALPHA if alpha is None else alpha,
            "shape_weight": _SHAPE_WEIGHT if weight is None else weight,
            "size_weight": self.options.size_weight or 0.0,
            "vote": self.options.vote,
            "sources": [],
        }

    def build(self) -> None:
        self.register_buffer("references", torch.zeros(0, self.options.points, 2))
        self.register_buffer("shapes", torch.zeros(0, appearance.SHAPE_SIZE, dtype=torch.half))
        saved = "size_weight" in self.derived
        self.register_buffer("shape_axes", torch.eye(appearance.SHAPE_SIZE), saved)
        self.register_buffer("extents", torch.zeros(0, 3), saved)
        self.register_buffer("spreads", torch.ones(3), saved)
        self.register_buffer("classes_of", torch.zeros(0, dtype=torch.long))
        self.register_buffer("chains", torch.zeros(0, self.options.points - 1, 2, dtype=torch.long))

    def add_references(self, batch: list[PenFeatures], texts: list[str], sources: list[str]) -> None:
        self.classes.extend(sorted(set(texts) - set(self.classes)))
        self.__dict__.pop("class_numbers", None)
        self._allowed = None
        points = torch.from_numpy(np.stack([features["points"][0] for features in batch])).to(self.device)
        labels = torch.tensor([self.class_numbers[text] for text in texts], device=self.device)
        self.references, self.classes_of = torch.cat([self.references, points]), torch.cat([self.classes_of, labels])
        self.shapes = torch.cat([self.shapes, appearance.shapes_of(batch, self.device).half()])
        self.extents = torch.cat([self.extents, appearance.extents_of(batch, self.device)])
        # Folders are left out, as a checkpoint may be passed on.
        self.derived["sources"] += ["/".join(PurePath(source).parts[-1:]) for source in sources]

    def _select_chains(self) -> None:
        """A class's own chain sets it against all the others."""
        count, points, labels = len(self.classes), self.references, self.classes_of
        if self.options.chains == "shared":
            self.chains = dp.select_chain(dp.f_ratios(points, labels, count))[None]
        else:
            self.chains = torch.stack(
                [dp.select_chain(dp.f_ratios(points, (labels == label).long(), 2)) for label in range(count)]
            )

    def search(self, batch: list[PenFeatures]) -> tuple[Search, Tensor]:
        """The batch's search, and the distances [batch, references] between shapes."""
        search = Search(batch, self.references, self.classes_of, self.chains, self.options)
        shapes = appearance.shapes_of(batch, self.device) @ self.shape_axes
        return search, torch.cdist(shapes, self.shapes.float() @ self.shape_axes)

    def _size_distances(self, batch: list[PenFeatures]) -> Tensor:
        return appearance.extent_distances(appearance.extents_of(batch, self.device), self.extents, self.spreads)

    def read(self, batch: list[PenFeatures], decoding: Decoding) -> list[Reading]:
        (search, apart), alpha, size = self.search(batch), self.derived["alpha"], self.options.shortlist
        offsets = self.derived["shape_weight"] * apart
        if size_weight := self.derived.get("size_weight"):
            offsets += size_weight * self._size_distances(batch)
        offsets.masked_fill_(~self.grammar(decoding)[self.classes_of], 1e9)
        pairs = (
            search.exact(offsets, alpha, size or _EXACT_STEP)
            if decoding.exact or not size
            else search.shortlist(offsets, size)
        )
        totals = search.distances(pairs, alpha) + search.at(offsets, pairs)
        labels, matches = search.labels[pairs.reference], pairs.order * len(search.gallery) + pairs.reference
        scores = class_scores(totals, matches, labels, len(self.classes), self.derived.get("vote", 0.0))
        readings = self.ranked(scores, decoding)
        winners = totals.masked_fill(labels != scores.argmax(1, keepdim=True), torch.inf).argmin(1, keepdim=True)
        details = self._details(search, *(numbers.gather(1, winners)[:, 0] for numbers in pairs))
        for reading, farthest, match in zip(readings, totals.amax(1).tolist(), details):
            if len(reading.texts) == 1 and len(self.classes) > 1:
                reading.floor = -farthest
            reading.details = match
        return readings

    def _details(self, search: Search, order: Tensor, reference: Tensor) -> list[Match]:
        """For each sample's winning stroke `order` and `reference` [batch]."""
        alignments = search.alignments(order, reference, self.derived["alpha"]).tolist()
        traces = torch.stack([search.gallery[reference], search.queries[order]], 1).double().round(decimals=1).tolist()
        sources = [self.derived["sources"][number % len(self.references)] for number in reference.tolist()]
        return [
            Match(reference=source, alignment=alignment, reference_points=known, points=written)
            for source, alignment, (known, written) in zip(sources, alignments, traces)
        ]

    def illustrate(self, sample: Sample, features: PenFeatures, prediction: Prediction) -> Image.Image:
        if not prediction.details:
            return super().illustrate(sample, features, prediction)
        match = cast(Match, prediction.details)
        reference, query, pairs = map(np.array, (match["reference_points"], match["points"], match["alignment"]))
        return figures.matching(reference, query, pairs[:, :2], pairs[:, 2:])

    def _storing(self, name: str, examples: list[Example]) -> Stage:
        def store(batch: list[PenFeatures]) -> None:
            self.add_references(
                batch, [example.text for example in examples], [example.sample.source for example in examples]
            )
            if not len(self.chains):
                self._select_chains()
                self.shape_axes = appearance.whitening(self.shapes.float(), self.classes_of, len(self.classes))
                self.spreads = appearance.extent_spreads(self.extents, self.classes_of, len(self.classes))

        return ReferenceStage(
            name=name,
            items=examples,
            batch_size=512,
            collect=self.features_of,
            fit=store,
        )

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        def compare(examples: list[Example]) -> tuple[Search, Tensor, Tensor]:
            batch = self.features_of(examples)
            return *self.search(batch), self._size_distances(batch)

        return [self._storing("references", train), *tuning_stages(train, compare, self.options, self.derived)]

    def closing_stages(self, val: list[Example]) -> list[Stage]:
        """Once they have served for calibration, the validation samples become references too."""
        return (
            [self._storing("validation references", written)]
            if (written := [example for example in val if example.features()])
            else []
        )

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        derived = self.derived
        return {
            "alpha": derived["alpha"],
            "shape_weight": derived["shape_weight"],
            "size_weight": derived.get("size_weight", 0),
        }

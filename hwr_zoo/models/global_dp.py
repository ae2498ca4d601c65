"""Pen strokes by DP matching over global features and the nearest neighbour (Mori, Uchida, Sakano)."""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.samples import Corpus, Sample
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation import figures
from hwr_zoo.features.contours import pooled_planes
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.features.trajectories import Resampler
from hwr_zoo.models.character_reader import CharacterReader
from hwr_zoo.models.decoding import Decoding, Reading
from hwr_zoo.models.options import Amount, Count, Share, Whole
from hwr_zoo.models.stages import ReferenceStage, Stage
from hwr_zoo.ops import dp_matching as dp
from hwr_zoo.prediction import Prediction

_ALPHAS = (0.0, 0.25, 0.5, 0.75, 0.9, 1.0)
_SHAPE_WEIGHTS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
_SLANTS = (0.0, 0.2, -0.2)
_TUNING_QUERIES, _TUNING_SHORTLIST = 2500, 24


@dataclass(frozen=True)
class Options:
    matching: Literal["global", "dtw", "euclidean"] = "global"
    points: Count = 40
    alpha: Share | None = None
    chains: Literal["shared", "per_class"] = "shared"
    band: Whole | None = 4
    warp_penalty: Amount = 15.0
    reorder_penalty: Amount | None = 5.0
    shape_weight: Amount | None = None
    slanted_references: bool = True
    shortlist: Count | None = 96


class GlobalDP(CharacterReader):
    """`references` [count, I, 2] are as written; slanted copies are made from them when needed.

    A distance is D over I - 1, so about pixels a step, plus the penalty for reordering strokes, plus
    `shape_weight` times the distance between `shapes`, which know nothing of stroke order.
    """

    name = "global_dp"
    options_type = Options
    options: Options
    needs_strokes = True
    references: Tensor
    shapes: Tensor
    classes_of: Tensor
    chains: Tensor

    @property
    def extractor(self) -> Resampler:
        if self.options.points < 3:
            raise InputError("model.points must be 3 or more")
        return Resampler(self.options.points, self.options.reorder_penalty is not None)

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        alpha, weight = self.options.alpha, self.options.shape_weight
        return super().derive(corpus, train) | {
            "alpha": 0.75 if alpha is None else alpha,
            "shape_weight": 2.0 if weight is None else weight,
            "sources": [],
        }

    def build(self) -> None:
        self.register_buffer("references", torch.zeros(0, self.options.points, 2))
        self.register_buffer("shapes", torch.zeros(0, 144, dtype=torch.half))
        self.register_buffer("classes_of", torch.zeros(0, dtype=torch.long))
        self.register_buffer("chains", torch.zeros(0, self.options.points - 1, 2, dtype=torch.long))

    def _shapes(self, batch: list[Features]) -> Tensor:
        planes = torch.from_numpy(
            direction_planes(np.stack([features["image"] for features in batch]) / np.float32(255))
        )
        return pooled_planes(planes.to(self.device), 6).unflatten(3, (2, 4)).sum(3).flatten(1)

    def add_references(self, batch: list[Features], texts: list[str], sources: list[str]) -> None:
        self.classes.extend(sorted(set(texts) - set(self.classes)))
        self.__dict__.pop("class_numbers", None)
        self._allowed = None
        points = torch.from_numpy(np.stack([features["points"][0] for features in batch])).to(self.device)
        labels = torch.tensor([self.class_numbers[text] for text in texts], device=self.device)
        self.references, self.classes_of = torch.cat([self.references, points]), torch.cat([self.classes_of, labels])
        self.shapes = torch.cat([self.shapes, self._shapes(batch).half()])
        # Folders are left out, as a checkpoint may be passed on.
        self.derived["sources"] += ["/".join(PurePath(source).parts[-1:]) for source in sources]

    def _select_chains(self) -> None:
        """A class's own chain sets it against all the others."""
        count, points, labels = len(self.classes), self.references, self.classes_of
        if self.options.chains == "shared":
            self.chains = dp.select_chain(dp.f_ratios(points, labels, count))[None]
        else:
            self.chains = torch.stack(
                [dp.select_chain(dp.f_ratios(points, (labels == own).long(), 2)) for own in range(count)]
            )

    def _costs(self, alpha: float | None = None) -> dp.Costs:
        band = self.options.points if self.options.band is None else self.options.band
        return dp.Costs(self.derived["alpha"] if alpha is None else alpha, self.options.warp_penalty, band)

    def _gallery(self) -> Tensor:
        """The references, then their slanted copies [copies x count, I, 2]."""
        x, y = self.references.unbind(2)
        return torch.cat(
            [torch.stack([x + slant * y, y], 2) for slant in _SLANTS[: 3 if self.options.slanted_references else 1]]
        )

    def _distances(self, queries: Tensor, references: Tensor, labels: Tensor, costs: dp.Costs) -> Tensor:
        steps = queries.shape[1] - 1
        if self.options.matching == "euclidean":
            return (queries - references).square().sum(2).mean(1).sqrt()
        if self.options.matching == "dtw":
            return torch.cat([dp.dtw(*pair) for pair in zip(queries.split(1024), references.split(1024))]) / steps
        result = torch.empty_like(queries[:, 0, 0])
        for number, chain in enumerate(self.chains.tolist()):
            if (own := labels % len(self.chains) == number).any():
                result[own] = dp.distances(queries[own], references[own], chain, costs) / steps
        return result

    def _orders(self, batch: list[Features]) -> tuple[Tensor, Tensor, Tensor]:
        """Every stroke order [orders, I, 2] of the batch, the sample that each belongs to, and its penalty."""
        counts = torch.tensor([len(features["points"]) for features in batch])
        owner = torch.arange(len(batch)).repeat_interleave(counts)
        penalty = (torch.arange(len(owner)) > (counts.cumsum(0) - counts)[owner]) * float(
            self.options.reorder_penalty or 0
        )
        points = torch.from_numpy(np.concatenate([features["points"] for features in batch]))
        return points.to(self.device), owner.to(self.device), penalty.to(self.device)

    def _shortlist(
        self, queries: Tensor, owner: Tensor, penalty: Tensor, gallery: Tensor, offsets: Tensor, size: int
    ) -> tuple[Tensor, Tensor]:
        """For each sample, the `size` (order, reference) pairs that are nearest without warping; each [batch, size]."""
        rough = (
            torch.cdist(queries.flatten(1), gallery.flatten(1)).mul_(queries.shape[1] ** -0.5).add_(penalty[:, None])
        )
        orders, references = [], []
        size = min(size, int(owner.bincount().max()) * len(gallery))
        for sample, own in enumerate(rough.split(owner.bincount().tolist())):
            places = (
                (own.view(len(own), -1, offsets.shape[1]) + offsets[sample])
                .flatten()
                .topk(min(size, own.numel()), largest=False)
                .indices
            )
            places = places.repeat(-(-size // len(places)))[:size]
            orders.append(places // len(gallery))
            references.append(places % len(gallery))
        return torch.stack(orders) + torch.searchsorted(owner, owner.unique())[:, None], torch.stack(references)

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        (queries, owner, penalty), gallery, costs = self._orders(batch), self._gallery(), self._costs()
        count, steps, size = len(self.references), self.options.points - 1, self.options.shortlist
        offsets = self.derived["shape_weight"] * torch.cdist(self._shapes(batch), self.shapes.float())
        offsets.masked_fill_(~self.grammar(decoding)[self.classes_of], 1e9)
        exact = decoding.exact or size is None
        prunable = self.options.matching == "global" and len(self.chains) == 1
        order, reference = self._shortlist(
            queries,
            owner,
            penalty,
            gallery,
            offsets,
            (size or 96) if prunable or not exact else len(gallery) * len(queries),
        )
        if exact and prunable:
            labels, extra = (
                self.classes_of.repeat(len(gallery) // count),
                (offsets[owner] + penalty[:, None]).repeat(1, len(gallery) // count),
            )
            found = dp.nearest(queries, gallery, labels, extra * steps, self.chains[0].tolist(), costs, 2)
            # Each order's nearest reference, and the nearest of another class, join the shortlist.
            first = found.argmin(1)
            second = found.masked_fill(labels == labels[first, None], torch.inf).argmin(1)
            rows = (
                torch.searchsorted(owner, owner.unique())[:, None]
                + torch.arange(int(owner.bincount().max()), device=self.device) % owner.bincount()[:, None]
            )
            order, reference = torch.cat([order, rows, rows], 1), torch.cat([reference, first[rows], second[rows]], 1)
        labels = self.classes_of[reference % count]
        totals = torch.stack(
            [self._distances(queries[o], gallery[r], own, costs) for o, r, own in zip(order, reference, labels)]
            if order.shape[1] > 2048
            else list(
                self._distances(
                    queries[order.flatten()], gallery[reference.flatten()], labels.flatten(), costs
                ).view_as(order)
            )
        )
        totals = totals + penalty[order] + offsets.gather(1, reference % count)
        best = totals.new_full((len(batch), len(self.classes)), torch.inf).scatter_reduce_(1, labels, totals, "amin")
        readings, winner = self.ranked(-best, decoding), totals.argmin(1, keepdim=True)
        winners = zip(
            readings,
            order.gather(1, winner)[:, 0].tolist(),
            reference.gather(1, winner)[:, 0].tolist(),
            totals.amax(1).tolist(),
        )
        for reading, own, number, farthest in winners:
            if len(reading.texts) == 1 and len(self.classes) > 1:
                reading.floor = -farthest
            reading.details = self._match(queries[own], gallery[number], number % count)
        return readings

    def _match(self, query: Tensor, reference: Tensor, number: int) -> dict[str, Any]:
        """The nearest reference, and each step's points (S, T) in it and (s, t) in the query."""
        chain = self.chains[int(self.classes_of[number]) % len(self.chains)].tolist()
        matches = dp.alignments(query[None], reference[None], chain, self._costs())[0].tolist()
        points = {
            "reference_points": reference.double().round(decimals=1).tolist(),
            "points": query.double().round(decimals=1).tolist(),
        }
        return {
            "reference": self.derived["sources"][number],
            "alignment": [pair + match for pair, match in zip(chain, matches)],
        } | points

    def illustrate(self, sample: Sample, features: Features, prediction: Prediction) -> Image.Image:
        if not prediction.details:
            return super().illustrate(sample, features, prediction)
        reference, query, pairs = (
            np.array(prediction.details[name]) for name in ("reference_points", "points", "alignment")
        )
        return figures.matching(reference, query, pairs[:, :2], pairs[:, 2:])

    def _storing(self, name: str, examples: list[Example]) -> Stage:
        def store(batch: list[Features]) -> None:
            self.add_references(
                batch, [example.text for example in examples], [example.sample.source for example in examples]
            )
            if not len(self.chains):
                self._select_chains()

        return ReferenceStage(
            name=name,
            items=examples,
            batch_size=512,
            collect=lambda batch: [example.features() for example in batch],
            fit=store,
        )

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        options = self.options
        alphas = _ALPHAS if options.alpha is None and options.matching == "global" else (self.derived["alpha"],)
        weights = _SHAPE_WEIGHTS if options.shape_weight is None else (options.shape_weight,)
        writers = np.unique([example.sample.writer for example in train], return_inverse=True)[1]
        groups = torch.from_numpy(writers if writers.max() > 1 else np.arange(len(train)))

        def margins(numbers: list[int]) -> list[np.ndarray]:
            """For each setting [alphas, weights], how much nearer the sample's own class is, among other
            writers' references.
            """
            batch, gallery, count = [train[number].features() for number in numbers], self._gallery(), len(train)
            (queries, owner, penalty), apart = (
                self._orders(batch),
                torch.cdist(self._shapes(batch), self.shapes.float()),
            )
            own_writer = 1e6 * (groups[numbers, None] == groups).to(self.device)
            order, reference = self._shortlist(
                queries, owner, penalty, gallery, self.derived["shape_weight"] * apart + own_writer, _TUNING_SHORTLIST
            )
            labels, pair = self.classes_of[reference % count], (queries[order.flatten()], gallery[reference.flatten()])
            matched = torch.stack(
                [self._distances(*pair, labels.flatten(), self._costs(alpha)).view_as(order) for alpha in alphas]
            )
            shaped = torch.tensor(weights, device=self.device)[:, None, None] * apart.gather(1, reference % count)
            totals, right = (
                matched[:, None] + shaped + penalty[order] + own_writer.gather(1, reference % count),
                labels == self.classes_of[numbers, None],
            )
            ratio = totals.masked_fill(right, 1e6).amin(3).clamp(min=1e-6) / totals.masked_fill(~right, 1e6).amin(
                3
            ).clamp(min=1e-6)
            return list(ratio.log().permute(2, 0, 1).cpu().numpy())

        def choose(results: list[np.ndarray]) -> None:
            # A smooth count of errors, since the errors themselves are too few to choose by.
            errors = torch.from_numpy(np.stack(results)).mul(-25).sigmoid().sum(0)
            row, column = divmod(int(errors.argmin()), len(weights))
            if errors.max() - errors.min() > 0.5:
                self.derived.update(alpha=alphas[row], shape_weight=weights[column])

        stages = [self._storing("references", train)]
        if len(alphas) * len(weights) > 1:
            queries = range(0, len(train), -(-len(train) // _TUNING_QUERIES))
            stages.append(ReferenceStage(name="alpha", items=queries, batch_size=128, collect=margins, fit=choose))
        stages[-1].validate_every = 1
        return stages

    def closing_stages(self, val: list[Example]) -> list[Stage]:
        """Once they have served for calibration, the validation samples become references too."""
        return (
            [self._storing("validation references", written)]
            if (written := [example for example in val if example.features()])
            else []
        )

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        return {"alpha": self.derived["alpha"], "shape_weight": self.derived["shape_weight"]}

"""The coarse stage, then rounds that grow each network's negatives (steps 1 to 4)."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.stages import EMStage, GradientStage, ReferenceStage, Rng, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.spool import RowStore
from hwr_zoo.models.elman.ranking import Ranking
from hwr_zoo.ops import elman, projections

_WHITENED = 192
_DRAWS = 8
_SAMPLES_A_CLASS = 24
_WANTED_SAMPLES, _MOST_COPIES = 90_000, 10
"""Distorted copies bring a small set up to this size, as whitening needs many more samples than dimensions."""
_MOST_RIVALS = 10
_SETTLED_GROWTH = 1.005
"""Step 4: training ends once a round adds under half a percent to the negatives."""


class Training:
    def __init__(self, model: Ranking, train: list[Example]) -> None:
        self.model, self.options, self.size = model, model.options, len(train)
        usual = min(_WANTED_SAMPLES // len(train), _MOST_COPIES)
        self.copies = 1 + (usual if model.options.copies is None else model.options.copies)
        self.rows = RowStore(
            self.size * self.copies, lambda numbers: model.features(model.copies(train, numbers)).half().cpu().numpy()
        )
        self.labels = model.labels(train).numpy()
        self.by_class, self.counts = np.argsort(self.labels, kind="stable"), np.bincount(self.labels)
        self.firsts = self.counts.cumsum() - self.counts

    def stages(self, val: list[Example]) -> list[Stage]:
        model, options = self.model, self.options
        stages: list[Stage] = [
            EMStage(
                name="class means",
                items=range(self.size * self.copies),
                batch_size=1024,
                statistics=self._scatter,
                update=self._fit_coarse,
            )
        ]
        # The last copies are the hardest, and a fixed number a class is enough to find its rivals.
        probes = self.by_class[
            np.arange(self.size) - self.firsts[self.labels[self.by_class]] < _SAMPLES_A_CLASS
        ] + self.size * (self.copies - 1)
        for number in range(options.rounds if len(model.classes) > 1 else 0):
            stages += [
                ReferenceStage(
                    name=f"negatives {number + 1}",
                    items=probes.tolist(),
                    batch_size=512,
                    collect=partial(self._rivals, number),
                    fit=partial(self._add_negatives, number),
                ),
                GradientStage(
                    name=f"networks {number + 1}",
                    items=range(options.steps * _DRAWS),
                    batch_size=_DRAWS,
                    span=(number / options.rounds, (number + 1) / options.rounds),
                    module=model.networks,
                    loss=self._loss,
                    learning_rate=0.02,
                    weight_decay=0.05,
                ),
            ]
        if options.fuse and options.rounds and val:
            stages.append(
                ReferenceStage(name="fusion", items=val, batch_size=256, collect=self._val_scores, fit=self._fuse)
            )
        return stages

    def _load(self, numbers: np.ndarray) -> Tensor:
        return torch.from_numpy(self.rows[numbers]).to(self.model.device).float()

    def _scatter(self, numbers: list[int]) -> dict[str, Tensor]:
        own = np.array(numbers or [0])
        labels = torch.from_numpy(self.labels[own % self.size]).to(self.model.device)
        return projections.scatter_statistics(self._load(own)[: len(numbers)], labels[: len(numbers)], len(self.counts))

    def _fit_coarse(self, sums: dict[str, Tensor], epoch: int) -> None:
        model, means = self.model, (sums["sums"] / sums["counts"][:, None]).float()
        if self.options.coarse == "whitened":
            model.axes = projections.discriminant_axes(sums, _WHITENED, 0.01)[1]
        model.means, model.networks.centres = means @ model.axes, means

    def _rivals(self, number: int, numbers: list[int]) -> list[np.ndarray]:
        """For each sample, (network, class) pairs: its candidates at first (step 1), then those that
        outrank it (step 3).
        """
        model, features = self.model, self._load(np.array(numbers))
        truth = torch.from_numpy(self.labels[np.array(numbers) % self.size]).to(model.device)
        candidates = model.coarse(features).topk(min(self.options.candidates, _MOST_RIVALS, len(self.counts))).indices
        if number:
            scores = model.networks.scores(features, torch.cat([candidates, truth[:, None]], 1))
            pairs = elman.outranking(truth, candidates, scores[:, :-1], scores[:, -1])
        else:
            pairs = elman.outranking(truth, candidates, torch.ones_like(candidates), torch.zeros_like(truth)).flip(1)
        return [pairs.cpu().numpy(), *[np.zeros((0, 2), int)] * (len(numbers) - 1)]

    def _add_negatives(self, number: int, found: list[np.ndarray]) -> None:
        model, pairs = self.model, np.concatenate(found)
        if not number:
            pairs, counts = np.unique(pairs, axis=0, return_counts=True)
            # A random part, in which a class that is often a candidate is likelier to be.
            kept = (
                np.random.default_rng(model.seed).random(len(pairs))
                < self.options.first_negatives * counts / counts.mean()
            )
            lonely = np.setdiff1d(np.arange(len(self.counts)), pairs[kept, 0])
            pairs = np.vstack([pairs[kept], np.stack([lonely, (lonely + 1) % len(self.counts)], 1)])
        before = len(model.negatives)
        model.negatives = torch.from_numpy(np.unique(np.vstack([model.negatives.cpu().numpy(), pairs]), axis=0)).to(
            model.device
        )
        model.derived["settled"] = number > 1 and len(model.negatives) < _SETTLED_GROWTH * before
        model.record({"negatives/mean": len(model.negatives) / len(self.counts)})

    def _loss(self, draws: list[int], rng: Rng) -> Tensor:
        """Step 2. For each draw, every network sees one sample of its class and two of its negatives, with
        the target at every step.
        """
        model, count, size = self.model, len(self.counts), len(draws)
        if model.derived["settled"]:
            return torch.zeros(())
        network, negative = model.negatives.cpu().numpy().T
        starts = np.searchsorted(network, np.arange(count + 1))
        rivals = negative[starts[:-1, None] + rng.integers(np.diff(starts)[:, None], size=(count, 2 * size))]
        classes = np.hstack([np.arange(count)[:, None].repeat(size, 1), rivals])
        numbers = self.by_class[self.firsts[classes] + rng.integers(self.counts[classes])] + self.size * rng.integers(
            self.copies, size=classes.shape
        )
        signs = torch.where(torch.arange(3 * size, device=model.device) < size, 1.0, -1.0)
        logits = model.networks(torch.from_numpy(self.rows[numbers]).to(model.device))
        return -nn.functional.logsigmoid(logits * signs[:, None]).mean()

    def _val_scores(self, batch: list[Example]) -> list[tuple[np.ndarray, np.ndarray]]:
        model = self.model
        candidates, scores = model.both_scores(model.features(model.images(model.features_of(batch))))
        return list(zip((candidates.cpu() == model.labels(batch)[:, None]).numpy(), scores.cpu().numpy()))

    def _fuse(self, results: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """The two weights under which the validation samples' classes are likeliest."""
        from scipy.optimize import minimize
        from scipy.special import log_softmax

        right, scores = map(np.stack, zip(*results))
        scores = scores.astype(float) - scores.max(1, keepdims=True)
        fitted = minimize(
            lambda logs: 0.1 * logs @ logs - log_softmax(scores @ np.exp(logs), 1)[right].sum(), np.array([-1.0, 0.0])
        )
        self.model.fusion.copy_(torch.from_numpy(np.exp(fitted.x)))

"""The paper's training: rounds that grow each network's negatives (steps 1 to 4)."""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.stages import GradientStage, ReferenceStage, Rng, Stage
from hwr_zoo.models.elman.training import Training
from hwr_zoo.ops import elman

_DRAWS = 8
_SAMPLES_A_CLASS = 40
_MOST_COMPETITORS = 10
_SETTLED_GROWTH = 1.05
"""Step 4: training ends once a round adds under a twentieth to the negatives."""
_LEARNING_RATE = 0.005


class _NetworkStage(GradientStage):
    """The biases have an axis for the classes, so their shape would pass them off as weights, which decay."""

    def make_optimizer(self) -> torch.optim.Optimizer:
        weights = dict(self.module.named_parameters())
        biases = [weights.pop("bias"), weights.pop("offset")]
        groups: list[dict[str, Any]] = [{"params": list(weights.values())}, {"params": biases, "weight_decay": 0.0}]
        self.optimizer = torch.optim.AdamW(groups, self.learning_rate, weight_decay=self.weight_decay, fused=True)
        return self.optimizer


class PaperTraining(Training):
    def _network_stages(self) -> list[Stage]:
        model, options, stages = self.model, self.options, list[Stage]()
        by_class = np.argsort(self.labels, kind="stable")
        self.by_class, self.firsts = by_class, self.counts.cumsum() - self.counts
        # The last copies are the hardest, and a fixed number a class is enough to find its competitors.
        probes = self.by_class[
            np.arange(self.size) - self.firsts[self.labels[self.by_class]] < _SAMPLES_A_CLASS
        ] + self.size * (self.copies - 1)
        for number in range(options.rounds):
            stages += [
                ReferenceStage(
                    name=f"negatives {number + 1}",
                    items=probes.tolist(),
                    batch_size=512,
                    collect=partial(self._competitors, number),
                    fit=partial(self._add_negatives, number),
                ),
                _NetworkStage(
                    name=f"networks {number + 1}",
                    items=range(options.steps * _DRAWS),
                    batch_size=_DRAWS,
                    module=model.networks,
                    loss=self._loss,
                    learning_rate=_LEARNING_RATE,
                    weight_decay=options.weight_decay,
                ),
            ]
        return stages

    def _competitors(self, number: int, numbers: list[int]) -> list[np.ndarray]:
        """For each sample, (network, class) pairs: its candidates at first (step 1), then those that
        outrank it (step 3).
        """
        model, features = self.model, self._load(np.array(numbers))
        truth = torch.from_numpy(self.labels[np.array(numbers) % self.size]).to(model.device)
        candidates = (
            model.coarse(features).topk(min(self.options.candidates, _MOST_COMPETITORS, len(self.counts))).indices
        )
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
        competitors = negative[starts[:-1, None] + rng.integers(np.diff(starts)[:, None], size=(count, 2 * size))]
        classes = np.hstack([np.arange(count)[:, None].repeat(size, 1), competitors])
        numbers = self.by_class[self.firsts[classes] + rng.integers(self.counts[classes])] + self.size * rng.integers(
            self.copies, size=classes.shape
        )
        signs = torch.where(torch.arange(3 * size, device=model.device) < size, 1.0, -1.0)
        logits = model.networks(torch.from_numpy(self.rows[numbers]).to(model.device))
        return -nn.functional.logsigmoid(logits * signs[:, None]).mean()

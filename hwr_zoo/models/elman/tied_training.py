"""Training the tied networks to put each sample's class first among its candidates."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.stages import GradientStage, Rng, Stage
from hwr_zoo.models.elman.tied import TiedNetworks
from hwr_zoo.models.elman.training import Training

_COMPETITORS = 7
"""Classes further down the coarse ranking hardly ever win, and would only cost time."""
_NOISE = 0.3
"""Added to the features, as a share of their spread, against learning a few samples by heart."""
_BATCH = (8, 256)


class TiedTraining(Training):
    wanted_samples, most_copies = 400_000, 14

    @cached_property
    def networks(self) -> TiedNetworks:
        assert isinstance(self.model.networks, TiedNetworks)
        return self.model.networks

    def _fit_coarse(self, sums: dict[str, Tensor], epoch: int) -> None:
        super()._fit_coarse(sums, epoch)
        values = sums["counts"].sum() * len(sums["outer"])
        variance = sums["outer"].trace() / values - (sums["sums"].sum() / values) ** 2
        self.networks.spread.copy_(variance.clamp(min=1e-12).sqrt())

    def _network_stages(self) -> list[Stage]:
        classes, networks = len(self.counts), self.networks

        def keep_weight(epoch: int) -> None:
            self.model.fusion.copy_(torch.stack([networks.coarse_weight.detach(), torch.ones_like(networks.spread)]))

        stage = GradientStage(
            name="networks",
            items=range(self.options.steps * classes),
            batch_size=int(np.clip(classes // 4, *_BATCH)),
            epochs=self.options.rounds,
            module=networks,
            loss=self._ranking_loss,
            learning_rate=0.01,
            weight_decay=0.1,
            after=keep_weight,
        )
        return [stage]

    def _ranking_loss(self, draws: list[int], rng: Rng) -> Tensor:
        """A new sample is no part of its class's mean, so each training sample is taken out of that too."""
        model, networks, samples = self.model, self.networks, rng.integers(self.size, size=len(draws))
        versions = self._load(samples[:, None] + self.size * np.arange(self.copies))
        features = versions[np.arange(len(draws)), rng.integers(self.copies, size=len(draws))]
        truth = torch.from_numpy(self.labels[samples]).to(model.device)
        others = torch.from_numpy(self.counts[self.labels[samples]] - 1).to(features)[:, None]
        shifts = (networks.centres[truth] - versions.mean(1)) / others.clamp(min=1)
        true_score = -0.5 * ((features - shifts) @ model.axes - model.means[truth]).square().sum(1, keepdim=True)
        coarse = model.coarse(features).scatter_(1, truth[:, None], -torch.inf)
        competitors = coarse.topk(min(_COMPETITORS, len(self.counts) - 1))
        noisy = features + _NOISE * networks.spread * torch.randn_like(features)
        scores = networks.outputs(noisy, torch.cat([truth[:, None], competitors.indices], 1), shifts).sum(2)
        scores = scores + networks.coarse_weight * torch.cat([true_score, competitors.values], 1)
        losses = nn.functional.cross_entropy(scores, torch.zeros_like(truth), reduction="none")
        # A class that is no candidate cannot be saved.
        return (losses * ((coarse > true_score).sum(1) < self.options.candidates)).mean()

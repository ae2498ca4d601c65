"""The coarse stage, then the networks, then the weights of the two."""

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.stages import EMStage, ReferenceStage, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.spool import RowStore
from hwr_zoo.models.elman.ranking import Ranking
from hwr_zoo.ops import projections

_WHITENED = 192


class Training:
    wanted_samples, most_copies = 90_000, 10
    """Augmented copies bring a small set up to this size, as whitening needs many more samples than dimensions."""

    def __init__(self, model: Ranking, train: list[Example]) -> None:
        self.model, self.options, self.size = model, model.options, len(train)
        usual = min(self.wanted_samples // len(train), self.most_copies)
        self.copies = 1 + (usual if model.options.copies is None else model.options.copies)
        self.rows = RowStore(
            self.size * self.copies, lambda numbers: model.features(model.copies(train, numbers)).half().cpu().numpy()
        )
        self.labels = model.labels(train).numpy()
        self.counts = np.bincount(self.labels)

    def stages(self, val: list[Example]) -> list[Stage]:
        model, options = self.model, self.options
        stages: list[Stage] = [
            EMStage(
                name="class means",
                items=range(self.size * self.copies),
                batch_size=256,
                statistics=self._scatter,
                update=self._fit_coarse,
            )
        ]
        if options.rounds and len(model.classes) > 1:
            stages += self._network_stages()
        if options.fuse and options.rounds and val:
            stages.append(
                ReferenceStage(name="fusion", items=val, batch_size=256, collect=self._val_scores, fit=self._fuse)
            )
        return stages

    def _network_stages(self) -> list[Stage]:
        raise NotImplementedError

    def _load(self, numbers: np.ndarray) -> Tensor:
        return torch.from_numpy(self.rows[numbers]).to(self.model.device).float()

    def _scatter(self, numbers: list[int]) -> dict[str, Tensor]:
        rows = np.array(numbers or [0])
        labels = torch.from_numpy(self.labels[rows % self.size]).to(self.model.device)
        return projections.scatter_statistics(
            self._load(rows)[: len(numbers)], labels[: len(numbers)], len(self.counts)
        )

    def _fit_coarse(self, sums: dict[str, Tensor], epoch: int) -> None:
        model, means = self.model, (sums["sums"] / sums["counts"][:, None]).float()
        if self.options.coarse == "whitened":
            model.axes = projections.discriminant_axes(sums, _WHITENED, 0.01)[1]
        model.means, model.networks.centres = means @ model.axes, means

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

"""The three kinds of training. A model is trained as a list of stages, all under one `Trainer.fit`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo import processes

Rng = np.random.Generator

WARM_UP, _FIRST_RATE = 0.1, 0.05
"""The rate climbs for this share of the steps, from this share of its peak, while Adam's moments settle."""
_LARGEST_GRADIENT = 5.0


@dataclass(kw_only=True)
class Stage:
    """Passes over `items` in batches. `before` and `after` are called around each epoch, with its number.

    Validation follows the last epoch, and every `validate_every` before it, unless that is 0.
    """

    name: str
    items: Sequence[Any]
    batch_size: int
    epochs: int = 1
    before: Callable[[int], None] = lambda epoch: None
    after: Callable[[int], None] = lambda epoch: None
    validate_every: int = 0

    def batches(self, rng: Rng) -> list[list[Any]]:
        """This process's share of each batch. All processes get the same number of batches."""
        groups = self._groups(rng)
        return [processes.shard([self.items[index] for index in group]) for group in groups]

    def _groups(self, rng: Rng) -> list[np.ndarray]:
        return self._split(np.arange(len(self.items)))

    def _split(self, order: np.ndarray) -> list[np.ndarray]:
        return np.array_split(order, max(1, round(len(order) / (self.batch_size * processes.world_size()))))

    def step(self, batch: list[Any], rng: Rng, progress: float) -> float | None:
        """Work on one batch, `progress` of the way through the stage. Gives the loss, if there is one."""
        raise NotImplementedError

    def finish(self, epoch: int) -> float | None:
        """End an epoch. Gives its loss, if there is one."""
        return None


@dataclass(kw_only=True)
class GradientStage(Stage):
    """AdamW on `module`, warming up and then falling to zero; or plain SGD with momentum, at a constant rate.

    `lengths` puts items of like length in one batch. `span` is the part of the schedule that this stage
    covers, where several share one. With a `cool_down`, the rate stays level until that share of the steps is left.
    """

    module: nn.Module
    loss: Callable[[list[Any], Rng], Tensor]
    learning_rate: float
    weight_decay: float = 0.0
    sgd: bool = False
    lengths: np.ndarray | None = None
    span: tuple[float, float] = (0.0, 1.0)
    warm_up: float = WARM_UP
    cool_down: float | None = None
    optimizer: torch.optim.Optimizer = field(init=False)

    def make_optimizer(self) -> torch.optim.Optimizer:
        parameters = list(self.module.parameters())
        if self.sgd:
            self.optimizer = torch.optim.SGD(parameters, self.learning_rate, momentum=0.9)
        else:
            weights, others = [p for p in parameters if p.ndim > 1], [p for p in parameters if p.ndim <= 1]
            groups = [{"params": weights, "weight_decay": self.weight_decay}, {"params": others, "weight_decay": 0.0}]
            self.optimizer = torch.optim.AdamW(groups, self.learning_rate, fused=True)
        return self.optimizer

    def _groups(self, rng: Rng) -> list[np.ndarray]:
        if self.lengths is None:
            return self._split(rng.permutation(len(self.items)))
        groups = self._split(np.argsort(self.lengths * rng.uniform(0.9, 1.1, len(self.items))))
        return [groups[index] for index in rng.permutation(len(groups))]

    def step(self, batch: list[Any], rng: Rng, progress: float) -> float | None:
        progress = self.span[0] + progress * (self.span[1] - self.span[0])
        cool_down = 1 - self.warm_up if self.cool_down is None else self.cool_down
        rising, falling = _FIRST_RATE + progress / self.warm_up, (1 - progress) / cool_down if cool_down else 1
        for group in self.optimizer.param_groups:
            group["lr"] = self.learning_rate * group.get("pace", 1) * (1 if self.sgd else min(rising, falling, 1))
        self.optimizer.zero_grad()
        loss = self.loss(batch, rng) if batch else None
        if loss is not None and loss.requires_grad:
            loss.backward()
        if processes.world_size() > 1:
            self._average_gradients()
        nn.utils.clip_grad_norm_(self.module.parameters(), _LARGEST_GRADIENT)
        self.optimizer.step()
        return None if loss is None else float(loss.detach())

    def _average_gradients(self) -> None:
        parameters = list(self.module.parameters())
        flat = torch.cat([(torch.zeros_like(p) if p.grad is None else p.grad).flatten() for p in parameters])
        flat = processes.summed(flat) / processes.world_size()
        for parameter, gradient in zip(parameters, flat.split([p.numel() for p in parameters])):
            parameter.grad = torch.empty_like(parameter).copy_(gradient.view(parameter.shape))

    def finish(self, epoch: int) -> float | None:
        for buffer in self.module.buffers():
            processes.agree(buffer)
        return None


@dataclass(kw_only=True)
class EMStage(Stage):
    """Steps add up sufficient `statistics`; the epoch's end sums them over processes and calls `update`.

    `statistics` must also answer for an empty batch. `update` is given the epoch, and gives the loss.
    """

    statistics: Callable[[list[Any]], dict[str, Tensor]]
    update: Callable[[dict[str, Tensor], int], float | None]
    _sums: dict[str, Tensor] = field(default_factory=dict)

    def step(self, batch: list[Any], rng: Rng, progress: float) -> float | None:
        with torch.no_grad():
            for name, value in self.statistics(batch).items():
                self._sums[name] = self._sums[name].add_(value) if name in self._sums else value.double()
        return None

    def finish(self, epoch: int) -> float | None:
        sums, self._sums = {name: processes.summed(value.contiguous()) for name, value in self._sums.items()}, {}
        with torch.no_grad():
            return self.update(sums, epoch)


@dataclass(kw_only=True)
class ReferenceStage(Stage):
    """Steps `collect` one result for each item; the epoch's end hands them all, in order, to `fit`."""

    collect: Callable[[list[Any]], Sequence[Any]]
    fit: Callable[[list[Any]], None]
    _results: list[tuple[int, Any]] = field(default_factory=list)

    def batches(self, rng: Rng) -> list[list[Any]]:
        return [processes.shard(group.tolist()) for group in self._groups(rng)]

    def step(self, batch: list[Any], rng: Rng, progress: float) -> float | None:
        with torch.no_grad():
            self._results += zip(batch, self.collect([self.items[index] for index in batch]) if batch else [])
        return None

    def finish(self, epoch: int) -> float | None:
        results, self._results = sorted(processes.gathered(self._results), key=lambda pair: pair[0]), []
        with torch.no_grad():
            self.fit([result for _, result in results])
        return None

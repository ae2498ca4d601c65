"""The stage that trains a line encoder, and how long it is."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.line_feed import LineFeed
from hwr_zoo.core.stages import WARM_UP, GradientStage, Rng
from hwr_zoo.networks.line_batches import TrainingLine
from hwr_zoo.networks.line_encoder import LineEncoder
from hwr_zoo.networks.muon import Muon

_FRESH_PACE = 75.0
"""At the rate of fine-tuning, new weights would not catch up with the others."""
_TRAINED_OUTPUTS_PACE = 0.12
"""A trained encoder's outputs are large, so that at the full rate one step would move a class's logit by a nat.
Fine-tuning would then soon forget the characters that its few lines lack."""
_STEPS_A_CHECKPOINT, _LONGEST_WARM_UP = 200, 100
_VALIDATIONS, _MOST_EPOCHS_UNVALIDATED = 5, 5
_STATISTICS_MOMENTUM, _FROZEN_FROM = 0.03, 0.9
"""Batches differ in length and direction, and so in their statistics. The last tenth of training uses the mean of
many, as reading does. Averaged weights get theirs from further batches."""
_STATISTICS_BATCHES = 60
_WEIGHT_DECAY = 0.1


class Schedule(NamedTuple):
    """`known` is the number of characters that an encoder had before, if it is being fine-tuned. One that
    `is_continued` was trained before, and is now trained in full. `has_new_head` says that its head was not.
    The weights end as their mean over the last `averaged` share of the steps.
    """

    steps: int
    learning_rate: float
    cool_down: float | None
    averaged: float
    known: int | None
    is_continued: bool
    has_new_head: bool


@dataclass(kw_only=True)
class _MuonStage(GradientStage):
    """In fine-tuning, a new `head` and the rows of new characters take longer steps than the rest."""

    encoder: LineEncoder
    head: list[Tensor]
    schedule: Schedule

    def step(self, batch: list[int], rng: Rng, progress: float) -> float | None:
        known = self.schedule.known
        fresh = [] if known is None else [weights.detach()[known:] for weights in self.encoder.names.parameters()]
        before = [weights.clone() for weights in fresh]
        loss = super().step(batch, rng, progress)
        for weights, old, pace in zip(fresh, before, (_TRAINED_OUTPUTS_PACE, 1.0)):
            weights.lerp_(old, 1 - _FRESH_PACE / pace)
        return loss

    @torch.no_grad()
    def finish(self, epoch: int) -> float | None:
        """The mean of the epochs' weights is kept in the optimizer's state, and so is resumed with it."""
        if (count := epoch + 1 - self.epochs + math.ceil(self.schedule.averaged * self.epochs)) > 0:
            for weights, state in self.optimizer.state.items():
                state.setdefault("mean", weights.clone()).lerp_(weights, 1 / count)
            if epoch + 1 == self.epochs:
                self._adopt_mean()
        return super().finish(epoch)

    def _adopt_mean(self) -> None:
        for weights, state in self.optimizer.state.items():
            weights.copy_(state.pop("mean"))
        if live := [layer for layer in self.encoder.modules() if isinstance(layer, nn.BatchNorm2d) and layer.training]:
            for layer in live:
                layer.reset_running_stats()
                layer.momentum = None
            for _ in range(min(_STATISTICS_BATCHES, self.schedule.steps)):
                self.loss([], np.random.default_rng(0))

    def make_optimizer(self) -> torch.optim.Optimizer:
        inner, others, fresh = list[Tensor](), list[Tensor](), list(self.head)
        for name, weight in self.encoder.named_parameters():
            if name.startswith("printed"):
                # The print head is new to most encoders, and would learn nothing at the pace of trained outputs.
                fresh.append(weight)
            elif weight.ndim > 1 and weight.shape[1] > 1 and not name.startswith(("names", "presence")):
                inner.append(weight)
            else:
                others.append(weight)
        self.optimizer = Muon(inner, others, fresh, self.learning_rate, self.weight_decay)
        tuning = self.schedule.known is not None
        if tuning and self.head and self.schedule.has_new_head:
            self.optimizer.param_groups[0]["pace"] = _FRESH_PACE
        if tuning or self.schedule.is_continued:
            self.optimizer.outer_matrices.update(pace=_TRAINED_OUTPUTS_PACE, betas=(0.9, 0.998))
        return self.optimizer


def encoder_stage(
    encoder: LineEncoder,
    head: nn.Module | None,
    class_prior: nn.Module | None,
    feed: LineFeed,
    batch_loss: Callable[[list[TrainingLine]], Tensor],
    schedule: Schedule,
) -> GradientStage:
    """Fine-tuning keeps the statistics of batch normalisation, which a few lines of one hand would distort."""
    tuning, epochs = schedule.known is not None, -(-schedule.steps // _STEPS_A_CHECKPOINT)
    running: list[Iterator[list[TrainingLine]]] = []

    def before(epoch: int) -> None:
        running.clear()
        ending = schedule.cool_down != 0 and not schedule.averaged and epoch >= _FROZEN_FROM * epochs
        for layer in encoder.modules():
            if isinstance(layer, nn.BatchNorm2d):
                layer.momentum = _STATISTICS_MOMENTUM
                layer.train(not (tuning or ending))

    def loss(batch: list[int], rng: Rng) -> Tensor:
        if not running:
            running.append(feed.batches(rng))
        return batch_loss(next(running[0]))

    return _MuonStage(
        name="network",
        items=range(-(-schedule.steps // epochs)),
        batch_size=1,
        epochs=epochs,
        before=before,
        validate_every=min(max(1, epochs // _VALIDATIONS), _MOST_EPOCHS_UNVALIDATED),
        module=nn.ModuleList(part for part in (encoder, head, class_prior) if part is not None),
        loss=loss,
        encoder=encoder,
        head=[] if head is None else list(head.parameters()),
        schedule=schedule,
        learning_rate=schedule.learning_rate,
        warm_up=min(WARM_UP, _LONGEST_WARM_UP / schedule.steps),
        cool_down=schedule.cool_down,
        weight_decay=0.0 if tuning else _WEIGHT_DECAY,
    )

"""Training the deep network: its loss, and the stage that runs it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid

from hwr_zoo.core.stages import WARM_UP, GradientStage, Rng
from hwr_zoo.models.crnn.feed import MARGIN, Feed, Line, stacked
from hwr_zoo.networks.line_encoder import FRAME, LineEncoder
from hwr_zoo.networks.muon import Muon, has_fast_bfloat16
from hwr_zoo.ops import ctc

_NAMED_FROM = -4.0
"""With a large alphabet, only frames with this logit of holding a character have their names scored."""
_LARGE_ALPHABET = 500
_MARK_NAME_WEIGHT, _MARK_PRESENCE_WEIGHT, _SMOOTHING = 0.5, 0.1, 0.05
_FRESH_PACE = 30.0
"""At the rate of fine-tuning, a new character would not catch up with the others."""
_STEPS_A_CHECKPOINT, _LONGEST_WARM_UP = 200, 200
_STATISTICS_MOMENTUM, _FROZEN_FROM = 0.03, 0.9
"""Batches differ in length and direction, and so in their statistics. The last tenth of training uses the mean of
many, as reading does."""


def batch_loss(network: LineEncoder, lines: list[Line]) -> Tensor:
    """CTC's loss for each character. Where a character's place is known, that frame is taught its name directly,
    which spares CTC a long search among thousands of classes."""
    device, characters = network.downwards.device, network.names.out_features
    bands = torch.from_numpy(stacked([line.image for line in lines])).to(device) / 255
    marks = np.concatenate([np.insert(line.marks, 0, row, 1) for row, line in enumerate(lines)])
    rows, frames, symbols = torch.from_numpy(marks).to(device).T
    with torch.autocast(device.type, torch.bfloat16, has_fast_bfloat16(device)):
        presence, embeddings = network(bands, bool(lines[0].vertical))
        named = presence.detach() > (_NAMED_FROM if characters > _LARGE_ALPHABET else -torch.inf)
        named[rows, frames] = True
        names = network.names(embeddings[named]).float().log_softmax(1)
    loss = _ctc(presence, named, names, lines)
    if len(marks):
        marked = names[named.flatten().cumsum(0).view_as(named)[rows, frames] - 1]
        naming = (1 - _SMOOTHING) * marked.gather(1, symbols[:, None] - 1).sum() + _SMOOTHING * marked.mean(1).sum()
        loss = loss - _MARK_NAME_WEIGHT * naming - _MARK_PRESENCE_WEIGHT * logsigmoid(presence[rows, frames]).sum()
    return loss / max(sum(len(line.symbols) for line in lines), 4 * len(lines))


def _ctc(presence: Tensor, named: Tensor, names: Tensor, lines: list[Line]) -> Tensor:
    """Over the batch's own characters and one column for all others. Frames that are not `named` are uniform."""
    used = np.unique(np.array([symbol for line in lines for symbol in line.symbols], int))
    own = presence.new_full((*presence.shape, len(used)), -np.log(names.shape[1]))
    own = own.index_put((named,), names[:, torch.from_numpy(used - 1).to(names.device)])
    others = (1 - own.exp().sum(2, keepdim=True)).clamp(min=1e-6).log()
    scores = torch.cat([-presence[..., None], own, others], 2).log_softmax(2)
    frames = [(line.image.shape[1] + 2 * MARGIN) // FRAME for line in lines]
    return ctc.total_loss(scores, frames, [used.searchsorted(line.symbols) + 1 for line in lines])


@dataclass(kw_only=True)
class _MuonStage(GradientStage):
    """The `fresh` weights, which name new characters, take longer steps than the rest."""

    fresh: Callable[[], list[Tensor]]

    def step(self, batch: list[int], rng: Rng, progress: float) -> float | None:
        before = [weights.clone() for weights in self.fresh()]
        loss = super().step(batch, rng, progress)
        for weights, old in zip(self.fresh(), before):
            weights.lerp_(old, 1 - _FRESH_PACE)
        return loss

    def make_optimizer(self) -> torch.optim.Optimizer:
        inner, others = list[Tensor](), list[Tensor]()
        for name, weight in self.module.named_parameters():
            is_inner = weight.ndim > 1 and weight.shape[1] > 1 and not name.startswith(("names", "presence"))
            (inner if is_inner else others).append(weight)
        self.optimizer = Muon(inner, others, self.learning_rate, self.weight_decay)
        return self.optimizer


def network_stage(
    network: LineEncoder, feed: Feed, steps: int, learning_rate: float, known: int | None
) -> GradientStage:
    """With the number of characters that were `known` before, it tunes. That keeps the statistics of batch
    normalisation, which a few lines of one hand would distort."""
    tuning = known is not None
    epochs = -(-steps // _STEPS_A_CHECKPOINT)
    running: list[Iterator[list[Line]]] = []

    def before(epoch: int) -> None:
        running.clear()
        for layer in network.modules():
            if isinstance(layer, nn.BatchNorm2d):
                layer.momentum = _STATISTICS_MOMENTUM
                layer.train(not tuning and epoch < _FROZEN_FROM * epochs)

    def loss(batch: list[int], rng: Rng) -> Tensor:
        if not running:
            running.append(feed.batches(rng))
        return batch_loss(network, next(running[0]))

    return _MuonStage(
        name="network",
        items=range(-(-steps // epochs)),
        batch_size=1,
        epochs=epochs,
        before=before,
        validate_every=max(1, epochs // 5),
        module=network,
        loss=loss,
        fresh=lambda: [weights.detach()[known:] for weights in network.names.parameters()] if tuning else [],
        learning_rate=learning_rate,
        warm_up=min(WARM_UP, _LONGEST_WARM_UP / steps),
        weight_decay=0.0 if tuning else 0.1,
    )

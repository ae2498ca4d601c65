"""A nonlinear discriminant projection of the histograms: the bottleneck of a network that names each frame's state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.stages import GradientStage, Rng, Stage
from hwr_zoo.networks.character_hmm.baum_welch import BaumWelch
from hwr_zoo.networks.character_hmm.front_end import Histograms

_BOTTLENECK = 64
_CHARACTERS_SEEN, _MOST_PASSES, _MOST_EPOCHS = 300_000, 20, 5
"""The network sees about as many characters whatever the set's size."""


class FrameNetwork(nn.Module):
    def __init__(self, size: int, states: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            nn.Linear(size, 320),
            nn.LayerNorm(320),
            nn.ReLU(),
            nn.Linear(320, 256),
            nn.ReLU(),
            nn.Linear(256, _BOTTLENECK),
        )
        self.head = nn.Linear(_BOTTLENECK, states)


class BottleneckHistograms(Histograms):
    """`axes` project the histograms until they are fitted to the `network`'s bottleneck, which has fewer values."""

    def __init__(self, settings: Mapping[str, Any], extended: bool, dimensions: int) -> None:
        super().__init__(settings, extended, min(dimensions, _BOTTLENECK))
        self.network = FrameNetwork(len(self.mean), sum(settings["states"]))

    def bottleneck(self, raw: list[Tensor]) -> list[Tensor]:
        return list(self.network.body(torch.cat(raw)).split([len(frames) for frames in raw]))

    def features(self, raw: list[Tensor]) -> list[Tensor]:
        return self.bottleneck(raw) if len(self.axes) == _BOTTLENECK else raw


def network_stage(training: BaumWelch, front: BottleneckHistograms) -> Stage:
    """Teach the network the states that the HMMs align with freshly augmented lines."""
    texts, network = training.texts, front.network

    def loss(numbers: list[int], rng: Rng) -> Tensor:
        raw = training.extract([(number, int(rng.integers(100, 2**31))) for number in numbers])
        with torch.no_grad():
            states = training.hmms.best_states(front(raw), [texts[number] for number in numbers])
        # Neighbouring frames are much alike, so half of them teach as much.
        logits = network.head(network.body(torch.cat(raw)[::2]))
        return nn.functional.cross_entropy(logits, states[::2], ignore_index=-1, reduction="none").mean()

    passes = int(np.clip(_CHARACTERS_SEEN // sum(map(len, texts)), 1, _MOST_PASSES))
    epochs = min(passes, _MOST_EPOCHS)
    return GradientStage(
        name="projection network",
        items=[*range(len(texts))] * (passes // epochs),
        lengths=np.array([len(text) for text in texts] * (passes // epochs)),
        batch_size=12,
        epochs=epochs,
        module=network,
        loss=loss,
        learning_rate=3e-3,
        weight_decay=0.05,
    )

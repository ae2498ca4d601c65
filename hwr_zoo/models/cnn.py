"""A small convolutional network on direction planes: the modern baseline for isolated characters."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.character_reader import GlyphReader
from hwr_zoo.core.derived import GlyphConfig
from hwr_zoo.core.options import Amount, Count, Positive, Share, Whole
from hwr_zoo.core.stages import GradientStage, Rng, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.features.planes import DIRECTIONS, direction_planes
from hwr_zoo.features.warps import distorted, random_warps
from hwr_zoo.networks.glyph_cnn import GlyphCNN
from hwr_zoo.preprocessing.records import GlyphFeatures
from hwr_zoo.samples import Corpus

_SAMPLES_SEEN, _EPOCHS = 450_000, (4, 24)
"""Training takes about as long whatever the set's size, within these bounds on the epochs."""
_LEAST_EPOCH, _MOST_REPEATS = 2000, 8
"""A small set is repeated, each time augmented anew, so that an epoch is worth its checkpoint."""
_STEPS_AN_EPOCH, _BATCH_SIZES = 80, (32, 192)
"""Small sets need small batches to get enough steps; large ones run faster in large batches."""
_VALIDATIONS = 4


@dataclass(frozen=True)
class Options:
    width: Count = 48
    depth: Whole = 1
    dropout: Share = 0.2
    epochs: Count | None = None
    learning_rate: Positive = 0.004
    distortion: Amount = 1.0


class CNN(GlyphReader[GlyphConfig]):
    name = "cnn"
    options_type = Options
    options: Options

    def build(self) -> None:
        self.network = GlyphCNN(
            DIRECTIONS, len(self.classes), self.options.width, self.options.depth, self.options.dropout
        )

    def _logits(self, images: np.ndarray) -> Tensor:
        return self.network(torch.from_numpy(direction_planes(images)).to(self.device))[0]

    def _loss(self, batch: list[Example], rng: Rng) -> Tensor:
        batch = batch * 2 if len(batch) == 1 else batch  # Batch normalisation needs two.
        images = distorted(
            self.images(self.features_of(batch)),
            random_warps(rng, len(batch), self.options.distortion),
        )
        return torch.nn.functional.cross_entropy(
            self._logits(images), self.labels(batch).to(self.device), label_smoothing=0.1
        )

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        epochs = self.options.epochs or int(np.clip(_SAMPLES_SEEN // len(train), *_EPOCHS))
        return [
            GradientStage(
                name="classifier",
                items=train * max(1, min(_MOST_REPEATS, _LEAST_EPOCH // len(train))),
                batch_size=int(np.clip(len(train) // _STEPS_AN_EPOCH, *_BATCH_SIZES)),
                epochs=epochs,
                validate_every=max(1, epochs // _VALIDATIONS),
                module=self.network,
                loss=self._loss,
                learning_rate=self.options.learning_rate,
                weight_decay=0.1,
            )
        ]

    def read(self, batch: list[GlyphFeatures], decoding: Decoding) -> list[Reading]:
        return self.ranked(self._logits(self.images(batch)).log_softmax(1), decoding)

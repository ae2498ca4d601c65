"""The line reader's character classifier on its own: the modern baseline."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.character_cnn import CharacterCNN
from hwr_zoo.core.character_reader import GlyphReader
from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.options import Amount, Count, Positive, Share, Whole
from hwr_zoo.core.stages import GradientStage, Rng, Stage
from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.samples import Corpus
from hwr_zoo.features.planes import DIRECTIONS, direction_planes
from hwr_zoo.features.warps import distorted, random_warps


@dataclass(frozen=True)
class Options:
    width: Count = 48
    depth: Whole = 1
    dropout: Share = 0.2
    epochs: Count | None = None
    learning_rate: Positive = 0.004
    distortion: Amount = 1.0


class CNN(GlyphReader):
    name = "cnn"
    options_type = Options
    options: Options

    def build(self) -> None:
        self.network = CharacterCNN(
            DIRECTIONS, len(self.classes), self.options.width, self.options.depth, self.options.dropout
        )

    def _logits(self, images: np.ndarray) -> Tensor:
        return self.network(torch.from_numpy(direction_planes(images)).to(self.device))[0]

    def _loss(self, batch: list[Example], rng: Rng) -> Tensor:
        batch = batch * 2 if len(batch) == 1 else batch  # Batch normalisation needs two.
        images = distorted(
            self.images([example.features() for example in batch]),
            random_warps(rng, len(batch), self.options.distortion),
        )
        return torch.nn.functional.cross_entropy(
            self._logits(images), self.labels(batch).to(self.device), label_smoothing=0.1
        )

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        epochs = self.options.epochs or int(np.clip(450_000 // len(train), 4, 24))
        return [
            GradientStage(
                name="classifier",
                # A small set is repeated, each time distorted anew.
                items=train * max(1, min(8, 2000 // len(train))),
                batch_size=int(np.clip(len(train) // 80, 32, 192)),
                epochs=epochs,
                validate_every=max(1, epochs // 4),
                module=self.network,
                loss=self._loss,
                learning_rate=self.options.learning_rate,
                weight_decay=0.1,
            )
        ]

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        return self.ranked(self._logits(self.images(batch)).log_softmax(1), decoding)

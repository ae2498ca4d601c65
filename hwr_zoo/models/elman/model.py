"""The Elman reader's LightningModule."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.character_reader import GlyphReader
from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.options import Count, Share, Whole
from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.samples import Corpus
from hwr_zoo.features import contours
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.models.elman.networks import ClassNetworks
from hwr_zoo.models.elman.training import Training


@dataclass(frozen=True)
class Options:
    features: Literal["contour", "gradient"] = "gradient"
    layouts: Literal[1, 2, 3] = 1
    hidden: Count = 32
    coarse: Literal["euclidean", "whitened"] = "whitened"
    candidates: Count = 15
    first_negatives: Share = 0.5
    rounds: Whole = 3
    steps: Count = 60
    copies: Whole | None = None
    fuse: bool = True


class Elman(GlyphReader):
    """`negatives` [pairs, 2] lists (network, class). `fusion` weighs the coarse score and the network's."""

    name = "elman"
    options_type = Options
    options: Options
    axes: Tensor
    means: Tensor
    negatives: Tensor
    fusion: Tensor

    def build(self) -> None:
        options, classes = self.options, len(self.classes)
        kinds = 1 if options.features == "contour" else 2
        self.networks = ClassNetworks(classes, kinds, options.layouts, options.hidden)
        self.register_buffer("axes", torch.eye(196 * kinds))
        self.register_buffer("means", torch.zeros(classes, 196 * kinds))
        self.register_buffer("negatives", torch.zeros(0, 2, dtype=torch.long))
        self.register_buffer("fusion", torch.tensor([1.0, 0.0] if options.fuse or not options.rounds else [0.0, 1.0]))

    def features(self, images: np.ndarray) -> Tensor:
        """[batch, 196] for each kind: contours, or the two sides of the strokes' edges."""
        if self.options.features == "contour":
            return contours.contour_features(torch.from_numpy(contours.normalised(images)).to(self.device)).flatten(1)
        planes = contours.pooled_planes(torch.from_numpy(direction_planes(images)).to(self.device), contours.CELLS)
        return torch.cat([half.flatten(1) for half in planes.chunk(2, 3)], 1)

    def coarse(self, features: Tensor) -> Tensor:
        """Half the squared distance to each class's mean, negated [batch, classes]."""
        projected = features @ self.axes
        return projected @ self.means.T - 0.5 * (self.means.square().sum(1) + projected.square().sum(1, keepdim=True))

    def both_scores(self, features: Tensor, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The candidates [batch, K], and their coarse and network scores [batch, K, 2]."""
        coarse = self.coarse(features)
        top = (coarse if allowed is None else coarse.masked_fill(~allowed, -torch.inf)).topk(
            min(self.options.candidates, len(self.classes))
        )
        fine = self.networks.scores(features, top.indices) if self.options.rounds else torch.zeros_like(top.values)
        return top.indices, torch.stack([coarse.gather(1, top.indices), fine], 2)

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        candidates, scores = self.both_scores(self.features(self.images(batch)), self.grammar(decoding))
        spread = scores.new_full((len(batch), len(self.classes)), -torch.inf).scatter_(
            1, candidates, scores @ self.fusion
        )
        return self.ranked(spread, decoding, scores[:, 0, 0])

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        """The coarse stage alone, and how often the truth is among its candidates."""
        ranks = []
        for start in range(0, len(examples), 512):
            if batch := [
                example
                for example in examples[start : start + 512]
                if example.features() and example.text in self.class_numbers
            ]:
                coarse = self.coarse(self.features(self.images([example.features() for example in batch])))
                ranks += (coarse > coarse.gather(1, self.labels(batch).to(self.device)[:, None])).sum(1).tolist()
        counts = {
            "coarse_accuracy": ranks.count(0),
            "coarse_recall": sum(rank < self.options.candidates for rank in ranks),
        }
        return {name: count / len(examples) for name, count in counts.items()}

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        return Training(self, train).stages([e for e in val if e.features() and e.text in self.class_numbers])

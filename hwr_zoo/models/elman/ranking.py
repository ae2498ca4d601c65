"""The two stages that rank classes: distances to their means, then a network for each."""

from typing import NotRequired

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.character_reader import GlyphReader
from hwr_zoo.core.derived import GlyphConfig
from hwr_zoo.features import contours
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.models.elman.networks import ClassNetworks
from hwr_zoo.models.elman.options import Options
from hwr_zoo.models.elman.tied import TiedNetworks

_KIND_SIZE = 4 * contours.CELLS**2
"""Four directions in each cell."""


class ElmanConfig(GlyphConfig):
    """`settled` says that the negatives have stopped growing, which ends training. `tied` says that the
    networks are `TiedNetworks`."""

    settled: NotRequired[bool]
    tied: NotRequired[bool]


class Ranking(GlyphReader[ElmanConfig]):
    """`negatives` [pairs, 2] lists (network, class). `fusion` weighs the coarse score and the network's."""

    options: Options
    axes: Tensor
    means: Tensor
    negatives: Tensor
    fusion: Tensor

    def build(self) -> None:
        options, classes = self.options, len(self.classes)
        kinds = 1 if options.features == "contour" else 2
        networks = TiedNetworks if self.derived.get("tied") else ClassNetworks
        self.networks: TiedNetworks | ClassNetworks = networks(classes, kinds, options.layouts, options.hidden)
        self.register_buffer("axes", torch.eye(_KIND_SIZE * kinds))
        self.register_buffer("means", torch.zeros(classes, _KIND_SIZE * kinds))
        self.register_buffer("negatives", torch.zeros(0, 2, dtype=torch.long))
        self.register_buffer("fusion", torch.tensor([1.0, 0.0] if options.fuse or not options.rounds else [0.0, 1.0]))

    def features(self, images: np.ndarray) -> Tensor:
        """[batch, _KIND_SIZE] for each kind: contours, or the two sides of the strokes' edges."""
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

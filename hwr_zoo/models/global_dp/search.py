"""Finding the references that are worth matching, and matching them."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.models.global_dp.options import Options
from hwr_zoo.ops import dp_matching as dp
from hwr_zoo.preprocessing.records import PenFeatures

_SLANTS = (0.0, 0.2, -0.2)
_PAIRS_AT_A_TIME = 2**16


class Pairs(NamedTuple):
    """For each sample, stroke orders and the gallery's references to match them with; both [batch, pairs]."""

    order: Tensor
    reference: Tensor


class Search:
    """One batch against the `gallery`: the references, then their slanted copies.

    `queries` [orders, I, 2] has every stroke order of every sample. `offsets` are always [batch, references],
    and are added to a sample's distance from a reference and its copies.
    """

    def __init__(
        self, batch: list[PenFeatures], references: Tensor, labels: Tensor, chains: Tensor, options: Options
    ) -> None:
        self._options, self._chains, self._count = options, chains.tolist(), len(references)
        (x, y), slants = references.unbind(2), _SLANTS[: 3 if options.slanted_references else 1]
        self.gallery = torch.cat([torch.stack([x + slant * y, y], 2) for slant in slants])
        self.labels = labels.repeat(len(slants))
        self._orders = [len(features["points"]) for features in batch]
        self._firsts = np.cumsum([0, *self._orders[:-1]]).tolist()
        self.queries = torch.from_numpy(np.concatenate([features["points"] for features in batch])).to(references)
        self._penalties = torch.full_like(self.queries[:, 0, 0], options.reorder_penalty or 0.0)
        self._penalties[self._firsts] = 0

    def costs(self, alpha: float) -> dp.Costs:
        options = self._options
        return dp.Costs(alpha, options.warp_penalty, options.points if options.band is None else options.band)

    def chain_of(self, reference: int) -> list[list[int]]:
        return self._chains[int(self.labels[reference]) % len(self._chains)]

    def shortlist(self, offsets: Tensor, size: int | None) -> Pairs:
        """The `size` pairs that are nearest without warping, or all. A sample with fewer repeats its own."""
        rough = torch.cdist(self.queries.flatten(1), self.gallery.flatten(1))
        rough = rough.mul_(self._options.points**-0.5).add_(self._penalties[:, None])
        most, rows = max(self._orders) * len(self.gallery), []
        size = min(size or most, most)
        for own, offset, first in zip(rough.split(self._orders), offsets, self._firsts):
            places = (own.view(-1, self._count) + offset).flatten().topk(min(size, own.numel()), largest=False).indices
            rows.append(places.repeat(-(-size // len(places)))[:size] + first * len(self.gallery))
        return Pairs(torch.stack(rows) // len(self.gallery), torch.stack(rows) % len(self.gallery))

    def exact(self, offsets: Tensor, alpha: float, size: int) -> Pairs:
        """Pairs that surely hold the two nearest classes' best, and a shortlist of `size` for the lower ranks."""
        if self._options.matching != "global" or len(self._chains) > 1:
            return self.shortlist(offsets, None)
        orders = torch.tensor(self._orders, device=offsets.device)
        extra = (offsets.repeat_interleave(orders, 0) + self._penalties[:, None]) * (self._options.points - 1)
        extra = extra.repeat(1, len(self.gallery) // self._count)
        found = dp.nearest(self.queries, self.gallery, self.labels, extra, self._chains[0], self.costs(alpha), 2)
        nearest = found.argmin(1)
        rival = found.masked_fill(self.labels == self.labels[nearest, None], torch.inf).argmin(1)
        own = (orders.cumsum(0) - orders)[:, None] + torch.arange(max(self._orders), device=orders.device) % orders[
            :, None
        ]
        order, reference = self.shortlist(offsets, size)
        return Pairs(torch.cat([order, own, own], 1), torch.cat([reference, nearest[own], rival[own]], 1))

    def distances(self, pairs: Pairs, alpha: float) -> Tensor:
        """[batch, pairs]: D over I - 1, so about pixels a step, plus the penalty for reordering strokes."""
        chunks = zip(*(numbers.flatten().split(_PAIRS_AT_A_TIME) for numbers in pairs))
        matched = torch.cat([self._match(order, reference, alpha) for order, reference in chunks])
        return matched.view_as(pairs.order) + self._penalties[pairs.order]

    def at(self, offsets: Tensor, pairs: Pairs) -> Tensor:
        return offsets.gather(1, pairs.reference % self._count)

    def _match(self, order: Tensor, reference: Tensor, alpha: float) -> Tensor:
        queries, references, steps = self.queries[order], self.gallery[reference], self._options.points - 1
        if self._options.matching == "euclidean":
            return (queries - references).square().sum(2).mean(1).sqrt()
        if self._options.matching == "dtw":
            return torch.cat([dp.dtw(*pair) for pair in zip(queries.split(1024), references.split(1024))]) / steps
        result = torch.empty_like(queries[:, 0, 0])
        for number, chain in enumerate(self._chains):
            if (own := self.labels[reference] % len(self._chains) == number).any():
                result[own] = dp.distances(queries[own], references[own], chain, self.costs(alpha)) / steps
        return result

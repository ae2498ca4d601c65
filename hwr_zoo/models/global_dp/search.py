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
        self._orders = np.array([len(features["points"]) for features in batch])
        self._firsts = self._orders.cumsum() - self._orders
        self.queries = torch.from_numpy(np.concatenate([features["points"] for features in batch])).to(references)
        penalties = np.full(len(self.queries), options.reorder_penalty or 0.0)
        penalties[self._firsts] = 0
        self._penalties = torch.from_numpy(penalties).to(references)

    def costs(self, alpha: float) -> dp.Costs:
        options = self._options
        band = options.points if options.band is None else options.band
        return dp.Costs(alpha, options.warp_penalty, band, 0.0 if options.count_points_once else 1.0)

    def shortlist(self, offsets: Tensor, size: int | None) -> Pairs:
        """The `size` pairs that are nearest without warping, or all. A sample with fewer repeats some."""
        rough = torch.cdist(self.queries.flatten(1), self.gallery.flatten(1))
        rough = rough.mul_(self._options.points**-0.5).add_(self._penalties[:, None])
        most, device = int(self._orders.max()) * len(self.gallery), rough.device
        places = torch.empty(len(offsets), size := min(size or most, most), dtype=torch.long, device=device)
        # Samples with equally many stroke orders go together, which needs no padding.
        for orders in np.unique(self._orders).tolist():
            samples = np.flatnonzero(self._orders == orders)
            rows = torch.from_numpy(self._firsts[samples, None] + np.arange(orders)).to(device)
            group = torch.from_numpy(samples).to(device)
            totals = rough[rows].view(len(samples), -1, self._count).add_(offsets[group, None]).flatten(1)
            nearest = totals.topk(min(size, totals.shape[1]), largest=False).indices
            places[group] = nearest.repeat(1, -(-size // nearest.shape[1]))[:, :size] + rows[:, :1] * len(self.gallery)
        return Pairs(places // len(self.gallery), places % len(self.gallery))

    def exact(self, offsets: Tensor, alpha: float, size: int) -> Pairs:
        """Pairs that surely hold the two nearest classes' best, and a shortlist of `size` for the lower ranks."""
        if self._options.matching != "global" or len(self._chains) > 1:
            return self.shortlist(offsets, None)
        samples = torch.from_numpy(np.repeat(np.arange(len(offsets)), self._orders)).to(offsets.device)
        extra = (offsets[samples] + self._penalties[:, None]) * (self._options.points - 1)
        extra = extra.repeat(1, len(self.gallery) // self._count)
        found = dp.nearest(self.queries, self.gallery, self.labels, extra, self._chains[0], self.costs(alpha), 2)
        nearest = found.argmin(1)
        competitor = found.masked_fill(self.labels == self.labels[nearest, None], torch.inf).argmin(1)
        every_order = self._firsts[:, None] + np.arange(self._orders.max()) % self._orders[:, None]
        rows, (order, reference) = torch.from_numpy(every_order).to(offsets.device), self.shortlist(offsets, size)
        return Pairs(torch.cat([order, rows, rows], 1), torch.cat([reference, nearest[rows], competitor[rows]], 1))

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
        for chain, group in self._by_chain(reference):
            result[group] = dp.distances(queries[group], references[group], chain, self.costs(alpha)) / steps
        return result

    def alignments(self, order: Tensor, reference: Tensor, alpha: float) -> Tensor:
        """Each step's (S, T, s, t) [pairs, I - 1, 4], for one list [pairs] of stroke orders and references."""
        queries, references = self.queries[order], self.gallery[reference]
        result = order.new_empty(len(order), self._options.points - 1, 4)
        for chain, group in self._by_chain(reference):
            matches = dp.alignments(queries[group], references[group], chain, self.costs(alpha))
            result[group] = torch.cat([torch.tensor(chain, device=order.device).expand_as(matches), matches], 2)
        return result

    def _by_chain(self, reference: Tensor) -> list[tuple[list[list[int]], Tensor | slice]]:
        """Each chain in use, with the places in `reference` [pairs] of those that have it."""
        if len(self._chains) == 1:
            return [(self._chains[0], slice(None))]
        numbers = self.labels[reference] % len(self._chains)
        groups = numbers.argsort().split(numbers.bincount().tolist())
        return [(chain, group) for chain, group in zip(self._chains, groups) if len(group)]

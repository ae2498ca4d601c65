"""Features of nodes and edges, and the energy that turns them into edge scores (equations 3 and 9)."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import kernel
from hwr_zoo.features import regions as g
from hwr_zoo.models.semi_cnf.paper.nodes import Nodes, ScoredLine
from hwr_zoo.ops.lattice import Lattice, link

NODE_FEATURES, PAIR_FEATURES = 18, 5
_LOG_SCALE = 5.0
_SCORE, _WHOLE, _UNIGRAM, _BIGRAM = 0, 1, 17, 0
_PAPERS_NODE_FEATURES = (_SCORE, 3, 4, 5, 14, 16, _UNIGRAM)
"""The CNN's score, width, height and centroid, the flag that stands for a space, a constant, and the unigram."""
_PAPERS_PAIR_FEATURES = (_BIGRAM, 1, 2)
"""The bigram, the gap, and the way from one centroid to the next."""


class Graph(NamedTuple):
    """One lattice's nodes, with bos and eos as the last two. `places` is (left, right, centre x, centre y, height)."""

    features: np.ndarray
    places: np.ndarray
    symbol: np.ndarray
    spaced: np.ndarray
    enter: np.ndarray
    leave: np.ndarray
    level: np.ndarray


class Language(NamedTuple):
    """Log probabilities [symbols] and [symbols, symbols], and the symbol of the space."""

    unigram: Tensor
    bigram: Tensor
    space: int


def describe(line: ScoredLine, nodes: Nodes, usual_sizes: np.ndarray) -> Graph:
    """`usual_sizes` is [symbols, 3], NaN where unknown."""
    position = nodes.region[:0] if nodes.position is None else nodes.position
    # Copies have one layout, so the kernel is compiled once.
    arrays = map(np.array, (nodes.region, nodes.symbol, nodes.spaced, position))
    return Graph(*_describe(*line.regions, line.scores, line.whole, line.best, line.usual_gap, usual_sizes, *arrays))


@kernel
def _describe(
    spans: np.ndarray,
    geometry: np.ndarray,
    scores: np.ndarray,
    whole: np.ndarray,
    best: np.ndarray,
    usual_gap: float,
    usual_sizes: np.ndarray,
    regions: np.ndarray,
    symbols: np.ndarray,
    spaces: np.ndarray,
    positions: np.ndarray,
) -> tuple[np.ndarray, ...]:
    count, pieces = len(regions), spans[-1, 1]
    features, places = np.zeros((count + 2, NODE_FEATURES - 1), np.float32), np.zeros((count + 2, 5), np.float32)
    symbol, enter, leave, level = np.zeros((4, count + 2), np.int64)
    spaced, end = np.zeros(count + 2, np.bool_), 0
    for node in range(count):
        region, row, place = regions[node], features[node], places[node]
        shape, symbol[node], spaced[node] = geometry[region], symbols[node], spaces[node]
        width, height = shape[g.RIGHT] - shape[g.LEFT], shape[g.BOTTOM] - shape[g.TOP]
        gap = min(max(shape[g.GAP_BEFORE], 0), 1.5)
        row[_SCORE] = max(scores[region, symbol[node]], -30) / _LOG_SCALE
        row[_WHOLE], row[2] = whole[region] / _LOG_SCALE, best[region] / _LOG_SCALE
        row[3], row[4], row[5] = 2 * (width - 0.8), 2 * (height - 0.8), 2 * shape[g.CENTRE_Y]
        for axis, size in enumerate((width, height, shape[g.CENTRE_Y])):
            if not np.isnan(usual_sizes[symbol[node], axis]):
                row[6 + axis] = 3 * abs(size - usual_sizes[symbol[node], axis])
        row[9], row[10], row[11] = 5 * shape[g.MASS] - 1, shape[g.CUT_BEFORE] / 2, shape[g.CUT_AFTER] / 2
        row[12], row[13] = 4 * min(max(shape[g.INNER_GAP], 0), 1), np.log1p(gap / (0.1 + usual_gap))
        row[14], row[15], row[16] = spaced[node], spaced[node] * (4 * gap - 2), 1
        place[0], place[1], place[2] = shape[g.LEFT], shape[g.RIGHT], shape[g.CENTRE_X]
        place[3], place[4] = shape[g.CENTRE_Y], height
        level[node], enter[node], leave[node] = spans[region, 0], spans[region, 0], spans[region, 1]
        if len(positions):
            # A junction is a cut together with the number of characters read before it.
            enter[node] += positions[node] * (pieces + 1)
            leave[node] += (positions[node] + 1) * (pieces + 1)
        end = max(end, leave[node])
    enter[count], level[count] = -1, -1
    enter[-1], leave[-1], level[-1] = max(end, pieces), -1, pieces
    return features, places, symbol, spaced, enter, leave, level


@kernel
def _describe_pairs(
    graph: Graph, sources: np.ndarray, targets: np.ndarray, space: int, symbols: int
) -> tuple[np.ndarray, np.ndarray]:
    """The edges' features, with 0 for the bigram, and where that is in the flattened table: up to a space, if any."""
    pairs, entries = np.zeros((len(sources), PAIR_FEATURES), np.float32), np.empty(len(sources), np.int64)
    places = graph.places
    for edge, source in enumerate(sources):
        target = targets[edge]
        first, second = graph.symbol[source], graph.symbol[target]
        entries[edge] = first * symbols + (space if graph.spaced[target] else second)
        if first and second:
            pairs[edge, 1] = 2 * min(places[target, 0] - places[source, 1], 1)
            pairs[edge, 2] = min(places[target, 2] - places[source, 2], 3)
            pairs[edge, 3] = 2 * abs(places[target, 3] - places[source, 3])
            pairs[edge, 4] = 2 * abs(places[target, 4] - places[source, 4])
    return pairs, entries


class Energy(nn.Module):
    """`cnf` is equation 9, `crf` is linear, and `both` is their sum, which starts out as a sensible linear model.

    The first layer is linear, so nodes and pairs are projected apart and added.
    """

    def __init__(self, kind: str, hidden: int, features: str | None = None) -> None:
        super().__init__()
        self._features = features
        self.linear, self.hidden = kind != "cnf", hidden * (kind != "crf")
        outputs = self.hidden + self.linear
        self.nodes = nn.Parameter(torch.empty(2, NODE_FEATURES, outputs).uniform_(-1, 1))
        self.pairs = nn.Parameter(torch.empty(PAIR_FEATURES, outputs).uniform_(-1, 1))
        self.mu = nn.Parameter(torch.empty(self.hidden).uniform_(-1, 1))
        if kind == "both":
            with torch.no_grad():
                self.mu.mul_(0.1)
                self.nodes[..., -1] = self.pairs[:, -1] = 0
                self.nodes[1, [_SCORE, _WHOLE], -1], self.pairs[_BIGRAM, -1] = _LOG_SCALE, 0.4 * _LOG_SCALE

    def forward(self, graphs: list[Graph], language: Language) -> tuple[Lattice, Tensor]:
        """The graphs as one batch, and its edge scores [edges]."""
        joined = Graph(*map(np.concatenate, zip(*graphs)))
        item = np.repeat(np.arange(len(graphs)), [len(graph.symbol) for graph in graphs])
        lattice = link(item, joined.enter, joined.leave, joined.level, self.mu.device)
        source, target = lattice.source, lattice.target
        edges = _describe_pairs(
            joined, source.cpu().numpy(), target.cpu().numpy(), language.space, len(language.bigram)
        )
        arrays = joined.features, joined.symbol, joined.spaced, *edges
        features, symbol, spaced, pairs, entries = (torch.as_tensor(array).to(self.mu.device) for array in arrays)
        bigram = language.bigram.take(entries)
        if language.space > 0:
            bigram += (language.bigram[language.space, symbol] * spaced).take(target)
        pairs[:, _BIGRAM] = bigram.div_(_LOG_SCALE)
        nodes = torch.cat([features, language.unigram[symbol, None] / _LOG_SCALE], 1)
        node_weights, pair_weights = self.nodes[:], self.pairs[:]
        if self._features:
            nodes[:, _SCORE] += nodes[:, _WHOLE]  # The paper's CNN has one score, which both names and rejects.
            node_weights, pair_weights = (
                _only(self.nodes, _PAPERS_NODE_FEATURES),
                _only(self.pairs, _PAPERS_PAIR_FEATURES),
            )
        if self._features == "paper_raw":
            for logs in (nodes[:, _SCORE], nodes[:, _UNIGRAM], pairs[:, _BIGRAM]):
                logs.mul_(_LOG_SCALE).exp_().mul_(_LOG_SCALE)
        nodes = nodes.to(self.mu.dtype) @ node_weights
        inputs = nodes[0].index_select(0, source).add_(nodes[1].index_select(0, target))
        inputs = inputs.addmm_(pairs.to(self.mu.dtype), pair_weights)
        scores = inputs.sigmoid()[:, : self.hidden] @ (_LOG_SCALE * self.mu)
        return lattice, scores + inputs[:, -1] if self.linear else scores


def _only(weights: Tensor, kept: tuple[int, ...]) -> Tensor:
    """`weights` [..., features, outputs], with zeros for the features that are not `kept`."""
    return weights * weights.new_tensor([[feature in kept] for feature in range(weights.shape[-2])])

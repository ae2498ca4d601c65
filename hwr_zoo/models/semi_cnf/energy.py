"""Features of nodes and edges, and the energy that turns them into edge scores (equations 3 and 9)."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.features import regions as g
from hwr_zoo.models.semi_cnf.nodes import Nodes, ScoredLine
from hwr_zoo.ops.lattice import Lattice, link

NODE_FEATURES, PAIR_FEATURES = 18, 5
_LOG_SCALE = 5.0
_SCORE, _WHOLE, _BIGRAM = 0, 1, 0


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
    shapes, spans = line.regions.geometry[nodes.region], line.regions.spans[nodes.region]
    sizes = np.stack(
        [shapes[:, g.RIGHT] - shapes[:, g.LEFT], shapes[:, g.BOTTOM] - shapes[:, g.TOP], shapes[:, g.CENTRE_Y]], 1
    )
    gap = shapes[:, g.GAP_BEFORE].clip(0, 1.5)
    own = np.column_stack(
        [
            line.scores[nodes.region, nodes.symbol].clip(-30) / _LOG_SCALE,
            line.whole[nodes.region] / _LOG_SCALE,
            line.best[nodes.region] / _LOG_SCALE,
            2 * (sizes - (0.8, 0.8, 0)),
            3 * np.nan_to_num(np.abs(sizes - usual_sizes[nodes.symbol])),
            5 * shapes[:, g.MASS] - 1,
            shapes[:, [g.CUT_BEFORE, g.CUT_AFTER]] / 2,
            4 * shapes[:, g.INNER_GAP].clip(0, 1),
            np.log1p(gap / (0.1 + line.usual_gap)),
            nodes.spaced,
            nodes.spaced * (4 * gap - 2),
            np.ones(len(spans)),
        ]
    )
    features, places = np.zeros((len(own) + 2, NODE_FEATURES - 1), np.float32), np.zeros((len(own) + 2, 5), np.float32)
    features[:-2], places[:-2] = (
        own,
        np.column_stack([shapes[:, [g.LEFT, g.RIGHT, g.CENTRE_X, g.CENTRE_Y]], sizes[:, 1]]),
    )
    pieces = end = line.regions.spans[-1, 1]
    enter, leave = spans.T
    if nodes.position is not None:
        # A junction is a cut together with the number of characters read before it.
        enter, leave = enter + nodes.position * (pieces + 1), leave + (nodes.position + 1) * (pieces + 1)
        end = leave.max()
    columns = (
        (nodes.symbol, (0, 0)),
        (nodes.spaced, (False, False)),
        (enter, (-1, end)),
        (leave, (0, -1)),
        (spans[:, 0], (-1, pieces)),
    )
    return Graph(features, places, *(np.append(values, ends) for values, ends in columns))


class Energy(nn.Module):
    """`cnf` is equation 9, `crf` is linear, and `both` is their sum, which starts out as a sensible linear model.

    The first layer is linear, so nodes and pairs are projected apart and added.
    """

    def __init__(self, kind: str, hidden: int) -> None:
        super().__init__()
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
        features, places, symbol, spaced = (torch.as_tensor(array).to(self.mu.device) for array in joined[:4])
        source, target = lattice.source, lattice.target
        first, second = symbol[source], symbol[target]
        across_space = language.bigram[first, language.space] + language.bigram[language.space, second]
        bigram = torch.where(spaced[target], across_space, language.bigram[first, second])
        before, after = places.index_select(0, source), places.index_select(0, target)
        step = after - before
        shape = torch.stack(
            [
                (after[:, 0] - before[:, 1]).clamp(max=1),
                step[:, 2].clamp(max=3) / 2,
                step[:, 3].abs(),
                step[:, 4].abs(),
            ],
            1,
        )
        pairs = torch.cat([bigram[:, None] / _LOG_SCALE, 2 * shape * ((first > 0) & (second > 0))[:, None]], 1)
        nodes = torch.cat([features, language.unigram[symbol, None] / _LOG_SCALE], 1).to(self.mu.dtype) @ self.nodes
        inputs = (
            nodes[0].index_select(0, source) + nodes[1].index_select(0, target) + pairs.to(self.mu.dtype) @ self.pairs
        )
        scores = inputs[:, : self.hidden].sigmoid() @ (_LOG_SCALE * self.mu)
        return lattice, scores + inputs[:, -1] if self.linear else scores

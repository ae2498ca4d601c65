"""No GPU is needed to see that an op makes no stray CPU tensor and never waits for a value: meta tensors
refuse both.
"""

import numpy as np
import pytest
import torch

from hwr_zoo.features import contours, filters
from hwr_zoo.models.crnn.compact_network import CompactNetwork
from hwr_zoo.models.elman.networks import ClassNetworks
from hwr_zoo.networks.glyph_cnn import GlyphCNN
from hwr_zoo.networks.line_encoder import LineEncoder, Shape
from hwr_zoo.ops import dp_matching as dp
from hwr_zoo.ops import hmm, lattice, mixtures, projections, quantisation, subset_em

META = torch.device("meta")


def real(*shape):
    return torch.empty(shape, device=META)


def whole(*shape):
    return torch.empty(shape, dtype=torch.long, device=META)


def lattice_gradient():
    enter = np.array([-1, 0, 0, 1, 2])
    graph = lattice.link(np.zeros(5, int), enter, np.array([0, 1, 2, 2, -1]), enter, META)
    scores = real(len(graph.source)).requires_grad_()
    return *torch.autograd.grad(lattice.log_partition(graph, scores).sum(), scores), *lattice.node_marginals(
        graph, scores
    )


TRELLIS = real(2, 5, 4), real(2, 4, 3), whole(2), whole(2)
TILES = mixtures.Tiles(whole(3), real(3, 64, 2), real(3, 64), whole(3, 64))
CODES = whole(2, 5, 3), real(2, 5, 3), real(4, 9, 3)
PAIRS = real(3, 4, 2), real(3, 4, 2), [[0, 3], [1, 3], [1, 2]], dp.Costs(0.5, 1.0, 2)
OPS = {
    "lattice": lattice_gradient,
    "forward_backward": lambda: hmm.forward_backward(*TRELLIS),
    "viterbi": lambda: hmm.viterbi(*TRELLIS),
    "discrete": lambda: (
        hmm.discrete_scores(*CODES, real(4, 3, 3)),
        hmm.discrete_counts(*CODES, whole(2), hmm.discrete_emissions(*CODES, whole(2))),
    ),
    "emissions": lambda: [
        mixtures.chain_emissions(
            real(2, 5, 2), real(6, 4, 5), whole(2, 3), real(2, 3, 4), hmm.windows(real(2, 3, 3), whole(2), whole(2))
        )
    ],
    "tied": lambda: mixtures.tied_statistics(TILES, real(6, 4, 5), real(6, 7, 4)).values(),
    "estimate": lambda: mixtures.split(
        *mixtures.estimate(real(6, 4, 5), real(6, 4, 2), real(6, 4, 2), 0.1, 1.0), real(6, 4), 2
    ),
    "subsets": lambda: subset_em.start(subset_em.subsets(real(6, 7, 8), 3, 5), real(6, 8)),
    "memberships": lambda: subset_em.memberships(
        subset_em.context_scores(TILES, real(6, 4, 5), real(6, 2, 4), 7), real(6, 2), real(6, 7) > 0
    ),
    "subset statistics": lambda: subset_em.statistics(TILES, real(6, 4, 5), real(6, 2, 4), real(6, 7, 2)).values(),
    "projections": lambda: projections.discriminant_axes(
        projections.scatter_statistics(real(9, 4), whole(9), 3), 2, 0.1
    ),
    "quantise": lambda: quantisation.quantise(real(2, 9, 4), real(2, 5, 4), 2, real(2)),
    "chain": lambda: [dp.select_chain(dp.f_ratios(real(9, 4, 2), whole(9), 3))],
    "matching": lambda: (dp.distances(*PAIRS), dp.alignments(*PAIRS), dp.dtw(*PAIRS[:2])),
    "filters": lambda: (
        filters.filter_columns(real(2, 8, 8), filters.READINGS["quadrant"]),
        contours.contour_features(real(2, 48, 48)),
    ),
    "elman": lambda: [ClassNetworks(3, 1, 1, 4).to(META).scores(real(2, 196), whole(2, 3))],
    "cnn": lambda: GlyphCNN(8, 5, 4, 1, 0.1).to(META)(real(2, 16, 16, 8)),
    "compact crnn": lambda: [CompactNetwork(5, 8, 16, 0.1).to(META)(real(2, 14, 10, 8))],
    "deep crnn": lambda: LineEncoder(5, Shape(4, 16, 1, tells_print=True), 0.1).to(META)(real(2, 40, 64), True),
}


@pytest.mark.parametrize("name", OPS)
def test_op_stays_on_its_device(name):
    assert {tensor.device for tensor in OPS[name]()} == {META}

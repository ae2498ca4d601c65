from itertools import product

import numpy as np
import pytest
import torch

from hwr_zoo.features.regions import Regions
from hwr_zoo.models.semi_cnf.paper.energy import Energy, Language, describe
from hwr_zoo.models.semi_cnf.paper.nodes import Nodes, ScoredLine, union
from hwr_zoo.models.semi_cnf.paper.reading import _certainties
from hwr_zoo.ops.lattice import best_paths, log_partition, node_marginals

SYMBOLS, SPACE, WIDE = 5, 4, 1e9
SIZES = np.full((SYMBOLS, 3), 0.5, np.float32)


def random_line(seed, pieces=5):
    rng = np.random.default_rng(seed)
    spans = np.array([(a, b) for a in range(pieces) for b in range(a + 1, min(a + 3, pieces) + 1)])
    geometry = rng.random((len(spans), 11), np.float32) * 0.13
    geometry[spans[:, 0] == 0, 10] = 0
    scores = torch.from_numpy(2 * rng.normal(size=(len(spans), SYMBOLS))).log_softmax(1).float().numpy()
    scores[:, [0, SPACE]] = -np.inf
    return ScoredLine(Regions(spans, geometry), scores, -rng.random(len(spans), np.float32), SPACE)


def scorer(kind="both"):
    torch.manual_seed(0)
    energy, language = Energy(kind, 3), Language(-torch.rand(SYMBOLS), -3 * torch.rand(SYMBOLS, SYMBOLS), SPACE)
    return lambda pairs: energy([describe(line, nodes, SIZES) for line, nodes in pairs], language)


def enumerate_paths(line, nodes, lattice, scores):
    """Every chain of nodes that covers the pieces, found from the regions alone, with its summed edge scores."""
    edges = dict(zip(zip(lattice.source.tolist(), lattice.target.tolist()), scores.tolist()))
    spans, bos = line.regions.spans[nodes.region], len(nodes.region)

    def extend(path, cut):
        if cut == line.regions.spans.max():
            yield path
        for node in np.flatnonzero(spans[:, 0] == cut):
            if nodes.position is None or nodes.position[node] == len(path):
                yield from extend([*path, int(node)], spans[node, 1])

    whole = [path for path in extend([], 0) if nodes.position is None or len(path) == nodes.position.max() + 1]
    return {tuple(path): sum(edges[edge] for edge in zip([bos, *path], [*path, bos + 1])) for path in whole}


def text_of(nodes, path):
    return [s for node in path for s in ([SPACE] * int(nodes.spaced[node]) + [nodes.symbol[node]])]


@pytest.mark.parametrize(("seed", "text"), list(enumerate([[1, 2, 3], [2, 2, 2], [1, SPACE, 1], [3, 1, 1, 3]])))
@pytest.mark.parametrize("kind", ["crf", "cnf"])
def test_sums_marginals_and_best_paths_equal_enumeration(seed, text, kind, kernels):
    line, score = random_line(seed), scorer(kind)
    constrained = line.text_nodes(text, WIDE)
    everything = union(line.free_nodes(2, WIDE), constrained)
    totals = []
    for nodes in (everything, constrained):
        lattice, scores = score([(line, nodes)])
        paths = enumerate_paths(line, nodes, lattice, scores)
        totals.append(np.logaddexp.reduce(list(paths.values())))
        assert log_partition(lattice, scores).item() == pytest.approx(totals[-1], abs=1e-4)
        expected = np.zeros(len(nodes.region))
        for path, value in paths.items():
            expected[list(path)] += np.exp(value - totals[-1])
        assert node_marginals(lattice, scores)[0][:-2].numpy() == pytest.approx(expected, abs=1e-4)
        found = [pair for pair, _ in zip(best_paths(lattice, scores)[0], range(25))]
        assert [value for value, _ in found] == pytest.approx(sorted(paths.values())[::-1][:25], abs=1e-3)
        assert [paths[tuple(path)] for _, path in found] == pytest.approx([value for value, _ in found], abs=1e-3)
        assert len({tuple(path) for _, path in found}) == len(found)
    # Equation 6: the constrained lattice holds exactly the union's paths that spell the text.
    paths = enumerate_paths(line, everything, *score([(line, everything)]))
    spelling = [value for path, value in paths.items() if text_of(everything, path) == text]
    assert np.logaddexp.reduce(spelling) == pytest.approx(totals[1], abs=1e-4)
    assert len(set(zip(*everything[:3]))) == len(everything.region)


def test_constrained_lattice_has_every_segmentation_and_no_dead_node():
    line = random_line(0, pieces=6)
    nodes = line.text_nodes([1, 1, 2], WIDE)
    paths = enumerate_paths(line, nodes, *scorer()([(line, nodes)]))
    assert len(paths) == sum(sum(widths) == 6 for widths in product((1, 2, 3), repeat=3))
    assert {node for path in paths for node in path} == set(range(len(nodes.region)))
    assert line.text_nodes([1], WIDE) is None and line.text_nodes([1] * 7, WIDE) is None


@pytest.mark.parametrize("seed", range(3))
def test_a_line_longer_than_the_search_window_keeps_the_nodes_of_a_full_search(seed):
    rng = np.random.default_rng(seed)
    cuts, text = np.append(0, rng.integers(1, 4, 200).cumsum()), rng.integers(1, 4, 200)
    line = random_line(seed, cuts[-1])
    spans = line.regions.spans
    line.whole[:] -= 4 * ~(np.isin(spans, cuts).all(1) & (np.diff(np.searchsorted(cuts, spans))[:, 0] == 1))
    scores = (line.scores[:, text] + line.whole[:, None]).T
    before, after = np.full((2, 201, cuts[-1] + 1), -np.inf)
    before[0, 0] = after[-1, -1] = 0
    for position in range(200):
        np.maximum.at(before[position + 1], spans[:, 1], before[position, spans[:, 0]] + scores[position])
        np.maximum.at(after[199 - position], spans[:, 0], after[200 - position, spans[:, 1]] + scores[199 - position])
    expected = np.nonzero(before[:-1, spans[:, 0]] + scores + after[1:, spans[:, 1]] >= before[-1, -1] - 5)
    nodes = line.text_nodes(text.tolist(), 5.0)
    assert np.array_equal((nodes.position, nodes.region), expected)


def test_a_characters_certainty_is_the_chance_of_the_paths_that_agree_with_it():
    line = random_line(1)
    nodes = line.free_nodes(2, WIDE)
    lattice, scores = scorer()([(line, nodes)])
    paths, spans = enumerate_paths(line, nodes, lattice, scores), line.regions.spans[nodes.region]
    total = np.logaddexp.reduce(list(paths.values()))

    def chance(agreeing):
        return sum(np.exp(value - total) for path, value in paths.items() if agreeing[list(path)].any())

    chosen, expected = list(max((path for path in paths if nodes.spaced[list(path)].any()), key=paths.get)), []
    for (begin, end), symbol, spaced in zip(spans[chosen], nodes.symbol[chosen], nodes.spaced[chosen]):
        middle = (begin + end - 1) // 2
        expected += [chance(nodes.spaced & (spans[:, 0] == begin))] * int(spaced)
        expected += [chance((nodes.symbol == symbol) & (spans[:, 0] <= middle) & (middle < spans[:, 1]))]
    best, marginals = Nodes(*(part[chosen] for part in nodes[:3])), node_marginals(lattice, scores)[0][:-2].numpy()
    assert _certainties(line, best, nodes, marginals) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("margin", [0.5, 3.0, WIDE])
def test_loss_is_never_negative(margin):
    score = scorer()
    for seed in range(30):
        line, text = random_line(seed), np.random.default_rng(seed).integers(1, 3, 2 + seed % 4).tolist()
        nodes = line.text_nodes(text, margin)
        totals = log_partition(*score([(line, union(line.free_nodes(1, margin), nodes)), (line, nodes)]))
        assert totals[0] - totals[1] > -1e-4


def test_each_item_of_a_ragged_batch_equals_itself_alone(kernels):
    score, lines = scorer(), [random_line(seed, pieces) for seed, pieces in enumerate((1, 7, 3, 5))]
    pairs = [(line, line.free_nodes(3, WIDE)) for line in lines] + [(lines[1], lines[1].text_nodes([1, 2, 2], WIDE))]
    marginals, totals = node_marginals(*score(pairs))
    alone = [node_marginals(*score([pair])) for pair in pairs]
    torch.testing.assert_close(totals, torch.cat([total for _, total in alone]))
    torch.testing.assert_close(marginals, torch.cat([part for part, _ in alone]))


def test_gradient():
    lines = [random_line(seed, pieces) for seed, pieces in enumerate((2, 4))]
    lattice, scores = scorer()([(line, line.free_nodes(2, WIDE)) for line in lines])
    exact = scores.detach().double().requires_grad_()
    assert torch.autograd.gradcheck(lambda values: log_partition(lattice, values), exact)
    twin = scores.detach().requires_grad_()
    gradients = [torch.autograd.grad(log_partition(lattice, given).sum(), given)[0].float() for given in (exact, twin)]
    torch.testing.assert_close(*gradients)


def test_same_shape_characters_are_expanded_and_share_a_rank():
    line = random_line(0, pieces=1)
    line.scores[0, 1:4] = -0.1, -0.1, -3
    assert line.free_nodes(1, WIDE).symbol.tolist() == [1, 2]

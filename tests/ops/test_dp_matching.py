from itertools import product

import numpy as np
import pytest
import torch

from hwr_zoo.ops import dp_matching as dp


def all_chains(size):
    for inward in product((0, 1), repeat=size - 2):
        first = np.cumsum([0, *inward])
        yield np.stack([first, first + np.arange(size - 1, 0, -1)], 1).tolist()


def every_matching(query, reference, chain, costs):
    for moves in product(range(3), repeat=len(chain) - 1):
        path = [chain[0]]
        for before, now, move in zip(chain, chain[1:], moves):
            path.append([path[-1][0] + move, path[-1][1]] if now[0] > before[0] else [path[-1][0], path[-1][1] - move])
        if 0 <= path[-1][1] - path[-1][0] <= 2 and np.abs(np.subtract(path, chain)).max() <= costs.band:
            total = costs.penalty * sum(move != 1 for move in moves)
            for before, (first, last), (s, t) in zip([(-1, -1), *chain], chain, path):
                total += costs.alpha * np.linalg.norm(reference[first] - reference[last] - query[s] + query[t])
                for point, match in ((first, s), (last, t)):
                    weight = costs.staying if point in before else 1
                    total += (1 - costs.alpha) * weight * np.linalg.norm(reference[point] - query[match])
            yield total, path


@pytest.mark.parametrize("seed", range(5))
def test_chain_selection_equals_enumeration(seed):
    ratios = torch.rand(8, 8, generator=torch.Generator().manual_seed(seed))
    assert dp.select_chain(ratios).tolist() == max(all_chains(8), key=lambda chain: sum(ratios[s, t] for s, t in chain))


def test_f_ratio_of_one_pair():
    torch.manual_seed(0)
    points, labels = (
        torch.randn(30, 4, 2) + torch.arange(30)[:, None, None] % 3 * torch.randn(4, 2),
        torch.arange(30) % 3,
    )
    vectors = points[:, 1] - points[:, 3]
    means = torch.stack([vectors[labels == label].mean(0) for label in labels])
    expected = (means - vectors.mean(0)).square().sum() / (vectors - means).square().sum()
    assert dp.f_ratios(points, labels, 3)[1, 3].item() == pytest.approx(expected.item(), rel=1e-4)


@pytest.mark.parametrize(
    "costs",
    [
        dp.Costs(0.0, 0.0, 7),
        dp.Costs(0.7, 0.3, 7),
        dp.Costs(1.0, 0.1, 1),
        dp.Costs(0.5, 0.0, 0),
        dp.Costs(0.3, 0.2, 2, 0.0),
    ],
)
def test_matching_equals_enumeration(costs, kernels):
    torch.manual_seed(0)
    for chain in list(all_chains(7))[::6]:
        queries, references = torch.randn(2, 3, 7, 2)
        expected = [min(every_matching(*pair, chain, costs)) for pair in zip(queries.numpy(), references.numpy())]
        assert dp.distances(queries, references, chain, costs).tolist() == pytest.approx(
            [total for total, _ in expected], abs=1e-4
        )
        assert dp.alignments(queries, references, chain, costs).tolist() == [path for _, path in expected]


@pytest.mark.parametrize(("band", "staying"), [(2, 1.0), (20, 1.0), (3, 0.0)])
def test_kernel_equals_tensors_and_pruned_search_equals_full(band, staying):
    torch.manual_seed(0)
    labels, chain, costs = (
        torch.arange(300) % 6,
        dp.select_chain(torch.rand(20, 20)).tolist(),
        dp.Costs(0.6, 0.5, band, staying),
    )
    references = (3 * torch.randn(6, 20, 2))[labels].cumsum(1) + torch.randn(300, 20, 2).cumsum(1)
    queries, offsets = references[:4] + torch.randn(4, 20, 2), 5 * torch.rand(4, 300)
    full = dp.nearest(queries.double(), references.double(), labels, offsets.double(), chain, costs, 2).float()
    torch.testing.assert_close(
        dp.distances(queries[0].expand_as(references), references, chain, costs) + offsets[0], full[0]
    )
    pruned = dp.nearest(queries, references, labels, offsets, chain, costs, 2)
    torch.testing.assert_close(*(found.view(4, 50, 6).amin(1).topk(2, largest=False) for found in (pruned, full)))
    assert pruned.isinf().any()


def test_dtw_equals_enumeration():
    torch.manual_seed(0)
    query, reference = torch.randn(2, 5, 2)
    paths = [np.cumsum([0, *moves]) for moves in product(range(3), repeat=4) if sum(moves) == 4]
    assert dp.dtw(query[None], reference[None]).item() == pytest.approx(
        min((query[path] - reference).norm(dim=1).sum().item() for path in paths)
    )

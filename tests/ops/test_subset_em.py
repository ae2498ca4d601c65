from itertools import combinations

import numpy as np
import pytest
import torch
from scipy.stats import multivariate_normal

from hwr_zoo.ops import mixtures, subset_em


def problem(seed, states=2, contexts=4, gaussians=4, count=60):
    torch.manual_seed(seed)
    entries = (
        torch.randn(count, 2).double(),
        torch.randint(states, (count,)),
        torch.rand(count).double(),
        torch.randint(contexts, (count,)),
    )
    return entries, torch.randn(states, gaussians, 2).double(), torch.rand(states, gaussians, 2).double() + 0.5


def em_step(tiles, contexts, means, variances, priors, mixing, floor=1e-9):
    terms, seen = (
        mixtures.coefficients(means, variances),
        mixtures.by_context(tiles, tiles.weights[..., None], len(means), contexts)[..., 0] > 0,
    )
    chosen, likelihood = subset_em.memberships(subset_em.context_scores(tiles, terms, mixing, contexts), priors, seen)
    sums = subset_em.statistics(tiles, terms, mixing, chosen)
    parameters = (
        *mixtures.estimate(sums["moments"], means, variances, floor),
        *subset_em.update(chosen, sums["mixing"], priors, mixing),
    )
    return parameters, likelihood.item(), chosen, sums["usage"]


def beginning(means, size, limit=None, usage=None):
    usage = torch.ones(len(means), 1, means.shape[1]) if usage is None else usage
    return subset_em.start(subset_em.subsets(usage, size, limit), torch.rand(means.shape[:2]).to(means) + 0.5)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_em_equals_a_plain_transcription_of_the_equations(size):
    entries, means, variances = problem(size)
    priors, mixing = beginning(means, size)
    (new_means, new_variances, new_priors, new_mixing), _, chosen, usage = em_step(
        mixtures.tile(*entries), 4, means, variances, priors, mixing
    )
    sets = list(combinations(range(4), size))
    for state in range(2):
        x, weight, context = (entries[index][entries[1] == state].numpy() for index in (0, 2, 3))
        a, b = priors[state].numpy(), mixing[state].numpy()
        normal = np.array(
            [multivariate_normal(means[state, m], np.diag(variances[state, m])).pdf(x) for m in range(4)]
        ).T
        z, v = np.zeros((4, len(sets))), np.zeros((len(x), len(sets), 4))
        for k, members in enumerate(sets):
            mixture = [sum(b[k, m] * normal[i, m] for m in members) for i in range(len(x))]
            for which in range(4):
                z[which, k] = a[k] * np.prod(
                    [mixture[i] ** weight[i] for i in range(len(x)) if context[i] == which]
                )  # (8)
            for i in range(len(x)):
                for m in members:
                    v[i, k, m] = b[k, m] * normal[i, m] / mixture[i]  # (9)
        z /= z.sum(1, keepdims=True)
        zv = weight[:, None, None] * z[context][..., None] * v
        assert chosen[state].numpy() == pytest.approx(z)
        for m in range(4):
            share = zv[..., m].sum(1)
            mean = share @ x / share.sum()  # (11)
            assert new_means[state, m].numpy() == pytest.approx(mean)
            assert new_variances[state, m].numpy() == pytest.approx(share @ (x - mean) ** 2 / share.sum())  # (12)
        counts = np.bincount(context, weight)
        assert new_priors[state].numpy() == pytest.approx(z.sum(0) / 4)  # (13)
        assert new_mixing[state].numpy() == pytest.approx(zv.sum(0) / (counts @ z)[:, None])
        w = np.array(
            [(weight[:, None, None] * v)[context == which].sum(0) / counts[which] for which in range(4)]
        )  # (14)
        tied = subset_em.context_weights(usage, torch.ones(2, 4), 0)[state]
        assert tied.numpy() == pytest.approx((z[..., None] * w).sum(1), abs=1e-8)  # (15)
        if size == 1:
            y = a * np.array(
                [np.prod(normal[context == which] ** weight[context == which, None], 0) for which in range(4)]
            )  # (3)
            y /= y.sum(1, keepdims=True)
            assert new_priors[state].numpy() == pytest.approx(y.mean(0))  # (4)
            assert new_means[state].numpy() == pytest.approx(
                (y[context] * weight[:, None]).T @ x / (counts @ y)[:, None]
            )


@pytest.mark.parametrize("seed", range(4))
def test_likelihood_never_falls(seed):
    entries, means, variances = problem(seed, contexts=6, count=400)
    parameters, likelihoods = (means, variances, *beginning(means, 1 + seed % 3)), []
    for _ in range(12):
        parameters, likelihood, *_ = em_step(mixtures.tile(*entries), 6, *parameters)
        likelihoods.append(likelihood)
    assert (np.diff(likelihoods) > -1e-8).all() and likelihoods[-1] > likelihoods[0] + 1


@pytest.mark.parametrize("limit", [None, 5])
def test_planted_context_clusters_are_recovered(limit):
    """The paper's figure 2: one shape that all contexts share, and another that each cluster writes its own way."""
    torch.manual_seed(0)
    centres, context = torch.tensor([[-9.0, 0], [4, 3], [4, -3], [10, 0]]), torch.arange(900) % 9
    frames = centres[torch.where(torch.rand(900) < 0.5, 0, 1 + context % 3)] + torch.randn(900, 2)
    tiles = mixtures.tile(frames, torch.zeros_like(context), torch.ones(900), context)
    means, variances = (centres + torch.randn(4, 2))[None], torch.full((1, 4, 2), 4.0)
    usage = mixtures.tied_statistics(tiles, mixtures.coefficients(means, variances), torch.full((1, 9, 4), 0.25))[
        "usage"
    ]
    parameters = means, variances, *beginning(means, 2, limit, usage)
    for _ in range(6):
        parameters, _, chosen, _ = em_step(tiles, 9, *parameters)
    picked = parameters[3][0, chosen[0].argmax(1)] > 0
    assert [row.nonzero().flatten().tolist() for row in picked] == [[0, 1 + which % 3] for which in range(9)]


def test_pruning_gives_distinct_subsets_with_every_favourite():
    torch.manual_seed(0)
    usage = torch.rand(3, 20, 32) ** 4 * 100
    for state_usage, members in zip(usage, subset_em.subsets(usage, 4, 48)):
        kept = {frozenset(row.nonzero().flatten().tolist()) for row in members}
        assert len(kept) == 48 and {len(subset) for subset in kept} == {4}
        assert {frozenset(row.topk(4).indices.tolist()) for row in state_usage} <= kept


def test_unvisited_states_constant_features_and_single_frames_give_no_nan():
    frames, state = torch.tensor([[1.0, 5], [2, 5], [3, 5], [700, 5]]), torch.tensor([0, 0, 0, 2])
    tiles, means = mixtures.tile(frames, state, torch.ones(4), state), torch.randn(3, 3, 2)
    parameters = means, torch.ones(3, 3, 2), *beginning(means, 2)
    for _ in range(5):
        parameters, likelihood, _, usage = em_step(tiles, 3, *parameters, floor=0.01)
    weights = subset_em.context_weights(usage, torch.full((3, 3), 1 / 3), 1.0)
    assert np.isfinite(likelihood) and all(tensor.isfinite().all() for tensor in (*parameters, weights))
    assert parameters[1].min() >= 0.01 and torch.equal(parameters[0][1], means[1])

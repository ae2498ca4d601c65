import numpy as np
import pytest
import torch
from torch.distributions import Normal

from hwr_zoo.ops import hmm, mixtures


def gaussians(states, components, size):
    return torch.randn(states, components, size), torch.rand(states, components, size) + 0.5


def log_densities(frames, means, variances):
    return Normal(means.double(), variances.double().sqrt()).log_prob(frames.double()[..., None, :]).sum(-1)


@pytest.mark.parametrize(("moves", "components", "size"), [(2, 1, 1), (3, 4, 3), (3, 40, 110)])
def test_emissions_are_the_densities_exactly_where_a_path_can_pass(moves, components, size, kernels):
    torch.manual_seed(size)
    (means, variances), weights = gaussians(6, components, size), torch.rand(4, 37, components) + 0.1
    weights[:, ::3, 1:] = 0
    frames, chains = torch.randn(4, 70, size), torch.randint(6, (4, 37))
    shape = torch.zeros(4, 37, moves), torch.tensor([70, 33, 1, 5]), torch.tensor([37, 18, 1, 30])
    terms = mixtures.coefficients(means, variances)
    found = mixtures.chain_emissions(frames, terms, chains, weights.log(), hmm.windows(*shape))
    passable = hmm.forward_backward(torch.zeros(4, 70, 37).double(), shape[0].double(), *shape[1:]).occupancy > 0
    assert passable[:3].any(2).sum(1).tolist() == [70, 33, 1] and not passable[3].any()
    densities = log_densities(frames[:, :, None], means[chains][:, None], variances[chains][:, None])
    expected = (densities + weights.log()[:, None]).logsumexp(3).masked_fill(~passable, -torch.inf)
    torch.testing.assert_close(found, expected.float(), atol=1e-3, rtol=1e-5)


def test_tied_statistics_equal_a_plain_loop(kernels):
    torch.manual_seed(0)
    (means, variances), weights = gaussians(4, 3, 2), torch.rand(4, 5, 3) + 0.1
    weights[1, :, 0] = 0
    entries = torch.randn(300, 2), torch.randint(3, (300,)), torch.rand(300), torch.randint(5, (300,))
    moments, usage = np.zeros((4, 3, 5)), np.zeros((4, 5, 3))
    for frame, state, weight, context in zip(*entries):
        joint = log_densities(frame, means[state], variances[state]).exp() * weights[state, context]
        shares = (weight * joint / joint.sum()).numpy()
        moments[state] += np.outer(shares, [*frame**2, *frame, 1])
        usage[state, context] += shares
    sums = mixtures.tied_statistics(mixtures.tile(*entries), mixtures.coefficients(means, variances), weights)
    assert sums["moments"].numpy() == pytest.approx(moments, abs=1e-3)
    assert sums["usage"].numpy() == pytest.approx(usage, abs=1e-3)

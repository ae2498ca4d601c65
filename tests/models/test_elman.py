import pytest
import tiny
import torch

from hwr_zoo.errors import InputError
from hwr_zoo.models.elman.tied import _CONTEXT_GAIN, TiedNetworks


def test_tied_networks_equal_a_plain_loop():
    torch.manual_seed(0)
    networks, features, candidates = TiedNetworks(5, 1, 1, 3), torch.rand(2, 196), torch.tensor([[4, 1], [1, 0]])
    networks.requires_grad_(False)
    for values in (networks.centres, networks.bias, networks.output, networks.offset):
        values.normal_()
    networks.spread.fill_(2)

    def score(sample, network):
        departure, context, total = (sample - networks.centres[network]) / 2, torch.zeros(3), networks.offset[network]
        outputs = (networks.output[network] + networks.shared_output).view(6, 3)
        for part, inputs, bias, output in zip(networks.steps, networks.inputs, networks.bias.view(6, 3), outputs):
            hidden = (departure[part] @ inputs + bias + _CONTEXT_GAIN * context @ networks.context[0]).sigmoid()
            context, total = hidden / hidden.sum(), total + (hidden - 0.5) @ output
        return float(total)

    expected = [[score(sample, network) for network in row] for sample, row in zip(features, candidates)]
    torch.testing.assert_close(networks.scores(features, candidates), torch.tensor(expected))


def test_tied_networks_need_the_coarse_score():
    with pytest.raises(InputError, match="needs model.fuse"):
        tiny.fit("elman", tiny.characters(), tied=True, fuse=False)

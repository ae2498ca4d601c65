import torch

from hwr_zoo.core.staged import StagedModule


def test_later_weights_stay_within_the_slack_of_the_best_and_that_does_not_drift():
    model = StagedModule()
    model.weight = torch.nn.Parameter(torch.zeros(()))
    for epoch, error in enumerate([0.10, 0.11, 0.125]):
        model.weight.data.fill_(epoch)
        model.keep_if_best(error, slack=0.02)
    model.restore_best()
    assert model.weight.item() == 1

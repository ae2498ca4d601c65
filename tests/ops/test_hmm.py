from itertools import product

import numpy as np
import pytest
import torch
from hmmlearn.hmm import GMMHMM, CategoricalHMM

from hwr_zoo.ops import ctc, hmm, mixtures


def left_to_right(states, moves=3):
    """Log transitions [states, moves] that never leave the model, and the same as a matrix."""
    chances = (torch.rand(states, moves) + 0.2) * (torch.arange(states)[:, None] + torch.arange(moves) < states)
    chances /= chances.sum(1, keepdim=True)
    matrix = sum(np.diag(chances[: states - move, move].double().numpy(), move) for move in range(moves))
    return chances.log(), matrix / matrix.sum(1, keepdims=True)


@pytest.mark.parametrize("moves", [2, 3])
def test_recursions_equal_enumeration(moves, kernels):
    torch.manual_seed(moves)
    frames, states = torch.tensor([6, 4, 1, 5, 2]), torch.tensor([4, 3, 1, 5, 5])
    emissions, transitions = 3 * torch.randn(5, 6, 5), torch.randn(5, 5, moves).log_softmax(2)
    posterior = hmm.forward_backward(emissions, transitions, frames, states)
    scores, best = hmm.viterbi(emissions, transitions, frames, states)
    for item, (length, size) in enumerate(zip(frames.tolist(), states.tolist())):
        paths = [np.cumsum([0, *steps]) for steps in product(range(moves), repeat=length - 1) if sum(steps) == size - 1]
        values = [
            float(emissions[item, range(length), p].sum() + transitions[item, p[:-1], np.diff(p)].sum()) for p in paths
        ]
        total, occupancy, counts = np.logaddexp.reduce(values), np.zeros((6, 5)), np.zeros((5, moves))
        for path, value in zip(paths, values):
            occupancy[range(length), path] += np.exp(value - total)
            np.add.at(counts, (path[:-1], np.diff(path)), np.exp(value - total))
        assert posterior.log_likelihood[item].item() == pytest.approx(total, abs=1e-4)
        assert posterior.occupancy[item].numpy() == pytest.approx(occupancy, abs=1e-4)
        assert posterior.moves[item].numpy() == pytest.approx(counts, abs=1e-4)
        assert scores[item].item() == pytest.approx(max(values, default=-np.inf), abs=1e-4)
        assert not paths or best[item, :length].tolist() == paths[np.argmax(values)].tolist()


def test_twin_stays_exact_on_long_peaked_sequences():
    torch.manual_seed(0)
    arguments = 40 * torch.randn(3, 400, 90) - 60, torch.randn(3, 90, 3).log_softmax(2)
    sizes = torch.tensor([400, 333, 50]), torch.tensor([90, 41, 90])
    for twin, exact in zip(
        hmm.forward_backward(*arguments, *sizes), hmm.forward_backward(*(a.double() for a in arguments), *sizes)
    ):
        torch.testing.assert_close(twin, exact.float(), atol=3e-3, rtol=1e-4)


def test_gaussian_hmm_equals_hmmlearn(kernels):
    torch.manual_seed(0)
    means, variances, weights = torch.randn(4, 2, 3), torch.rand(4, 2, 3) + 0.5, torch.rand(4, 2).softmax(1)
    means[-1] += 30  # hmmlearn may end anywhere, so the last frames are made to fit the last state alone.
    frames, (transitions, matrix) = torch.randn(1, 12, 3), left_to_right(4)
    frames[0, -2:] += 30
    peer = GMMHMM(4, 2, covariance_type="diag")
    peer.startprob_, peer.transmat_, peer.n_features = np.eye(4)[0], matrix, 3
    peer.means_, peer.covars_, peer.weights_ = (tensor.double().numpy() for tensor in (means, variances, weights))
    shape, terms = (transitions[None], torch.tensor([12]), torch.tensor([4])), mixtures.coefficients(means, variances)
    emissions = mixtures.chain_emissions(frames, terms, torch.arange(4)[None], weights.log()[None], hmm.windows(*shape))
    arguments = emissions, *shape
    posterior, (total, occupancy) = hmm.forward_backward(*arguments), peer.score_samples(frames[0].numpy())
    assert posterior.log_likelihood.item() == pytest.approx(total, abs=2e-3)
    assert posterior.occupancy[0].numpy() == pytest.approx(occupancy, abs=1e-4)
    assert hmm.viterbi(*arguments)[1][0].tolist() == peer.decode(frames[0].numpy())[1].tolist()


def test_discrete_hmm_scores_and_trains_as_hmmlearn_does(kernels):
    torch.manual_seed(0)
    table, (transitions, matrix) = torch.rand(2, 6, 4), left_to_right(4)
    table[:, -1, :-1] = 0  # Only the last state emits the last code, which ends every sequence.
    table /= table.sum(1, keepdim=True)
    codes, shares = torch.randint(5, (7, 20, 1)), torch.ones(7, 20, 1)
    codes[:, -1] = 5
    scores = hmm.discrete_scores(codes, shares, table, transitions.expand(2, -1, -1))
    for number in range(2):
        peer = CategoricalHMM(4, n_features=6, init_params="", params="te", n_iter=1)
        peer.startprob_, peer.transmat_, peer.emissionprob_ = np.eye(4)[0], matrix, table[number].T.double().numpy()
        assert scores[:, number].tolist() == pytest.approx(
            [peer.score(sequence.numpy()) for sequence in codes], abs=1e-3
        )
        peer.fit(codes.flatten(0, 1).numpy(), [20] * 7)
        arguments = codes, shares, table, torch.full((7,), number)
        posterior = hmm.forward_backward(
            hmm.discrete_emissions(*arguments), transitions.expand(7, -1, -1), torch.full((7,), 20), torch.full((7,), 4)
        )
        counts, moves = hmm.discrete_counts(*arguments, posterior.occupancy)[number], posterior.moves.sum(0)
        assert (counts / counts.sum(0)).T.numpy() == pytest.approx(peer.emissionprob_, abs=1e-4)
        assert (moves[:, 0] / moves.sum(1)).numpy() == pytest.approx(np.diag(peer.transmat_), abs=1e-4)


def test_soft_codes_score_alike_in_twin_and_tensors():
    torch.manual_seed(0)
    codes, arguments = (
        torch.randint(9, (4, 18, 3)),
        (torch.randn(4, 18, 3).softmax(2), torch.randn(5, 9, 7).softmax(1), torch.randn(5, 7, 3).log_softmax(2)),
    )
    torch.testing.assert_close(
        hmm.discrete_scores(codes, *arguments), hmm.discrete_scores(codes, *(a.double() for a in arguments)).float()
    )


def test_ctc_alignment_equals_enumeration(kernels):
    torch.manual_seed(1)
    scores, text = torch.randn(6, 3).log_softmax(1), [1, 1, 2]
    spelling = [
        p for p in product(range(3), repeat=6) if [s for s, before in zip(p, (0, *p)) if s and s != before] == text
    ]
    best = max(spelling, key=lambda path: scores[range(6), path].sum())
    total, middles = ctc.align(scores, text)
    assert total == pytest.approx(scores[range(6), best].sum().item(), abs=1e-5)
    assert middles[2].item() == pytest.approx(np.mean([t for t in range(6) if best[t] == 2]))

"""The HMM ops beside hmmlearn, pomegranate and torch's CTC loss."""

import logging
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from benchmarks.timing import Row, agree, both_ways, timed
from hwr_zoo.ops import hmm, mixtures, subset_em


def _band(states: int) -> tuple[Tensor, np.ndarray]:
    """Stay or step, as log transitions and as a matrix."""
    chances = torch.full((states, 2), 0.5)
    chances[-1] = torch.tensor([1.0, 0])
    return chances.log(), np.diag(chances[:, 0].double()) + np.diag(chances[:-1, 1].double(), 1)


def gmm_e_step() -> Iterator[Row]:
    from hmmlearn.hmm import GMMHMM
    from pomegranate.distributions import Normal
    from pomegranate.gmm import GeneralMixtureModel
    from pomegranate.hmm import SparseHMM

    batch, length, states, components, size = 32, 240, 120, 8, 32
    means, variances = torch.randn(states, components, size), torch.rand(states, components, size) + 0.5
    frames = means[torch.arange(length) // 2, torch.randint(components, (batch, length))] + torch.randn(
        batch, length, size
    )
    (transitions, matrix), weights, terms = (
        _band(states),
        torch.full((states, 1, components), 1 / components),
        mixtures.coefficients(means, variances),
    )
    chains, sizes = torch.arange(states).expand(batch, -1), (torch.full((batch,), length), torch.full((batch,), states))

    def ours() -> Tensor:
        shape = transitions.expand(batch, -1, -1), *sizes
        emissions = mixtures.chain_emissions(frames, terms, chains, weights[chains, 0].log(), hmm.windows(*shape))
        occupancy = hmm.forward_backward(emissions, *shape).occupancy
        word, frame, state = (occupancy > 1e-4).nonzero().T
        tiles = mixtures.tile(frames[word, frame], state, occupancy[word, frame, state], torch.zeros_like(state))
        return mixtures.tied_statistics(tiles, terms, weights)["moments"][..., -1].sum(1)

    peer = GMMHMM(states, components, covariance_type="diag", init_params="")
    peer.startprob_, peer.transmat_, peer.n_features = np.eye(states)[0], matrix, size
    peer.means_, peer.covars_, peer.weights_ = (tensor.double().numpy() for tensor in (means, variances, weights[:, 0]))
    peer._init_covar_priors()
    peer._fix_priors_shape()
    emitters = [GeneralMixtureModel([Normal(m, v, "diag") for m, v in zip(*state)]) for state in zip(means, variances)]
    edges = [[emitters[i], emitters[j], float(matrix[i, j])] for i, j in zip(*matrix.nonzero())]
    other = SparseHMM(emitters, edges, torch.eye(states)[0], torch.eye(states)[-1])
    kernel, tensor, counts = both_ways(ours)
    seconds, (statistics, _) = timed(lambda: peer._do_estep(frames.flatten(0, 1).double().numpy(), [length] * batch))
    agree(counts, statistics["post_sum"], 0.02)
    agree(counts, other.predict_proba(frames).sum((0, 1)), 0.02)
    work, powers = "GMM-HMM E-step", mixtures.powers(frames).flatten(0, 1)
    yield Row(work, "hmmlearn", kernel, seconds, tensor, f"{batch * length / kernel:,.0f} frames a second")
    yield Row(work, "pomegranate", kernel, timed(lambda: other.summarize(frames))[0], tensor)
    product = partial(torch.mm, powers, terms.flatten(0, 1).T, out=torch.empty(len(powers), states * components))
    yield Row(work, "its emission product alone", kernel, timed(product)[0], tensor)


def banded_forward_backward() -> Iterator[Row]:
    batch, length, letters = 32, 400, 63
    scores, texts = (
        torch.randn(length, batch, 64).log_softmax(2).requires_grad_(),
        torch.stack([torch.randperm(63) + 1 for _ in range(batch)]),
    )
    labels = torch.nn.functional.pad(torch.stack([texts, 0 * texts], 2).flatten(1), (1, 0))
    emissions = torch.nn.functional.pad(
        scores.detach().transpose(0, 1).gather(2, labels[:, None].expand(-1, length, -1)), (0, 0, 1, 1)
    ).contiguous()
    transitions = torch.zeros(*labels.shape, 3)
    transitions[:, ::2, 2] = -torch.inf
    sizes = torch.full((batch,), length + 2), torch.full((batch,), 2 * letters + 1)

    def theirs() -> Tensor:
        losses = torch.nn.functional.ctc_loss(scores, texts, (length,) * batch, (letters,) * batch, reduction="none")  # type: ignore[arg-type]
        losses.sum().backward()
        return -losses.detach()

    (kernel, tensor, ours), (seconds, expected) = (
        both_ways(lambda: hmm.forward_backward(emissions, transitions, *sizes)[0]),
        timed(theirs),
    )
    agree(ours, expected, 1e-4)
    yield Row(
        "banded forward-backward",
        "ctc_loss with backward",
        kernel,
        seconds,
        tensor,
        f"{emissions.numel() / kernel / 1e6:.0f} million cells a second",
    )


def discrete() -> Iterator[Row]:
    from hmmlearn.hmm import CategoricalHMM

    # It warns of more parameters than data, which does not bear on the timing.
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    classes, each, length, states, symbols, epochs = 26, 100, 19, 14, 256, 3
    labels, (transitions, matrix) = torch.arange(classes).repeat_interleave(each), _band(states)
    codes, shares, start = (
        torch.randint(symbols - 1, (len(labels), length, 1)),
        torch.ones(len(labels), length, 1),
        torch.rand(classes, symbols, states),
    )
    # hmmlearn may end in any state, so only the last one emits the code that ends each sequence.
    codes[:, -1], start[:, -1, :-1] = symbols - 1, 0
    start /= start.sum(1, keepdim=True)
    queries, sizes = slice(None, None, 10), (torch.full_like(labels, length), torch.full_like(labels, states))

    def ours() -> Tensor:
        table = start
        for _ in range(epochs):
            posterior = hmm.forward_backward(
                hmm.discrete_emissions(codes, shares, table, labels), transitions.expand(len(labels), -1, -1), *sizes
            )
            counts = hmm.discrete_counts(codes, shares, table, labels, posterior.occupancy)
            table = counts / counts.sum(1, keepdim=True)
        return hmm.discrete_scores(codes[queries], shares[queries], table, transitions.expand(classes, -1, -1))[
            range(len(labels[queries])), labels[queries]
        ]

    def theirs() -> Any:
        scores = []
        for number in range(classes):
            peer = CategoricalHMM(
                states,
                n_features=symbols,
                init_params="",
                params="e",
                n_iter=epochs,
                tol=-np.inf,
                implementation="scaling",
            )
            peer.startprob_, peer.transmat_, peer.emissionprob_ = (
                np.eye(states)[0],
                matrix,
                start[number].T.double().numpy(),
            )
            peer.fit(codes[labels == number].flatten(0, 1).numpy(), [length] * each)
            peer.implementation = "log"
            scores.append([peer.score(sequence) for sequence in codes[queries].numpy()])
        return np.array(scores)[labels[queries], range(len(scores[0]))]

    (kernel, tensor, scores), (seconds, expected) = both_ways(ours), timed(theirs)
    agree(scores, expected)
    yield Row("discrete HMM training and scoring", "hmmlearn", kernel, seconds, tensor)


def _subset_em(tiles: mixtures.Tiles, terms: Tensor, weights: Tensor, size: int, limit: int | None) -> float:
    """Three steps from the choice of subsets on. Gives the last log likelihood."""
    usage = mixtures.tied_statistics(tiles, terms, weights)["usage"]
    priors, mixing = subset_em.start(subset_em.subsets(usage, size, limit), weights[:, 0])
    for _ in range(3):
        chosen, likelihood = subset_em.memberships(
            subset_em.context_scores(tiles, terms, mixing, weights.shape[1]), priors, usage.sum(2) > 0
        )
        priors, mixing = subset_em.update(
            chosen, subset_em.statistics(tiles, terms, mixing, chosen)["mixing"], priors, mixing
        )
    return float(likelihood)


def subsets() -> Iterator[Row]:
    states, contexts, gaussians, count = 20, 30, 12, 16_000
    means, state, context = (
        0.5 * torch.randn(states, gaussians, 32),
        torch.randint(states, (count,)),
        torch.randint(contexts, (count,)),
    )
    picks = torch.multinomial((2 * torch.randn(states, contexts, gaussians)).exp()[state, context], 1)[:, 0]
    tiles = mixtures.tile(means[state, picks] + torch.randn(count, 32), state, torch.ones(count), context)
    run = partial(
        _subset_em,
        tiles,
        mixtures.coefficients(means, torch.ones_like(means)),
        torch.full((states, contexts, gaussians), 1 / gaussians),
    )
    for size in range(2, 7):
        (pruned, likelihood), (whole, exact) = (timed(partial(run, size, limit), 0.4) for limit in (48, None))
        agree(likelihood, exact, 0.005)
        yield Row(
            f"G-choose-M EM, G = 12, M = {size}, 48 subsets",
            "all subsets",
            pruned,
            whole,
            note=f"loses {(exact - likelihood) / count:.4f} nats a frame",
        )

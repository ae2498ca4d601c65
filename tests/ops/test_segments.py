import pytest
import torch

from hwr_zoo.ops import segments

FRAMES, WIDTHS, LABELS = 6, 3, 2


def paths(frames, widths, labels):
    """Every way to cover the frames, as (start, end, label) with None for a gap."""
    if not frames:
        yield ()
        return
    yield from ((*path, (frames - 1, frames, None)) for path in paths(frames - 1, widths, labels))
    for start in range(max(0, frames - widths), frames):
        for path in paths(start, widths, labels):
            yield from ((*path, (start, frames, label)) for label in range(labels))


def enumerated(nodes, gaps, text=None):
    every = [path for path in paths(*nodes.shape) if text in (None, [step[2] for step in path if step[2] is not None])]
    scores = [
        sum(gaps[start] if label is None else nodes[end - 1, end - 1 - start, label] for start, end, label in path)
        for path in every
    ]
    return every, torch.stack(scores)


@pytest.fixture
def lattice():
    random = torch.Generator().manual_seed(0)
    shapes = (3, FRAMES, WIDTHS, LABELS), (3, FRAMES)
    return [(2 * torch.randn(shape, generator=random)).requires_grad_() for shape in shapes]


def test_sums_and_gradients_are_those_of_enumeration(lattice, kernels):
    texts = [[0, 1, 1], [1], []]
    padded = torch.tensor([text + [0] * (3 - len(text)) for text in texts])
    ours = segments.text_log_partition(*lattice, padded, torch.tensor([3, 1, 0]))
    plain = torch.stack([enumerated(*line)[1].logsumexp(0) for line in zip(*lattice, texts)])
    torch.testing.assert_close(ours, plain)
    weights = torch.tensor([1.0, 2, -1])
    gradients = (torch.autograd.grad(totals @ weights, lattice) for totals in (ours, plain))
    torch.testing.assert_close(*gradients, atol=1e-5, rtol=1e-4)


def test_the_free_sum_and_its_marginals_are_those_of_enumeration(lattice, kernels):
    nodes, gaps = (tensor[:1, :5] for tensor in lattice)
    plain = enumerated(nodes[0], gaps[0])[1].logsumexp(0)[None]
    total, marginals = segments.free_marginals(nodes.detach(), gaps.detach())
    torch.testing.assert_close((total, segments.free_log_partition(nodes, gaps)), (plain, plain))
    torch.testing.assert_close(marginals, torch.autograd.grad(plain, nodes)[0], atol=1e-5, rtol=1e-4)


def test_the_best_segments_are_those_of_the_best_path(lattice, kernels):
    for nodes, gaps in zip(*(tensor.detach() for tensor in lattice)):
        every, scores = enumerated(nodes, gaps, [1, 0])
        expected = [[start, end] for start, end, label in every[scores.argmax()] if label is not None]
        assert segments.best_segments(nodes, gaps, torch.tensor([1, 0])).tolist() == expected


def test_a_text_that_cannot_fit_has_no_path_and_no_gradient(lattice, kernels):
    total = segments.text_log_partition(*lattice, torch.zeros(3, 7, dtype=torch.long), torch.tensor([7, 7, 7]))
    assert total.max() < segments.IMPOSSIBLE / 2
    assert not any(gradient.any() for gradient in torch.autograd.grad(total.sum(), lattice))

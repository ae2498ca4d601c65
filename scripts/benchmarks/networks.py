"""The lattice beside torch-struct, and the batched Elman networks beside a loop."""

import warnings
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from benchmarks.timing import Row, agree, both_ways, timed
from hwr_zoo.ops import elman
from hwr_zoo.ops.lattice import link, log_partition


def lattice() -> Iterator[Row]:
    from torch_struct import SemiMarkov

    batch, pieces, longest, classes = 8, 16, 6, 10
    # A potential is [item, first piece, length, label, previous label]; the first segment's previous label is free.
    potentials = torch.randn(batch, pieces, longest + 1, classes, classes, requires_grad=True)
    runs = [
        (b, begin, end, c)
        for b in range(batch)
        for begin in range(pieces)
        for end in range(begin + 1, min(begin + longest, pieces) + 1)
        for c in range(classes)
    ]
    ends = [(b, *span, 0) for b in range(batch) for span in ((-1, 0), (pieces, -1))]
    item, enter, leave, label = np.array(runs + ends).T

    def ours() -> Tensor:
        graph = link(item, enter, leave, enter, torch.device("cpu"))
        line, begin, length, after = (
            torch.from_numpy(array)[graph.target] for array in (item, enter, leave - enter, label)
        )
        table = torch.cat(
            [
                torch.cat(
                    [potentials[:, :1].logsumexp(4, keepdim=True).expand(-1, -1, -1, -1, classes), potentials[:, 1:]], 1
                ),
                potentials[:, :1] * 0,
            ],
            1,
        )
        places = (
            ((line * (pieces + 1) + begin) * (longest + 1) + length.clamp(min=0)) * classes + after
        ) * classes + torch.from_numpy(label)[graph.source]
        return torch.autograd.grad(log_partition(graph, table.flatten().index_select(0, places)).sum(), potentials)[0]

    def theirs() -> Tensor:
        with warnings.catch_warnings(action="ignore"):
            return torch.autograd.grad(SemiMarkov().sum(potentials).sum(), potentials)[0]

    (kernel, tensor, gradient), (seconds, expected) = both_ways(ours), timed(theirs)
    agree(gradient, expected, 0.01)
    yield Row("lattice loss and gradient", "torch-struct", kernel, seconds, tensor)


def elman_step() -> Iterator[Row]:
    count, shapes = 3036, ((128, 32), (32, 32), (1, 32), (32, 1), (1, 1))
    together, inputs = (
        elman.Networks(*((0.1 * torch.randn(count, *shape)).requires_grad_() for shape in shapes)),
        torch.rand(count, 8, 6, 128),
    )
    singles = [[weights[number].detach().requires_grad_() for weights in together] for number in range(count)]

    def batched() -> Tensor:
        return torch.autograd.grad(elman.run(together, inputs).square().sum(), list(together))[3]

    def loop() -> Tensor:
        gradients = []
        for weights, steps in zip(singles, inputs):
            context, loss = torch.zeros(8, 32), torch.zeros(())
            for step in steps.unbind(1):
                hidden = torch.sigmoid(step @ weights[0] + context @ weights[1] + weights[2])
                context, loss = (
                    hidden / hidden.sum(1, keepdim=True),
                    loss + (hidden @ weights[3] + weights[4]).square().sum(),
                )
            gradients.append(torch.autograd.grad(loss, weights)[3])
        return torch.stack(gradients)

    (ours, gradient), (theirs, expected) = timed(batched), timed(loop)
    agree(gradient, expected)
    yield Row("3,036 Elman networks, forward and backward", "a loop over single networks", ours, theirs)

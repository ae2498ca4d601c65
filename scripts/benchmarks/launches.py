"""How many operations the tensor code launches for each step of time, which is what a GPU waits for."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from benchmarks.timing import tensor_code
from hwr_zoo.ops import elman, hmm, mixtures, subset_em
from hwr_zoo.ops.lattice import link, log_partition

_SHORT, _LONG = 20, 60


class _Counter(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, operation: Any, types: Any, arguments: Any = (), options: Any = None) -> Any:
        self.count += not operation.is_view
        return operation(*arguments, **(options or {}))


def _forward_backward(steps: int) -> None:
    hmm.forward_backward(
        torch.randn(2, steps, 6), torch.randn(2, 6, 3), torch.tensor([steps] * 2), torch.tensor([6, 5])
    )


def _lattice(steps: int) -> None:
    enter = np.array([-1, *range(steps), *range(steps - 1), steps])
    leave = np.array([0, *range(1, steps + 1), *range(2, steps + 1), -1])
    graph = link(0 * enter, enter, leave, enter, torch.device("cpu"))
    log_partition(graph, torch.randn(len(graph.source), requires_grad=True)).sum().backward()


def _subset_em(steps: int) -> None:
    state, means = torch.arange(steps) % 2, torch.randn(2, 4, 3)
    tiles = mixtures.tile(torch.randn(steps, 3), state, torch.ones(steps), state)
    terms = mixtures.coefficients(means, torch.ones_like(means))
    priors, mixing = subset_em.start(subset_em.subsets(torch.ones(2, 2, 4), 2, None), torch.ones(2, 4))
    chosen, _ = subset_em.memberships(subset_em.context_scores(tiles, terms, mixing, 2), priors, torch.ones(2, 2))
    subset_em.statistics(tiles, terms, mixing, chosen)


def _elman(steps: int) -> None:
    shapes = (128, 4), (4, 4), (1, 4), (4, 1), (1, 1)
    networks = elman.Networks(*(torch.randn(2, *shape, requires_grad=True) for shape in shapes))
    elman.run(networks, torch.rand(2, 3, steps, 128)).sum().backward()


_WORK: dict[str, Callable[[int], None]] = {
    "HMM forward-backward, a frame": _forward_backward,
    "lattice loss and gradient, a level": _lattice,
    "G-choose-M E-step, a frame": _subset_em,
    "Elman networks, forward and backward, a step": _elman,
}


def launches() -> Iterator[tuple[str, float]]:
    """From the difference between a long input and a short one. Views launch nothing, and are not counted."""
    for name, work in _WORK.items():
        counts = []
        for steps in (_SHORT, _LONG):
            with tensor_code(), _Counter() as counter:
                work(steps)
            counts.append(counter.count)
        yield name, (counts[1] - counts[0]) / (_LONG - _SHORT)

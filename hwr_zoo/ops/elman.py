"""Many Elman networks at once, and the choice of their negative classes (Shinozawa, sections 2 and 3)."""

from itertools import combinations
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

_FIRST, _LAST = range(4), range(3, 7)
_BANDS = ((0, 1), (2, 3), (3, 4), (5, 6))
# Each part is 16 of the 7 x 7 cells. The first layout is the paper's; its figure of the other two is lost.
_LAYOUTS = (
    [[(y, x) for y in rows for x in columns] for rows in (_FIRST, _LAST) for columns in (_FIRST, _LAST)],
    [[(y, x) for y in (*range(7), 3) for x in columns] for columns in _BANDS],
    [[(y, x) for y in rows for x in (*range(7), 3)] for rows in _BANDS],
)


def part_indices(layouts: int, kinds: int) -> tuple[Tensor, Tensor]:
    """The features of each part [parts, 64], from `kinds` maps of 7 x 7 x 4 laid end to end, and the two parts
    that each step reads [6 x layouts x kinds, 2]."""
    parts = [
        [196 * kind + 28 * y + 4 * x + direction for y, x in cells for direction in range(4)]
        for kind in range(kinds)
        for layout in _LAYOUTS[:layouts]
        for cells in layout
    ]
    pairs = [pair for first in range(0, len(parts), 4) for pair in combinations(range(first, first + 4), 2)]
    return torch.tensor(parts), torch.tensor(pairs)


class Networks(NamedTuple):
    """[networks, ...]: `inputs` [128, H], `context` [H, H], `bias` [steps or 1, H], `output` [H, 1],
    `offset` [1, 1].
    """

    inputs: Tensor
    context: Tensor
    bias: Tensor
    output: Tensor
    offset: Tensor


def run(networks: Networks, inputs: Tensor) -> Tensor:
    """The output's logit at every step [networks, batch, steps], for `inputs` [networks, batch, steps, 128]."""
    driven = (inputs.flatten(1, 2) @ networks.inputs).unflatten(1, inputs.shape[1:3]).add_(networks.bias[:, None])
    hidden = hidden_layers(driven, networks.context)
    return (hidden * networks.output.transpose(1, 2)[:, None]).sum(3) + networks.offset


def hidden_layers(driven: Tensor, weights: Tensor) -> Tensor:
    """The hidden units [networks, batch, steps, H], from what the inputs add to them and the context's `weights`
    [networks, H, H]. The context is the previous hidden layer, scaled to sum to 1."""
    first, *later = driven.unbind(2)
    sums = [first]
    for drive in later:
        # Two operations, where a sigmoid over its sum takes four.
        context = logsigmoid(sums[-1]).softmax(2)
        sums.append(torch.baddbmm(drive, context, weights))
    return torch.stack(sums, 2).sigmoid()


def outranking(truth: Tensor, candidates: Tensor, scores: Tensor, true_scores: Tensor) -> Tensor:
    """Step 3: the pairs [count, 2] of (network, class) in which a sample of the class made the network outrank its own.

    `truth` and `true_scores` are [samples]; `candidates` and `scores` are [samples, K].
    """
    wrong = (scores > true_scores[:, None]) & (candidates != truth[:, None])
    return torch.stack([candidates[wrong], truth[:, None].expand_as(candidates)[wrong]], 1)

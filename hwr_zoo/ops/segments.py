"""Sums and best paths over dense lattices of segments (a semi-Markov chain), for a batch of lines.

`nodes` [batch, frames, widths, labels] scores a label on the `w + 1` frames that end with frame `t`, and `gaps`
[batch, frames] scores passing over one frame. A path covers every frame once. Padding is a gap of 0 with
`IMPOSSIBLE` nodes.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.ops.cpu import segments as compiled
from hwr_zoo.ops.kernels import arrays, use_twin

IMPOSSIBLE = -1e9
"""Stands for log 0, whose gradients would be NaN."""


class _Chain(NamedTuple):
    """A node with the label `texts[:, l]` leads from state `l` to `l + step`. Paths run from state 0 to `finals`."""

    texts: Tensor
    finals: Tensor
    step: int


def free_log_partition(nodes: Tensor, gaps: Tensor) -> Tensor:
    """log Z [batch] over all paths, whatever they spell."""
    return _LogPartition.apply(nodes.logsumexp(3, keepdim=True), gaps, _loop(gaps))


def text_log_partition(nodes: Tensor, gaps: Tensor, texts: Tensor, lengths: Tensor) -> Tensor:
    """log Z [batch] over the paths that spell `texts` [batch, length], whose first `lengths` [batch] labels count.

    It is about `IMPOSSIBLE` where there is none. Without gradients, one lattice may serve all the texts.
    """
    return _LogPartition.apply(nodes, gaps, _Chain(texts, lengths, 1))


@torch.no_grad()
def free_marginals(nodes: Tensor, gaps: Tensor) -> tuple[Tensor, Tensor]:
    """log Z [batch] over all paths, and each node's share of it [batch, frames, widths, labels]."""
    regions, chain = nodes.logsumexp(3, keepdim=True), _loop(gaps)
    forward = _forward(regions, gaps, chain, False)
    return forward[:, -1, 0], _marginals(regions, gaps, chain, forward)[0] * (nodes - regions).exp()


@torch.no_grad()
def best_segments(nodes: Tensor, gaps: Tensor, text: Tensor) -> np.ndarray:
    """The first and the past-the-end frame [length, 2] of each label of `text` on its best path through one lattice."""
    forward = _forward(nodes[None], gaps[None], _Chain(text[None], text.new_full((1,), len(text)), 1), True)
    spans = np.zeros((len(text), 2), np.int64)
    compiled.trace_back(*arrays(*(tensor.cpu() for tensor in (nodes, gaps, text, forward[0]))), spans)
    return spans


def _loop(gaps: Tensor) -> _Chain:
    zeros = gaps.new_zeros(len(gaps), dtype=torch.long)
    return _Chain(zeros[:, None], zeros, 0)


class _LogPartition(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, nodes: Tensor, gaps: Tensor, chain: _Chain) -> Tensor:
        forward = _forward(nodes.detach(), gaps.detach(), chain, False)
        ctx.save_for_backward(nodes, gaps, forward)
        ctx.chain = chain
        return forward[:, -1].gather(1, chain.finals[:, None])[:, 0]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        nodes, gaps, forward = (tensor.detach() for tensor in ctx.saved_tensors)
        of_nodes, of_gaps = _marginals(nodes, gaps, ctx.chain, forward)
        return of_nodes.mul_(gradient[:, None, None, None]), of_gaps.mul_(gradient[:, None]), None


def _ending_at(nodes: Tensor, frame: int, texts: Tensor) -> Tensor:
    """The scores [batch, starts, length] of the texts' nodes that end with `frame`, the earliest start first."""
    ending = nodes[:, frame, : frame + 1].flip(1).expand(len(texts), -1, -1)
    return ending.gather(2, texts[:, None].expand(-1, ending.shape[1], -1))


def _forward(nodes: Tensor, gaps: Tensor, chain: _Chain, best: bool) -> Tensor:
    """The log sum, or the `best` score, of the paths to each junction and state [batch, frames + 1, states]."""
    (batch, length), (frames, widths), step = chain.texts.shape, nodes.shape[1:3], chain.step
    forward = nodes.new_full((batch, frames + 1, length + step), IMPOSSIBLE)
    forward[:, 0, 0].zero_()
    if use_twin(nodes):
        compiled.forward(*arrays(nodes, gaps, chain.texts), step, best, forward.numpy())
        return forward
    for frame in range(frames):
        arriving = forward[:, max(0, frame + 1 - widths) : frame + 1, :length] + _ending_at(nodes, frame, chain.texts)
        forward[:, frame + 1] = forward[:, frame] + gaps[:, frame, None]
        reached = forward[:, frame + 1, step:]
        reached.copy_(reached.maximum(arriving.amax(1)) if best else reached.logaddexp(arriving.logsumexp(1)))
    return forward


def _marginals(nodes: Tensor, gaps: Tensor, chain: _Chain, forward: Tensor) -> tuple[Tensor, Tensor]:
    """The nodes' and the gaps' shares of Z. Each junction's share is handed back along the edges that reach it."""
    length, (frames, widths), step = chain.texts.shape[1], nodes.shape[1:3], chain.step
    shares, of_nodes, of_gaps = torch.zeros_like(forward), nodes.new_zeros(nodes.shape), gaps.new_zeros(gaps.shape)
    possible = forward[:, -1].gather(1, chain.finals[:, None]) > IMPOSSIBLE / 2
    shares[:, -1].scatter_(1, chain.finals[:, None], possible.to(shares.dtype))
    if use_twin(nodes):
        results = (tensor.numpy() for tensor in (shares, of_nodes, of_gaps))
        compiled.marginals(*arrays(nodes, gaps, chain.texts, forward), step, *results)
        return of_nodes, of_gaps
    for frame in reversed(range(frames)):
        total, share, starts = forward[:, frame + 1], shares[:, frame + 1], slice(max(0, frame + 1 - widths), frame + 1)
        passing = share * (forward[:, frame] + gaps[:, frame, None] - total).clamp(max=0).exp()
        arriving = forward[:, starts, :length] + _ending_at(nodes, frame, chain.texts)
        arriving = share[:, None, step:] * (arriving - total[:, None, step:]).clamp(max=0).exp()
        shares[:, frame] += passing
        shares[:, starts, :length] += arriving
        of_gaps[:, frame] = passing.sum(1)
        of_nodes[:, frame, : frame + 1].scatter_add_(2, chain.texts[:, None].expand_as(arriving), arriving.flip(1))
    return of_nodes, of_gaps

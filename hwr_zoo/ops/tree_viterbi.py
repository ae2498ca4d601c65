"""Viterbi over a whole lexicon for a batch of images. `cpu/word_sweep.py` is its Numba kernel.

The lexicon is a prefix tree whose arcs are unrolled into cells, one for each HMM state. Words share the cells of
their common beginnings, and no path is traced back: a word's score is that of its last cell at the last frame.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.ops.cpu.word_sweep import Walk
from hwr_zoo.ops.mixtures import powers

_MOST_SCORES = 2**26
"""Cells times images at a time: 256 MB a buffer."""
_LEAST_DENSITY = 1e-30


class Cells(NamedTuple):
    """`parents` [cells] is the cell that leads to each; a word's first cell has none, written as the number of cells.

    Cell c emits as the HMM state `states[state_of[c]]` in the context `context_of[c]`. The word at the tree's node
    `nodes[w]` ends in the cell `ends[w]`.
    """

    parents: Tensor
    states: Tensor
    state_of: Tensor
    context_of: Tensor
    ends: Tensor
    nodes: Tensor


def cells_of(walk: Walk, device: torch.device) -> Cells:
    count, ends = len(walk.depth), np.flatnonzero(walk.word)
    # In depth-first order, a cell's parent is the latest cell before it that is one less deep.
    keys = walk.depth.astype(np.int64) * count + np.arange(count)
    ordered = np.sort(keys)
    parents = np.where(walk.depth > 1, ordered[ordered.searchsorted(keys - count) - 1] % count, count)
    arrays = parents, walk.states, walk.state_of[walk.emitter], walk.slot_of[walk.emitter], ends, walk.word[ends]
    return Cells(*(torch.from_numpy(array.astype(np.int64)).to(device) for array in arrays))


def word_scores(
    frames: Tensor, lengths: Tensor, floors: Tensor, terms: Tensor, weights: Tensor, transitions: Tensor, cells: Cells
) -> Tensor:
    """The best path's score [batch, words] for `frames` [batch, frames, D], of which `lengths` [batch] are real.

    `terms` [states, G, 2D + 1], `weights` [states, contexts, G] and `transitions` [states, 3] are the model. No state
    gives a frame a log density under its `floors` [batch, frames].
    """
    size = max(1, _MOST_SCORES // len(cells.parents))
    model = terms[cells.states], weights[cells.states], transitions[cells.states[cells.state_of]]
    groups = zip(frames.split(size), lengths.split(size), floors.split(size))
    return torch.cat([_viterbi(*group, *model, cells) for group in groups])


def _viterbi(
    frames: Tensor, lengths: Tensor, floors: Tensor, terms: Tensor, weights: Tensor, moves: Tensor, cells: Cells
) -> Tensor:
    """Here `terms` and `weights` are those of `cells.states`, and `moves` [cells, 3] those of each cell."""
    count, emitters = len(cells.parents), cells.state_of * weights.shape[1] + cells.context_of
    # The row after the last cell stands for no cell, and stays impossible.
    moves = torch.nn.functional.pad(moves, (0, 0, 0, 1))
    grandparents = torch.nn.functional.pad(cells.parents, (0, 1), value=count)[cells.parents]
    stay, step, skip = moves[:-1, :1], moves[cells.parents, 1:2], moves[grandparents, 2:]
    scores = frames.new_full((count + 1, len(frames)), -torch.inf)
    totals = frames.new_full((len(cells.ends), len(frames)), -torch.inf)
    entering = torch.where(cells.parents == count, 0.0, -torch.inf)[:, None]
    for time, (frame, floor) in enumerate(zip(powers(frames).permute(1, 2, 0), floors.T)):
        densities = terms @ frame
        peaks = densities.amax(1, keepdim=True)
        mixed = weights @ (densities - peaks).clamp_(min=math.log(_LEAST_DENSITY)).exp_()
        emissions = mixed.clamp_(min=_LEAST_DENSITY).log_().add_(peaks).maximum(floor).flatten(0, 1)
        if time:
            arriving = scores.index_select(0, cells.parents).add_(step)
            entering = arriving.maximum(scores.index_select(0, grandparents).add_(skip)).maximum(scores[:-1] + stay)
        torch.add(entering, emissions.index_select(0, emitters), out=scores[:-1])
        totals = torch.where(lengths == time + 1, scores.index_select(0, cells.ends), totals)
    return totals.T

"""Finding the best texts for a batch of frames: every word of a lexicon exactly, or any grammar under a beam."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.compiled import thread_map
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.models.context_hmm.contexts import ContextDependentHMMs
from hwr_zoo.ops import tree_viterbi
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu.token_passing import decode
from hwr_zoo.ops.cpu.word_sweep import Walk, sweep, walk_of
from hwr_zoo.ops.kernels import use_twin
from hwr_zoo.ops.lexicons import Found, text_at
from hwr_zoo.ops.mixtures import powers

_CONSTRAINED_SEARCHES = [(1.0, 4000), (3.0, 8000)]
_UNCONSTRAINED_SEARCHES = [(0.2, 500), (0.4, 1000), (2.0, 3000)]
"""(Share of the beam, most arcs): a first try, and wider ones if no path ends. Unconstrained paths merge, so need
less."""
_MOST_SWEPT = 1_000_000
"""Up to so many cells, some 10,000 words, a CPU scores every word exactly more quickly than it runs the beam."""


def beams(decoding: Decoding, beam: float) -> list[tuple[float, int]]:
    """The widths and the limits on arcs to try in turn."""
    searches = _CONSTRAINED_SEARCHES if decoding.constrained else _UNCONSTRAINED_SEARCHES
    return [(np.inf, 2**31)] if decoding.exact else [(share * beam, arcs) for share, arcs in searches]


class Search:
    """It keeps the latest lexicon's cells, which serve for as long as the HMMs have the same contexts."""

    def __init__(self) -> None:
        self._unrolled: tuple[Automaton, np.ndarray, Walk] | None = None
        self._cells: tuple[Walk, tree_viterbi.Cells] | None = None

    def __call__(
        self,
        hmms: ContextDependentHMMs,
        frames: Tensor,
        lengths: list[int],
        floors: Tensor,
        grammar: Automaton,
        decoding: Decoding,
        beam: float,
    ) -> list[Found]:
        """`frames` [batch, frames, D] and their least log densities `floors` [batch, frames] are padded."""
        if decoding.lexicon and not use_twin(frames):
            cells, real = self._cells_of(hmms, grammar), torch.tensor(lengths, device=frames.device)
            totals = tree_viterbi.word_scores(frames, real, floors, hmms.terms, hmms.weights, hmms.transitions, cells)
            best = totals.topk(min(decoding.candidates, totals.shape[1]))
            return [_words(grammar, *row) for row in zip(cells.nodes[best.indices].tolist(), best.values.tolist())]
        acoustics, all_powers, all_floors = hmms.acoustics(), powers(frames).cpu().numpy(), floors.cpu().numpy()
        walk = self._walk_of(hmms, grammar) if decoding.lexicon and len(grammar.last) < _MOST_SWEPT else None

        def search(number: int) -> Found:
            arrays = all_powers[number, : lengths[number]], all_floors[number, : lengths[number]]
            if walk and (decoding.exact or walk.work <= _MOST_SWEPT):
                totals = torch.from_numpy(sweep(*arrays, acoustics, walk, len(grammar.last)))
                best = totals.topk(min(decoding.candidates, len(totals)))
                return _words(grammar, best.indices.tolist(), best.values.tolist())
            for width, arcs in beams(decoding, beam):
                if found := decode(*arrays, acoustics, grammar, width, arcs, decoding.candidates):
                    break
            return found

        return thread_map(search, range(len(lengths)))

    def _walk_of(self, hmms: ContextDependentHMMs, tree: Automaton) -> Walk:
        unrolled = self._unrolled
        if unrolled is None or unrolled[0] is not tree or unrolled[1] is not hmms.slots:
            unrolled = self._unrolled = tree, hmms.slots, walk_of(tree, hmms.acoustics())
        return unrolled[2]

    def _cells_of(self, hmms: ContextDependentHMMs, tree: Automaton) -> tree_viterbi.Cells:
        walk, device, kept = self._walk_of(hmms, tree), hmms.means.device, self._cells
        if kept is None or kept[0] is not walk or kept[1].parents.device != device:
            kept = self._cells = walk, tree_viterbi.cells_of(walk, device)
        return kept[1]


def _words(tree: Automaton, nodes: Sequence[int], scores: Sequence[float]) -> Found:
    return [(text_at(tree, node), score) for node, score in zip(nodes, scores) if score > -np.inf]


def grammar_weight(grammar: Automaton, text: Sequence[int]) -> float:
    """What the grammar adds to the score of a text that it allows."""
    state, total = 0, 0.0
    for symbol in text:
        first, last = grammar.offsets[state : state + 2]
        arc = first + np.argmax(grammar.symbols[first:last] == symbol)
        state, total = grammar.targets[arc], total + float(grammar.weights[arc])
    return total + float(grammar.final[state])

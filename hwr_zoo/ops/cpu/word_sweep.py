"""Every word of a prefix tree scored exactly by its best path: the Numba kernel of `tree_viterbi.word_scores`.

The tree is walked depth first, one HMM state at a time, and each state is taken through all the frames at once.
If C[t] sums a state's emissions and self-loops up to frame t, and u[t] is the best way into it, its Viterbi score is
C[t] + max over s <= t of (u[s] - C[s - 1]). So the only step that is not elementwise is a running maximum.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from llvmlite import ir
from numba import types

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu.fast_math import exp, f32, intrinsic, larger, log
from hwr_zoo.ops.cpu.token_passing import Acoustics

_LANES = 16
_CELLS_A_STATE = 100
"""A state's Gaussians cost about as much as so many cells."""


class Walk(NamedTuple):
    """The tree's cells in depth-first order: each one's `depth`, the cells `remaining` to the nearest end of a word,
    and its `emitter`. A word's last cell has its node of the tree in `word`, and other cells have 0.

    Emitter e is the HMM state `states[state_of[e]]` in the context `slot_of[e]`.
    """

    depth: np.ndarray
    remaining: np.ndarray
    word: np.ndarray
    emitter: np.ndarray
    states: np.ndarray
    state_of: np.ndarray
    slot_of: np.ndarray

    @property
    def work(self) -> int:
        """The cost of a frame, in cells."""
        return len(self.depth) + _CELLS_A_STATE * len(self.states)


def walk_of(tree: Automaton, model: Acoustics) -> Walk:
    depth, remaining, word, emitters = _cells(tree, model)
    used = np.flatnonzero(np.bincount(emitters))
    numbers = np.zeros(used[-1] + 1, np.int32)
    numbers[used] = np.arange(len(used))
    states, state_of = np.unique(used // model.weights.shape[1], return_inverse=True)
    return Walk(depth, remaining, word, numbers[emitters], states, state_of, used % model.weights.shape[1])


def sweep(powers: np.ndarray, floors: np.ndarray, model: Acoustics, walk: Walk, nodes: int) -> np.ndarray:
    """The score [nodes] of each word for the frames' `powers` [frames, 2D + 1], with emissions of at least `floors`."""
    spare = -len(powers) % _LANES
    frames = torch.from_numpy(np.pad(powers, ((0, spare), (0, 0))))
    densities = (torch.from_numpy(model.terms[walk.states]) @ frames.T).numpy()
    # Scores are summed relative to each frame's best, where 32 bits are enough.
    usual = np.maximum(densities.max((0, 1)), floors := np.pad(floors, (0, spare)))
    sums, totals = _running_sums(densities, floors, usual, model, walk), np.full(nodes, -np.inf)
    _sweep(sums, len(powers), model.transitions[walk.states[walk.state_of]], walk, totals)
    return totals + usual[: len(powers)].sum(dtype=float)


@kernel
def _cells(tree: Automaton, model: Acoustics) -> np.ndarray:
    """[4, cells]: depth, remaining, word, and state x contexts + context. As in token passing, an arc is the second
    half of one character and the first half of the next."""
    starts, middles, last, contexts = model.starts, model.middles, tree.last, model.weights.shape[1]
    heads, tails = middles - starts[:-1], starts[1:] - middles
    beyond, count = np.full(len(last), 2**30), 0
    for node in range(len(last) - 1, 0, -1):
        parent, is_word = tree.parents[node], tree.final[node] > -np.inf
        beyond[node], size = tails[last[node]] if is_word else beyond[node], tails[last[parent]] + heads[last[node]]
        beyond[parent], count = min(beyond[parent], beyond[node] + size), count + size + is_word * tails[last[node]]
    cells, depths, waiting, count = np.zeros((4, count), np.int32), np.zeros(len(last), np.int32), [0], 0
    while waiting:
        # An entry is a node, or its negative for the end of the word there.
        node = waiting.pop()
        parent, symbol = (-node, 0) if node < 0 else (tree.parents[node] + 0, last[node] + 0)
        previous, depth = last[parent], depths[parent]
        size = tails[previous] + heads[symbol]
        for cell in range(size):
            early = cell < tails[previous]
            state = middles[previous] + cell if early else starts[symbol] + cell - tails[previous]
            slot = model.slots[1, previous, symbol] if early else model.slots[0, symbol, previous]
            cells[0, count], cells[3, count] = depth + cell + 1, state * contexts + slot
            cells[1, count] = size - 1 - cell + (beyond[node] if node > 0 else 0)
            count += 1
        if node < 0:
            cells[2, count - 1] = parent
            continue
        depths[node] = depth + size
        if node and tree.final[node] > -np.inf:
            waiting.append(-node)
        for arc in range(tree.offsets[node], tree.offsets[node + 1]):
            waiting.append(tree.targets[arc] + 0)
    return cells


@kernel
def _running_sums(densities: np.ndarray, floors: np.ndarray, usual: np.ndarray, model: Acoustics, walk: Walk) -> Any:
    """C [emitters, 1 + frames] from log `densities` [states, G, frames], which are overwritten."""
    length = densities.shape[2]
    sums = np.empty((len(walk.state_of), length + 1), np.float32)
    peaks, mixed, scaled = np.empty(length, np.float32), np.empty(length, np.float32), -1
    for emitter, number in enumerate(walk.state_of):
        gaussians, state = densities[number], walk.states[number]
        if number != scaled:
            peaks[:], scaled = -np.inf, number
            for component in range(len(gaussians)):
                for t in range(length):
                    peaks[t] = larger(peaks[t], gaussians[component, t])
            for component in range(len(gaussians)):
                for t in range(length):
                    gaussians[component, t] = exp(gaussians[component, t] - peaks[t])
        mixed[:] = 1e-30
        for component in range(len(gaussians)):
            weight = model.weights[state, walk.slot_of[emitter], component]
            for t in range(length):
                mixed[t] += weight * gaussians[component, t]
        staying, total = model.transitions[state, 0], f32(0)
        for t in range(length):
            mixed[t] = larger(peaks[t] + log(mixed[t]), floors[t]) - usual[t] + staying
        sums[emitter, 0] = 0
        for t in range(length):
            total += mixed[t]
            sums[emitter, t + 1] = total
    return sums


@kernel
def _sweep(sums: np.ndarray, length: int, transitions: np.ndarray, walk: Walk, totals: np.ndarray) -> None:
    """Row 1 + d of `scores` belongs to the latest cell of depth d, and its element t follows t frames."""
    width, deepest = sums.shape[1], walk.depth.max()
    scores, leaving = np.full((deepest + 2) * width, -np.inf, np.float32), np.zeros((deepest + 2, 2), np.float32)
    scores[width], leaving[1, 1] = 0, -np.inf
    skips = int(transitions[:, 2].max() > -np.inf)
    for cell, depth in enumerate(walk.depth):
        emitter, row, best = walk.emitter[cell], depth + 1, f32(-np.inf)
        leaving[row, 0], leaving[row, 1] = transitions[emitter, 1], transitions[emitter, 2]
        step, skip = leaving[row - 1, 0] - transitions[emitter, 0], leaving[row - 2, 1] - transitions[emitter, 0]
        # Only the frames at which the cell can be reached, and a word's end from it.
        first, end = (depth - 1) >> skips, length - (walk.remaining[cell] >> skips)
        for t in range(first - first % _LANES, end, _LANES):
            best = _advance(scores, row * width + t, width, sums, emitter * width + t, step, skip, best)
        if walk.word[cell]:
            totals[walk.word[cell]] = scores[row * width + length]


@intrinsic
def _advance(
    context: Any, scores: Any, place: Any, width: Any, sums: Any, sum_place: Any, step: Any, skip: Any, best: Any
) -> Any:
    """Sixteen frames of a row of `scores`, after `place`, from the two rows before it.

    Gives the running maximum at the last. The compiler would not vectorise that by itself.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, place, width, _, sum_place, step, skip, best = arguments
        scores, sums = (context.make_array(signature.args[n])(context, builder, arguments[n]).data for n in (0, 3))
        vector, indices = (ir.VectorType(kind, _LANES) for kind in (ir.FloatType(), ir.IntType(32)))

        def at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array, [index]), vector.as_pointer())

        def picked(values: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(values, values, indices(lanes))

        def spread(value: Any) -> Any:
            return picked(builder.insert_element(vector(None), value, indices.element(0)), [0] * _LANES)

        def greater(one: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", one, other), one, other)

        near = builder.sub(place, width)
        stepped, skipped = (
            builder.fadd(builder.load(at(scores, row), align=4), spread(move))
            for row, move in ((near, step), (builder.sub(near, width), skip))
        )
        running = builder.fsub(greater(stepped, skipped), builder.load(at(sums, sum_place), align=4))
        for shift in (1, 2, 4, 8):
            running = greater(running, picked(running, [max(0, lane - shift) for lane in range(_LANES)]))
        emission = builder.load(at(sums, builder.add(sum_place, place.type(1))), align=4)
        builder.store(
            builder.fadd(greater(running, spread(best)), emission), at(scores, builder.add(place, place.type(1))), 4
        )
        return greater(builder.extract_element(running, indices.element(_LANES - 1)), best)

    return types.float32(scores, types.intp, types.intp, sums, types.intp, *[types.float32] * 3), generate

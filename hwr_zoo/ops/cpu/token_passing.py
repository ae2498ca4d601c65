"""Viterbi beam search of context-dependent character HMMs through an automaton.

An arc by c from a state entered by p stands for the second half of p's HMM, whose right neighbour is
now known, followed by the first half of c's. So contexts never multiply the arcs. A state's ending is
an arc by symbol 0.
"""

from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu.fast_math import exp, f32, larger, log


class Acoustics(NamedTuple):
    """Symbol c has the states `starts[c]:starts[c + 1]`, its second half from `middles[c]` on.

    `slots[side, c, neighbour]` is the context's row in `weights` [states, contexts, G]; side 0 is left.
    `terms` is [states, G, 2D + 1], and `transitions` [states, 3] are log probabilities.
    """

    starts: np.ndarray
    middles: np.ndarray
    slots: np.ndarray
    terms: np.ndarray
    weights: np.ndarray
    transitions: np.ndarray


def decode(
    powers: np.ndarray,
    floors: np.ndarray,
    model: Acoustics,
    automaton: Automaton,
    beam: float,
    most_arcs: int,
    count: int,
) -> list[tuple[list[int], float]]:
    """Up to `count` texts for the frames' `powers` [frames, 2D + 1], with their best paths' scores, best first.

    No state gives a frame a log density under `floors` [frames].
    In a prefix tree these are the best words. Elsewhere they are the best ending in each state, and the
    competitors that the best path met on its way.
    """
    states, arcs = len(automaton.last), len(automaton.symbols)
    scratch = np.zeros(arcs + states, np.int32), np.zeros(states, np.int32)
    ends, scores, records, losses = _pass_tokens(powers, floors, model, automaton, f32(beam), most_arcs, *scratch)

    def spell(record: int) -> list[int]:
        text = []
        while record:
            state = record if len(automaton.parents) else records[record, 0]
            text.append(int(automaton.last[state]))
            record = automaton.parents[record] if len(automaton.parents) else records[record, 1]
        return text[::-1]

    order = np.argsort(-scores, kind="stable")[:count]
    found = [(spell(ends[index]), float(scores[index])) for index in order]
    if found and not len(automaton.parents):
        (best, top), record = found[0], ends[order[0]]
        for position in range(len(best) - 1, -1, -1):
            if losses[record] < np.inf:
                found.append((spell(records[record, 2]) + best[position:], top - float(losses[record])))
            record = records[record, 1]
    distinct = {tuple(text): score for text, score in sorted(found, key=lambda pair: pair[1])}
    return [(list(text), score) for text, score in sorted(distinct.items(), key=lambda pair: -pair[1])[:count]]


@kernel
def _densities(frame: np.ndarray, terms: np.ndarray, densities: np.ndarray) -> float:
    """Fill in a state's densities over their largest, and give that one's log."""
    peak = f32(-np.inf)
    for component in range(len(terms)):
        score = f32(0)
        for term in range(len(frame)):
            score += frame[term] * terms[component, term]
        densities[component], peak = score, larger(peak, score)
    for component in range(len(terms)):
        densities[component] = exp(densities[component] - peak)
    return peak


@kernel
def _grown(table: np.ndarray) -> np.ndarray:
    return np.concatenate((table, table))


@kernel
def _pass_tokens(
    powers: np.ndarray,
    floors: np.ndarray,
    model: Acoustics,
    automaton: Automaton,
    beam: float,
    most_arcs: int,
    row_of: np.ndarray,
    junction_of: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """An active arc has a row in `scores` and `histories`, whose first two cells are the ways in from its junction.

    A history is a record (state, previous history, competitor's history), or in a prefix tree just the state.
    """
    starts, middles, slots, terms, weights, transitions = model
    arcs, is_tree, nothing = len(automaton.symbols), len(automaton.parents) > 0, f32(-np.inf)
    cells = 2 + (middles - starts[:-1]).max() + (starts[1:] - middles).max()
    scores, histories = np.empty((1024, cells), np.float32), np.empty((1024, cells), np.int32)
    # Per row: the arc and its source. Per junction: its state and two histories; scores into a first and second state.
    rows, junctions, entries = (
        np.empty((1024, 2), np.int32),
        np.zeros((1024, 3), np.int32),
        np.zeros((1024, 3), np.float32),
    )
    records, losses = np.zeros((1024, 3), np.int32), np.zeros(1024, np.float32)
    densities, peaks = np.empty(terms.shape[:2], np.float32), np.empty(len(terms), np.float32)
    state_time, slot_time = np.full(len(terms), -1, np.int32), np.full(weights.shape[:2], -1, np.int32)
    emitted = np.empty(weights.shape[:2], np.float32)
    active, open_junctions, recorded, threshold, offset, own_beam = 0, 1, 1, nothing, 0.0, beam
    entries[0, 1] = nothing
    for t in range(len(powers)):
        # Near the end no ending is pruned, as a path that cannot end may lead.
        for_endings = nothing if t >= len(powers) - cells else threshold
        # Tables grow here, as one that is replaced in an inner loop has its references counted at every turn.
        most_rows = active
        for junction in range(open_junctions):
            most_rows += 1 + automaton.offsets[junctions[junction, 0] + 1] - automaton.offsets[junctions[junction, 0]]
        while most_rows > len(rows):
            rows, scores, histories = _grown(rows), _grown(scores), _grown(histories)
            junctions, entries = _grown(junctions), _grown(entries)
        while recorded + open_junctions > len(records):
            records, losses = _grown(records), _grown(losses)
        for junction in range(open_junctions):
            state, history = junctions[junction, 0], junctions[junction, 0]
            junction_of[state] = 0
            if t and not is_tree:
                history, records[recorded], losses[recorded] = recorded, junctions[junction], entries[junction, 2]
                recorded += 1
            for index in range(automaton.offsets[state], automaton.offsets[state + 1] + (state > 0)):
                ending = index == automaton.offsets[state + 1]
                arc, weight = (
                    (arcs + state, automaton.final[state]) if ending else (index + 0, automaton.weights[index])
                )
                if larger(entries[junction, 0], entries[junction, 1]) + weight > (for_endings if ending else threshold):
                    if row_of[arc] == 0:
                        rows[active, 0], rows[active, 1], scores[active] = arc, state, nothing
                        active += 1
                        row_of[arc] = active
                    row = row_of[arc] - 1
                    scores[row, 0], scores[row, 1] = entries[junction, 0] + weight, entries[junction, 1] + weight
                    histories[row, 0] = history
        best, kept, open_junctions = nothing, 0, 0
        shift = f32(0) if threshold == nothing else threshold + own_beam
        offset += shift
        for row in range(active):
            arc, previous = rows[row, 0], automaton.last[rows[row, 1]]
            symbol = automaton.symbols[arc] if arc < arcs else 0
            tail = starts[previous + 1] - middles[previous]
            size = tail + middles[symbol] - starts[symbol]
            early, late, alive = middles[previous], starts[symbol] - tail, False
            for cell in range(size - 1, -1, -1):
                model_state = cell + (early if cell < tail else late)
                score, history = scores[row, cell + 2] + transitions[model_state, 0], histories[row, cell + 2]
                for move in range(1, min(cell, 2) + 1):
                    way = (
                        scores[row, cell + 2 - move]
                        + transitions[cell - move + (early if cell - move < tail else late), move]
                    )
                    if way > score:
                        score, history = way, histories[row, cell + 2 - move]
                if cell < 2 and scores[row, cell] > score:
                    score, history = scores[row, cell], histories[row, 0]
                if score > (threshold if arc < arcs else for_endings):
                    slot = slots[1, previous, symbol] if cell < tail else slots[0, symbol, previous]
                    if slot_time[model_state, slot] != t:
                        if state_time[model_state] != t:
                            state_time[model_state], peaks[model_state] = (
                                t,
                                _densities(powers[t], terms[model_state], densities[model_state]),
                            )
                        mixed = f32(1e-30)
                        for component in range(weights.shape[2]):
                            mixed += weights[model_state, slot, component] * densities[model_state, component]
                        slot_time[model_state, slot], emitted[model_state, slot] = (
                            t,
                            larger(peaks[model_state] + log(mixed), floors[t]),
                        )
                    score += emitted[model_state, slot] - shift
                    best, alive = larger(best, score), True
                else:
                    score = nothing
                scores[kept, cell + 2], histories[kept, cell + 2] = score, history
            row_of[arc] = (kept + 1) * alive
            if not alive:
                continue
            scores[kept, 0], scores[kept, 1], rows[kept, 0], rows[kept, 1] = nothing, nothing, arc, rows[row, 1]
            last, history = size - 1 + late, histories[kept, size + 1]
            kept += 1
            if arc >= arcs:
                continue
            step, skip = (
                scores[kept - 1, size + 1] + transitions[last, 1],
                scores[kept - 1, size + 1] + transitions[last, 2],
            )
            if scores[kept - 1, size] + transitions[last - 1, 2] > step:
                step, history = scores[kept - 1, size] + transitions[last - 1, 2], histories[kept - 1, size]
            if step > best - own_beam:
                target = automaton.targets[arc]
                if junction_of[target] == 0:
                    junctions[open_junctions, 0], entries[open_junctions] = target, nothing
                    entries[open_junctions, 2] = np.inf
                    open_junctions += 1
                    junction_of[target] = open_junctions
                junction = junction_of[target] - 1
                if step > entries[junction, 0]:
                    junctions[junction, 2], entries[junction, 2] = junctions[junction, 1], step - entries[junction, 0]
                    junctions[junction, 1], entries[junction, 0], entries[junction, 1] = history, step, skip
                elif entries[junction, 0] - step < entries[junction, 2]:
                    junctions[junction, 2], entries[junction, 2] = history, entries[junction, 0] - step
        active = kept
        # The beam narrows while too many arcs are active, and recovers afterwards.
        own_beam = own_beam * f32(0.92) if active > most_arcs else min(beam, own_beam * f32(1.05))
        threshold = best - own_beam
    ends, totals, found = np.empty(active, np.int32), np.empty(active), 0
    for row in range(active):
        cell = 1 + starts[automaton.last[rows[row, 1]] + 1] - middles[automaton.last[rows[row, 1]]]
        if rows[row, 0] >= arcs and scores[row, cell] > nothing:
            ends[found], totals[found] = histories[row, cell], scores[row, cell] + offset
            found += 1
    return ends[:found], totals[:found], records[:recorded], losses[:recorded]

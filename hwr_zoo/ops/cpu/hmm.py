"""Twins of the HMM recursions."""

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.cpu.fast_math import LOG_ZERO, exp, f32, larger, log


@kernel
def _advance(before: np.ndarray, moves: np.ndarray, emitted: np.ndarray, after: np.ndarray, shares: np.ndarray) -> None:
    """One frame. `before` has two cells of padding in front; `shares` [3, states] gets how each state was entered."""
    stay, step, skip, stayed, stepped, skipped = moves[0], moves[1], moves[2], shares[0], shares[1], shares[2]
    for s in range(len(after)):
        a, b, c = before[s + 2] + stay[s], before[s + 1] + step[s], before[s] + skip[s]
        peak = larger(larger(a, b), c)
        a, b, c = exp(a - peak), exp(b - peak), exp(c - peak)
        total = a + b + c
        after[s] = larger(peak + log(total) + emitted[s], LOG_ZERO)
        stayed[s], stepped[s], skipped[s] = a / total, b / total, c / total


@kernel
def _retreat(later: np.ndarray, shares: np.ndarray, flows: np.ndarray, counts: np.ndarray, earlier: np.ndarray) -> None:
    """Hand each state's occupancy back to the states that it was entered from."""
    for move in range(3):
        share, flow, count = shares[move], flows[move], counts[move]
        for s in range(len(later)):
            value = later[s] * share[s]
            flow[s] = value if value > f32(1e-11) else f32(0)
            count[s] += flow[s]
    stayed, stepped, skipped = flows[0], flows[1], flows[2]
    for s in range(len(earlier)):
        earlier[s] = stayed[s] + stepped[s + 1] + skipped[s + 2]


@kernel
def forward_backward_each(
    first: int,
    step: int,
    emissions: np.ndarray,
    transitions: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    totals: np.ndarray,
    occupancy: np.ndarray,
    moves: np.ndarray,
) -> None:
    width = emissions.shape[2]
    shares, alphas = np.empty((emissions.shape[1], 3, width), np.float32), np.empty((2, width + 2), np.float32)
    for item in range(first, len(emissions), step):
        length, size = frames[item], states[item]
        entering = np.full((3, width), LOG_ZERO, np.float32)
        for move in range(transitions.shape[2]):
            for s in range(size - move):
                entering[move, s + move] = larger(transitions[item, s, move], LOG_ZERO)
        alphas[:] = LOG_ZERO
        alphas[0, 2], offset = larger(emissions[item, 0, 0], LOG_ZERO), 0.0
        for t in range(1, length):
            after = alphas[t % 2, 2 : size + 2]
            _advance(alphas[1 - t % 2], entering, emissions[item, t], after, shares[t])
            if t % 16 == 0:
                # Keep the values small, where float32 is exact enough.
                peak = LOG_ZERO
                for s in range(size):
                    peak = larger(peak, after[s])
                for s in range(size):
                    after[s] -= peak
                offset += peak
        totals[item] = alphas[(length - 1) % 2, size + 1] + offset
        if totals[item] < 0.1 * LOG_ZERO:
            totals[item] = -np.inf
            continue
        flows, counts = np.zeros((3, width + 2), np.float32), np.zeros((3, width), np.float32)
        occupancy[item, length - 1, size - 1] = 1
        for t in range(length - 1, 0, -1):
            _retreat(occupancy[item, t, :size], shares[t], flows, counts, occupancy[item, t - 1, :size])
        for move in range(transitions.shape[2]):
            for s in range(size - move):
                moves[item, s, move] = counts[move, s + move]


@kernel
def viterbi_each(
    first: int,
    step: int,
    emissions: np.ndarray,
    transitions: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    totals: np.ndarray,
    paths: np.ndarray,
) -> None:
    for item in range(first, len(emissions), step):
        best, taken = np.full(states[item], -np.inf), np.zeros((frames[item], states[item]), np.int8)
        best[0] = emissions[item, 0, 0]
        for t in range(1, frames[item]):
            for s in range(states[item] - 1, -1, -1):
                top = -np.inf
                for move in range(min(transitions.shape[2], s + 1)):
                    if best[s - move] + transitions[item, s - move, move] > top:
                        top, taken[t, s] = best[s - move] + transitions[item, s - move, move], move
                best[s] = top + emissions[item, t, s]
        totals[item], state = best[-1], states[item] - 1
        for t in range(paths.shape[1] - 1, -1, -1):
            paths[item, t] = state
            if t < frames[item]:
                state -= taken[t, state]


@kernel
def discrete_scores_each(
    first: int,
    step: int,
    codes: np.ndarray,
    shares: np.ndarray,
    table: np.ndarray,
    moves: np.ndarray,
    scores: np.ndarray,
) -> None:
    """`table` is [codes, states, classes] and `moves` [3, states, classes], so classes lie along the vector lanes."""
    states, classes = table.shape[1:]
    alpha, emitted, mass = np.empty((states + 2, classes)), np.empty(states * classes, np.float32), np.empty(classes)
    flat = table.reshape(len(table), -1)
    for item in range(first, len(codes), step):
        alpha[:], scores[item] = 0, 0
        for t in range(codes.shape[1]):
            emitted[:] = 0
            for choice in range(codes.shape[2]):
                row, share = flat[codes[item, t, choice]], shares[item, t, choice]
                for cell in range(len(emitted)):
                    emitted[cell] += share * row[cell]
            for s in range(min(states - 1, 2 * t), -1, -1):
                here, back, far, chance = alpha[s + 2], alpha[s + 1], alpha[s], emitted[s * classes :]
                stay, move, skip = moves[0, s], moves[1, s], moves[2, s]
                for c in range(classes):
                    here[c] = (here[c] * stay[c] + back[c] * move[c] + far[c] * skip[c] + (t == 0)) * chance[c]
            if t % 16 == 15:
                mass[:] = 1e-300
                for s in range(states):
                    for c in range(classes):
                        mass[c] += alpha[s + 2, c]
                for c in range(classes):
                    scores[item, c] += np.log(mass[c])
                for s in range(states):
                    for c in range(classes):
                        alpha[s + 2, c] /= mass[c]
        for c in range(classes):
            scores[item, c] += np.log(alpha[states + 1, c])

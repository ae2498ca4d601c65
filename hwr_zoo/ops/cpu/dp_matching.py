"""Numba kernels of the matching DP, with pairs along the vector lanes, and the pruned exact search."""

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.ops.cpu.fast_math import f32, larger

LANES = 32
_FAR = f32(1e30)
Costs = tuple[float, float, int, float]
"""The fields of `ops.dp_matching.Costs`."""


@kernel
def _smaller(first: float, second: float) -> float:
    return first if first < second else second


@kernel
def _end_weights(chain: np.ndarray, k: int, staying: float) -> tuple[float, float]:
    """What the distances of S_k and of T_k weigh in equation 3."""
    if k == 0:
        return f32(1), f32(1)
    return (f32(1), staying) if chain[k, 0] > chain[k - 1, 0] else (staying, f32(1))


@kernel
def _match_lanes(
    query: np.ndarray,
    reference: np.ndarray,
    chain: np.ndarray,
    costs: Costs,
    allowance: np.ndarray,
    tables: np.ndarray,
    least: np.ndarray,
) -> bool:
    """D into `least` [lanes], for `query` and `reference` [I, 2, lanes]. False if it was abandoned, because
    at some k every lane was over its `allowance` [k, lanes]. Table k is `tables[k % len(tables)]`."""
    (alpha, penalty, band, staying), size, lanes = costs, len(query), len(least)
    apart, local = np.empty((2, size, lanes), np.float32), np.empty((2, lanes), np.float32)
    s0, s1, t0, t1 = 0, 0, size - 1, size - 1
    for k in range(len(chain)):
        first, last = chain[k, 0], chain[k, 1]
        inward = k > 0 and first > chain[k - 1, 0]
        start_weight, end_weight = _end_weights(chain, k, staying)
        before, table, old = tables[(k - 1) % len(tables)], tables[k % len(tables)], (s0, s1, t0, t1)
        s0, s1 = max(0, first - band), min(2 * first, first + band, size - 1)
        t0, t1 = max(2 * last - size + 1, last - band, 0), min(size - 1, last + band)
        for side, point, low, high in ((0, first, s0, s1), (1, last, t0, t1)):
            for match in range(low, high + 1 if k == 0 or inward == (side == 0) else 0):
                for lane in range(lanes):
                    dx, dy = (
                        query[match, 0, lane] - reference[point, 0, lane],
                        query[match, 1, lane] - reference[point, 1, lane],
                    )
                    apart[side, match, lane] = (f32(1) - alpha) * np.sqrt(dx * dx + dy * dy)
        for lane in range(lanes):
            local[0, lane], local[1, lane] = (
                reference[first, 0, lane] - reference[last, 0, lane],
                reference[first, 1, lane] - reference[last, 1, lane],
            )
            least[lane] = _FAR
        for s in range(s0, s1 + 1):
            for t in range(t0, t1 + 1):
                if t < s or (k == len(chain) - 1 and t - s > 2):
                    for lane in range(lanes):
                        table[s, t, lane] = _FAR
                    continue
                # Row `size` is all far, for moves from outside the previous band; row `size + 1` is zero,
                # for the start.
                sa, sb, sc, tb, tc = s, s - inward, s - 2 * inward, t + 1 - inward, t + 2 - 2 * inward
                sa = sa if old[0] <= sa <= old[1] and old[2] <= t <= old[3] else size
                sb = sb if old[0] <= sb <= old[1] and old[2] <= tb <= old[3] else size
                sc = sc if old[0] <= sc <= old[1] and old[2] <= tc <= old[3] else size
                if k == 0:
                    sa, sb, sc = size, size + 1, size
                ua, ub, uc, us, ut, utb, utc = (
                    np.uintp(sa),
                    np.uintp(sb),
                    np.uintp(sc),
                    np.uintp(s),
                    np.uintp(t),
                    np.uintp(tb),
                    np.uintp(tc),
                )
                for lane in range(lanes):
                    dx = query[us, 0, lane] - query[ut, 0, lane] - local[0, lane]
                    dy = query[us, 1, lane] - query[ut, 1, lane] - local[1, lane]
                    way = _smaller(
                        before[ub, utb, lane], _smaller(before[ua, ut, lane], before[uc, utc, lane]) + penalty
                    )
                    ends = start_weight * apart[0, us, lane] + end_weight * apart[1, ut, lane]
                    total = way + alpha * np.sqrt(dx * dx + dy * dy) + ends
                    table[us, ut, lane], least[lane] = total, _smaller(least[lane], total)
        hopeful = 0
        for lane in range(lanes):
            hopeful += least[lane] <= allowance[k, lane]
        if not hopeful:
            return False
    return True


@kernel
def _workspace(count: int, size: int, lanes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    tables = np.empty((count, size + 2, size + 2, lanes), np.float32)
    tables[:, size], tables[:, size + 1] = _FAR, 0
    points = np.zeros((2, size, 2, lanes), np.float32)
    return points[0], points[1], np.full((size, lanes), np.inf, np.float32), tables, np.empty(lanes, np.float32)


@kernel
def _load(lanes: np.ndarray, lane: int, points: np.ndarray) -> None:
    for point in range(len(points)):
        lanes[point, 0, lane], lanes[point, 1, lane] = points[point, 0], points[point, 1]


@kernel
def match_pairs(
    first: int,
    step: int,
    queries: np.ndarray,
    references: np.ndarray,
    chain: np.ndarray,
    costs: Costs,
    result: np.ndarray,
) -> None:
    query, reference, allowance, tables, least = _workspace(2, queries.shape[1], LANES)
    for start in range(first * LANES, len(queries), step * LANES):
        count = min(LANES, len(queries) - start)
        for lane in range(count):
            _load(query, lane, queries[start + lane])
            _load(reference, lane, references[start + lane])
        _match_lanes(query, reference, chain, costs, allowance, tables, least)
        for lane in range(count):
            result[start + lane] = least[lane]


@kernel
def align_pairs(
    queries: np.ndarray,
    references: np.ndarray,
    chain: np.ndarray,
    costs: Costs,
    result: np.ndarray,
) -> None:
    size, penalty = queries.shape[1], costs[1]
    query, reference, allowance, tables, least = _workspace(size, size, 1)
    for pair in range(len(queries)):
        _load(query, 0, queries[pair])
        _load(reference, 0, references[pair])
        tables[:, :size] = _FAR
        _match_lanes(query, reference, chain, costs, allowance, tables, least)
        end = tables[len(chain) - 1, :size].argmin()
        s, t = end // (size + 2), end % (size + 2)
        for k in range(len(chain) - 1, -1, -1):
            result[pair, k, 0], result[pair, k, 1] = s, t
            inward, best, taken = int(chain[k, 0] > chain[k - 1, 0]), np.inf, 0
            for move in range(min(2, s if inward else 2) + 1 if k else 0):
                cost = tables[k - 1, s - move * inward, t + move * (1 - inward), 0] + penalty * (move != 1)
                if cost < best:
                    best, taken = cost, move
            s, t = s - taken * inward, t + taken * (1 - inward)


@kernel
def _outside(x: float, y: float, box: tuple[float, float, float, float]) -> float:
    dx, dy = larger(larger(box[0] - x, x - box[1]), f32(0)), larger(larger(box[2] - y, y - box[3]), f32(0))
    return np.sqrt(dx * dx + dy * dy)


@kernel
def _lower_bounds(query: np.ndarray, columns: np.ndarray, chain: np.ndarray, costs: Costs, bounds: np.ndarray) -> None:
    """`bounds[k]` [references] bounds the cost of steps k and on, as LB_Keogh does: by the distance to the box
    around all the query points, or vectors, that a step could use."""
    (alpha, _, band, staying), size = costs, len(query)
    boxes = np.empty((2, 4), np.float32)
    for k in range(len(chain) - 1, -1, -1):
        first, last = chain[k, 0], chain[k, 1]
        spans = (
            (max(0, first - band), min(2 * first, first + band, size - 1)),
            (max(2 * last - size + 1, last - band, 0), min(size - 1, last + band)),
        )
        for side in range(2):
            for axis in range(2):
                window = query[spans[side][0] : spans[side][1] + 1, axis]
                boxes[side, 2 * axis], boxes[side, 2 * axis + 1] = window.min(), window.max()
        a, b = (
            (boxes[0, 0], boxes[0, 1], boxes[0, 2], boxes[0, 3]),
            (boxes[1, 0], boxes[1, 1], boxes[1, 2], boxes[1, 3]),
        )
        between = a[0] - b[1], a[1] - b[0], a[2] - b[3], a[3] - b[2]
        x0, y0, x1, y1, bound, rest = (
            columns[first, 0],
            columns[first, 1],
            columns[last, 0],
            columns[last, 1],
            bounds[k],
            bounds[k + 1],
        )
        start_weight, end_weight = _end_weights(chain, k, staying)
        for n in range(len(bound)):
            ends = start_weight * _outside(x0[n], y0[n], a) + end_weight * _outside(x1[n], y1[n], b)
            bound[n] = rest[n] + alpha * _outside(x0[n] - x1[n], y0[n] - y1[n], between) + (f32(1) - alpha) * ends


@kernel
def search(
    first: int,
    step: int,
    queries: np.ndarray,
    references: np.ndarray,
    columns: np.ndarray,
    labels: np.ndarray,
    offsets: np.ndarray,
    chain: np.ndarray,
    costs: Costs,
    ranks: int,
    result: np.ndarray,
) -> None:
    """References are matched in the order of their lower bounds, until those pass the last class that counts."""
    size = queries.shape[1]
    query, reference, allowance, tables, least = _workspace(2, size, LANES)
    bounds, taken = np.zeros((size, len(references)), np.float32), np.empty(LANES, np.int64)
    for item in range(first, len(queries), step):
        _lower_bounds(queries[item], columns, chain, costs, bounds)
        floors = bounds[0] + offsets[item]
        for lane in range(LANES):
            _load(query, lane, queries[item])
        best, limit, filled = np.full(labels.max() + 1, np.inf, np.float32), np.inf, 0
        order = np.argsort(floors)
        for place in range(len(order) + 1):
            # The slack allows for rounding in the bounds.
            done = place == len(order) or floors[order[place]] > limit * 1.0001 + 1e-3
            if not done and floors[order[place]] <= best[labels[order[place]]] * 1.0001 + 1e-3:
                taken[filled] = order[place]
                _load(reference, filled, references[order[place]])
                filled += 1
            if filled == LANES or (done and filled):
                allowance[:] = -1
                for lane in range(filled):
                    spare = min(limit, best[labels[taken[lane]]]) * 1.0001 + 1e-3 - offsets[item, taken[lane]]
                    for k in range(len(chain)):
                        allowance[k, lane] = spare - bounds[k + 1, taken[lane]]
                if _match_lanes(query, reference, chain, costs, allowance, tables, least):
                    for lane in range(filled):
                        result[item, taken[lane]] = least[lane] + offsets[item, taken[lane]]
                        best[labels[taken[lane]]] = min(best[labels[taken[lane]]], result[item, taken[lane]])
                    limit = best[np.argsort(best)[min(ranks, len(best)) - 1]]
                filled = 0
            if done:
                break

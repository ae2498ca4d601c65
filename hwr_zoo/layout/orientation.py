"""Which way up a page is, and whether its lines are columns."""

from collections.abc import Callable, Sequence

import numpy as np

from hwr_zoo.layout.cutting import turned
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace

Legibility = Callable[[list[LineGeometry]], float]
"""How well a reader reads these lines, from 0 to 1."""

_CLEAR = 0.75
"""A chance at which the finder's word is taken, if it says that the page is upright."""
_UNLIKELY = 0.03
_TRIED = 3
"""Lines that the reader tries each way."""
_FINDERS_SAY, _UPRIGHT_BONUS = 0.15, 0.08
"""What the finder's chance, and being upright, add to a legibility."""
_SHORT = 1.6
"""A line under this many heights long is one character, which shows no direction."""
_FEW = 15
"""Lines of fewer heights in all are too little to go by, where others run across them."""


def _extent(traces: Sequence[Trace]) -> float:
    return sum(trace.geometry.length / trace.geometry.height for trace in traces)


def _turn(traces: list[Trace], expected: int, turns: Sequence[int], legibility: Legibility) -> int:
    """The one case of `Trace.turn`, among `turns`, that holds for all these lines."""
    chances = np.average([trace.turn for trace in traces], 0, [trace.geometry.length for trace in traces])
    if expected in turns and chances[expected] > _CLEAR:
        return expected
    likely = [turn for turn in turns if chances[turn] > _UNLIKELY or turn == expected] or list(turns)
    longest = sorted(traces, key=lambda trace: -trace.score * min(_extent([trace]), _FEW))[:_TRIED]
    doubt = _UPRIGHT_BONUS * max(1, _FEW / _extent(longest))

    def merit(turn: int) -> float:
        read = legibility([turned(trace.geometry, turn) for trace in longest])
        return read + _FINDERS_SAY * chances[turn] + doubt * (turn == expected)

    return likely[0] if len(likely) == 1 else max(likely, key=merit)


def oriented(
    traces: list[Trace], kinds: Sequence[bool], legibility: Legibility
) -> tuple[list[LineGeometry], np.ndarray]:
    """The lines, each running the way it is read, and the direction [2] of most.

    `kinds` are the values of `LineGeometry.column` that can be read.
    """
    if not traces:
        return [], np.array([1.0, 0.0])
    turns = [turn for turn in range(4) if bool(turn % 2) in kinds]
    groups: list[list[Trace]] = [[], []]
    for trace in traces:
        groups[int(abs(trace.geometry.direction[1]) > abs(trace.geometry.direction[0]))].append(trace)
    # On an upright page, what runs across is case 0, and what runs down is case 1.
    way = int(_extent(groups[1]) > _extent(groups[0]))
    turn = _turn(groups[way], way, turns, legibility)
    lines = [turned(trace.geometry, turn) for trace in groups[way]]
    direction = np.sum([line.direction * line.length**2 for line in lines], 0)
    if others := groups[1 - way]:
        expected = (turn + 1 - 2 * way) % 4
        long = [trace for trace in others if _extent([trace]) > _SHORT]
        other = _turn(long, expected, turns, legibility) if long else expected
        for trace in others:
            line = turned(trace.geometry, other if trace in long else expected)
            lines.append(line if line.column in kinds else _across(line))
    return lines, direction / np.hypot(*direction)


def _across(line: LineGeometry) -> LineGeometry:
    """One character's place, as a column if it was a line, and the other way about."""
    x, y = line.direction
    half = np.array([y, -x] if line.column else [-y, x]) * line.height / 2
    return LineGeometry(line.centreline.mean(0) + np.outer([-1, 1], half), line.length, not line.column)

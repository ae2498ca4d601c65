"""Which way up a page is, and whether its lines are columns."""

from collections.abc import Callable, Sequence

import numpy as np

from hwr_zoo.layout.cutting import turned
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace

Doubt = Callable[[list[LineGeometry]], float]
"""How unsure a reader is of these lines; above 0."""

_CLEAR, _CLEAR_IF_TURNED = 0.9, 0.97
"""The probability at which the detector's word is taken that the page is upright, and that it is not."""
_UNLIKELY = 0.02
_TRIED = 45
"""The reader tries lines of so many heights in all, each way."""
_DETECTORS_SAY, _UPRIGHT_BONUS = 0.6, 0.2
"""What the detector's probability, and being upright, take from the logarithm of a doubt."""
_FEW = 15
"""Lines of fewer heights in all are too little to go by."""


def _extent(traces: Sequence[Trace]) -> float:
    return sum(trace.geometry.length / trace.geometry.height for trace in traces)


def _turn(traces: list[Trace], expected: int, turns: Sequence[int], doubt: Doubt, thorough: bool) -> int:
    """The one case of `Trace.turn`, among `turns`, that holds for all these lines."""
    probabilities = np.average([trace.turn for trace in traces], 0, [trace.geometry.length for trace in traces])
    best = max(turns, key=probabilities.__getitem__)
    clear = _CLEAR if best == expected else _CLEAR_IF_TURNED if _extent(traces) > _FEW else 1
    if not thorough and probabilities[best] > clear:
        return best
    likely = [turn for turn in turns if thorough or probabilities[turn] > _UNLIKELY or turn == expected] or list(turns)
    tried = sorted(traces, key=lambda trace: -trace.score * min(_extent([trace]), _FEW))
    tried = tried[: np.searchsorted(np.cumsum([_extent([trace]) for trace in tried]), _TRIED) + 1]
    bonus = _UPRIGHT_BONUS * max(1, _FEW / _extent(tried))

    def merit(turn: int) -> float:
        read = -np.log(doubt([turned(trace.geometry, turn) for trace in tried]))
        return read + _DETECTORS_SAY * probabilities[turn] + bonus * (turn == expected)

    return likely[0] if len(likely) == 1 else max(likely, key=merit)


def oriented(
    traces: list[Trace], kinds: Sequence[bool], doubt: Doubt, thorough: bool = False
) -> tuple[list[LineGeometry], np.ndarray]:
    """The lines, each running the way it is read, and the direction [2] of most.

    `kinds` are the values of `LineGeometry.column` that can be read. With `thorough`, the reader tries every way,
    however sure the detector is.
    """
    if not traces:
        return [], np.array([1.0, 0.0])
    turns = [turn for turn in range(4) if bool(turn % 2) in kinds]
    groups: list[list[Trace]] = [[], []]
    for trace in traces:
        groups[int(abs(trace.geometry.direction[1]) > abs(trace.geometry.direction[0]))].append(trace)
    # On an upright page, what runs across is case 0, and what runs down is case 1.
    way = int(_extent(groups[1]) > _extent(groups[0]))
    turn = _turn(groups[way], way, turns, doubt, thorough)
    lines = [turned(trace.geometry, turn) for trace in groups[way]]
    direction = np.sum([line.direction * line.length**2 for line in lines], 0)
    if others := groups[1 - way]:
        expected = (turn + 1 - 2 * way) % 4
        long = [trace for trace in others if not trace.geometry.is_one_character]
        other = _turn(long, expected, turns, doubt, thorough) if long else expected
        for trace in others:
            line = turned(trace.geometry, expected if trace.geometry.is_one_character else other)
            lines.append(line if line.column in kinds else line.across())
    return lines, direction / np.hypot(*direction)

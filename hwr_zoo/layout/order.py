"""Reading order, by cutting the page along its empty strips."""

from collections.abc import Iterator, Sequence

import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry

_LEVEL = 0.3
"""Lines are on one level if they meet when each reaches so many heights from its middle."""
_GUTTER = 0.3
_CLEAR_GUTTER, _BY_CHANCE = 1.0, 5
"""Wide spaces between words may line up in so many lines, and leave a gutter of up to so many heights."""
_LONG, _VERY_LONG = 6.5, 15
"""Heights. Shorter lines than the first are not running text, and longer ones than the second are no table's cells."""
_FULL, _MOSTLY = 0.75, 0.6
"""In running text, the second share of the lines fill the first share of the column's width."""
_WIDEST_PITCH = 2.0
"""Heights from one line of running text to the next."""
_IN_STEP = 0.25
"""Of the pitch: lines that are nearer than this to one level stand in one row."""
_STEEPEST, _SKEWS = np.radians(5), 41
_DRIFT = 0.2
"""Heights by which a cell's writing may well rise or fall against its row."""
_ROW_PITCH = 1.5
"""Levels belong to one row of a table if its rows are this many times as far apart."""
_PAIRED = 0.75
"""In a table, this share of one side's lines have a partner on their level."""
_BLOCK_GAP = 2.0


def reading_order(lines: Sequence[LineGeometry], direction: np.ndarray) -> list[list[int]]:
    """The lines' numbers, in blocks. Most lines run in `direction` [2], and follow one another on its right hand:
    downwards if they run to the right, and leftwards if they run down.

    Columns of text are read one after the other, and tables and forms row by row.
    """
    if not lines:
        return []
    direction = _along_rows(lines, direction)
    axes = np.array([direction, (-direction[1], direction[0])])
    boxes = []
    for line in lines:
        centreline = line.centreline @ axes.T
        (left, top), (right, bottom), reach = centreline.min(0), centreline.max(0), _LEVEL * line.height
        if abs(line.direction @ direction) > 0.7:  # A line's slope must not tie it to the next.
            top = bottom = centreline[:, 1].mean()
        else:
            left, right = left - reach, right + reach
        boxes.append((left, top - reach, right, bottom + reach, line.height))
    table = np.array(boxes)
    return [block for run in _runs(table, np.arange(len(lines))) for block in _blocks(table, run)]


def _along_rows(lines: Sequence[LineGeometry], direction: np.ndarray) -> np.ndarray:
    """Short cells say little about a table's skew. It is the one at which their middles line up best."""
    height = float(np.median([line.height for line in lines]))
    if len(lines) < 6 or np.median([line.length for line in lines]) > _LONG * height:
        return direction
    skews = np.linspace(-_STEEPEST, _STEEPEST, _SKEWS)
    angles = np.arctan2(direction[1], direction[0]) + skews
    levels = np.array([line.centreline.mean(0) for line in lines]) @ np.array([-np.sin(angles), np.cos(angles)])
    levels = np.sort(levels / (_LEVEL * height), axis=0)
    fit = sum(np.exp(-((levels[apart:] - levels[:-apart]) ** 2)).sum(0) for apart in range(1, 6))
    drifts = skews * np.median([line.length for line in lines]) / height
    best = angles[np.argmax((fit + 1) * np.exp(-((drifts / _DRIFT) ** 2)))]
    return np.array([np.cos(best), np.sin(best)])


def _parted(boxes: np.ndarray, members: np.ndarray, axis: int, gap: float = 0.0) -> list[np.ndarray]:
    """`members` in the groups that empty strips wider than `gap` part along `axis`."""
    members = members[np.argsort(boxes[members, axis], kind="stable")]
    reached = np.maximum.accumulate(boxes[members, axis + 2])
    return np.split(members, np.flatnonzero(boxes[members[1:], axis] > reached[:-1] + gap) + 1)


def _sides(boxes: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    return _parted(boxes, members, 0, _GUTTER * float(np.median(boxes[members, 4])))


def _middles(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, 1] + boxes[:, 3]) / 2


def _pitch(boxes: np.ndarray) -> float:
    steps = np.diff(np.sort(_middles(boxes)))
    steps = steps[steps > _LEVEL * np.median(boxes[:, 4])]
    return float(np.percentile(steps, 50, method="lower")) if len(steps) else np.inf


def _length(boxes: np.ndarray) -> float:
    """Of the usual line, in heights."""
    return float(np.median((boxes[:, 2] - boxes[:, 0]) / boxes[:, 4]))


def _is_prose(boxes: np.ndarray) -> bool:
    widths = boxes[:, 2] - boxes[:, 0]
    full = np.mean(widths > _FULL * np.percentile(widths, 90)) >= _MOSTLY
    close = _pitch(boxes) < _WIDEST_PITCH * np.median(boxes[:, 4])
    return bool(_length(boxes) > _VERY_LONG or (_length(boxes) > _LONG and full and close))


def _are_columns(boxes: np.ndarray, left: np.ndarray, right: np.ndarray) -> bool:
    """Whether two neighbours are read one after the other, and not row by row."""
    few, many = sorted((boxes[left], boxes[right]), key=len)
    shared = min(few[:, 3].max(), many[:, 3].max()) - max(few[:, 1].min(), many[:, 1].min())
    if len(few) < 2 or shared < 0.5 * min(np.ptp(side[:, [1, 3]]) for side in (few, many)):
        return False
    gutter = (boxes[right, 0].min() - boxes[left, 2].max()) / np.median(many[:, 4])
    if _is_prose(few) and _is_prose(many) and (len(many) > _BY_CHANCE or gutter > _CLEAR_GUTTER):
        return True
    offsets = abs(_middles(few)[:, None] - _middles(many)).min(1)
    reach = _IN_STEP * min(_pitch(few), _pitch(many))
    if min(_length(few), _length(many)) < _LONG:
        reach = max(reach, 2 * _LEVEL * np.median(many[:, 4]))
    return bool(np.mean(offsets < reach) < _PAIRED)


def _column_break(boxes: np.ndarray, sides: list[np.ndarray]) -> int | None:
    """How many of `sides` make the first column of text; None if they are a table."""
    fullest = max(sides, key=len)
    for side in sides:  # A cell for most rows, such as a number, shows that long neighbours are cells too.
        short = side is not fullest and _length(boxes[side]) < _LONG and len(side) > max(2, _PAIRED * len(fullest))
        if short and not _are_columns(boxes, side, fullest):
            return None
    return next((cut for cut in range(1, len(sides)) if _are_columns(boxes, sides[cut - 1], sides[cut])), None)


def _runs(boxes: np.ndarray, members: np.ndarray) -> Iterator[list[int]]:
    """The lines in order, in runs that each lie within one column."""
    levels, run = _parted(boxes, members, 1), list[int]()
    while levels:
        # Take as many levels as share a gutter.
        count = 1
        while count < len(levels) and len(_sides(boxes, np.concatenate(levels[: count + 1]))) > 1:
            count += 1
        sides = _sides(boxes, np.concatenate(levels[:count]))
        if (cut := _column_break(boxes, sides)) is not None:
            yield run
            run = []
            yield from _runs(boxes, np.concatenate(sides[:cut]))
            yield from _runs(boxes, np.concatenate(sides[cut:]))
        else:
            count = count if count > 1 and len(_sides(boxes, levels[0])) > 1 else 1
            run += [line for row in _rows(boxes, levels[:count]) for line in _along_level(boxes, row)]
        levels = levels[count:]
    yield run


def _rows(boxes: np.ndarray, levels: list[np.ndarray]) -> list[np.ndarray]:
    """A table's rows. One takes several levels where a cell goes on in a second line, close under its first."""
    if len(levels) < 3:
        return levels
    steps = np.diff([_middles(boxes[level]).mean() for level in levels])
    widest, rows = max(map(len, levels)), [levels[0]]
    usual = np.percentile(steps, 75)
    for above, level, step in zip(levels, levels[1:], steps):
        close = step < min(usual / _ROW_PITCH, _WIDEST_PITCH * np.median(boxes[level, 4]))
        if close and min(len(above), len(level)) < widest:
            rows[-1] = np.concatenate([rows[-1], level])
        else:
            rows.append(level)
    return rows


def _along_level(boxes: np.ndarray, level: np.ndarray) -> list[int]:
    """From the start to the end, except that of two lines that lie over each other the upper goes first."""
    inset = boxes[level].copy()
    inset[:, [0, 2]] += np.outer(np.minimum(inset[:, 4] / 2, (inset[:, 2] - inset[:, 0]) / 4), (1, -1))
    stacks = [level[stack] for stack in _parted(inset, np.arange(len(level)), 0)]
    return [int(line) for stack in stacks for line in stack[np.argsort(boxes[stack, 1] + boxes[stack, 3])]]


def _blocks(boxes: np.ndarray, run: list[int]) -> Iterator[list[int]]:
    gaps = boxes[run[1:], 1] - boxes[run[:-1], 3]
    wide = np.flatnonzero(gaps > _BLOCK_GAP * boxes[run[1:], 4]) + 1
    return (block.tolist() for block in np.split(np.array(run, int), wide) if len(block))

"""Reading order, by cutting the page along its empty strips."""

from collections.abc import Iterator, Sequence

import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry

_LEVEL = 0.3
"""Lines are on one level if they meet when each reaches so many heights from its middle."""
_GUTTER = 0.3
_PROSE = 6.5
"""Lines that are this many heights long are running text, and not a table's cells."""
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


def _parted(boxes: np.ndarray, members: np.ndarray, axis: int, gap: float = 0.0) -> list[np.ndarray]:
    """`members` in the groups that empty strips wider than `gap` part along `axis`."""
    members = members[np.argsort(boxes[members, axis], kind="stable")]
    reached = np.maximum.accumulate(boxes[members, axis + 2])
    return np.split(members, np.flatnonzero(boxes[members[1:], axis] > reached[:-1] + gap) + 1)


def _sides(boxes: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    return _parted(boxes, members, 0, _GUTTER * float(np.median(boxes[members, 4])))


def _are_columns(boxes: np.ndarray, left: np.ndarray, right: np.ndarray) -> bool:
    few, many = sorted((boxes[left], boxes[right]), key=len)
    shared = min(few[:, 3].max(), many[:, 3].max()) - max(few[:, 1].min(), many[:, 1].min())
    if len(few) < 2 or shared < 0.5 * min(np.ptp(own[:, [1, 3]]) for own in (few, many)):
        return False
    if all(np.median((own[:, 2] - own[:, 0]) / own[:, 4]) > _PROSE for own in (few, many)):
        return True
    partners = (few[:, None, 1] < many[:, 3]) & (many[:, 1] < few[:, None, 3])
    return bool(partners.any(1).mean() < _PAIRED)


def _runs(boxes: np.ndarray, members: np.ndarray) -> Iterator[list[int]]:
    """The lines in order, in runs that each lie within one column."""
    levels, run = _parted(boxes, members, 1), list[int]()
    while levels:
        # Take as many levels as share a gutter.
        count = 1
        while count < len(levels) and len(_sides(boxes, np.concatenate(levels[: count + 1]))) > 1:
            count += 1
        sides = _sides(boxes, np.concatenate(levels[:count]))
        cuts = (cut for cut in range(1, len(sides)) if _are_columns(boxes, sides[cut - 1], sides[cut]))
        if (cut := next(cuts, None)) is not None:
            yield run
            run = []
            yield from _runs(boxes, np.concatenate(sides[:cut]))
            yield from _runs(boxes, np.concatenate(sides[cut:]))
        else:
            count = count if count > 1 and len(_sides(boxes, levels[0])) > 1 else 1
            run += [line for level in levels[:count] for line in _along_level(boxes, level)]
        levels = levels[count:]
    yield run


def _along_level(boxes: np.ndarray, level: np.ndarray) -> list[int]:
    """From the start to the end, except that of two lines that lie over each other the upper goes first."""
    stacks = _parted(boxes, level, 0, -float(np.median(boxes[level, 4])))
    return [int(line) for stack in stacks for line in stack[np.argsort(boxes[stack, 1] + boxes[stack, 3])]]


def _blocks(boxes: np.ndarray, run: list[int]) -> Iterator[list[int]]:
    gaps = boxes[run[1:], 1] - boxes[run[:-1], 3]
    wide = np.flatnonzero(gaps > _BLOCK_GAP * boxes[run[1:], 4]) + 1
    return (block.tolist() for block in np.split(np.array(run, int), wide) if len(block))

"""The ends of a facing page's lines, which the scan of a book catches at one side."""

from collections.abc import Sequence

import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.writing import Picture

_WIDEST = 0.3
"""Of the picture. More than this is a page in its own right."""
_AT_THE_EDGE = 0.6
"""Heights between a line's end and the picture's edge, within which the line seems to be cut off."""
_CUT_OFF_SHARE = 0.4
_FOLD_SHADE, _FOLD_WIDTH = 0.1, 0.15
"""A fold is this much darker or lighter than the paper for so many heights, and a table's rule is narrower."""
_IN_A_ROW, _IN_ROWS_SHARE = 0.3, 0.8
"""Lines within so many heights of one level stand in a row, as this share of a table's first column does."""


def _has_fold(page: Picture, start: float, stop: float, height: float) -> bool:
    """Between the columns `start` and `stop` of `page`. A fold may lean, so the page is looked at in stretches."""
    gutter = page[:: max(1, len(page) // 200), max(0, int(start)) : max(1, int(stop) + 1)]
    paper = max(1.0, float(np.median(page[::16, ::16])))
    stretches = np.array_split(gutter, min(len(gutter), 12))
    widths = [np.count_nonzero(abs(np.median(stretch, 0) / paper - 1) > _FOLD_SHADE) for stretch in stretches]
    return bool(np.median(widths) > _FOLD_WIDTH * height)


def _at_the_left(page: Picture, ends: np.ndarray, height: float) -> np.ndarray:
    """The numbers of the scraps among lines with these `ends` [lines, 2, 2], which run across `page`."""
    starts, stops, levels = ends[..., 0].min(1), ends[..., 0].max(1), ends[..., 1].mean(1)
    order = np.argsort(starts)
    reached = np.maximum.accumulate(stops[order])[:-1]
    for last in np.flatnonzero((starts[order[1:]] > reached - height) & (reached < _WIDEST * page.shape[1])):
        scraps, rest = order[: last + 1], order[last + 1 :]
        cut_off = starts[scraps] < _AT_THE_EDGE * height
        if cut_off.mean() < _CUT_OFF_SHARE or starts[rest].min() < reached[last] / 2 + _AT_THE_EDGE * height:
            continue
        in_rows = abs(levels[scraps, None] - levels[rest]).min(1) < _IN_A_ROW * height
        apart = len(scraps) > 2 and in_rows.mean() < _IN_ROWS_SHARE and starts[rest].min() > reached[last]
        if apart or _has_fold(page, reached[last] - height, starts[rest].min(), height):
            return scraps
    return order[:0]


def facing_scraps(page: Picture, lines: Sequence[LineGeometry]) -> list[list[int]]:
    """For each side of the picture that has any, the numbers of the lines in a narrow strip there, which run off the
    picture and are parted from the rest by a fold, or by a gutter with no rows across it."""
    if len(lines) < 2:
        return []
    ends, height = np.array([line.centreline[[0, -1]] for line in lines]), np.median([line.height for line in lines])
    across, down = abs(ends[:, 1] - ends[:, 0]).sum(0)
    if down > across:
        page, ends = page.T, ends[..., ::-1]
    flipped = ends * (-1, 1) + (page.shape[1] - 1, 0)
    sides = _at_the_left(page, ends, float(height)), _at_the_left(page[:, ::-1], flipped, float(height))
    return [side.tolist() for side in sides if len(side)]

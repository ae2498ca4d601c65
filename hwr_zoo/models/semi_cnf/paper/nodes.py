"""A line's character candidates: the free, the text-constrained and the union lattice (figures 2 to 4)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hwr_zoo.features import regions as geometry
from hwr_zoo.features.regions import Regions
from hwr_zoo.ops.cpu.segment_margins import free_margins, nodes_by_table, text_nodes

_SMALLEST_SPACE = 0.1
_USUAL_WIDTH = 0.7


class Nodes(NamedTuple):
    """Arrays [nodes]. A space is no node of its own: it is the `spaced` flag of the character after it.

    `position` counts the characters of a constrained lattice's text, and is None in other lattices.
    """

    region: np.ndarray
    symbol: np.ndarray
    spaced: np.ndarray
    position: np.ndarray | None = None


@dataclass(frozen=True)
class ScoredLine:
    """The classifier's log probabilities: `scores` [regions, symbols], and `whole` [regions] of being one character.

    `space` is the symbol of the space, or -1.
    """

    regions: Regions
    scores: np.ndarray
    whole: np.ndarray
    space: int

    @cached_property
    def best(self) -> np.ndarray:
        return self.scores.max(1)

    @cached_property
    def usual_gap(self) -> float:
        gaps = self.regions.geometry[:, geometry.GAP_BEFORE]
        return float(np.median(gaps[gaps > 0])) if gaps.max() > 0 else 0.0

    def free_nodes(self, top: int, margin: float) -> Nodes:
        """Each region's `top` shapes, expanded into their characters, less those `margin` below the best path."""
        best = self.best
        slack = margin - free_margins(self.regions.spans, (best + self.whole).astype(np.float64))
        alive = np.flatnonzero(slack >= 0)
        row, symbol = np.divmod(np.flatnonzero(self.scores[alive] >= (best - slack)[alive, None]), self.scores.shape[1])
        score = self.scores[alive[row], symbol]
        order = np.lexsort((-score, row))
        row, symbol, score = row[order], symbol[order], score[order]
        # Characters of one shape have equal scores, and share a rank.
        shapes = np.append(0, (np.diff(score) != 0).cumsum())
        kept = shapes - shapes[np.searchsorted(row, row)] < top
        region, symbol = alive[row[kept]], symbol[kept]
        wide = self.regions.geometry[region, geometry.GAP_BEFORE] > (_SMALLEST_SPACE if self.space > 0 else np.inf)
        spaced = np.arange(len(region) + wide.sum()) >= len(region)
        return Nodes(np.append(region, region[wide]), np.append(symbol, symbol[wide]), spaced)

    def text_nodes(self, text: list[int], margin: float, costs: np.ndarray | None = None) -> Nodes | None:
        """The nodes on complete paths that spell `text`; None if there is none.

        Paths are ranked by the classifier, or by `costs` [characters but spaces, regions] if given.
        """
        symbols, spaced = tokens(text, self.space)
        if costs is None:
            pairs = text_nodes(self.regions.spans, self.scores, symbols, self.whole, self.best + self.whole, margin)
        else:
            pairs = nodes_by_table(self.regions.spans, -costs, margin)
        position, region = pairs.T
        return Nodes(region, symbols[position], spaced[position], position) if len(region) else None

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """Spans and scores for `search_segments`. Each cut becomes two positions, with room for a space between.

        A wide region's score counts by its width, or one bad character would be a cheap way over several good ones.
        """
        widths = self.regions.geometry[:, geometry.RIGHT] - self.regions.geometry[:, geometry.LEFT]
        pieces = np.flatnonzero(np.diff(self.regions.spans, axis=1)[:, 0] == 1)
        gaps = np.full((len(pieces), self.scores.shape[1]), -np.inf, np.float32)
        gaps[:, 0] = 0
        if self.space > 0:
            gaps[1:, self.space] = np.minimum(0, 12 * self.regions.geometry[pieces[1:], geometry.GAP_BEFORE] - 5)
        spans = np.vstack([2 * self.regions.spans + (1, 0), 2 * self.regions.spans[pieces, :1] + (0, 1)])
        return spans, np.vstack([(self.scores + self.whole[:, None]) * (widths / _USUAL_WIDTH).clip(1)[:, None], gaps])


def tokens(text: list[int], space: int) -> tuple[np.ndarray, np.ndarray]:
    """The symbols but spaces, and whether each follows a space."""
    symbols = np.array([0, *text])
    return symbols[1:][symbols[1:] != space], symbols[:-1][symbols[1:] != space] == space


def union(first: Nodes, second: Nodes) -> Nodes:
    """Each (region, character) once, even where the text repeats a character."""
    region, symbol, spaced = (np.append(one, other) for one, other in zip(first[:3], second[:3]))  # type: ignore[arg-type]
    _, kept = np.unique((region * (symbol.max() + 1) + symbol) * 2 + spaced, return_index=True)
    return Nodes(region[kept], symbol[kept], spaced[kept])

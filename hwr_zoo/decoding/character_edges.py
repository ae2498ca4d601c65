"""Where characters begin and end, given the one point in each that CTC marks, or the segments of a lattice's path."""

from itertools import pairwise

import cv2
import numpy as np

from hwr_zoo.compiled import kernel

_OFF_CENTRE = 8.0
_UNEVEN = 2.0
_LEAST_SHARE = 0.05
"""Added to a letter's share of the usual ink, so that an empty one costs much but is possible."""
_MOST_GROWTH = 14
"""Columns, about a third of a kanji. Ink beyond is a stray mark."""
_OFF_THE_GAP, _OFF_ITS_MIDDLE = 1.0, 0.5
"""What a cut costs for each column, in pixels of ink."""


def grown_segments(image: np.ndarray, segments: np.ndarray, text: str) -> np.ndarray:
    """`segments` [characters, 2] are columns of the strip `image`, and often hold only the thick of a character.

    Each is grown towards its neighbours, as far as a cut that crosses little ink.
    """
    ink = cv2.GaussianBlur(image.sum(0, dtype=np.float32)[None] / 255, (0, 1), 1)[0]
    inked, grown = [place for place, character in enumerate(text) if character != " "], segments.astype(float)
    grown[inked] += (-_MOST_GROWTH, _MOST_GROWTH)
    for left, right in pairwise(inked):
        end, start = segments[left, 1], segments[right, 0]
        columns = np.arange(int(segments[left].mean()), int(segments[right].mean()) + 1).clip(0, len(ink) - 1)
        outside = np.maximum(end - columns, columns - start).clip(0)
        cut = columns[
            np.argmin(ink[columns] + _OFF_THE_GAP * outside + _OFF_ITS_MIDDLE * abs(columns - (end + start) / 2))
        ]
        grown[left, 1], grown[right, 0] = min(grown[left, 1], cut + 0.5), max(grown[right, 0], cut + 0.5)
    return grown.clip(0, len(ink))


def character_edges(image: np.ndarray, places: np.ndarray, text: str) -> list[int]:
    """The columns [characters + 1] that divide the strip `image`, for characters marked at the columns `places`.

    An edge should cross little ink and lie about halfway between two marks. A mark can be at either end of its
    character, so a letter or digit should also get about as much ink as the others.
    """
    ink, places = image.sum(0) / 255, np.asarray(places, float)
    passed, solid = np.append(0, ink.cumsum()), np.array([character.isalnum() for character in text])
    # Edge n may lie at any of `columns[starts[n]:starts[n + 1]]`. The first and the last have no choice.
    counts = np.diff(places.astype(int)) + 1
    between = np.repeat(np.arange(len(counts)), counts)
    left, right = places[between], places[between + 1]
    inner = (left.astype(int) + np.arange(len(between)) - (counts.cumsum() - counts)[between]).clip(0, len(ink) - 1)
    inner_costs = ink[inner] + _OFF_CENTRE * ((inner - (left + right) / 2) / (right - left + 1)) ** 2
    columns, costs = np.concatenate([[0], inner, [len(ink)]]), np.concatenate([[0], inner_costs, [0]])
    starts, previous = np.concatenate([[0, 1], counts, [1]]).cumsum(), np.zeros(len(columns), int)
    _link(columns, starts, passed / (passed[-1] / max(1, solid.sum()) + 1), solid, costs, previous)
    chosen = [len(columns) - 1]
    for _ in text:
        chosen.append(previous[chosen[-1]])
    return columns[chosen[::-1]].tolist()


@kernel
def _link(
    columns: np.ndarray,
    starts: np.ndarray,
    passed: np.ndarray,
    solid: np.ndarray,
    costs: np.ndarray,
    previous: np.ndarray,
) -> None:
    """Give each choice its best `previous` one, and add that one's total to its `costs`."""
    for character in range(len(solid)):
        for choice in range(starts[character + 1], starts[character + 2]):
            least = np.inf
            previous[choice] = starts[character]
            for earlier in range(starts[character], starts[character + 1]):
                if columns[earlier] <= columns[choice]:
                    share = passed[columns[choice]] - passed[columns[earlier]]
                    uneven = np.log(share + _LEAST_SHARE) ** 2 if solid[character] else share
                    total = costs[earlier] + _UNEVEN * uneven
                    if total < least:
                        least = total
                        previous[choice] = earlier
            costs[choice] += least

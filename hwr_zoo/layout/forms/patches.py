"""Comparing the template's page with a registered sheet, patch by patch."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from hwr_zoo.layout.forms.marks import grown, straight_runs

HALF = 16
"""Pixels from a patch's centre to its edge."""
MATCH = 0.7
"""The correlation at which two patches show the same thing."""
FEWEST_PATCHES = 6
"""Fewer than these say nothing."""
_RULE_LENGTH = 31
_LEAST_CONTRAST = 6
_MOST_PATCHES = 250
_FINEST = 0.35
"""Pixels: no patch is taken to be placed more exactly."""
_SLIDE, _SELF_MATCH = (6, 12), 0.92
"""A patch that matches itself this well, when slid by this range of pixels, cannot be placed in that direction."""
_TEMPERATURE = 0.05
"""Places that correlate within about this much of the best one are as likely."""


def rules_of(marks: np.ndarray, length: int = _RULE_LENGTH) -> np.ndarray:
    return cv2.max(straight_runs(marks, length), straight_runs(marks, length, vertical=True))


def layers(marks: np.ndarray) -> list[np.ndarray]:
    """The marks other than rules, and the rules, which so stay comparable under anybody's writing."""
    rules = rules_of(marks)
    # A line of small print, blurred, is also a long run, but a thick one.
    thick = cv2.morphologyEx(rules, cv2.MORPH_OPEN, np.ones((6, 6), np.uint8))
    rules = cv2.subtract(rules, cv2.add(grown(thick, 1), grown(thick, 1)))
    rest = cv2.subtract(marks, grown(rules, 1))
    return [cv2.GaussianBlur(layer, (0, 0), 0.9) for layer in (rest, rules)]


@dataclass(frozen=True, eq=False)
class Patches:
    """The places `centres` [count, 2] where `layer` has something to see."""

    layer: np.ndarray
    centres: np.ndarray

    @classmethod
    def of(cls, layer: np.ndarray, preferred: np.ndarray) -> "Patches":
        """If there are too many, most are taken from where the mask `preferred` is set."""
        rows, columns = (side // (2 * HALF) for side in layer.shape)
        top, left = (side % (2 * HALF) // 2 for side in layer.shape)
        tiles = layer[top:, left:][: rows * 2 * HALF, : columns * 2 * HALF].reshape(rows, 2 * HALF, columns, 2 * HALF)
        centres = np.argwhere(tiles.std((1, 3), dtype=np.float32) > _LEAST_CONTRAST)[:, ::-1] * 2 * HALF
        centres += (left + HALF, top + HALF)
        ranks = np.random.default_rng(0).random(len(centres)) / (1 + 4 * preferred[centres[:, 1], centres[:, 0]])
        return cls(layer, centres[np.sort(np.argsort(ranks)[:_MOST_PATCHES])])

    @cached_property
    def fixes(self) -> np.ndarray:
        """Whether each patch fixes a place across, and down: [count, 2]. A rule or a row of dots does so one way."""
        near, far = _SLIDE
        surfaces = np.reshape(self.correlations(self.layer, np.full(self.centres.shape, far)), (-1, *[2 * far + 1] * 2))
        slid = np.abs(np.arange(-far, far + 1)) >= near
        return np.column_stack([surfaces.max(axis)[:, slid].max(1) for axis in (1, 2)]) < _SELF_MATCH

    def correlations(self, other: np.ndarray, reaches: np.ndarray) -> list[np.ndarray]:
        """For each patch, its correlation [2 y + 1, 2 x + 1] with `other` at shifts up to `reaches` [count, (x, y)]."""
        margin = int(reaches.max(initial=0))
        padded = cv2.copyMakeBorder(other, margin, margin, margin, margin, cv2.BORDER_CONSTANT)
        surfaces = []
        for (x, y), (across, down) in zip(self.centres.tolist(), reaches.tolist()):
            patch = self.layer[y - HALF : y + HALF, x - HALF : x + HALF]
            x, y = x + margin, y + margin
            window = padded[y - HALF - down : y + HALF + down, x - HALF - across : x + HALF + across]
            surfaces.append(cv2.matchTemplate(window, patch, cv2.TM_CCOEFF_NORMED))
        return surfaces

    def likeness(self, other: np.ndarray, reach: int = 2) -> np.ndarray:
        """Each patch's best correlation [count] with `other`, within `reach` pixels of its place."""
        return np.array([surface.max() for surface in self.correlations(other, np.full(self.centres.shape, reach))])


def peak(surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shift [2] at which a surface of correlations peaks, and its inverse covariance [2, 2].

    Along a rule, or among evenly repeated marks, the peak is a ridge or a row, and says nothing in that direction.
    """
    down, across = np.nonzero(surface > surface.max() - 4 * _TEMPERATURE)
    weights = np.exp((surface[down, across] - surface.max()) / _TEMPERATURE)
    weights /= weights.sum()
    reach = np.array(surface.shape[::-1]) // 2
    shifts = np.column_stack([across, down]) - reach
    mean = weights @ shifts
    variances, axes = np.linalg.eigh((shifts - mean).T * weights @ (shifts - mean))
    informative = variances < 0.12 * ((reach + 0.5) ** 2 @ axes**2)
    return mean, axes * (informative / (variances + _FINEST**2)) @ axes.T

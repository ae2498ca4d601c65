"""Registering a sheet to the template's page.

Keypoints give a first guess, which is taken for a flat scan if it can be. Patches are then matched outwards from where
the warp is sure, until it is sure everywhere. Sizes are in working pixels, of which a page has about as many as A4
at 85 dpi.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import compress

import cv2
import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.layout.forms.keypoints import Keypoints, framed_guesses, matched_guesses
from hwr_zoo.layout.forms.marks import darkness, grown, reduced
from hwr_zoo.layout.forms.patches import FEWEST_PATCHES, HALF, MATCH, Patches, layers, peak
from hwr_zoo.layout.forms.template import Template
from hwr_zoo.layout.forms.verification import Verifier
from hwr_zoo.layout.forms.warp import Matches, Warp, projected, sampling_grid
from hwr_zoo.writing import Picture, greyscale

_WORKING_PIXELS = 700_000
_PAPER_WINDOW = 20
_ZOOMS = (0.6, 1.0)
"""Keypoints are sought in a small copy first, which is enough for most sheets."""
_ROUNDS = 6
_REACH = (4, 22)
"""The least and the greatest distance that a patch is sought at."""
_SURE = 11
"""A patch is sought once the standard deviation of its place is under this."""
_FAR_MATCH = 0.85
"""The correlation that is asked for at the greatest reach, where some scrap of writing would match by chance."""
_MOST_BUCKLING = 0.025


@dataclass(frozen=True, eq=False)
class Registration:
    """`to_working` [3, 3] starts from the template's pixels, and `to_sheet` [3, 3] ends in the sheet's."""

    to_working: np.ndarray
    warp: Warp
    to_sheet: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Where `points` [count, 2] of the template's page lie on the sheet."""
        return projected(self.to_sheet, self.warp(projected(self.to_working, points)))


def _working_marks(picture: Picture) -> tuple[np.ndarray, np.ndarray]:
    """Marks as uint8, with pale ones strengthened, and the map [3, 3] to their pixels."""
    small, to_working = reduced(picture, (_WORKING_PIXELS / picture.size) ** 0.5)
    marks = darkness(small, _PAPER_WINDOW)
    marks = cv2.max(marks - (0.02 + 2 * float(np.median(marks[::4, ::4]))), 0.0)
    marks /= max(float(np.percentile(marks[::2, ::2], 99.7)), 0.15)
    return cv2.convertScaleAbs(marks / (marks + 0.6), alpha=1.6 * 255), to_working


class Registrar:
    """`printed_outlines` is as for `Verifier`."""

    def __init__(self, template: Template, printed_outlines: Callable[[], list[np.ndarray]] = list) -> None:
        self._marks, self._to_working = _working_marks(greyscale(template.pixels))
        self._size = self._marks.shape[1], self._marks.shape[0]
        in_fields = self._mask([field.corners for field in template.fields])
        self._patches = [Patches.of(layer, ~grown(in_fields, HALF)) for layer in layers(self._marks)]
        self._centres = np.concatenate([patches.centres for patches in self._patches]).astype(float)
        if len(self._centres) < 2 * FEWEST_PATCHES:
            raise InputError(f"{template.path}: {template.page} has too little on it to register sheets by")
        self._keypoints = cache(lambda zoom: Keypoints.of(self._marks, zoom))
        self._verifier = Verifier(self._marks, in_fields, lambda: self._mask(printed_outlines()))

    def _mask(self, outlines: list[np.ndarray]) -> np.ndarray:
        mask = np.zeros_like(self._marks)
        for outline in outlines:
            cv2.fillPoly(mask, [projected(self._to_working, outline).round().astype(np.int32)], 1)
        return mask.view(bool)

    def register(self, picture: Picture) -> Registration:
        marks, to_working = _working_marks(picture)
        causes = []
        for guess, keypoints in self._guesses(marks):
            if (warp := self._refined(guess, marks, keypoints)) is None:
                continue
            on_sheet = self._warped(warp, np.ones_like(marks)).view(bool)
            cause = self._verifier.difference(self._warped(warp, marks), on_sheet, keypoints is not None, warp.is_scan)
            if cause is None and warp.buckling <= _MOST_BUCKLING:
                return Registration(self._to_working, warp, np.linalg.inv(to_working))
            if keypoints is not None and not warp.is_scan:
                causes.append(cause or "it would have to be bent out of shape to fit")
        cause = causes[0] if causes else "too little of the template's page is found on it"
        raise InputError(f"the page is not this form: {cause}")

    def _guesses(self, marks: np.ndarray) -> Iterator[tuple[Warp, Matches | None]]:
        for zoom in _ZOOMS:
            for guess, keypoints in matched_guesses(self._keypoints(zoom), Keypoints.of(marks, zoom), self._size):
                if scan := (warp := guess.fitted(keypoints)).as_scan(keypoints):
                    yield scan
                yield warp, keypoints
        for warp in framed_guesses(self._marks, marks):
            yield warp, None

    def _warped(self, warp: Warp, marks: np.ndarray) -> np.ndarray:
        return cv2.remap(marks, sampling_grid(warp, *self._size), None, cv2.INTER_LINEAR)

    def _refined(self, warp: Warp, marks: np.ndarray, keypoints: Matches | None) -> Warp | None:
        """None if few patches are found. Without `keypoints`, the guess is equally rough everywhere."""
        known = [] if keypoints is None else [keypoints]
        for _ in range(_ROUNDS):
            found = [
                _measured(patches, layer, warp, sure_only=bool(known))
                for patches, layer in zip(self._patches, layers(self._warped(warp, marks)))
            ]
            if sum(len(matches.points) for matches in found) < (FEWEST_PATCHES if known else len(self._centres) / 3):
                return None
            matches = Matches(*map(np.concatenate, zip(*known, *found)))
            before, warp = warp, warp.fitted(matches)
            moved = np.abs(warp.bend(self._centres) - before.bend(self._centres)).max()
            if moved < _REACH[0] / 2 and (_deviations(before, self._centres).min(1) < _SURE).all():
                break
        return warp


def _deviations(warp: Warp, points: np.ndarray) -> np.ndarray:
    return np.sqrt(np.diagonal(warp.uncertainty(points), axis1=1, axis2=2))


def _measured(patches: Patches, layer: np.ndarray, warp: Warp, sure_only: bool) -> Matches:
    """The patches that are found in `layer`, a sheet under `warp`. Each says only what it can, across or down."""
    deviations = _deviations(warp, patches.centres.astype(float))
    axes = patches.fixes & ((deviations < _SURE) | (not sure_only))
    # A rule can be followed without knowing how far along it we are, but any other patch must be within reach.
    sought = axes.any(1) & (axes == patches.fixes).all(1)
    centres, axes = patches.centres[sought], axes[sought]
    reaches = (3 * deviations[sought] * axes).clip(*_REACH).round().astype(int)
    surfaces = Patches(patches.layer, centres).correlations(layer, reaches)
    found = np.array([surface.max() for surface in surfaces]) > np.interp(reaches.max(1), _REACH, (MATCH, _FAR_MATCH))
    peaks = [peak(surface) for surface in compress(surfaces, found)]
    centres, axes = centres[found].astype(float), axes[found]
    shifts = np.reshape([shift for shift, _ in peaks], (-1, 2))
    precisions = np.reshape([precision for _, precision in peaks], (-1, 2, 2)) * axes[:, None] * axes[..., None]
    return Matches(centres, shifts + warp.bend(centres + shifts), precisions)

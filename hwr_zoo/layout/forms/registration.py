"""Registering a sheet to the template's page, and refusing one that is not this form.

Keypoints give a first guess. Patches are then matched outwards from where the warp is sure, until it is sure
everywhere. Sizes are in working pixels, of which a page has about as many as A4 at 85 dpi.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.layout.forms.keypoints import Keypoints, framed_guesses, matched_guesses
from hwr_zoo.layout.forms.marks import darkness, grown, reduced
from hwr_zoo.layout.forms.patches import HALF, Patches, layers, peak, rules_of
from hwr_zoo.layout.forms.template import Template
from hwr_zoo.layout.forms.warp import Warp, projected, sampling_grid
from hwr_zoo.writing import Picture, greyscale

_WORKING_PIXELS = 700_000
_PAPER_WINDOW = 20
_ZOOMS = (0.6, 1.0)
"""Keypoints are sought in a small copy first, which is enough for most sheets."""
_KEYPOINT_DEVIATION = 2.0
_ROUNDS = 6
_REACH = (4, 14)
"""The least and the greatest distance that a patch is sought at."""
_MATCH = 0.7
"""The correlation at which two patches show the same thing."""
_FEWEST_PATCHES = 6
_VISIBLE = 0.6
_NO_RULES, _SAME_RULES, _SAME_PRINT, _PLAINLY_SAME = 0.25, 0.7, 0.75, 0.9
"""Shares of the page's rules and patches that a sheet matches."""
_LONG_RULE, _FAINTEST_RULE = 51, 24
_FEWEST_RULE_PIXELS = 400


@dataclass(frozen=True, eq=False)
class Registration:
    """`to_working` [3, 3] starts from the template's pixels, and `to_sheet` [3, 3] ends in the sheet's."""

    to_working: np.ndarray
    warp: Warp
    to_sheet: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Where `points` [count, 2] of the template's page lie on the sheet."""
        return projected(self.to_sheet, self.warp(projected(self.to_working, points)))


@dataclass(frozen=True)
class _Agreement:
    """The shares of the page's `rules` that a sheet has, if there are any, and of the page that is `visible` on it.
    `seen` and `matched` [patches] are about the page's other marks."""

    rules: float | None
    visible: float
    seen: np.ndarray
    matched: np.ndarray

    def share(self, among: np.ndarray) -> float:
        among = among & self.seen
        return float(self.matched[among].mean()) if among.sum() >= _FEWEST_PATCHES else 1.0


def _working_marks(picture: Picture) -> tuple[np.ndarray, np.ndarray]:
    """Marks as uint8, with pale ones strengthened, and the map [3, 3] to their pixels."""
    small, to_working = reduced(picture, (_WORKING_PIXELS / picture.size) ** 0.5)
    marks = darkness(small, _PAPER_WINDOW)
    marks = cv2.max(marks - (0.02 + 2 * float(np.median(marks[::4, ::4]))), 0.0)
    marks /= max(float(np.percentile(marks[::2, ::2], 99.7)), 0.15)
    return cv2.convertScaleAbs(marks / (marks + 0.6), alpha=1.6 * 255), to_working


class Registrar:
    """`printed_outlines` gives the lines of print on the template's page, if they can be told. It is slow, and so is
    asked only once a sheet differs from the page outside the fields."""

    def __init__(self, template: Template, printed_outlines: Callable[[], list[np.ndarray]] = list) -> None:
        self._marks, self._to_working = _working_marks(greyscale(template.pixels))
        self._size = self._marks.shape[1], self._marks.shape[0]
        in_fields = self._mask([field.corners for field in template.fields])
        self._text, self._rules = (Patches.of(layer, ~grown(in_fields, HALF)) for layer in layers(self._marks))
        if len(self._text.centres) + len(self._rules.centres) < 2 * _FEWEST_PATCHES:
            raise InputError(f"{template.path}: {template.page} has too little on it to register sheets by")
        self._keypoints = cache(lambda zoom: Keypoints.of(self._marks, zoom))
        self._outside_fields = self._coverage(in_fields) < 0.1
        self._printed = cache(lambda: self._coverage(self._mask(printed_outlines())) > 0.3)
        self._rule_pixels = self._pixels_of_rules(in_fields)

    def _mask(self, outlines: list[np.ndarray]) -> np.ndarray:
        mask = np.zeros_like(self._marks)
        for outline in outlines:
            cv2.fillPoly(mask, [projected(self._to_working, outline).round().astype(np.int32)], 1)
        return mask.view(bool)

    def _coverage(self, mask: np.ndarray) -> np.ndarray:
        """The share [patches] of each patch of text that lies within `mask`."""
        return cv2.blur(mask.astype(np.float32), (2 * HALF, 2 * HALF))[tuple(self._text.centres.T[::-1])]

    def _pixels_of_rules(self, in_fields: np.ndarray) -> np.ndarray:
        """[count, 2]. A rule deep inside a field may be drawn by hand, and one far from all be the paper's edge."""
        rules = rules_of(self._marks, _LONG_RULE)
        ridges = (rules > _FAINTEST_RULE) & (rules >= 0.8 * grown(rules, 2))
        ridges[:HALF] = ridges[-HALF:] = ridges[:, :HALF] = ridges[:, -HALF:] = False
        x, y, width, height = cv2.boundingRect(grown(in_fields, HALF).view(np.uint8))
        about_fields = np.zeros_like(ridges)
        about_fields[y : y + height, x : x + width] = True
        for preferred in (about_fields, grown(~in_fields, HALF // 2)):
            if (ridges & preferred).sum() > max(ridges.sum() / 4, _FEWEST_RULE_PIXELS):
                ridges &= preferred
        return np.argwhere(ridges)[:, ::-1]

    def register(self, picture: Picture) -> Registration:
        marks, to_working = _working_marks(picture)
        causes = []
        for guess, points, bends in self._guesses(marks):
            if (warp := self._refined(guess, marks, points, bends)) is None:
                continue
            if (objection := self._objection(self._agreement(warp, marks), by_keypoints=len(points) > 0)) is None:
                return Registration(self._to_working, warp, np.linalg.inv(to_working))
            if len(points):
                causes.append(objection)
        cause = causes[0] if causes else "too little of the template's page is found on it"
        raise InputError(f"the page is not this form: {cause}")

    def _guesses(self, marks: np.ndarray) -> Iterator[tuple[Warp, np.ndarray, np.ndarray]]:
        for zoom in _ZOOMS:
            yield from matched_guesses(self._keypoints(zoom), Keypoints.of(marks, zoom), self._size)
        for warp in framed_guesses(self._marks, marks):
            yield warp, np.zeros((0, 2)), np.zeros((0, 2))

    def _warped(self, warp: Warp, marks: np.ndarray) -> np.ndarray:
        return cv2.remap(marks, sampling_grid(warp, *self._size), None, cv2.INTER_LINEAR)

    def _refined(self, warp: Warp, marks: np.ndarray, points: np.ndarray, bends: np.ndarray) -> Warp | None:
        """`points` and `bends` [count, 2] are the keypoints' evidence. None if few patches are found."""
        precisions = np.tile(np.eye(2) / _KEYPOINT_DEVIATION**2, (len(points), 1, 1))
        warp = warp.fitted(points, bends, precisions) if len(points) else warp
        everywhere = np.concatenate([self._text.centres, self._rules.centres]).astype(float)
        for _ in range(_ROUNDS):
            evidence = [
                _measured(patches, layer, warp, sure_only=len(points) > 0)
                for patches, layer in zip((self._text, self._rules), layers(self._warped(warp, marks)))
            ]
            if sum(len(centres) for centres, _, _ in evidence) < (
                _FEWEST_PATCHES if len(points) else len(everywhere) / 3
            ):
                return None
            before, warp = warp, warp.fitted(*map(np.concatenate, zip((points, bends, precisions), *evidence)))
            moved = np.abs(warp.bend(everywhere) - before.bend(everywhere)).max()
            if moved < _REACH[0] / 2 and _is_sure(_deviations(before, everywhere)).all():
                break
        return warp

    def _agreement(self, warp: Warp, marks: np.ndarray) -> _Agreement:
        def seen(points: np.ndarray) -> np.ndarray:
            places = warp(points.astype(float))
            return ((places >= 0) & (places < marks.shape[::-1])).all(1)

        warped, rules = self._warped(warp, marks), None
        if len(self._rule_pixels) >= _FEWEST_RULE_PIXELS:
            pixels = self._rule_pixels[:: len(self._rule_pixels) // 1000 + 1]
            found = grown(rules_of(warped), 1)[tuple(pixels[seen(pixels)].T[::-1])] > _FAINTEST_RULE / 3
            rules = float(found.sum() / max(len(found), 1))
        visible = seen(np.concatenate([self._text.centres, self._rules.centres]))
        matched = self._text.likeness(layers(warped)[0]) > _MATCH
        return _Agreement(rules, float(visible.mean()), visible[: len(matched)], matched)

    def _objection(self, agreement: _Agreement, by_keypoints: bool) -> str | None:
        if agreement.visible < _VISIBLE:
            return f"only {agreement.visible:.0%} of the template's page would lie on it"
        share = agreement.share(self._outside_fields)
        if agreement.rules is not None and agreement.rules < (_SAME_RULES if by_keypoints else _PLAINLY_SAME):
            # A black-and-white scan may lose pale rules altogether. Then print all over the page must vouch for it.
            matched = self._text.centres[agreement.matched]
            widespread = len(matched) > 0 and (np.ptp(matched, axis=0) > np.divide(self._size, 2)).all()
            if not (agreement.rules < _NO_RULES and widespread and share >= _PLAINLY_SAME):
                return f"it has only {agreement.rules:.0%} of the template's lines and boxes"
        if share >= _PLAINLY_SAME:
            return None
        # The rest may be writing, in fields that the template leaves out.
        printed = self._printed() & self._outside_fields
        if printed.sum() >= _FEWEST_PATCHES:
            share = agreement.share(printed)
        elif by_keypoints and agreement.rules is not None and agreement.matched.sum() >= _FEWEST_PATCHES:
            return None
        return None if share >= _SAME_PRINT else f"it has only {share:.0%} of the template's print"


def _deviations(warp: Warp, points: np.ndarray) -> np.ndarray:
    return np.sqrt(np.diagonal(warp.uncertainty(points), axis1=1, axis2=2))


def _is_sure(deviations: np.ndarray) -> np.ndarray:
    """Whether each place is known well enough, across or down, to seek its patch."""
    return deviations.min(1) < _REACH[1] / 2


def _measured(
    patches: Patches, layer: np.ndarray, warp: Warp, sure_only: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centres, bends and precisions of the patches that are found in `layer`, a sheet under `warp`."""
    centres = patches.centres.astype(float)
    deviations = _deviations(warp, centres)
    near = _is_sure(deviations) | (not sure_only)
    reaches = (3 * deviations[near]).clip(*_REACH).round().astype(int)
    surfaces = Patches(patches.layer, patches.centres[near]).correlations(layer, reaches)
    found = np.array([surface.max() > _MATCH for surface in surfaces], bool)
    peaks = [peak(surface) for surface, kept in zip(surfaces, found) if kept]
    centres = centres[near][found]
    shifts, precisions = np.reshape([shift for shift, _ in peaks], (-1, 2)), [precision for _, precision in peaks]
    return centres, shifts + warp.bend(centres + shifts), np.reshape(precisions, (-1, 2, 2))

"""How well lines read. Readers differ in how sure they are, so a line is judged against its own flipped image."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from hwr_zoo.layout.cutting import Cut
from hwr_zoo.prediction import Prediction

ReadCuts = Callable[[list[Cut]], list[Prediction]]
_HEIGHTS_A_CHARACTER = 1.5
"""A line is expected to hold a character for every so many heights of its length, at least."""
_LEAST_CONFIDENCE, _MISSING = 0.02, 1.0
"""The floor under a character's confidence, and the doubt of one that seems to be missing."""
_NO_DOUBT = 0.1
"""Lines of less doubt are not read again flipped. Mirrored pages have 0.15 or more."""
_CLEARLY, _BEYOND_QUESTION = 0.75, 0.5
"""Ratios of doubt. Real lines have up to 0.65 times the doubt of their flipped images."""
_SAMPLE, _ENOUGH, _WORD = 45, 20, 3
"""Heights of writing that are read again flipped, the fewest that are judged, and the least for a line to count."""
_PALE, _FAINT = 0.4, 45
"""A line is pale under this share of the contrast of the page's darker lines, and faint under so many grey levels."""
_HOPELESS = 0.55
"""The doubt over which a pale line is taken for a stain."""
_FEWEST_RIGHT = 1 / 3
"""A page is nonsense if less of its writing is in words that are expected to be right."""
_MIRRORS = 1, 0
"""The axis that is flipped on the back of a sheet that was turned over its side, and over its top."""


def _extent(cut: Cut) -> float:
    return cut.geometry.length / cut.geometry.height


def doubt(cuts: Sequence[Cut], readings: Sequence[Prediction]) -> float:
    """The mean negative log confidence of the characters; never quite 0."""
    total = count = 0.0
    for cut, reading in zip(cuts, readings):
        confidences = [character.confidence for character in reading.characters or [] if character.text != " "]
        missing = max(0.0, _extent(cut) / _HEIGHTS_A_CHARACTER - len(confidences))
        total += _MISSING * missing - np.log(np.maximum(confidences, _LEAST_CONFIDENCE)).sum()
        count += missing + len(confidences)
    return float(max(total / count if count else 0.0, 0.01))


def _sample(cuts: Sequence[Cut]) -> list[Cut]:
    """A few lines, spread over the longer ones."""
    long = sorted((cut for cut in cuts if _extent(cut) > _WORD), key=_extent, reverse=True)
    return long[:: max(1, int(sum(map(_extent, long)) // _SAMPLE))]


def _flipped(cuts: Sequence[Cut], axes: int | tuple[int, int]) -> list[Cut]:
    return [replace(cut, image=np.flip(cut.image, axes)) for cut in cuts]


def _flipped_as_rows(cuts: Sequence[Cut], axis: int) -> list[Cut]:
    return [replace(cut, geometry=replace(cut.geometry, column=False)) for cut in _flipped(cuts, axis)]


def is_nonsense(readings: dict[Cut, Prediction], read: ReadCuts) -> bool:
    """Whether few words of these lines are right; or, in doubt, whether they read hardly better than upside down,
    or clearly worse than in a mirror."""
    sample = _sample(list(readings))
    if sum(map(_extent, sample)) < _ENOUGH or (upright := doubt(sample, [readings[cut] for cut in sample])) < _NO_DOUBT:
        return False
    words = [word for reading in readings.values() for word in reading.words or ()]
    lengths = [len(word.text) for word in words]
    if words and np.average([word.confidence for word in words], weights=lengths) < _FEWEST_RIGHT:
        return True
    if upright > _CLEARLY * doubt(sample, read(_flipped(sample, (0, 1)))):
        return True
    return doubt(sample, read(_flipped(sample, _MIRRORS[0]))) < _CLEARLY * upright


def _pale(cuts: Sequence[Cut]) -> float:
    return _PALE * float(np.percentile([cut.contrast for cut in cuts] or [0], 90))


def stains(readings: dict[Cut, Prediction]) -> set[Cut]:
    """Illegible lines that are far paler than the page's writing: torn edges, folds and the like."""
    pale = _pale(list(readings))
    return {cut for cut, reading in readings.items() if cut.contrast < pale and doubt([cut], [reading]) > _HOPELESS}


def show_through(readings: dict[Cut, Prediction], read: ReadCuts) -> set[Cut]:
    """The lines that are written on the other side of the sheet. They are pale, and read better in a mirror."""
    limit = max(_pale(list(readings)), _FAINT)
    pale = [cut for cut in readings if cut.contrast < limit]
    sample = _sample(pale) or pale
    if not sample or (as_seen := doubt(sample, [readings[cut] for cut in sample])) < _NO_DOUBT / 2:
        return set()
    # Mirrored writing reads badly every way, so its rows may have been taken for columns.
    mirrors = [partial(_flipped, axes=axis) for axis in _MIRRORS]
    if any(cut.geometry.column for cut in sample):
        mirrors += [partial(_flipped_as_rows, axis=axis) for axis in _MIRRORS]
    mirrored, in_mirror = min(((doubt(sample, read(way(sample))), way) for way in mirrors), key=itemgetter(0))
    if mirrored > (_CLEARLY if sum(map(_extent, sample)) > _WORD else _BEYOND_QUESTION) * as_seen:
        return set()
    # Among them may be a pale note on this side.
    return {
        cut
        for cut, mirror in zip(pale, read(in_mirror(pale)))
        if _extent(cut) < _WORD or doubt([cut], [readings[cut]]) > _BEYOND_QUESTION * doubt([cut], [mirror])
    }

"""The shipped readers beside PP-OCRv6 on real handwriting: character error, and time from file to text."""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

import hwr_zoo
from benchmarks import ppocr
from benchmarks.scaling import file_counts, line_lengths
from benchmarks.starting import one_image
from benchmarks.timing import Row
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.french import copiste, poilus
from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.reading import read_samples
from hwr_zoo.io.regions import Region, box_around
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import Held, Sample
from hwr_zoo.text import folded

_SURE = 0.9
_DIGIT_STRINGS = 500
_FEW_FILES = 32


def _as_written(text: str) -> str:
    return text.replace("’", "'")


def _in_capitals(text: str) -> str:
    return folded(text).upper()


class Trial(NamedTuple):
    name: str
    samples: Callable[[], list[Sample]]
    scored: Callable[[str], str] = _as_written
    language: str | None = None


def _listed(name: str) -> Callable[[], list[Sample]]:
    return lambda: read_samples(data_folder() / name)


def by_rectangle(samples: list[Sample]) -> list[Sample]:
    regions = [(sample, sample.content) for sample in samples if isinstance(sample.content, Region)]
    return [Sample(own.source, Region(region.image, box_around(region.polygon)), own.text) for own, region in regions]


def digit_strings(digits: list[Sample]) -> list[Sample]:
    """Strings of 4 to 10 real digits at EMNIST's own size, set side by side with uneven gaps and heights."""
    rng, digits, strings = np.random.default_rng(0), [own for own in digits if own.text.isdigit()], []
    for number in range(_DIGIT_STRINGS):
        chosen, parts = [digits[index] for index in rng.integers(len(digits), size=rng.integers(4, 11))], []
        for digit in chosen:
            ink = np.asarray(digit.content.load())
            ink = ink if ink.mean() < 128 else ~ink
            columns, lift = np.flatnonzero(ink.max(0) > 64), int(rng.integers(0, 5))
            margins = (2 + lift, 6 - lift), (int(rng.integers(1, 9)), 0)
            parts.append(np.pad(ink[:, columns[0] : columns[-1] + 1], margins))
        picture = ~np.pad(np.hstack(parts), ((0, 0), (2, 6)))
        strings.append(Sample(f"digits/{number}", Held(picture), "".join(digit.text for digit in chosen)))
    return strings


JAPANESE = [
    Trial("ja_wild horizontal (validation)", _listed("ja_wild/horizontal.csv"), folded),
    Trial("ja_wild vertical (validation)", _listed("ja_wild/vertical.csv"), folded),
]
LATIN = [
    Trial("copiste, by outline", lambda: copiste().test),
    Trial("copiste, by rectangle", lambda: by_rectangle(copiste().test)),
    Trial("poilus, by outline", lambda: poilus().test),
    Trial("dhsd, --language de", lambda: dhsd().test, language="de"),
    Trial("dhsd, --language none", lambda: dhsd().test, language="none"),
    Trial("form_names (validation)", _listed("form_names/data.csv"), _in_capitals),
    Trial("form_names (validation), --language none", _listed("form_names/data.csv"), _in_capitals, "none"),
    Trial("strings of EMNIST digits", lambda: digit_strings(emnist().test)),
]


def character_error(readings: list[str], truths: list[str]) -> float:
    return sum(Levenshtein.distance(*pair) for pair in zip(readings, truths, strict=True)) / sum(map(len, truths))


def _files(samples: list[Sample], folder: Path) -> list[Path]:
    """Each sample's own file, or one that is written for it."""
    paths = []
    for number, sample in enumerate(samples):
        if isinstance(sample.content, ImageFile):
            paths.append(sample.content.path)
        else:
            paths.append(folder / f"{number}.png")
            cv2.imwrite(str(paths[-1]), sample.content.load())
    return paths


def _rows(checkpoint: Path, trials: list[Trial]) -> Iterator[Row]:
    reader, peer = hwr_zoo.load(checkpoint), dict[str, tuple[float, list[str]]]()
    for trial in trials:
        samples, same_set = trial.samples(), trial.name.partition(", --")[0]
        with tempfile.TemporaryDirectory() as folder:
            paths = _files(samples, Path(folder))
            reader.predict(paths[:2], language=trial.language)
            started = time.perf_counter()
            ours = reader.predict(paths, language=trial.language)
            seconds = time.perf_counter() - started
            if same_set not in peer:
                ppocr.read_lines([cv2.imread(str(paths[0]))])
                started = time.perf_counter()
                theirs = ppocr.read_lines([cv2.imread(str(path)) for path in paths])
                peer[same_set] = time.perf_counter() - started, theirs
        truths, texts, theirs = (
            list(map(trial.scored, own))
            for own in ([s.text for s in samples], [p.text for p in ours], peer[same_set][1])
        )
        sure = [text != truth for text, truth, own in zip(texts, truths, ours) if own.confidence >= _SURE]
        note = (
            f"character error {character_error(texts, truths):.1%}, theirs {character_error(theirs, truths):.1%}; "
            f"{sum(sure)} wrong of {len(sure)} at confidence {_SURE}"
        )
        yield Row(f"{trial.name}, {len(samples)} lines", "PP-OCRv6 small", seconds, peer[same_set][0], note=note)


def _scaling(checkpoint: Path, trial: Trial) -> Iterator[Row]:
    samples = trial.samples()[:_FEW_FILES]
    usual = sorted(samples, key=lambda sample: len(sample.text))[len(samples) // 2]
    yield line_lengths(hwr_zoo.load(checkpoint), np.asarray(usual.content.load()))
    if sys.platform == "linux":
        with tempfile.TemporaryDirectory() as folder:
            yield file_counts(checkpoint, _files(samples, Path(folder)))


def japanese_lines(checkpoint: Path) -> Iterator[Row]:
    yield from _rows(checkpoint, JAPANESE)
    yield from _scaling(checkpoint, JAPANESE[0])
    yield from one_image(checkpoint, Path(__file__).parents[2] / "docs/sample.png")


def latin_lines(checkpoint: Path) -> Iterator[Row]:
    yield from _rows(checkpoint, LATIN)
    yield from _scaling(checkpoint, LATIN[0])

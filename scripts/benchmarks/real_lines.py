"""Readers beside PP-OCRv6 small on real handwriting: their errors, their confidence and their speed.

From `scripts/`: python -m benchmarks.real_lines latin ppocr --sets copiste csafe
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

import hwr_zoo
from benchmarks import ppocr
from benchmarks.real_sets import by_rectangle, digit_strings, printed_consent, reduced, write_pictures
from benchmarks.scaling import file_counts, line_lengths
from benchmarks.starting import one_image
from benchmarks.timing import Row, print_results
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.french import copiste, poilus
from hwr_zoo.data.corpora.names import names, names_tomoe
from hwr_zoo.data.corpora.unipen_words import drawn_amounts, unipen_words
from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.reading import read_samples
from hwr_zoo.locations import data_folder
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.drawing import draw_strokes
from hwr_zoo.samples import Corpus, Held, Sample
from hwr_zoo.synthesis.vocabulary import plain
from hwr_zoo.text import folded
from hwr_zoo.words import split_words

PEER = "ppocr"
_SURE = 0.9
_FEW_FILES = 32
_PEN_WORDS, _AMOUNTS, _LOW_RESOLUTION = 1000, 500, 16
_POINT = re.compile(r"(?<=\d) ?[.,] ?(?=\d)")


def _as_written(text: str) -> str:
    return " ".join(plain(text).split())


def _in_capitals(text: str) -> str:
    return folded(text).upper()


class Trial(NamedTuple):
    """`samples` takes the split, "test" by default. `scored` is applied to both the reading and the truth."""

    name: str
    samples: Callable[..., list[Sample]]
    scored: Callable[[str], str] = _as_written
    language: str | None = None


def _split_of(corpus: Callable[[], Corpus], change: Callable = list) -> Callable[..., list[Sample]]:
    return lambda split="test": change(getattr(corpus(), split))


def _listed(name: str, change: Callable = list) -> Callable[..., list[Sample]]:
    """A set that is for validation only, and so has no splits."""
    return lambda split="test": change(read_samples(data_folder() / name))


def _coarse(samples: list[Sample]) -> list[Sample]:
    return reduced(samples, _LOW_RESOLUTION)


_ACROSS, _DOWN = "ja_wild/horizontal.csv", "ja_wild/vertical.csv"
_JAPANESE_SETS = {
    "ja_wild_across": Trial("ja_wild horizontal (validation)", _listed(_ACROSS), folded),
    "ja_wild_down": Trial("ja_wild vertical (validation)", _listed(_DOWN), folded),
    "ja_wild_across_16": Trial("ja_wild horizontal at 16 pixels (validation)", _listed(_ACROSS, _coarse), folded),
    "ja_wild_down_16": Trial("ja_wild vertical at 16 pixels (validation)", _listed(_DOWN, _coarse), folded),
    "names": Trial("names (synthetic)", _split_of(names), folded),
    "names_tomoe": Trial("names_tomoe", _split_of(names_tomoe), folded),
}
_LATIN_SETS = {
    "copiste": Trial("copiste, by outline", _split_of(copiste)),
    "copiste_rectangles": Trial("copiste, by rectangle", _split_of(copiste, by_rectangle)),
    "poilus": Trial("poilus, by outline", _split_of(poilus)),
    "csafe": Trial("csafe, whole pages (validation)", _listed("csafe/pages.csv")),
    "unipen": Trial("UNIPEN words, from their strokes", _split_of(lambda: unipen_words(_PEN_WORDS))),
    "dhsd": Trial("dhsd, --language de", _split_of(dhsd), language="de"),
    "dhsd_none": Trial("dhsd, --language none", _split_of(dhsd), language="none"),
    "form_names": Trial("form_names (validation)", _listed("form_names/data.csv"), _in_capitals),
    "form_names_none": Trial(
        "form_names (validation), --language none", _listed("form_names/data.csv"), _in_capitals, "none"
    ),
    "amounts": Trial("amounts composed of UNIPEN digits", lambda split="test": drawn_amounts(split, _AMOUNTS), folded),
    "digits": Trial("strings of EMNIST digits", _split_of(emnist, digit_strings)),
    "print": Trial("print on copiste's sheets", lambda split="test": printed_consent(split)),
}
_SETS = _LATIN_SETS | _JAPANESE_SETS
_AMOUNTS_TRIAL, _PAGES_TRIAL = _SETS["amounts"], _SETS["csafe"]
JAPANESE, LATIN = list(_JAPANESE_SETS.values()), list(_LATIN_SETS.values())


class Readings(NamedTuple):
    """For each sample its lines: one, unless it is a page. The times run from file to text."""

    lines: list[list[Prediction]]
    seconds: float
    processor_seconds: float


def character_error(readings: list[str], truths: list[str]) -> float:
    return sum(Levenshtein.distance(*pair) for pair in zip(readings, truths, strict=True)) / sum(map(len, truths))


def word_error(readings: list[str], truths: list[str]) -> float:
    pairs = [(split_words(text), split_words(truth)) for text, truth in zip(readings, truths, strict=True)]
    return sum(Levenshtein.distance(*pair) for pair in pairs) / sum(len(truth) for _, truth in pairs)


def sure_words(words: list[tuple[str, float]], truth: str) -> list[bool]:
    """For each of a reading's `words` with a high confidence, whether it is aligned with an equal word of `truth`."""
    blocks = Levenshtein.opcodes([text for text, _ in words], split_words(truth))
    right = {index for block in blocks if block.tag == "equal" for index in range(block.src_start, block.src_end)}
    return [index in right for index, (_, confidence) in enumerate(words) if confidence >= _SURE]


def loses_point(text: str, truth: str) -> bool:
    """Whether fewer points and commas stand between digits than in the truth."""
    return len(_POINT.findall(text)) < len(_POINT.findall(truth))


def _figures(trial: Trial, samples: list[Sample], readings: Readings, confident: bool) -> Iterator[str]:
    truths = [trial.scored(sample.text) for sample in samples]
    texts = [trial.scored(" ".join(line.text for line in lines)) for lines in readings.lines]
    sure = [bool(lines) and all(line.confidence >= _SURE for line in lines) for lines in readings.lines]
    yield f"character error {character_error(texts, truths):.1%}"
    if trial.scored is _as_written:
        yield f"word error {word_error(texts, truths):.1%}"
        words = [[word for line in lines for word in line.words or ()] for lines in readings.lines]
        if any(words):
            pairs = [[(_as_written(word.text), word.confidence) for word in sample_words] for sample_words in words]
            right = [is_right for pair in zip(pairs, truths) for is_right in sure_words(*pair)]
            share, wrong = len(right) / sum(map(len, map(split_words, truths))), right.count(False) / max(1, len(right))
            yield f"{share:.1%} of words at confidence {_SURE}, {wrong:.1%} of them wrong"
    if trial is _AMOUNTS_TRIAL:
        lost = [is_sure for text, truth, is_sure in zip(texts, truths, sure) if loses_point(text, truth)]
        yield f"{len(lost)} lose a point" + (f", {sum(lost)} at confidence {_SURE}" if confident else "")
    if confident and trial is not _PAGES_TRIAL:
        mistaken = sum(text != truth for text, truth, is_sure in zip(texts, truths, sure) if is_sure)
        yield f"{mistaken} wrong of {sum(sure)} lines at confidence {_SURE}"


def _drawn(sample: Sample) -> Sample:
    ink = draw_strokes(list(sample.content.load()))
    assert ink is not None
    return replace(sample, content=Held(np.pad(255 - 255 * ink.density, 8, constant_values=255).astype(np.uint8)))


def _files(samples: list[Sample], folder: Path) -> list[Path]:
    """The samples' own files, or else ones that are written for them. Strokes are drawn."""
    paths = [sample.content.path for sample in samples if isinstance(sample.content, ImageFile)]
    return paths or write_pictures([_drawn(sample) if sample.pen else sample for sample in samples], folder)


def _read_by_peer(trial: Trial, paths: list[Path]) -> list[list[Prediction]]:
    if trial is _PAGES_TRIAL:
        from benchmarks.ppocr_pages import read_page

        return [[Prediction(str(path), text) for _, text in read_page(ImageFile(path).load())] for path in paths]
    return [[Prediction(str(path), ppocr.read_lines([cv2.imread(str(path))])[0])] for path in paths]


_loaded = cache(hwr_zoo.load)


def _read(reader: str, trial: Trial, samples: list[Sample], paths: list[Path]) -> Readings:
    def read(count: int) -> list[list[Prediction]]:
        if reader == PEER:
            return _read_by_peer(trial, paths[:count])
        if trial is _PAGES_TRIAL:
            return [_loaded(reader).predict([path], page=True) for path in paths[:count]]
        inputs = [sample.content.load() if sample.pen else path for sample, path in zip(samples[:count], paths)]
        return [[line] for line in _loaded(reader).predict(inputs, language=trial.language, y_axis="down")]

    read(1)
    started, processor = time.perf_counter(), time.process_time()
    return Readings(read(len(samples)), time.perf_counter() - started, time.process_time() - processor)


def _results(readers: list[str], trial: Trial, samples: list[Sample]) -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        paths = _files(samples, Path(folder))
        readings = {reader: _read(reader, trial, samples, paths) for reader in readers}
    unit = "pages" if trial is _PAGES_TRIAL else "lines"
    for reader, read in readings.items():
        speed = f"{len(samples) / read.seconds:.3g} {unit} a second"
        speed += f" ({len(samples) / read.processor_seconds:.3g} a second of processor time)"
        if PEER in readings and reader != PEER:
            speed += f", {readings[PEER].seconds / read.seconds:.2f} times the peer's"
        figures = _figures(trial, samples, read, reader != PEER)
        yield f"{trial.name}, {len(samples)} {unit}, by {reader}", "; ".join([*figures, speed])


def _rows(checkpoint: Path, trial: Trial) -> Iterator[Row]:
    """For the table of speeds: beside the peer, by the length of a line, and by the number of files."""
    samples = trial.samples()
    with tempfile.TemporaryDirectory() as folder:
        paths = _files(samples, Path(folder))
        ours, theirs = (_read(reader, trial, samples, paths) for reader in (str(checkpoint), PEER))
        errors = [next(_figures(trial, samples, readings, False)) for readings in (ours, theirs)]
        note = "our {}, their {}".format(*errors)
        yield Row(f"{trial.name}, {len(samples)} lines", "PP-OCRv6 small", ours.seconds, theirs.seconds, note=note)
        usual = sorted(samples[:_FEW_FILES], key=lambda sample: len(sample.text))[_FEW_FILES // 2]
        yield line_lengths(hwr_zoo.load(checkpoint), np.asarray(usual.content.load()))
        if sys.platform == "linux":
            yield file_counts(checkpoint, paths[:_FEW_FILES])


def japanese_lines(checkpoint: Path) -> Iterator[Row]:
    yield from _rows(checkpoint, JAPANESE[0])
    yield from one_image(checkpoint, Path(__file__).parents[2] / "docs/sample.png")


def latin_lines(checkpoint: Path) -> Iterator[Row]:
    yield from _rows(checkpoint, LATIN[0])


def main() -> None:
    groups = {"latin": list(_LATIN_SETS), "japanese": list(_JAPANESE_SETS)}
    parser = argparse.ArgumentParser(description="Measure readers of lines on real handwriting.")
    parser.add_argument("readers", nargs="+", help=f"shipped readers, checkpoints, or {PEER} for PP-OCRv6 small")
    parser.add_argument("--sets", nargs="+", choices=[*groups, *_SETS], required=True, help="or all of one script")
    parser.add_argument("--split", choices=["val", "test"], default="test")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth sample")
    arguments = parser.parse_args()
    trials = [_SETS[name] for chosen in arguments.sets for name in groups.get(chosen, [chosen])]
    print_results(
        row
        for trial in trials
        for row in _results(arguments.readers, trial, trial.samples(arguments.split)[:: arguments.every])
    )


if __name__ == "__main__":
    main()

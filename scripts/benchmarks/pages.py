"""Whole pages: `cd scripts; python -m benchmarks.pages`. It needs the corpora of docs/pages.md under HWR_DATA."""

import argparse
import csv
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, cast

import cv2
import numpy as np
from PIL import Image

import hwr_zoo
from benchmarks import page_kinds
from benchmarks.real_lines import character_error
from benchmarks.timing import print_results
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.french import CONSENT
from hwr_zoo.data.corpora.pages import CORPORA, sheet_lines
from hwr_zoo.data.outlined_pages import RealPage, real_pages
from hwr_zoo.evaluation.outlines import finding_scores, overlap, tally
from hwr_zoo.io.reading import read_samples
from hwr_zoo.io.regions import Region
from hwr_zoo.locations import data_folder
from hwr_zoo.models.line_finder import load_finder
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.synthesis.printing import typeset
from hwr_zoo.synthesis.vocabulary import sentences
from hwr_zoo.text import folded

Rows = Iterator[tuple[str, str]]
_TOUCHING = 0.1
_PRINT_ENDS, _PRINT_SPANS = 0.13, 0.6
"""The printed paragraph of an `imp_` sheet lies within the first share of the page's height, and spans the second
of its width."""
_A4 = (2480, 3508)
_PASTED_LINES = 10
_SHEETS, _SHEET_WIDTH = 6, 1530
_TABLES, _TABLE_ROWS = 4, 8


def _outlined(outline: np.ndarray, page: RealPage) -> bool:
    return any(overlap(outline, true) > _TOUCHING for true in page.outlines)


def _printed(outline: np.ndarray, page: RealPage) -> bool:
    """A few sheets have the printed paragraph although their names do not say so."""
    width, height = page.file.size
    may_be = page.file.path.name.startswith("imp_") or np.ptp(outline[:, 0]) > _PRINT_SPANS * width
    return may_be and outline[:, 1].mean() < _PRINT_ENDS * height and not _outlined(outline, page)


def _from_the_top(lines: list[Sample]) -> list[Sample]:
    """`copiste` has one column, but often lists a sheet's heading last."""
    return sorted(lines, key=lambda line: cast(Region, line.content).polygon[:, 1].mean())


def _french(text: str) -> str:
    return " ".join(re.sub("[<>]", "", text).replace("’", "'").split())


def _error(read: Sequence[str], true: Sequence[str], form: Callable[[str], str] = _french) -> str:
    return f"{character_error([*map(form, read)], [*map(form, true)]):.1%}"


def _text(lines: Sequence[Prediction]) -> str:
    return " ".join(line.text for line in lines)


class Benchmark:
    """Each public method is a job, and gives rows of the table."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments, self._pages = arguments, cache(self._load_pages)

    def _load_pages(self, name: str) -> list[RealPage]:
        sheets = sheet_lines(name, self._arguments.part)[:: self._arguments.every]
        return [page for lines in sheets for page in real_pages(_from_the_top(lines) if name == "copiste" else lines)]

    @cached_property
    def _latin(self) -> Any:
        return hwr_zoo.load(self._arguments.latin)

    @cached_property
    def _japanese(self) -> Any:
        return hwr_zoo.load(self._arguments.japanese)

    def _read(self, picture: Any, reader: Any = None) -> list[Prediction]:
        return (reader or self._latin).predict(picture, page=True, finder=self._arguments.finder)

    def finding(self) -> Rows:
        detector = load_finder(self._arguments.finder)
        for name in filter(self._pages, self._arguments.corpora):
            tallies = []
            for page in self._pages(name):
                found = [trace.geometry.outline() for trace in detector.find(page.picture())]
                tallies.append(tally([outline for outline in found if not _printed(outline, page)], page.outlines))
            scores = ", ".join(f"{kind} {value:.3f}" for kind, value in finding_scores(tallies).items())
            yield f"lines of {len(tallies)} {name} pages", scores

    def french(self) -> Rows:
        pages = self._pages("copiste")
        true, given, found, differences, printed = [" ".join(page.texts) for page in pages], [], [], [], []
        for page, truth in zip(pages, true):
            given.append(_text(self._latin.predict([line.pixels() for line in page.lines])))
            colour = self._read(page.lines[0].page_pixels())
            texts = [
                _text([line for line in lines if not _printed(np.array(line.outline), page)])
                for lines in (colour, self._read(page.picture()) if self._arguments.grey else colour)
            ]
            found.append(texts[0])
            differences.append(np.ptp([character_error([_french(text)], [_french(truth)]) for text in texts]))
            if page.file.path.name.startswith("imp_"):
                printed.append([line for line in colour if _printed(np.array(line.outline), page)])
        yield f"character error of {len(pages)} copiste pages in colour, with the given outlines", _error(given, true)
        yield "the same, with the lines found", _error(found, true)
        if self._arguments.grey:
            yield "the most that one page's error differs in grey", f"{max(differences):.1%}"
        if printed:
            error = _error([*map(_text, printed)], len(printed) * [CONSENT])
            marked = np.mean([bool(line.printed) for lines in printed for line in lines])
            yield f"character error of the print on {len(printed)} of them", f"{error}; {marked:.0%} marked as print"
        if not self._arguments.no_peer:
            from benchmarks.ppocr_pages import read_page

            texts = [" ".join(text for at, text in read_page(p.picture()) if not _printed(at, p)) for p in pages]
            yield "the handwriting, by PP-OCRv6 with its detector", _error(texts, true)

    def english(self) -> Rows:
        with (data_folder() / "csafe" / "pages.csv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))[:: self._arguments.every]
        texts = [_text(self._read(data_folder() / "csafe" / row["path"])) for row in rows]
        yield f"character error of {len(rows)} csafe pages (validation)", _error(texts, [row["text"] for row in rows])

    def sheets(self) -> Rows:
        pages = [page for page in self._pages("copiste") if not page.file.path.name.startswith("imp_")][:_SHEETS]
        true, plain = [" ".join(page.texts) for page in pages], []
        for picture in (page.picture() for page in pages):
            scale = _SHEET_WIDTH / picture.shape[1]
            plain.append(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
        pairs = list(zip(plain, plain[1:] + plain[:1]))
        kinds = {
            "as they are": plain,
            "upside down": [np.rot90(page, 2) for page in plain],
            "on their side": [np.rot90(page, 1 + number % 2 * 2) for number, page in enumerate(plain)],
            "with show-through at 12%": [page_kinds.with_show_through(*pair, 0.12) for pair in pairs],
            "with show-through at 25%": [page_kinds.with_show_through(*pair, 0.25) for pair in pairs],
            "faded to 20%": [page_kinds.faded(page, 0.2) for page in plain],
            "beside a facing page": [page_kinds.with_facing_page(*pair, n % 2 == 0) for n, pair in enumerate(pairs)],
        }
        for kind, pictures in kinds.items():
            texts = [_text(self._read(picture)) for picture in pictures]
            yield f"character error of {len(pages)} copiste pages {kind}", _error(texts, true)
        yield (
            "the same, twice over in one tall image",
            _error([_text(self._read(page_kinds.tall(2 * plain)))], [" ".join(2 * true)]),
        )
        backs = [self._read(page_kinds.blank_back(page, 0.12)) for page in plain]
        yield "lines on their blank backs", str(sum(bool(line.text) for lines in backs for line in lines))

    def tables(self) -> Rows:
        rng, split = np.random.default_rng(0), self._arguments.part
        words = getattr(dhsd(), split)
        digits = [sample for sample in getattr(emnist(), split) if sample.text.isdigit()]

        def cell(digit: bool) -> tuple[np.ndarray, str]:
            sample = (samples := digits if digit else words)[rng.integers(len(samples))]
            picture = np.asarray(sample.content.load())
            picture = ~picture if np.median(picture) < 128 else picture
            scale = 1.7 if digit else 1.4
            picture = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
            return page_kinds.trimmed(picture), sample.text

        layouts = {"ruled": (40, True), "ruled and tight": (6, True), "unruled": (40, False)}
        for name, columns in (("dhsd's names", (False,) * 3), ("a name and two lone digits", (False, True, True))):
            tables = [[list(map(cell, columns)) for _ in range(_TABLE_ROWS)] for _ in range(_TABLES)]
            true = ["|".join(text for row in table for _, text in row) for table in tables]
            pictures = [[[picture for picture, _ in row] for row in table] for table in tables]
            alone = [[np.pad(cell, 12, constant_values=255) for row in table for cell in row] for table in pictures]
            readings = {"each cell alone": [self._latin.predict(cells) for cells in alone]}
            for layout, settings in layouts.items():
                readings[layout] = [self._read(page_kinds.table(table, *settings)) for table in pictures]
            for layout, results in readings.items():
                error = _error(["|".join(line.text for line in lines) for lines in results], true)
                count = f"{sum(map(len, results))} lines for {sum(map(len, alone))} cells"
                yield f"character error of tables of {name}, {layout}", f"{error}; {count}"

    def japanese(self) -> Rows:
        rng, prose = np.random.default_rng(0), [text[:22] for text in sentences("ja_gsd") if " " not in text]
        for way, vertical in (("horizontal", False), ("vertical", True)):
            lines = read_samples(data_folder() / "ja_wild" / f"{way}.csv")
            groups = [lines[start : start + _PASTED_LINES] for start in range(0, len(lines), _PASTED_LINES)]
            true, alone, together = [], [], []
            for group in groups[:: 1 if vertical else self._arguments.every]:
                pictures: list[Any] = [line.content.load() for line in group]
                true.append("".join(line.text for line in group))
                alone.append(_text(self._japanese.predict(pictures, direction=way)))
                together.append(_text(self._read(page_kinds.pasted(pictures, vertical), self._japanese)))
            errors = ", ".join(_error(read, true, folded) for read in (alone, together))
            yield f"character error of {way} ja_wild lines (validation): alone, and pasted into pages", errors
            true, together = [], []
            for texts in rng.choice(prose, (3, _PASTED_LINES)).tolist():
                inks = [typeset(text, 44, rng, vertical).ink[34:-34] for text in texts]
                pictures = [(255 - 230 * (ink.T if vertical else ink)).astype(np.uint8) for ink in inks]
                true.append("".join(texts))
                together.append(_text(self._read(page_kinds.pasted(pictures, vertical), self._japanese)))
            yield f"character error of synthetic pages of {way} Japanese print", _error(together, true, folded)

    def _a4_pages(self, count: int) -> list[np.ndarray]:
        """The fullest sheets, as A4 at 300 dpi."""
        fullest = sorted(self._pages("copiste"), key=lambda page: -len(page.lines))[:count]
        return [cv2.resize(page.picture(), _A4, interpolation=cv2.INTER_CUBIC) for page in fullest]

    def speed(self) -> Rows:
        from benchmarks.ppocr_pages import read_page

        first, *pages = self._a4_pages(4)
        ways: dict[str, Callable[[np.ndarray], object]] = {"latin": self._read, "PP-OCRv6": read_page}
        for name, read in ways.items():
            read(first)
            wall, processor = time.perf_counter(), time.process_time()
            for page in pages:
                read(page)
            times = (time.perf_counter() - wall) / len(pages), (time.process_time() - processor) / len(pages)
            yield f"an A4 page at 300 dpi, by {name}", "{:.2f} s, and {:.2f} s of processor time".format(*times)

    def memory(self) -> Rows:
        """Linux only. A small process starts the command, since a child's peak is at least its parent's size."""
        measure = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        page = Image.fromarray(self._a4_pages(1)[0]).convert("RGB")
        for count in sorted({1, self._arguments.long}):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "scan.pdf")
                page.save(path, save_all=True, append_images=[page] * (count - 1), dpi=(300, 300))
                command = [Path(__file__).parents[1] / "predict.py", self._arguments.latin, path, "--page"]
                peak = subprocess.check_output([sys.executable, "-c", measure, sys.executable, *map(str, command)])
            yield f"peak memory of hwr-predict on a PDF of {count} such page(s)", f"{int(peak) / 2**20:.2f} GB"


def main() -> None:
    jobs = [name for name in vars(Benchmark) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description="Measure the detection and reading of whole pages.")
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs, help="default: all")
    parser.add_argument("--corpora", nargs="+", choices=CORPORA, default=CORPORA, help="for the job finding")
    parser.add_argument("--part", choices=["val", "test"], default="test")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth page")
    parser.add_argument("--long", type=int, default=100, metavar="N", help="pages in the long PDF (default: 100)")
    parser.add_argument("--no-peer", action="store_true", help="leave PP-OCRv6 out of the job french")
    parser.add_argument("--no-grey", action="store_false", dest="grey", help="read no grey copies in the job french")
    for option, name in (("latin", "latin"), ("japanese", "japanese"), ("finder", "line_finder")):
        parser.add_argument(f"--{option}", default=name, metavar="CHECKPOINT")
    arguments = parser.parse_args()
    benchmark = Benchmark(arguments)
    print_results(row for name in arguments.jobs for row in getattr(benchmark, name)())


if __name__ == "__main__":
    main()

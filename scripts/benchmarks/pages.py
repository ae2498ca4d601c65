"""Whole pages: `cd scripts; python -m benchmarks.pages`. It needs copiste, poilus and ja_wild under HWR_DATA."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

import hwr_zoo
from benchmarks.real_lines import character_error, folded
from benchmarks.timing import print_results
from hwr_zoo.data.corpora.pages import sheet_lines
from hwr_zoo.data.outlined_pages import RealPage, real_pages
from hwr_zoo.evaluation.outlines import finding_scores, overlap, tally
from hwr_zoo.io.reading import read_samples
from hwr_zoo.locations import data_folder
from hwr_zoo.models.line_finder import load_finder
from hwr_zoo.samples import Sample

Rows = Iterator[tuple[str, str]]
_TOUCHING = 0.1
_PRINT_ENDS = 0.13
"""The printed paragraph of an `imp_` sheet lies within this share of the page, from the top."""
_A4 = (2480, 3508)
_PASTED_HEIGHT, _PASTED_LINES = 64, 10


def _pages(name: str, arguments: argparse.Namespace) -> list[tuple[RealPage, list[Sample]]]:
    sheets = sheet_lines(name, arguments.part)
    return [(page, lines) for lines in sheets[:: arguments.every] for page in real_pages(lines)]


def _outlined(outline: np.ndarray, page: RealPage) -> bool:
    return any(overlap(outline, true) > _TOUCHING for true in page.outlines)


def _printed(outline: np.ndarray, page: RealPage) -> bool:
    on_top = outline[:, 1].mean() < _PRINT_ENDS * page.file.size[1]
    return page.file.path.name.startswith("imp_") and on_top and not _outlined(outline, page)


def _error(read: Sequence[str], true: Sequence[str], form: Callable[[str], str]) -> str:
    return f"{character_error([*map(form, read)], [*map(form, true)]):.1%}"


def _french(text: str) -> str:
    return " ".join(re.sub("[<>]", "", text).replace("’", "'").split())


def finding(arguments: argparse.Namespace) -> Rows:
    finder = load_finder(arguments.finder)
    for name in ("copiste", "poilus"):
        every, outlined = [], []
        for page, _ in _pages(name, arguments):
            found = [trace.geometry.outline() for trace in finder.find(page.picture())]
            every.append(tally([own for own in found if not _printed(own, page)], page.outlines))
            outlined.append(tally([own for own in found if _outlined(own, page)], page.outlines))
        for title, tallies in (("", every), (", less those found where nothing is outlined", outlined)):
            scores = ", ".join(f"{kind} {value:.3f}" for kind, value in finding_scores(tallies).items())
            yield f"lines of {len(every)} {name} pages{title}", scores


def french(arguments: argparse.Namespace) -> Rows:
    reader, pages = hwr_zoo.load(arguments.latin), _pages("copiste", arguments)
    true = [" ".join(line.text for line in lines) for _, lines in pages]

    def ours(picture: np.ndarray) -> list[tuple[np.ndarray, str]]:
        lines = reader.predict(picture, page=True, finder=arguments.finder)
        return [(np.array(line.outline), line.text) for line in lines]

    def error(read: Callable[[np.ndarray], list[tuple[np.ndarray, str]]]) -> str:
        texts = [" ".join(text for at, text in read(page.picture()) if not _printed(at, page)) for page, _ in pages]
        return _error(texts, true, _french)

    given = [
        " ".join(own.text for own in reader.predict([line.content.load() for line in lines])) for _, lines in pages
    ]
    yield f"character error of {len(pages)} copiste pages, with the given outlines", _error(given, true, _french)
    yield "the same, with the lines found", error(ours)
    if not arguments.no_peer:
        from benchmarks.ppocr_pages import read_page

        yield "the same, by PP-OCRv6 with its detector", error(read_page)


def pasted(pictures: list[np.ndarray], vertical: bool) -> np.ndarray:
    """A page of these lines at one size, each on its own paper made as light as the page."""
    strips = []
    for picture in pictures:
        picture = np.rot90(picture) if vertical else picture
        light = np.median(picture) < picture.mean()  # Light ink on a dark board.
        size = max(1, round(picture.shape[1] * _PASTED_HEIGHT / len(picture))), _PASTED_HEIGHT
        # Enlarging by area would make blocks of the pixels.
        way = cv2.INTER_AREA if len(picture) > _PASTED_HEIGHT else cv2.INTER_CUBIC
        strip = cv2.resize(~picture if light else picture, size, interpolation=way)
        strips.append(cv2.convertScaleAbs(strip, alpha=235 / max(1, np.median(strip))))
    pitch, margin = round(1.4 * _PASTED_HEIGHT), 100
    page = np.full((pitch * len(strips) + 2 * margin, max(own.shape[1] for own in strips) + 2 * margin), 235, np.uint8)
    for number, strip in enumerate(strips):
        page[margin + number * pitch :, margin:][: len(strip), : strip.shape[1]] = strip
    return np.rot90(page, -1).copy() if vertical else page


def japanese(arguments: argparse.Namespace) -> Rows:
    reader = hwr_zoo.load(arguments.japanese)
    for way in ("horizontal", "vertical"):
        lines = read_samples(data_folder() / "ja_wild" / f"{way}.csv")
        groups = [lines[start : start + _PASTED_LINES] for start in range(0, len(lines), _PASTED_LINES)]
        true, alone, together = [], [], []
        for group in groups[:: arguments.every if way == "horizontal" else 1]:
            pictures: list[Any] = [line.content.load() for line in group]
            found = reader.predict(pasted(pictures, way == "vertical"), page=True, finder=arguments.finder)
            true.append("".join(line.text for line in group))
            alone.append("".join(own.text for own in reader.predict(pictures, direction=way)))
            together.append("".join(own.text for own in found))
        errors = (_error(read, true, folded) for read in (alone, together))
        yield f"character error of {way} ja_wild lines (validation): alone, and pasted into pages", ", ".join(errors)


def _a4_pages(arguments: argparse.Namespace, count: int) -> list[np.ndarray]:
    """The fullest sheets, enlarged to A4 at 300 dpi."""
    fullest = sorted(_pages("copiste", arguments), key=lambda pair: -len(pair[1]))[:count]
    return [cv2.resize(page.picture(), _A4, interpolation=cv2.INTER_CUBIC) for page, _ in fullest]


def speed(arguments: argparse.Namespace) -> Rows:
    from benchmarks.ppocr_pages import read_page

    reader, (first, *pages) = hwr_zoo.load(arguments.latin), _a4_pages(arguments, 4)
    ways: dict[str, Callable[[np.ndarray], object]] = {
        "latin": lambda page: reader.predict(page, page=True, finder=arguments.finder),
        "PP-OCRv6": read_page,
    }
    for name, read in ways.items():
        read(first)
        wall, processor = time.perf_counter(), time.process_time()
        for page in pages:
            read(page)
        times = (time.perf_counter() - wall) / len(pages), (time.process_time() - processor) / len(pages)
        yield f"an A4 page at 300 dpi, by {name}", "{:.2f} s, and {:.2f} s of processor time".format(*times)


def memory(arguments: argparse.Namespace) -> Rows:
    """Linux only. The command is started by a small process, since a child's peak is at least its parent's size."""
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    page = Image.fromarray(_a4_pages(arguments, 1)[0])
    for count in (1, arguments.long):
        with tempfile.TemporaryDirectory() as folder:
            page.save(
                path := Path(folder, "scan.pdf"), save_all=True, append_images=[page] * (count - 1), dpi=(300, 300)
            )
            command = [Path(__file__).parents[1] / "predict.py", arguments.latin, path, "--page"]
            peak = subprocess.check_output([sys.executable, "-c", measure, sys.executable, *map(str, command)])
        yield f"peak memory of hwr-predict on a PDF of {count} such page(s)", f"{int(peak) / 2**20:.2f} GB"


def main() -> None:
    jobs = {job.__name__: job for job in (finding, french, japanese, speed, memory)}
    parser = argparse.ArgumentParser(description="Measure the finding and reading of whole pages.")
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=list(jobs), help="default: all")
    parser.add_argument("--part", choices=["val", "test"], default="test")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth page")
    parser.add_argument("--long", type=int, default=100, metavar="N", help="pages in the long PDF (default: 100)")
    parser.add_argument("--no-peer", action="store_true", help="leave PP-OCRv6 out of the job french")
    for option, name in (("latin", "latin"), ("japanese", "japanese"), ("finder", "line_finder")):
        parser.add_argument(f"--{option}", default=name, metavar="CHECKPOINT")
    arguments = parser.parse_args()
    print_results(row for name in arguments.jobs for row in jobs[name](arguments))


if __name__ == "__main__":
    main()

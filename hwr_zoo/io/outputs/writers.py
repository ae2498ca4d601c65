"""Writing results as they come, in any format. Each writer of files is imported only when it is used."""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import count, groupby
from pathlib import Path

from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.outputs.streams import print_predictions
from hwr_zoo.io.pages import PageLine
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample

_log = logging.getLogger(__name__)
Result = tuple[Sample, Prediction]


def write_results(results: Iterable[Result], form: str, folder: Path | None, min_confidence: float | None) -> int:
    """For inputs that are each one line or character. Gives the number that failed."""
    failures = 0

    def counted() -> Iterator[Result]:
        nonlocal failures
        for sample, prediction in results:
            failures += _reported(prediction)
            yield sample, prediction

    if folder is None:
        print_predictions((prediction for _, prediction in counted()), form, min_confidence)
    else:
        folder.mkdir(parents=True, exist_ok=True)
        {"alto": _alto, "overlay": _overlays}[form](counted(), folder)
    return failures


def write_pages(pages: Iterable[PageResult], form: str, folder: Path | None, min_confidence: float | None) -> int:
    """For whole pages. Gives the number of pages and lines that failed."""
    failures = 0

    def counted() -> Iterator[PageResult]:
        nonlocal failures
        for page in pages:
            failures += sum(map(_reported, page.predictions))
            if not page.predictions:
                _log.info("%s: no lines were found.", page.sample.source)
            yield page

    if folder is None:
        print_predictions((line for page in counted() for line in page.predictions), form, min_confidence)
    else:
        folder.mkdir(parents=True, exist_ok=True)
        {"alto": _alto_pages, "overlay": _page_overlays, "pdf": _pdfs}[form](counted(), folder)
    return failures


def _reported(prediction: Prediction) -> bool:
    """Whether it is an error, which is then logged."""
    if prediction.error is not None:
        named = prediction.error.startswith(prediction.source)
        _log.error("error: %s", prediction.error if named else f"{prediction.source}: {prediction.error}")
    return prediction.error is not None


def _unused(folder: Path, source: str, suffix: str) -> Path:
    """Inputs from different folders may share a name, and no file is ever replaced."""
    stem = re.sub(r"\W+", "_", re.sub(r"\.\w+(?=#|,|$)", "", Path(source).name))[:150]
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())


def _overlays(results: Iterable[Result], folder: Path) -> None:
    from hwr_zoo.evaluation import figures

    for sample, prediction in results:
        if prediction.error is None:
            figures.captioned(figures.overlay(sample, prediction), prediction.text).save(
                path := _unused(folder, sample.source, ".png")
            )
            print(path)


def _alto(results: Iterable[Result], folder: Path) -> None:
    from hwr_zoo.io.outputs.alto import alto_document

    def document(result: Result) -> str:
        return result[0].source.rpartition("#")[0] if isinstance(result[0].content, PageLine) else result[0].source

    for source, group in groupby(results, document):
        lines = list(group)
        if any(prediction.error is None for _, prediction in lines):
            (path := _unused(folder, source, ".xml")).write_bytes(alto_document(lines))
            print(path)


def _page_overlays(pages: Iterable[PageResult], folder: Path) -> None:
    from hwr_zoo.io.outputs.overlay import page_overlay

    for page in pages:
        if page.error is None:
            page_overlay(page).save(path := _unused(folder, page.sample.source, ".png"), compress_level=3)
            print(path)


def _alto_pages(pages: Iterable[PageResult], folder: Path) -> None:
    from hwr_zoo.io.outputs.alto import alto_page

    for page in pages:
        if page.error is None:
            (path := _unused(folder, page.sample.source, ".xml")).write_bytes(alto_page(page))
            print(path)


def _pdfs(pages: Iterable[PageResult], folder: Path) -> None:
    from hwr_zoo.io.outputs.pdf import write_pdf

    for file, own in groupby(pages, lambda page: page.file):
        if write_pdf(own, path := _unused(folder, file, ".pdf")):
            print(path)

"""Writing results as they come, in any format. Each writer of files is imported only when it is used."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io.outputs.file_names import FileNames
from hwr_zoo.io.outputs.formats import FORMATS
from hwr_zoo.io.outputs.one_file import OneFile
from hwr_zoo.io.outputs.page_result import PageResult, Result
from hwr_zoo.io.outputs.records import Records
from hwr_zoo.io.pages import PageLine
from hwr_zoo.locations import atomic
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample

_log = logging.getLogger(__name__)


class Writer:
    """`output` is a file, a folder or None for stdout, as the format `form` has it. `fields` are a form's.

    `written` lists the files, each of which is also given to `announce`, and `failures` counts what went wrong.
    """

    def __init__(
        self,
        form: str,
        output: Path | None,
        min_confidence: float | None = None,
        separator: str = ",",
        fields: Sequence[str] = (),
        skip_existing: bool = False,
        announce: Callable[[Path], object] = lambda path: None,
    ) -> None:
        self._form, self._output, self._skip_existing, self._announce = form, output, skip_existing, announce
        self._records = Records(min_confidence, fields)
        self._one_file = None
        if FORMATS[form].one_file:
            self._one_file = OneFile(form, output, self._records, separator, skip_existing)
        elif output is None or output.is_file():
            raise InputError(f"--format {form} writes a file for each input, and needs --output FOLDER")
        self._names = FileNames(output or Path(), FORMATS[form].suffix)
        self.written: list[Path] = []
        self.failures = 0

    def pending(self, samples: list[Sample]) -> list[Sample]:
        """Those of all the inputs that are still to be read."""
        if (one_file := self._one_file) is not None:
            return [sample for sample in samples if not (self._skip_existing and one_file.has(sample.source))]
        self._names.plan(map(self._document, samples))
        if not self._skip_existing:
            return samples
        return [sample for sample in samples if not self._names.planned(self._document(sample)).exists()]

    def write_lines(self, results: Iterable[Result]) -> None:
        """For inputs that are each one line or character."""
        results = self._reported_lines(results)
        if self._one_file is not None:
            self._write_one_file(self._one_file, ([prediction] for _, prediction in results))
            return
        for document, group in groupby(results, lambda result: self._document(result[0])):
            lines = list(group)
            if any(prediction.error is None for _, prediction in lines):
                self._save(document, self._lines_as_bytes(lines))

    def write_pages(self, pages: Iterable[PageResult]) -> None:
        """For whole pages, or a form's sheets."""
        pages = self._reported(pages)
        if self._one_file is not None:
            self._write_one_file(self._one_file, (page.predictions for page in pages))
        elif self._form == "pdf":
            self._write_pdfs(pages)
        else:
            for page in pages:
                if page.error is None:
                    self._save(page.sample.source, self._page_as_bytes(page))

    def _document(self, sample: Sample) -> str:
        """What the samples that go into one file have in common."""
        if self._form == "pdf":
            return PageResult(sample).file
        if self._form != "overlay" and isinstance(sample.content, PageLine):
            return sample.source.rpartition("#")[0]
        return sample.source

    def _report(self, predictions: list[Prediction]) -> None:
        for prediction in predictions:
            if (error := prediction.error) is not None:
                self.failures += 1
                _log.error(
                    "error: %s", error if error.startswith(prediction.source) else f"{prediction.source}: {error}"
                )

    def _reported(self, pages: Iterable[PageResult]) -> Iterator[PageResult]:
        for page in pages:
            self._report(page.predictions)
            if not page.predictions:
                _log.info("%s: no lines were found.", page.sample.source)
            yield page

    def _reported_lines(self, results: Iterable[Result]) -> Iterator[Result]:
        for sample, prediction in results:
            self._report([prediction])
            yield sample, prediction

    def _write_one_file(self, file: OneFile, inputs: Iterable[list[Prediction]]) -> None:
        file.write(inputs)
        if self._output is not None:
            self.written.append(self._output)

    def _save(self, document: str, content: bytes) -> None:
        with atomic(path := self._names.unused(document)) as temporary:
            temporary.write_bytes(content)
        self.written.append(path)
        self._announce(path)

    def _lines_as_bytes(self, lines: list[Result]) -> bytes:
        from hwr_zoo.io.outputs import alto, layouts, overlay, page_xml

        if self._form == "overlay":
            return overlay.as_png(overlay.line_overlay(*lines[0]))
        return alto.alto_document(lines) if self._form == "alto" else page_xml.page_xml(layouts.lines_layout(lines))

    def _page_as_bytes(self, page: PageResult) -> bytes:
        from hwr_zoo.io.outputs import alto, layouts, overlay, page_xml

        if self._form == "overlay":
            return overlay.as_png(overlay.page_overlay(page, self._records.needs_check))
        return alto.alto_page(page) if self._form == "alto" else page_xml.page_xml(layouts.page_layout(page))

    def _write_pdfs(self, pages: Iterable[PageResult]) -> None:
        from hwr_zoo.io.outputs.pdf import SearchablePdf

        for file, group in groupby(pages, lambda page: page.file):
            with SearchablePdf() as document:
                for page in group:
                    document.add(page)
                try:
                    content = document.finish()
                except InputError as error:
                    self._report([Prediction(file, error=str(error))])
                    continue
            if content is not None:
                self._save(file, content)

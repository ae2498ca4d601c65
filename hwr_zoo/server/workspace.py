"""The folder and the reader together: reading in the background, while requests go first."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.prediction import Box
from hwr_zoo.server.folder import Folder
from hwr_zoo.server.form import Form
from hwr_zoo.server.lines import Line, drawn_geometry, insert, merged
from hwr_zoo.server.page import Page
from hwr_zoo.server.readers import LoadedReader, Settings

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_RESCAN_SECONDS = 2.0
_RESCAN_SHARE = 0.05
"""Of the time, at most, that goes on looking through a large folder."""
_PAUSE_SECONDS = 1.0
"""After a request, the next one is given this long to come before a page is begun, as the pad's strokes do."""
_LEAST_BOX = 4


class Workspace:
    """`start` is the checkpoint that was named, and `reader` the one in use: it, or one tuned from it."""

    def __init__(self, settings: Settings, root: Path) -> None:
        self.folder = Folder(root, is_form=settings.template is not None)
        self.form = None if settings.template is None else Form(settings.template, self.folder)
        self.start = self.reader = LoadedReader(settings)
        if self.form is not None and not self.start.model.reads_lines:
            raise InputError(f"{self.start.model.name} reads isolated characters, and a form needs a reader of lines")
        if settings.finder is not None:
            _ = self.start.page_reader  # A bad one is refused now, and not for each page.
        self.reading: Page | None = None
        self._wanted: Page | None = None
        self._resume_at = 0.0
        self._model_thread = ThreadPoolExecutor(1, "reader")
        self._wake, self._closed = threading.Event(), False
        self._background = threading.Thread(target=self._read_folder, name="folder", daemon=True)

    def open(self) -> None:
        self.folder.rescan()
        self._background.start()

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        self._model_thread.shutdown(cancel_futures=True)
        self._background.join()

    def submit(self, job: Callable[[], _Result]) -> Future[_Result]:
        """Run a job that uses a model. It waits for the page that is being read, but not for the rest."""
        future = self._model_thread.submit(job)
        future.add_done_callback(self._pause)
        return future

    def _pause(self, _: object) -> None:
        self._resume_at = time.monotonic() + _PAUSE_SECONDS

    def use(self, reader: LoadedReader) -> None:
        """The lines that are still open will be read again."""
        self.reader = reader
        self._wake.set()

    def prefer(self, page: Page) -> None:
        """It is read next, if it has to be."""
        self._wanted = page
        self._wake.set()

    def is_waiting(self, page: Page) -> bool:
        """A page that failed is tried again with another reader or template, or once a file has changed."""
        summary = page.summary
        return summary.read_by != self._key(self.reader) and not (summary.error and not summary.read_by)

    def _key(self, reader: LoadedReader) -> str:
        return reader.key + (self.form.key if self.form else "")

    def _read_folder(self) -> None:
        rescan_at = 0.0
        while not self._closed:
            self._wake.clear()
            if (now := time.monotonic()) >= rescan_at:
                self._refresh()
                rescan_at = now + max(_RESCAN_SECONDS, (time.monotonic() - now) / _RESCAN_SHARE)
            waiting = [page for page in self.folder.pages.values() if self.is_waiting(page)]
            if self.form is not None and self.form.template is None:
                self._wake.wait(_PAUSE_SECONDS)
            elif self._wanted in waiting:
                self._read_guarded(self._wanted)
            elif waiting and time.monotonic() >= self._resume_at:
                self._read_guarded(waiting[0])
            else:
                self._wake.wait(_PAUSE_SECONDS)

    def _refresh(self) -> None:
        self.folder.rescan()
        if self.form is not None:
            self.form.refresh()
        for page in self.folder.pages.values():
            if not self._closed:
                page.refresh()

    def _read_guarded(self, page: Page) -> None:
        """Whatever goes wrong with one page, the others are read."""
        self.reading, reader, key = page, self.reader, self._key(self.reader)
        try:
            self._model_thread.submit(self._read_sheet if self.form else self._read_page, page, reader, key).result()
        except (InputError, OSError, CancelledError) as error:
            page.fail(first_line(error).removeprefix(f"{page.file.path}: "), key)
        except Exception as error:
            if not self._closed:
                _log.exception("error: %s could not be read.", page.sample.source)
            page.fail(f"it could not be read: {first_line(error)}", key)
        self.reading = None

    def _read_sheet(self, page: Page, reader: LoadedReader, key: str) -> None:
        assert self.form is not None and self.form.template is not None
        sheets = [sheet.sample for sheet in self.folder.pages.values()]
        fields, size = reader.read_fields(page.sample, self.form.template, sheets), page.file.size
        with page.editing() as draft:
            draft.lines, draft.size, draft.read_by = fields, size, key

    def _read_page(self, page: Page, reader: LoadedReader, key: str) -> None:
        """People go on correcting meanwhile, so the result is put into the draft as it is by then."""
        before = page.load()
        if before.found_by != self.start.key:
            found, size = reader.find_lines(page.sample), page.file.size
            with page.editing() as draft:
                draft.lines, draft.size = merged(found, draft.lines), size
                draft.found_by, draft.read_by = self.start.key, key
            return
        is_due = before.read_by != key and any(line.is_open for line in before.lines)
        # Confirmed lines are among them, since a line is cut out with regard to its neighbours.
        lines = [line for line in before.lines if is_due and not line.deleted]
        readings = reader.read_again(page.sample, lines)
        with page.editing() as draft:
            for old, reading in zip(lines, readings):
                if (line := draft.line(old.id)) is not None and line.is_open and reading.error is None:
                    place: dict[str, Any] = {name: line.reading[name] for name in ("box", "outline", "baseline")}
                    line.reading = asdict(reading) | place
            draft.read_by = key

    def add_line(self, page: Page, box: Box) -> Line:
        """Read a line that was missed, and put it in its place in the reading order."""
        if self.form is not None:
            raise InputError("a form has fields, which are drawn in its template")
        (width, height), (x0, y0, x1, y1) = page.file.size, box
        x0, y0, x1, y1 = box = max(0, x0), max(0, y0), min(width, x1), min(height, y1)
        if min(x1 - x0, y1 - y0) < _LEAST_BOX:
            raise InputError("the box is too small, or lies outside the page")
        geometry = drawn_geometry(box, page.load().lines)
        (reading,) = self.submit(lambda: self.reader.read_lines(page.sample, [geometry])).result()
        if reading.error is not None:
            raise InputError(reading.error)
        with page.editing() as draft:
            insert(draft.lines, line := Line.of(reading, drawn=True))
        return line

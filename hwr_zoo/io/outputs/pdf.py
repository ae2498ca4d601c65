"""A searchable PDF: an input's own pages, with a layer of invisible text."""

import io
import logging
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
import pikepdf
from pikepdf import Name

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import pdf
from hwr_zoo.io.images import ImageBytes, ImageFile
from hwr_zoo.io.outputs.layouts import page_layout
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.outputs.pdf_images import A4, add_scan
from hwr_zoo.io.outputs.pdf_text import Fonts, runs_of
from hwr_zoo.io.text_files import read_bytes
from hwr_zoo.samples import Sample, decoded

_log = logging.getLogger(__name__)


class SearchablePdf(ExitStack):
    """For the pages of one file. A PDF keeps all that it had, also the pages that were not read."""

    def __init__(self) -> None:
        super().__init__()
        self._first: Sample | None = None
        self._any_read = False
        self._error: str | None = None

    def add(self, page: PageResult) -> None:
        self._first = self._first or page.sample
        self._any_read |= page.error is None
        try:
            if self._error is None:
                self._add_to_pdf(page) if self._is_pdf else self._add_image(page)
        except (InputError, pikepdf.PdfError, pikepdf.PasswordError, IndexError) as error:
            self._error = first_line(error)

    def finish(self) -> bytes | None:
        """The file's content; None if every page failed."""
        if not self._any_read:
            return None
        try:
            if self._error is None:
                return self._saved()
        except pikepdf.PdfError as error:
            self._error = first_line(error)
        raise InputError(f"the text cannot be added to it: {self._error}")

    def _saved(self) -> bytes:
        self._fonts.finish()
        form: Any = self._document.Root.get("/AcroForm", {})
        if int(form.get("/SigFlags", 0)) & 1 and self._first is not None:
            _log.warning("warning: %s: its digital signature does not hold for the copy", PageResult(self._first).file)
        # The streams that were there stay as they were, and so do the permissions.
        self._document.save(
            file := io.BytesIO(),
            stream_decode_level=pikepdf.StreamDecodeLevel.none if not self._document.is_encrypted else None,
            fix_metadata_version=False,
            encryption=self._document.is_encrypted,
        )
        return file.getvalue()

    @cached_property
    def _data(self) -> bytes:
        """The input file, if there is one."""
        content = self._first.content if self._first else None
        if isinstance(content, ImageFile):
            return read_bytes(content.path)
        return content.data if isinstance(content, ImageBytes) else b""

    @property
    def _is_pdf(self) -> bool:
        return pdf.is_pdf(self._data)

    @cached_property
    def _document(self) -> pikepdf.Pdf:
        return self.enter_context(pikepdf.open(io.BytesIO(self._data)) if self._is_pdf else pikepdf.new())

    @cached_property
    def _fonts(self) -> Fonts:
        return Fonts(self._document)

    def _add_to_pdf(self, page: PageResult) -> None:
        if page.error is None:
            index = getattr(page.sample.content, "frame", None) or 0
            self._add_text(self._document.pages[index], page, *pdf.placement(io.BytesIO(self._data), index))

    def _add_image(self, page: PageResult) -> None:
        source = ImageBytes(self._data, getattr(page.sample.content, "frame", None)) if self._data else None
        try:
            picture = page.picture if page.error is None else np.asarray(page.sample.content.load())
            size = picture.shape[1], picture.shape[0]
            placement = add_scan(self._document, source or np.asarray(decoded(page.sample.content)), size)
        except (InputError, ValueError):
            self._add_notice(f"Page {page.sample.page} of the scan could not be decoded.")
            return
        if page.error is None:
            self._add_text(self._document.pages[-1], page, placement, np.zeros((0, 2, 2)))

    def _add_notice(self, text: str) -> None:
        """A page in place of one that has no picture, so that the rest keep their numbers."""
        sheet = self._document.add_blank_page(page_size=A4)
        font = pikepdf.Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
        sheet.contents_add(
            f"BT {sheet.add_resource(font, Name.Font, Name.Notice)} 14 Tf 72 750 Td ({text}) Tj ET".encode()
        )

    def _add_text(self, sheet: pikepdf.Page, page: PageResult, placement: np.ndarray, present: np.ndarray) -> None:
        """`placement` and `present` are as `io.pdf.placement` gives them."""
        height, width = page.picture.shape[:2]
        to_page = placement @ np.diag([1 / width, 1 / height, 1])
        to_pixels = np.linalg.inv(to_page)
        present = np.sort(present @ to_pixels[:2, :2].T + to_pixels[:2, 2], axis=1)
        runs = [run for block in page_layout(page).blocks for line in block.lines for run in runs_of(line, present)]
        if not runs:
            return
        names = {
            vertical: str(sheet.add_resource(self._fonts.font(vertical), Name.Font, prefix="Hidden"))
            for vertical in {run.vertical for run in runs}
        }
        text = "\n".join(run.operators(self._fonts, names[run.vertical], to_page) for run in runs)
        # The page's content may leave the coordinates changed, or its saved states open.
        depth = _open_states(sheet)
        sheet.contents_add(b"q\n", prepend=True)
        sheet.contents_add(("\nQ" * (depth + 1) + f"\nq BT 3 Tr\n{text}\nET Q\n").encode())


def _open_states(sheet: pikepdf.Page) -> int:
    """How many more times a page's content saves the graphics state than it restores it."""
    depth = 0
    for instruction in pikepdf.parse_content_stream(sheet, "q Q"):
        depth = depth + 1 if str(instruction.operator) == "q" else max(0, depth - 1)
    return depth

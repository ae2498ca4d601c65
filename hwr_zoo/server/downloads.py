"""The results in any output format, as one file to download."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from hwr_zoo.errors import InputError
from hwr_zoo.io.outputs.formats import FORMATS
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.outputs.writers import Writer
from hwr_zoo.server.corrected import corrected_blocks
from hwr_zoo.server.page import Page
from hwr_zoo.server.workspace import Workspace

_SHOW_THE_SCAN = ("overlay", "pdf")


def download(workspace: Workspace, format_name: str, page: Page | None) -> FileResponse:
    """Of one page, or of all. Several files come as a zip archive."""
    if format_name not in FORMATS:
        raise InputError(f"there is no format {format_name!r}; the formats are {', '.join(FORMATS)}")
    pages = [page] if page else list(workspace.folder.pages.values())
    if unread := sum(workspace.is_waiting(page) and not page.summary.read_by for page in pages):
        raise InputError(f"{unread} of the pages have not been read yet; wait, or download one page")
    temporary = Path(mkdtemp(prefix="hwr-serve-"))
    try:
        stem = Path(page.file.path if page else workspace.folder.root).stem or "pages"
        path = _write(workspace, pages, format_name, temporary / stem)
    except BaseException:
        shutil.rmtree(temporary)
        raise
    return FileResponse(path, filename=path.name, background=BackgroundTask(shutil.rmtree, temporary))


def _write(workspace: Workspace, pages: list[Page], format_name: str, stem: Path) -> Path:
    kind, template = FORMATS[format_name], workspace.form and workspace.form.template
    target = Path(f"{stem}{kind.suffix}") if kind.one_file else stem
    writer = Writer(format_name, target, fields=template.names if template else ())
    writer.write_pages(_results(pages, format_name in _SHOW_THE_SCAN))
    if kind.one_file:
        return target
    if not writer.written:
        raise InputError("none of the pages could be read")
    if len(writer.written) == 1:
        return writer.written[0]
    with ZipFile(archive := Path(f"{stem}-{format_name}.zip"), "w", ZIP_DEFLATED) as packed:
        for path in writer.written:
            packed.write(path, path.relative_to(target))
    return archive


def _results(pages: list[Page], with_pixels: bool) -> Iterator[PageResult]:
    for page in pages:
        sample = page.sample
        if page.summary.error is not None and not page.summary.confirmed:
            yield PageResult(sample, error=page.summary.error)
            continue
        draft = page.load()
        # The other writers take only the picture's size.
        picture = page.file.load() if with_pixels else np.broadcast_to(np.uint8(255), page.size(draft)[::-1])
        result = PageResult(sample, picture)
        yield replace(result, blocks=corrected_blocks(draft.lines, result.file, sample.page))

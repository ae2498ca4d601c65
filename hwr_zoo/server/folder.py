"""The folder that is served: its pages, the files that are added to it, and where the server's own files go."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from filelock import FileLock

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import images
from hwr_zoo.samples import Sample
from hwr_zoo.server.corrections import NOT_IN_XML
from hwr_zoo.server.page import Page, Stamp, stamp_of

_LONGEST_STEM = 200
"""Bytes. File systems allow 255, and the corrections' name is longer than the scan's."""
_NOT_IN_NAMES = re.compile(r'[\t\n\r<>:"|?*#]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.IGNORECASE)


class Folder:
    """`pages` maps each page's id to it, in the order of their names. It is replaced whole, and never changed."""

    def __init__(self, root: Path, is_form: bool = False) -> None:
        if not root.is_dir():
            raise InputError(f"{root}: {'is not a folder' if root.exists() else 'there is no such folder'}")
        self.root, self._as_typed, self.is_form = root.resolve(), root, is_form
        self.corrections, self.work = self.root / "corrections", self.root / ".hwr-serve"
        try:
            self.work.mkdir(exist_ok=True)
            (self.work / "lock").touch()
        except OSError as error:
            raise InputError(f"{root}: corrections cannot be saved there: {first_line(error)}") from error
        self.pages: dict[str, Page] = {}
        self._files: dict[Path, tuple[Stamp, list[Page]]] = {}
        self._listing, self._threads, self._servers = threading.Lock(), threading.Lock(), FileLock(self.work / "lock")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._threads, self._servers:
            yield

    def rescan(self) -> None:
        """Notice the files that have come, changed or gone."""
        with self._listing:
            files = {}
            for path in sorted(self._scans(), key=_natural):
                stamp, known = stamp_of(path), self._files.get(path)
                files[path] = known if known and known[0] == stamp else (stamp, self._pages_of(path))
            self._files = files
            self.pages = {page.id: page for _, pages in files.values() for page in pages}

    def _scans(self) -> Iterator[Path]:
        """Hidden files are left out, and so are links that lead out of the folder."""
        for parent, folders, names in os.walk(self.root):
            folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
            for path in (Path(parent, name) for name in names if not name.startswith(".")):
                if path.suffix.lower() in images.SUFFIXES and path.is_file() and self.holds(path):
                    yield path

    def holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.root)

    def _pages_of(self, path: Path) -> list[Page]:
        try:
            samples = images.page_samples(path)
        except InputError:
            samples = [Sample(str(path), images.ImageFile(path))]  # Reading it will give the cause.
        name, pages = path.relative_to(self.root).as_posix(), []
        for sample in samples:
            stem = f"{name}.{sample.page:04}" if len(samples) > 1 else name
            draft = self.work / ("fields" if self.is_form else "lines") / f"{stem}.json"
            shown = name + sample.source.removeprefix(str(path))
            sample = replace(sample, source=str(self._as_typed / shown))  # As hwr-predict would name it.
            pages.append(Page(shown, sample, self.corrections / f"{stem}.xml", draft, self.is_form, self._locked))
        return pages

    def add(self, name: str, data: bytes) -> list[Page]:
        """Keep an uploaded scan. No file is ever replaced, and one that is there already is not added again."""
        try:
            images.samples_from_bytes(data, name)[0].content.load()
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        stem, suffix = _safe_name(name, data)
        with self._listing:
            for number in count(1):
                path = self.root / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}"
                if self._holds_same(path, data) or self._created(path, data):
                    break
        self.rescan()
        return [page for page in self.pages.values() if page.file.path.samefile(path)]

    def _holds_same(self, path: Path, data: bytes) -> bool:
        return path.is_file() and self.holds(path) and path.stat().st_size == len(data) and path.read_bytes() == data

    def _created(self, path: Path, data: bytes) -> bool:
        """A name is not free while the corrections of an earlier scan bear it."""
        if any((self.corrections / f"{path.name}{ending}").exists() for ending in (".xml", ".0001.xml")):
            return False
        with suppress(FileExistsError), path.open("xb") as file:
            try:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                path.unlink()
                raise
            return True
        return False


def _natural(path: Path) -> list[tuple[str, int]]:
    """Page 2 goes before page 10."""
    return [(text, int(number or -1)) for text, number in re.findall(r"(\D*)(\d*)", str(path).casefold())]


def _safe_name(name: str, data: bytes) -> tuple[str, str]:
    """The stem and suffix of a visible file in the folder itself, on any system."""
    last = re.split(r"[/\\]", name)[-1]
    stem, suffix = os.path.splitext(_NOT_IN_NAMES.sub("_", NOT_IN_XML.sub("_", last)).strip(". "))
    if suffix.lower() not in images.SUFFIXES:
        # Formats are told by content, so the suffix only has to mark the file as a scan.
        stem, suffix = (
            stem + suffix,
            {b"%P": ".pdf", b"\x89P": ".png", b"II": ".tif", b"MM": ".tif"}.get(data[:2], ".jpg"),
        )
    return stem.encode()[:_LONGEST_STEM].decode(errors="ignore") or "scan", suffix

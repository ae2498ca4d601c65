"""The one way in: any supported file or folder to samples."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import archives, etl, images, manifests, notes, sheets, sidecars, unipen
from hwr_zoo.io.entries import Entry
from hwr_zoo.io.finding import PEN_SUFFIXES, FileIndex
from hwr_zoo.io.folders import Rows, read_folder
from hwr_zoo.io.gnt import read_gnt
from hwr_zoo.io.idx import read_idx
from hwr_zoo.io.inkml import read_inkml
from hwr_zoo.io.json_manifests import json_entries
from hwr_zoo.io.kinds import TABLE_SUFFIXES
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.pages import read_page
from hwr_zoo.io.rows import row_samples
from hwr_zoo.io.strokes import holds_strokes, read_json_strokes
from hwr_zoo.io.tables import read_json_records
from hwr_zoo.io.text_files import read_text, read_xml
from hwr_zoo.samples import Sample, Unreadable

__all__ = ["Unreadable", "read_samples"]

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]"])')


def read_samples(path: Path, options: ReadOptions | None = None) -> list[Sample]:
    """The samples of a file or folder, whose format is told from its content and name."""
    with notes.gathered():
        samples = _Reader().read(path, options or ReadOptions())
    if not samples:
        raise InputError(f"{path}: holds no samples")
    return samples


@dataclass(frozen=True)
class _Reader:
    """`tables` are the manifests that have led here, none of which may be reached again."""

    tables: tuple[Path, ...] = ()

    def read(self, path: Path, options: ReadOptions) -> list[Sample]:
        try:
            if path.is_dir() and not self.tables:
                return read_folder(path, path, options, self.read, self._manifest)
            return self._file(path, options)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: {first_line(error)}") from error

    def _file(self, path: Path, options: ReadOptions) -> list[Sample]:
        head, name, suffix = _head(path), path.name.lower(), path.suffix.lower()
        if suffix in images.SUFFIXES or images.is_image(head):
            pages, sidecar = images.page_samples(path), sidecars.beside(path) if options.labelled else None
            return sidecars.labelled(pages, sidecar, options) if sidecar else pages
        if not head:
            raise InputError(f"{path}: the file is empty")
        if sheets.is_workbook(path, head):
            return self._listed(manifests.sheet_entries(path, options), path, options)
        if name.endswith(archives.SUFFIXES) or head.startswith(b"PK\x03\x04"):
            return self._archive(path, options)
        if suffix == ".gnt":
            return _from(read_gnt(path), "the GNT records")
        if head.startswith((b"\0\0\x08\x03", b"\x1f\x8b")):
            return _from(read_idx(path, options), "the IDX labels")
        if suffix not in TABLE_SUFFIXES | PEN_SUFFIXES | {".xml", ".txt"} and (kind := etl.etl_kind(path)):
            return _from(etl.read_etl(path, kind), "the ETL records")
        if suffix in (".xml", ".inkml") or head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(
            b"<"
        ):
            return _xml_samples(path, options)
        text = read_text(path, options.encoding)
        if {"PEN_DOWN", "SEGMENT"} & set(unipen.KEYWORD.findall(text)):
            return _from(unipen.read_unipen(text, path, options), "the UNIPEN segments")
        if not _JSON.match(text):
            index = FileIndex.around(path)
            return self._listed(manifests.table_entries(text, path, options, index), path, options, index)
        records = read_json_records(text, path)
        if holds_strokes(records[0][1]):
            return _from(read_json_strokes(records, path, options), "the JSON strokes' texts")
        return self._listed(json_entries(records, path, options), path, options)

    def _archive(self, path: Path, options: ReadOptions) -> list[Sample]:
        folder = archives.unpacked(path, options.encoding)
        try:
            samples = read_folder(folder, path, options, self.read, self._manifest)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from error
        return [replace(sample, source=sample.source.replace(str(folder), str(path))) for sample in samples]

    def _rows(self, entries: list[Entry], path: Path, options: ReadOptions, index: FileIndex) -> Rows:
        if path.resolve() in self.tables:
            raise InputError(f"{path}: the manifest names itself")
        return row_samples(entries, path, options, index, _Reader((*self.tables, path.resolve())).read)

    def _listed(
        self, entries: list[Entry], path: Path, options: ReadOptions, index: FileIndex | None = None
    ) -> list[Sample]:
        return [sample for _, sample in self._rows(entries, path, options, index or FileIndex.around(path))]

    def _manifest(self, path: Path, options: ReadOptions, index: FileIndex) -> Rows:
        """A manifest in a folder. One that only lists files adds nothing to what the folder shows."""
        if sheets.is_workbook(path, _head(path)):
            entries = manifests.sheet_entries(path, options)
        elif _JSON.match(text := read_text(path, options.encoding)):
            entries = json_entries(read_json_records(text, path), path, options)
        else:
            entries = manifests.table_entries(text, path, options, index)
        return self._rows(entries, path, options, index) if any(entry.text for entry in entries) else []


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(images.HEAD_BYTES)


def _from(samples: list[Sample], label_source: str) -> list[Sample]:
    return [replace(sample, label_source=label_source) for sample in samples]


def _xml_samples(path: Path, options: ReadOptions) -> list[Sample]:
    root = read_xml(path, options.encoding)
    if root.tag not in ("ink", "alto", "PcGts"):
        raise InputError(f"{path}: XML with the root <{root.tag}> is neither PAGE, ALTO nor InkML")
    return (
        _from(read_inkml(root, path, options), "the InkML annotations") if root.tag == "ink" else read_page(root, path)
    )

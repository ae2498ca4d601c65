"""The one way in: any supported file or folder to samples."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_zoo.data.formats import archives, etl, images, manifests, unipen
from hwr_zoo.data.formats.gnt import read_gnt
from hwr_zoo.data.formats.idx import read_idx
from hwr_zoo.data.formats.inkml import read_inkml
from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.pages import PageLine, read_page
from hwr_zoo.data.formats.strokes import holds_strokes, read_json_strokes
from hwr_zoo.data.formats.tables import read_json_records
from hwr_zoo.data.formats.text_files import read_bytes, read_text, read_xml
from hwr_zoo.data.samples import Sample, Unreadable
from hwr_zoo.errors import InputError, first_line
from hwr_zoo.features.ink import Writing
from hwr_zoo.text import canonical, compose

_log = logging.getLogger(__name__)
_PEN_SUFFIXES = {".json", ".inkml", ".dat", ".unipen"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".jsonl", ".txt"}


def read_samples(path: Path, options: ReadOptions | None = None) -> list[Sample]:
    """The samples of a file or folder, whose format is told from its content and name."""
    options = options or ReadOptions()
    try:
        samples = _read_folder(path, options) if path.is_dir() else _read_file(path, options)
    except OSError as error:
        raise InputError(f"{path}: {first_line(error)}") from error
    if not samples:
        raise InputError(f"{path}: holds no samples")
    return samples


def _read_file(path: Path, options: ReadOptions) -> list[Sample]:
    with path.open("rb") as file:
        head = file.read(images.HEAD_BYTES)
    name, suffix = path.name.lower(), path.suffix.lower()
    if suffix in images.SUFFIXES or images.is_image(head):
        pages = images.page_samples(path)
        return pages if len(pages) > 1 else [replace(_image_sample(path, options), content=pages[0].content)]
    if not head:
        raise InputError(f"{path}: the file is empty")
    if suffix in (".xls", ".xlsx", ".ods", ".pdf"):
        raise InputError(f"{path}: {suffix} files are not read; save a table as CSV, and a page as an image")
    if name.endswith(archives.SUFFIXES) or head.startswith(b"PK\x03\x04"):
        folder = archives.unpacked(path)
        try:
            samples = _read_folder(folder, options)
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from error
        return [replace(sample, source=sample.source.replace(str(folder), str(path))) for sample in samples]
    if suffix == ".gnt":
        return read_gnt(path)
    if head.startswith((b"\0\0\x08\x03", b"\x1f\x8b")):
        return read_idx(path, options)
    if suffix not in _TABLE_SUFFIXES | _PEN_SUFFIXES | {".xml"} and (kind := etl.etl_kind(path)):
        return etl.read_etl(path, kind)
    if suffix in (".xml", ".inkml") or head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
        root = read_xml(path, options.encoding)
        if root.tag not in ("ink", "alto", "PcGts"):
            raise InputError(f"{path}: XML with the root <{root.tag}> is neither PAGE, ALTO nor InkML")
        return read_inkml(root, path, options) if root.tag == "ink" else read_page(root, path)
    return _read_text_file(path, options)


def _read_text_file(path: Path, options: ReadOptions) -> list[Sample]:
    text = read_text(path, options.encoding)
    if {"PEN_DOWN", "SEGMENT"} & set(unipen.KEYWORD.findall(text)):
        return unipen.read_unipen(text, path, options)
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text):
        records = read_json_records(text, path)
        if holds_strokes(records[0][1]):
            return read_json_strokes(records, path, options)
        entries = manifests.json_entries(records, path, options)
    else:
        entries = manifests.table_entries(text, path, options)
    samples = []
    for row, name, label, writer in entries:
        file = manifests.locate(path.parent, name)
        pen = file.suffix.lower() in _PEN_SUFFIXES
        source = f"{path}, row {row}" if options.labelled else str(file)
        content = _PenFile(file, options) if pen else images.ImageFile(file)
        samples.append(Sample(source, content, canonical(label), writer.strip(), pen=pen))
    return samples


@dataclass(frozen=True)
class _PenFile:
    """All the strokes of a pen file that a manifest names."""

    path: Path
    options: ReadOptions

    def load(self) -> Writing:
        samples = read_samples(self.path, replace(self.options, level="ink" if self.path.suffix == ".inkml" else None))
        if len(samples) != 1 or not samples[0].pen:
            raise InputError(f"{self.path}: holds {len(samples)} samples, where a manifest's row needs one")
        return samples[0].content.load()

    def fingerprint(self) -> bytes:
        return read_bytes(self.path) + self.options.y_axis.encode()


def _transcript(image: Path) -> Path | None:
    names = (image.stem, image.name, image.name.split(".")[0])
    return next((path for name in names if (path := image.with_name(f"{name}.gt.txt")).is_file()), None)


def _image_sample(path: Path, options: ReadOptions) -> Sample:
    transcript = _transcript(path) if options.labelled else None
    text = canonical(read_text(transcript, options.encoding)) if transcript else ""
    return Sample(str(path), images.ImageFile(path), text)


def _is_container(path: Path) -> bool:
    """Whether a file in a folder holds samples of its own."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if suffix in _PEN_SUFFIXES | {".xml", ".txt", ".jsonl", ".tra", ".tes"} and not name.endswith(".gt.txt"):
        with path.open("rb") as file:
            head = file.read(2**16).replace(b"\0", b"")
        return bool(
            re.search(rb'<(\w+:)?(alto|PcGts|ink)\b|\n\.(PEN_DOWN|SEGMENT)|"(strokes|traces|ink)"|^\[\s*\[', head)
        )
    return suffix == ".gnt" or bool(etl.NAME.match(name) and not suffix) or ("images" in name and "idx" in name)


def _folder_manifest(folder: Path, files: list[Path], options: ReadOptions) -> list[Sample]:
    """The samples of the folder's one manifest; none if it has none."""
    top = min(len(path.parts) for path in files)
    found = {}
    for path in files:
        is_table = path.suffix.lower() in _TABLE_SUFFIXES and not path.name.endswith(".gt.txt")
        if len(path.parts) == top and is_table and not _is_container(path):
            try:
                found[path.name] = _read_file(path, options)
            except InputError:
                if path.suffix.lower() != ".txt":  # Notes and licences are text files too.
                    raise
    if len(found) > 1:
        raise InputError(f"{folder}: holds several manifests ({', '.join(found)}); name the one to use")
    return next(iter(found.values()), [])


def _read_folder(folder: Path, options: ReadOptions) -> list[Sample]:
    files = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
    )
    transcripts = [path for path in files if path.name.endswith(".gt.txt")] if options.labelled else []
    if options.labelled and files and not transcripts and (listed := _folder_manifest(folder, files, options)):
        return listed
    samples: list[Sample] = []
    pages: set[Path] = set()
    for path in filter(_is_container, files):
        try:
            own = _read_file(path, options)
        except InputError as error:
            if options.labelled:
                raise
            own = [Sample(str(path), Unreadable(error))]
        page = {sample.content.image.resolve() for sample in own if isinstance(sample.content, PageLine)}
        if page & pages:
            _log.info("%s: left out, as another file describes the same page.", path)
        else:
            samples += [s if s.text or not s.pen else replace(s, text=_class_name(path, folder)) for s in own]
        pages |= page
    pictures = [path for path in files if path.suffix.lower() in images.SUFFIXES and path.resolve() not in pages]
    if transcripts:
        for orphan in sorted(set(transcripts) - set(map(_transcript, pictures))):
            missing = Unreadable(InputError("there is no image for this transcript"))
            samples.append(Sample(str(orphan), missing, canonical(read_text(orphan, options.encoding))))
        return samples + [_image_sample(path, options) for path in pictures]
    if options.labelled and not samples and len({path.parent for path in pictures}) == 1:
        raise InputError(f"{folder}: the images have no labels; add a manifest or .gt.txt files, or a folder per class")
    for path in pictures:
        try:
            samples += [replace(page, text=_class_name(path, folder)) for page in images.page_samples(path)]
        except InputError as error:
            samples.append(Sample(str(path), Unreadable(error)))
    return samples


def _class_name(path: Path, root: Path) -> str:
    name = "" if path.parent == root else path.parent.name
    code = re.fullmatch(r"[Uu]\+(10[0-9A-Fa-f]{4}|[0-9A-Fa-f]{4,5})", name)
    return compose(chr(int(code[1], 16)) if code else name)

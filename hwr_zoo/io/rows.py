"""From a manifest's rows to samples."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io import images
from hwr_zoo.io.entries import Entry
from hwr_zoo.io.finding import PEN_SUFFIXES, FileIndex, exists, find_all
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.regions import Region, in_pixels
from hwr_zoo.io.text_files import read_bytes
from hwr_zoo.samples import Sample, Unreadable
from hwr_zoo.text import canonical
from hwr_zoo.writing import Writing

Read = Callable[[Path, ReadOptions], list[Sample]]
# How sources name one sample of a file: page.xml#line_3, scan.pdf#page=2, pen.dat, row 7.
_PLACE = re.compile(r"(.+?(?:\.\w+|ETL[^/\\]*|ubyte))(#[^/\\]+|, row \d+[^/\\]*)")


@dataclass(frozen=True)
class _PenFile:
    """All the strokes of a pen file that a manifest names."""

    path: Path
    options: ReadOptions
    read: Read

    def load(self) -> Writing:
        samples = self.read(self.path, replace(self.options, level="ink" if self.path.suffix == ".inkml" else None))
        if len(samples) != 1 or not samples[0].pen:
            raise InputError(f"{self.path}: holds {len(samples)} samples, where a manifest's row needs one")
        return samples[0].content.load()

    def fingerprint(self) -> bytes:
        return read_bytes(self.path) + self.options.y_axis.encode()


def _split(name: str) -> tuple[str, str]:
    match = _PLACE.fullmatch(name.strip())
    return (match[1], match[2]) if match and Path(name).suffix.lower() not in images.SUFFIXES else (name, "")


def row_samples(
    entries: list[Entry], table: Path, options: ReadOptions, index: FileIndex, read: Read
) -> list[tuple[Path, Sample]]:
    """Each row's file and sample. A row that only lists a file gives all its samples, with their own labels."""
    names = [_split(entry.file) for entry in entries]
    files = find_all([(entry.folder, name) for entry, (name, _) in zip(entries, names)], table, index)
    bare = replace(options, labelled=False, path_column=None, text_column=None, writer_column=None)

    @cache
    def places(file: Path) -> dict[str, Sample] | InputError:
        try:
            return {sample.source.removeprefix(str(file)): sample for sample in read(file, bare)}
        except InputError as error:
            return error

    pairs = []
    for entry, file, (_, place) in zip(entries, files, names):
        source = f"{table}, row {entry.row}"
        try:
            if not entry.file.strip():
                raise InputError("the row names no file")
            if entry.text is None and not place and entry.outline is None and not entry.page:
                pairs += [(file, replace(nested, part=entry.part)) for nested in read(file, options)]
                continue
            sample = _named(entry, file, place, places, bare, read)
        except InputError as error:
            sample = Sample(source, Unreadable(error))
        named_source = source if options.labelled or entry.outline is not None else sample.source
        text, writer = canonical(entry.text or ""), canonical(entry.writer) or sample.writer
        pairs.append(
            (
                file,
                replace(
                    sample,
                    source=named_source,
                    text=text,
                    writer=writer,
                    label_source=entry.label_source,
                    part=entry.part,
                ),
            )
        )
    return pairs


def _named(
    entry: Entry,
    file: Path,
    place: str,
    places: Callable[[Path], dict[str, Sample] | InputError],
    options: ReadOptions,
    read: Read,
) -> Sample:
    """The writing that a row points to. The usual row, a whole image, is not opened yet."""
    suffix = file.suffix.lower()
    if place or suffix == ".xml" or (entry.page and suffix in images.PAGED_SUFFIXES and exists(file)):
        if isinstance(held := places(file), InputError):
            raise held
        if not place and len(held) > 1 and suffix != ".xml":
            place = f"#page={entry.page.removesuffix('.0')}"
        if len(held) == 1 and place in ("", "#page=1"):
            (place,) = held
        if place not in held:
            raise InputError(f"{file}: has {len(held)} pages or samples, and the row names none of them")
        sample = held[place]
    elif suffix in PEN_SUFFIXES:
        sample = Sample(str(file), _PenFile(file, options, read), pen=True)
    else:
        sample = Sample(str(file), images.ImageFile(file))
    if entry.outline is None or not isinstance(sample.content, images.ImageFile):
        return sample
    region = Region(sample.content.path, in_pixels(entry.outline), frame=sample.content.frame, angle=entry.angle)
    return replace(sample, content=region, origin=region.origin)

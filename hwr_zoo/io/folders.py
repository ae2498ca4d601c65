"""A folder's samples: its labels are looked for wherever they could be, and what is not read is counted."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import class_folders, images, notes, sidecars, unipen
from hwr_zoo.io.columns import part_called
from hwr_zoo.io.finding import FileIndex, exists, walk
from hwr_zoo.io.kinds import TABLE_SUFFIXES, Kind, kind_of
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.pages import PageLine, page_image
from hwr_zoo.io.rows import Read
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.samples import Sample, Unreadable

Rows = list[tuple[Path, Sample]]
"""Samples, each with the file that holds its writing."""
ReadManifest = Callable[[Path, ReadOptions, FileIndex], Rows]
_MANIFEST_SUFFIXES = TABLE_SUFFIXES | {"", ".txt", ".lst", ".list", ".gt", ".dat", ".ln", ".labels"}
CORRECTIONS = "corrections"
_BESIDE_PADDLE_LABELS = ("fileState.txt", "rec_gt.txt")


def read_folder(
    root: Path, shown_as: Path, options: ReadOptions, read: Read, read_manifest: ReadManifest
) -> list[Sample]:
    """`shown_as` is the folder's name in warnings: the archive that it was unpacked from."""
    folder = _Folder(root, options, read, read_manifest)
    samples = folder.labelled() if options.labelled else folder.unlabelled()
    if unread := sorted(folder.unread):
        kinds = Counter(sidecars.ending_of(path) or path.suffix.lower() or "without a suffix" for path in unread)
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        examples = ", ".join(str(path.relative_to(root)) for path in unread[:3])
        notes.warn("%s: %s file(s) were not read (%s), such as %s.", shown_as, len(unread), counts, examples)
    if options.labelled and samples and all(isinstance(sample.content, Unreadable) for sample in samples):
        samples[0].content.load()
    return samples


class _Folder:
    """Each step takes the files that it has used out of `unread`."""

    def __init__(self, root: Path, options: ReadOptions, read: Read, read_manifest: ReadManifest) -> None:
        self._root, self._options, self._read, self._read_manifest = root, options, read, read_manifest
        self.unread = {path: kind_of(path) for path in sorted(walk(root))}
        self._index = FileIndex(list(self.unread))
        self._by_place = {os.path.abspath(path): path for path in self.unread}
        self._faults: dict[Path, InputError] = {}

    def _of_kind(self, *kinds: Kind) -> list[Path]:
        return [path for path, kind in self.unread.items() if kind in kinds]

    def _take(self, *paths: Path) -> None:
        for path in paths:
            self.unread.pop(self._by_place.get(os.path.abspath(path), path), None)

    def _guarded(self, path: Path, read: Callable[[Path], list[Sample]]) -> Rows:
        """A bad file is one bad sample, and the others go on."""
        self._take(path)
        try:
            return [(path, sample) for sample in read(path)]
        except InputError as error:
            return [(path, Sample(str(path), Unreadable(error)))]
        except OSError as error:
            return [(path, Sample(str(path), Unreadable(InputError(f"{path}: {first_line(error)}"))))]

    def unlabelled(self) -> list[Sample]:
        # hwr-serve's corrections hold only some of the lines, and must not stand in for their scans.
        layouts, pictures = self._of_kind(Kind.LAYOUT), self._of_kind(Kind.IMAGE)
        self._take(*(path for path in layouts if CORRECTIONS in path.relative_to(self._root).parts[:-1]))
        samples = [sample for _, sample in self._containers([])]
        outlined = {(line.content.image, line.page) for line in samples if isinstance(line.content, PageLine)}
        described = {(os.path.abspath(image), page) for image, page in outlined}
        for path in pictures:
            if path in self.unread:
                samples += [sample for _, sample in self._guarded(path, images.page_samples)]
            elif (
                path.suffix.lower() in images.PAGED_SUFFIXES
                and len(pages := self._guarded(path, images.page_samples)) > 1
            ):
                samples += [page for _, page in pages if (os.path.abspath(path), page.page) not in described]
        return samples

    def labelled(self) -> list[Sample]:
        if self._options.labels == "folders":
            rows = self._containers([]) + self._pictures({}, self._in_classes())
            return self._by_folder([(path, replace(sample, text="")) for path, sample in rows])
        writings = self._of_kind(Kind.IMAGE, Kind.UNIPEN, Kind.SAMPLES)
        pairs = sidecars.paired(writings, [path for path in self._of_kind(Kind.TEXT) if sidecars.ending_of(path)])
        manifests = self._manifests(set(pairs.values()))
        samples = [
            self._in_part(self._transcribed(sample, pairs.get(file)), table, file)
            for table, rows in manifests.items()
            for file, sample in rows
        ]
        has_layouts = bool(self._of_kind(Kind.LAYOUT))
        rows = self._containers([table.parent for table in manifests])
        pairs = {file: sidecar for file, sidecar in pairs.items() if sidecar in self.unread}
        rows = self._with_pen_sidecars(rows, pairs)
        pairs = {file: sidecar for file, sidecar in pairs.items() if self.unread.get(file) == Kind.IMAGE}
        if not (manifests or pairs or has_layouts or any(sample.text for _, sample in rows)) and not self._orphans():
            rows += self._pictures({}, self._in_classes())
            if bare := [path for path, sample in rows if self._takes_class(sample)]:
                class_folders.check_classes(self._root, bare, list(self.unread), self._faults)
            return self._by_folder(rows)
        for table, fault in self._faults.items():
            if table.suffix.lower() in TABLE_SUFFIXES:
                notes.warn("Not taken for a manifest: %s", fault)
        if pairs or self._orphans():
            # Among images that each have a label, one that lacks it is a problem to list; a PDF is more likely a paper.
            bare = (
                []
                if manifests or rows
                else [image for image in self._of_kind(Kind.IMAGE) if image.suffix.lower() != ".pdf"]
            )
            rows += self._pictures(pairs, sorted({*pairs, *bare}))
            rows += [row for orphan in self._orphans() for row in self._guarded(orphan, self._orphan)]
        return samples + [self._in_part(sample, path) for path, sample in rows]

    def _manifests(self, labels: set[Path]) -> dict[Path, Rows]:
        """All that name files with their texts. Two that name the same file leave the choice to the user."""
        found: dict[Path, Rows] = {}
        for path in self._of_kind(Kind.TEXT):
            is_paddle_state = path.name in _BESIDE_PADDLE_LABELS and exists(path.with_name("Label.txt"))
            is_label = path in labels or sidecars.ending_of(path) == sidecars.TRANSCRIPT
            if path.suffix.lower() in _MANIFEST_SUFFIXES and not is_paddle_state and not is_label:
                try:
                    rows = self._read_manifest(path, self._options, self._index)
                except InputError as error:
                    self._faults[path] = error
                else:
                    found |= {path: rows} if rows else {}
        present = {table: rows for table, rows in found.items() if any(exists(file) for file, _ in rows)}
        # A manifest whose images are all missing is still one, and its rows will say so. Settings in JSON are not.
        absent = {table: rows for table, rows in found.items() if rows[0][0].suffix.lower() in images.SUFFIXES}
        found = present or ({} if labels or self._of_kind(Kind.LAYOUT, Kind.UNIPEN, Kind.SAMPLES) else absent)
        owners: dict[str, Path] = {}
        for table, rows in found.items():
            for file in {os.path.abspath(file) for file, _ in rows}:
                if (other := owners.setdefault(file, table)) != table:
                    names = ", ".join(str(owner.relative_to(self._root)) for owner in (other, table))
                    raise InputError(f"{self._root}: holds several manifests ({names}); name the one to use")
            self._take(table, *(file for file, _ in rows))
        self._refuse_broken_manifests(found)
        return found

    def _refuse_broken_manifests(self, found: dict[Path, Rows]) -> None:
        """One with a bad row, or beside its like in another part, must not leave the run with half its samples."""
        names = {table.name for table in found}
        by_part = {table.suffix for table in found if part_called(table.stem)}
        for table, fault in self._faults.items():
            if table.name in names or (table.suffix in by_part and part_called(table.stem)):
                raise fault

    def _transcribed(self, sample: Sample, sidecar: Path | None) -> Sample:
        """A .gt.txt file outranks a manifest, since it is what people correct."""
        if (
            sidecar is None
            or sidecars.ending_of(sidecar) != sidecars.TRANSCRIPT
            or not isinstance(sample.content, images.ImageFile)
            or sample.content.frame is not None
        ):
            return sample
        self._take(sidecar)
        (relabelled,) = sidecars.labelled([sample], sidecar, self._options)
        if relabelled.text != sample.text:
            notes.warn("%s: differs from %s, and is taken instead.", sidecar, sample.source)
        return relabelled if relabelled.text != sample.text else sample

    def _containers(self, listed: list[Path]) -> Rows:
        """The samples of files that hold their own, but for those below a manifest, which has made its choice."""
        paths = self._of_kind(Kind.LAYOUT, Kind.UNIPEN, Kind.SAMPLES)
        paths = [path for path in paths if not any(path.is_relative_to(folder) for folder in listed)]
        kinds = {path: self.unread[path] for path in paths}
        for path in paths:
            self._take(*unipen.included_files(path, self._options) if kinds[path] == Kind.UNIPEN else ())
        rows: Rows = []
        described: set[tuple[Path, int]] = set()
        for path in paths:
            if path not in self.unread or (
                kinds[path] == Kind.UNIPEN and "include" in path.relative_to(self._root).parts
            ):
                continue
            of_file = self._guarded(path, lambda file: self._read(file, self._options))
            if kinds[path] == Kind.LAYOUT and (image := self._described_image(path, of_file)):
                self._take(image)
                if described & (pages := {(image.resolve(), sample.page) for _, sample in of_file}):
                    notes.inform("%s: left out, as another file describes the same page.", path)
                    continue
                described |= pages
            rows += of_file
            if "idx" in path.name:
                self._take(
                    *(
                        unread
                        for unread in list(self.unread)
                        if unread.parent == path.parent
                        and ("idx1" in unread.name or unread.name.endswith("mapping.txt"))
                    )
                )
        return rows

    def _described_image(self, path: Path, rows: Rows) -> Path | None:
        """Also of a page without lines, which is no sample of its own."""
        if rows and (image := getattr(rows[0][1].content, "image", None)):
            return image
        try:
            return page_image(read_xml(path, self._options.encoding), path)
        except InputError:
            return None

    def _with_pen_sidecars(self, rows: Rows, pairs: dict[Path, Path]) -> Rows:
        by_file = defaultdict(list)
        for path, sample in rows:
            by_file[path].append(sample)
        for path, of_file in by_file.items():
            if path in pairs and all(sample.pen and not sample.text for sample in of_file):
                by_file[path] = sidecars.labelled(of_file, pairs[path], self._options)
                self._take(pairs[path])
        return [(path, sample) for path, of_file in by_file.items() for sample in of_file]

    def _pictures(self, pairs: dict[Path, Path], paths: list[Path]) -> Rows:
        def read(path: Path) -> list[Sample]:
            if path not in pairs:
                return images.page_samples(path)
            self._take(pairs[path])
            return sidecars.labelled(images.page_samples(path), pairs[path], self._options)

        return [row for path in paths for row in self._guarded(path, read)]

    def _in_classes(self) -> list[Path]:
        """The images, but for any that lie beside the class folders, such as a figure or a paper."""
        paths = self._of_kind(Kind.IMAGE)
        if len(folders := {path.parent for path in paths}) < 2:
            return paths
        top = Path(os.path.commonpath(folders))
        return [path for path in paths if path.parent != top]

    def _orphans(self) -> list[Path]:
        return [path for path in self.unread if sidecars.ending_of(path) == sidecars.TRANSCRIPT]

    def _orphan(self, path: Path) -> list[Sample]:
        raise InputError(f"{path}: there is no image for this transcript")

    @staticmethod
    def _takes_class(sample: Sample) -> bool:
        return sample.pen or isinstance(sample.content, images.ImageFile)

    def _by_folder(self, rows: Rows) -> list[Sample]:
        def named(path: Path, sample: Sample) -> Sample:
            label = class_folders.class_name(path, self._root)
            return replace(sample, text=label, label_source=class_folders.LABEL_SOURCE)

        # The folder that names a class names no part, even if the class is the word "test".
        return [
            self._in_part(named(path, sample), path.parent)
            if self._takes_class(sample)
            else self._in_part(sample, path)
            for path, sample in rows
        ]

    def _in_part(self, sample: Sample, *paths: Path) -> Sample:
        """The part is that of the innermost folder above one of `paths` that names one, or the manifest's."""
        relative = [path.relative_to(self._root) for path in paths if path.is_relative_to(self._root)]
        names = [relative[0].stem] if len(paths) > 1 or sample.pen else []
        names += [name for path in relative for name in reversed(path.parent.parts)]
        return replace(sample, part=sample.part or next(filter(None, map(part_called, names)), ""))

"""One page and its two files: the corrections, and a draft with the readings.

The files are the only state. Every change reads them afresh under a lock, so neither two tabs nor two servers can
undo each other's work.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import images
from hwr_zoo.locations import atomic
from hwr_zoo.samples import Sample
from hwr_zoo.server.corrections import NOT_IN_XML, Correction, read_corrections, write_corrections
from hwr_zoo.server.lines import Line, insert

_DRAFT_VERSION = 1
"""A draft of another version is dropped, and its page read again."""
Stamp = tuple[int, int, int] | None


class Conflict(Exception):
    """Someone else has changed the line since it was shown."""

    def __init__(self, line: Line) -> None:
        super().__init__("this line was changed in another tab")
        self.line = line


@dataclass
class Draft:
    """`found_by` and `read_by` identify what found the lines and what read them, and `scan` the file as it was then.

    `hidden` are corrections that are kept but not shown: fields while lines are being checked, and the reverse.
    """

    scan: str
    lines: list[Line] = field(default_factory=list)
    size: tuple[int, int] = (0, 0)
    found_by: str = ""
    read_by: str = ""
    hidden: list[Correction] = field(default_factory=list)

    def line(self, name: str) -> Line | None:
        return next((line for line in self.lines if line.id == name), None)


@dataclass(frozen=True)
class Summary:
    """`least` is the lowest confidence of a line that is still open. `version` changes with any of the files."""

    version: str = ""
    read_by: str = ""
    lines: int = 0
    confirmed: int = 0
    samples: int = 0
    least: float | None = None
    error: str | None = None


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def short_digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:16]


class Page:
    """`name` is its path within the folder, with any `#page=2`. `is_form` says whether it has fields or lines."""

    def __init__(
        self,
        name: str,
        sample: Sample,
        corrections: Path,
        draft: Path,
        is_form: bool,
        lock: Callable[[], AbstractContextManager[None]],
    ) -> None:
        assert isinstance(sample.content, images.ImageFile)
        self.name, self.id, self.sample, self.file = name, short_digest(name), sample, sample.content
        self._corrections, self._draft, self._is_form, self._lock = corrections, draft, is_form, lock
        self._digest: str | None = None
        self.summary = Summary()

    def _version(self) -> str:
        return short_digest(*map(stamp_of, (self.file.path, self._corrections, self._draft)))

    def load(self) -> Draft:
        """The draft's lines, with the corrections in them."""
        if NOT_IN_XML.search(self.name):
            raise InputError("the file's name holds a character that ALTO cannot; rename it")
        self._digest = self._digest or images.file_digest(self.file.path).hex()
        draft = self._saved_draft(self._digest)
        for correction in read_corrections(self._corrections):
            if (line := draft.line(correction.id)) is not None:
                line.text, line.deleted = correction.text, False
                line.reading |= {"outline": correction.outline, "baseline": correction.baseline}
            elif self._is_form or correction.field is not None:
                draft.hidden.append(correction)
            else:
                insert(draft.lines, Line.confirmed(correction))
        return draft

    def size(self, draft: Draft) -> tuple[int, int]:
        """From the draft if it can be, as a PDF cannot be opened while one of its pages is being drawn."""
        return draft.size if all(draft.size) else self.file.size

    def _saved_draft(self, scan: str) -> Draft:
        try:
            saved = json.loads(self._draft.read_bytes())
            if (saved.pop("version"), saved["scan"]) == (_DRAFT_VERSION, scan):
                return Draft(**saved | {"lines": [Line(**line) for line in saved["lines"]]})
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            pass
        return Draft(scan)

    def _save_draft(self, draft: Draft) -> None:
        saved = vars(draft) | {"lines": [vars(line) | {"text": None} for line in draft.lines], "hidden": []}
        with atomic(self._draft) as temporary:
            temporary.write_text(json.dumps(saved | {"version": _DRAFT_VERSION}), encoding="ascii")

    def _summarise(self, draft: Draft, version: str) -> None:
        lines = [line for line in draft.lines if not line.deleted]
        waiting = [line.reading["confidence"] for line in lines if line.is_open]
        confirmed, samples = len(lines) - len(waiting), sum(line.is_sample for line in lines)
        self.summary = Summary(version, draft.read_by, len(lines), confirmed, samples, min(waiting, default=None))

    def refresh(self) -> None:
        """Bring the summary up to date, if any of the files has changed."""
        if (version := self._version()) != self.summary.version:
            try:
                self._summarise(self.load(), version)
            except (InputError, OSError) as error:
                self.summary = Summary(version, error=first_line(error))

    def fail(self, error: str, read_by: str) -> None:
        """This is not saved, so a server that is started anew tries again."""
        self.summary = replace(self.summary, version=self._version(), read_by=read_by, error=error)

    @contextmanager
    def editing(self) -> Iterator[Draft]:
        """For a change to the readings, or to which lines there are."""
        with self._lock():
            yield (draft := self.load())
            self._save_draft(draft)
            self._summarise(self.load(), self._version())

    def decide(self, name: str, revision: str, text: str | None, deleted: bool) -> Line:
        """Confirm, delete or reopen a line, provided that it is still as the caller saw it at `revision`."""
        with self._lock():
            draft = self.load()
            if (line := draft.line(name)) is None:
                raise LookupError("the page was read again, and no longer has this line")
            text = None if text is None else line.checked(text)
            if revision != line.revision and (line.text, line.deleted) != (text, deleted):
                raise Conflict(line)
            line.text, was_deleted, line.deleted = text, line.deleted, deleted
            if deleted != was_deleted:
                self._save_draft(draft)
            corrections = [line.correction() for line in draft.lines if line.text is not None] + draft.hidden
            write_corrections(self._corrections, corrections, self.file.path, self.sample.page, self.size(draft))
            self._summarise(draft, self._version())
        return line

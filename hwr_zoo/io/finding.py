"""Finding the files that a table names, wherever and on whichever system it was written."""

import contextlib
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from functools import cache, cached_property
from itertools import islice
from pathlib import Path, PurePosixPath

from hwr_zoo.io import archives, images, notes
from hwr_zoo.text import canonical

PEN_SUFFIXES = frozenset({".json", ".inkml", ".dat", ".unipen", ".unp"})
_NAMEABLE = images.SUFFIXES | {".inkml", ".unipen", ".unp"}
"""What a name without a suffix may stand for."""
_CLUTTER = re.compile(r"\..*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini", re.IGNORECASE)
_LABEL_FOLDERS = {"ascii", "gt", "labels", "annotations", "lang", "splits", "lists"}
_MOST_SEARCHED = 500_000
_LEVELS_UP = 3
_TRIAL_NAMES = 200
_WRITTEN_IN = ("utf-8", "cp850", "cp852", "cp866", "cp1252", "cp932", "gbk", "cp949", "big5")
_UNPACKED_AS = ("cp850", "cp437", "cp932")
_passed_over: ContextVar[Path | None] = ContextVar("passed_over", default=None)


@contextlib.contextmanager
def passing_over(folder: Path | None) -> Iterator[None]:
    """Within this, `walk` does not go down into `folder`, where results are written."""
    token = _passed_over.set(folder and folder.resolve())
    try:
        yield
    finally:
        _passed_over.reset(token)


def walk(folder: Path) -> Iterator[Path]:
    """The files below `folder`, but for hidden ones and the system's own. Linked folders are entered once."""

    def unlisted(error: OSError) -> None:
        notes.warn("%s: the folder was not read: %s.", error.filename, error.strerror)

    entered = {folder.resolve(), _passed_over.get()}
    for parent, folders, names in os.walk(folder, onerror=unlisted, followlinks=True):
        shown = sorted((name for name in folders if not _CLUTTER.fullmatch(name)), key=lambda name: _link(parent, name))
        folders.clear()
        for name in shown:
            if (real := Path(parent, name).resolve()) not in entered:
                entered.add(real)
                folders.append(name)
        yield from (Path(parent, name) for name in names if not _CLUTTER.fullmatch(name))


def _link(parent: str, name: str) -> tuple[bool, str]:
    return Path(parent, name).is_symlink(), name


def exists(path: Path) -> bool:
    return os.path.exists(path)  # Unlike Path.exists, it accepts any text as a name.


def locate(folder: Path, name: str) -> Path:
    """The file called `name` in `folder`, however its accents were stored; or where it should be."""
    name = name.strip().replace("\\", "/")
    return next((path for spelling in _spellings(name) if exists(path := folder / spelling)), folder / name)


def _spellings(name: str) -> Iterator[str]:
    yield name
    if not name.isascii():
        yield from (unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name), canonical(name))
        # A zip file does not say which code page its names are in.
        for written in _WRITTEN_IN:
            for unpacked in _UNPACKED_AS:
                with contextlib.suppress(UnicodeError):
                    yield name.encode(written).decode(unpacked)


def _within_archive(path: Path) -> Path:
    """Results name the files of an archive as if it were a folder."""
    for parent in path.parents:
        if parent.name.lower().endswith(archives.SUFFIXES) and os.path.isfile(parent):
            return archives.unpacked(parent) / path.relative_to(parent)
    return path


def _folded(name: str) -> tuple[str, ...]:
    return PurePosixPath(unicodedata.normalize("NFC", name.strip().replace("\\", "/")).casefold()).parts


class FileIndex:
    """Files by name. `files` is not walked until a name is asked for."""

    def __init__(self, files: Iterable[Path]) -> None:
        self._files = files

    @classmethod
    def around(cls, table: Path) -> "FileIndex":
        apart = table.absolute().parent.name.lower() in _LABEL_FOLDERS
        return cls(islice(walk(Path(os.path.normpath(table.parent / "..")) if apart else table.parent), _MOST_SEARCHED))

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        by_name = defaultdict(list)
        for path in self._files:
            (name,) = _folded(path.name)[-1:] or [""]
            for key in [name, name.rpartition(".")[0]] if path.suffix.lower() in _NAMEABLE else [name]:
                by_name[key].append(path)
        return by_name

    def find(self, name: str, near: Path) -> Path | None:
        """The one file that has the most of `name`'s last parts; of equals, the one below `near`."""
        if not (wanted := _folded(name)):
            return None
        foreign = bool(re.match(r"\s*([/\\]|\w:)", name))
        scores = {}
        for path in self._by_name.get(wanted[-1], []):
            pairs = zip(reversed(_folded(str(path))[:-1]), reversed(wanted[:-1]))
            shared = next((count for count, (part, other) in enumerate(pairs) if part != other), len(wanted) - 1)
            if foreign or shared == len(wanted) - 1 or path.parent == near:
                scores[path] = shared, path.is_relative_to(near), path.parent == near
        top = max(scores.values(), default=None)
        best = [path for path, score in scores.items() if score == top]
        return best[0] if len(best) == 1 else None


def find_all(names: list[tuple[str, str]], table: Path, index: FileIndex) -> list[Path]:
    """The file for each (folder, name) in `table`, or where it should be. The folder may be empty.

    One way of reading the names serves the whole table, so that a missing file is never replaced by a namesake.
    """

    @cache
    def listing(folder: Path) -> dict[str, list[Path]]:
        by_name = defaultdict(list)
        with contextlib.suppress(OSError, ValueError):
            for path in filter(Path.is_file, folder.iterdir()):
                by_name[path.name.casefold()].append(path)
        return by_name

    def below(base: Path, with_folder: bool = False) -> Callable[[str, str], Path | None]:
        def find(folder: str, name: str) -> Path | None:
            path = locate(locate(base, folder) if with_folder and folder else base, name)
            if os.path.isfile(path) or os.path.isfile(path := _within_archive(path)):
                return path
            alike = listing(path.parent).get(path.name.casefold(), [])  # Windows and macOS ignore case.
            return alike[0] if len(alike) == 1 else None

        return find

    ways = {"": below(table.parent, with_folder=True), "beside it": below(table.parent)}
    ways |= {"from the working folder": below(Path())}
    if all(re.search(r"\w[/\\]", name) for _, name in names):  # A bare name could be anyone's file up there.
        ways |= {f"from {above}": below(above) for above in list(table.absolute().parents)[1 : 1 + _LEVELS_UP]}
    ways |= {"by their names alone": lambda folder, name: index.find(name, table.parent)}
    distinct = list(dict.fromkeys(names))
    trial, chosen, most = distinct[:: max(1, len(distinct) // _TRIAL_NAMES)], "", 0
    for way, find in ways.items():
        if (count := len({find(*name) for name in trial} - {None})) > most:
            chosen, most = way, count
        if 2 * most > len(trial):
            break
    found = {name: path for name in distinct if (path := ways[chosen](*name))}
    if chosen:
        claims = Counter(found.values())
        found = {name: path for name, path in found.items() if claims[path] == 1}
        notes.inform("%s: its files were found %s, such as %s.", table, chosen, next(iter(claims)))
    return [found.get(name) or locate(table.parent, name[1]) for name in names]

"""Tables that pair a file with its text."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hwr_zoo.data.formats import images
from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.tables import DELIMITERS, column_name, find_header, read_rows
from hwr_zoo.errors import InputError

Entry = tuple[int, str, str, str]
"""Row number, path, text and writer."""

_NAMES = {
    "path": "path filename file image imagepath filepath imagename imagefile img ファイル名 画像",
    "text": "text label transcription transcript groundtruth gt truth テキスト ラベル 正解",
    "writer": "writer writerid author 筆者",
}
_FILE = "|".join(re.escape(suffix) for suffix in sorted(images.SUFFIXES | {".json", ".inkml"}))
_HEADLESS_ROW = re.compile(rf'"?(.+?(?:{_FILE}))"?(?:([{DELIMITERS} ])(.*))?', re.IGNORECASE)


def _names(role: str, options: ReadOptions) -> list[str]:
    chosen = getattr(options, f"{role}_column")
    return [column_name(str(chosen))] if chosen is not None else _NAMES[role].split()


def find_column(role: str, header: list[str], options: ReadOptions) -> int | None:
    """Where the column for "path", "text" or "writer" is among normalised names."""
    return next((header.index(name) for name in _names(role, options) if name in header), None)


def field_of(role: str, record: dict[str, Any], options: ReadOptions, where: str) -> str | None:
    """A JSON object's value for "path", "text" or "writer"."""
    column = find_column(role, [column_name(key) for key in record], options)
    value = None if column is None else list(record.values())[column]
    if value is not None and not isinstance(value, str):
        raise InputError(f"{where}: the {role} is {value!r}, not text")
    return value


def table_entries(text: str, path: Path, options: ReadOptions) -> list[Entry]:
    def has(*roles: str) -> Callable[[list[str]], bool]:
        return lambda cells: all(find_column(role, cells, options) is not None for role in roles)

    if found := find_header(text, has("path", "text")) or (not options.labelled and find_header(text, has("path"))):
        return list(_headed_entries(text, path, options, *found))
    first = next((line.strip() for line in text.split("\n") if line.strip()), "")
    if _HEADLESS_ROW.fullmatch(first) and options.path_column is None and options.text_column is None:
        return list(_headless_entries(text, path))
    raise InputError(
        f"{path}: found no path and text columns in a table that begins {first[:60]!r}; "
        "call them path and text, or name them with data.path_column and data.text_column"
    )


def _headed_entries(text: str, path: Path, options: ReadOptions, skip: int, delimiter: str) -> Iterator[Entry]:
    (_, cells), *rows = read_rows(text, delimiter, path, skip)
    header = [column_name(cell) for cell in cells]
    columns = [find_column(role, header, options) for role in _NAMES]
    if options.writer_column is not None and columns[2] is None:
        raise InputError(f"{path}, row {skip + 1}: there is no column {options.writer_column!r}")
    for column in columns:
        if column is not None and header.count(header[column]) > 1:
            raise InputError(f"{path}, row {skip + 1}: two columns are called {cells[column]!r}")
    while not header[-1]:
        header.pop()
    for number, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{path}, row {number}: more cells than columns; quote any text that holds {delimiter!r}")
        if any(_HEADLESS_ROW.fullmatch(line) for cell in cells for line in cell.split("\n")[1:]):
            raise InputError(f"{path}, row {number}: a quotation mark is left open, and takes in the rows after it")
        if [column_name(cell) for cell in cells[: len(header)]] != header:
            file, label, writer = (cells[c] if c is not None and c < len(cells) else "" for c in columns)
            yield number, file, label, writer


def _headless_entries(text: str, path: Path) -> Iterator[Entry]:
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip(f"{DELIMITERS} "):
            continue
        if not (match := _HEADLESS_ROW.fullmatch(line.strip())):
            raise InputError(f"{path}, row {number}: expected a file name and then its text")
        file, delimiter, label = match.groups("")
        if delimiter.strip(" "):
            ((_, cells),) = read_rows("\n" * (number - 1) + line, delimiter, path, number - 1)
            if any(cell.strip() for cell in cells[2:]):
                raise InputError(f"{path}, row {number}: more than two cells; add a header such as path,text,writer")
            label = cells[1] if len(cells) > 1 else ""
        yield number, file, label, ""


def json_entries(records: list[tuple[int, Any]], path: Path, options: ReadOptions) -> list[Entry]:
    entries = []
    for number, record in records:
        where = f"{path}, row {number}"
        if not isinstance(record, dict) or (file := field_of("path", record, options, where)) is None:
            raise InputError(f"{where}: expected an object with a path or strokes, and a text")
        label, writer = (field_of(role, record, options, where) or "" for role in ("text", "writer"))
        entries.append((number, file, label, writer))
    return entries


def locate(folder: Path, name: str) -> Path:
    """The file that a table names, whichever system wrote the name."""
    name = name.strip().replace("\\", "/")
    spellings = [folder / name, *(folder / unicodedata.normalize(form, name) for form in ("NFC", "NFD"))]  # type: ignore[arg-type]
    try:
        return next((path for path in spellings if path.exists()), spellings[0])
    except OSError:
        return spellings[0]

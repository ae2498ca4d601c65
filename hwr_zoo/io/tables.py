"""Rows of CSV, TSV and JSON Lines files, as text."""

import csv
import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hwr_zoo.errors import InputError
from hwr_zoo.text import canonical

Row = tuple[int, list[str]]
"""The number of the row in the file, and its cells."""
DELIMITERS = "\t,;|"
TITLE_ROWS = 20


def column_name(cell: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", canonical(cell)).strip('"').casefold())


def find_header(text: str, is_header: Callable[[list[str]], bool]) -> tuple[int, str] | None:
    """The index of the header line, which may stand under a title, and the delimiter."""
    for index, line in enumerate(text.split("\n", TITLE_ROWS)[:TITLE_ROWS]):
        for delimiter in DELIMITERS:
            if is_header([column_name(cell) for cell in line.split(delimiter)]):
                return index, delimiter
    return None


def read_rows(text: str, delimiter: str, path: Path, skip: int = 0) -> Iterator[Row]:
    """The rows that are not empty, after the first `skip` lines."""
    lines = text.split("\n")[skip:]
    rows = _tab_rows(lines) if delimiter == "\t" else _quoted_rows(lines, delimiter, path, skip)
    return ((number + skip, cells) for number, cells in rows if any(cell.strip() for cell in cells))


def _tab_rows(lines: list[str]) -> Iterator[Row]:
    """A quoted cell may run on over lines that close it before their first tab."""
    index = 0
    while index < len(lines):
        start, line = index, lines[index]
        while (
            re.search('(^|\t)"([^"\t]|"")*$', line)
            and index + 1 < len(lines)
            and re.match('([^"\t]|"")*("(\t|$)|$)', lines[index + 1])
        ):
            index += 1
            line += "\n" + lines[index]
        index += 1
        yield start + 1, _tab_cells(line)


def _tab_cells(line: str) -> list[str]:
    """Scripts write quotation marks as they are; spreadsheets quote every cell, or those that need it."""
    cells = line.split("\t")
    quoted = [bool(re.fullmatch('"([^"]|"")*"', cell)) for cell in cells]
    return [
        cell[1:-1].replace('""', '"') if is_quoted and (quoted[0] or re.search('[",;\n]', cell[1:-1])) else cell
        for cell, is_quoted in zip(cells, quoted)
    ]


def _quoted_rows(lines: list[str], delimiter: str, path: Path, skip: int) -> Iterator[Row]:
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {start + skip}: a quotation mark is unbalanced ({error})") from error


def read_json_records(text: str, path: Path) -> list[tuple[int, Any]]:
    """The items of a JSON list, or the lines of JSON Lines, numbered. Numbers stay as written."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs) and (twice := [key for key, value in pairs if record[key] != value]):
            raise InputError(f"{path}: the key {twice[0]!r} is there twice, with different values")
        return record

    def parse(source: str) -> Any:
        # Tables from pandas have NaN for an empty cell.
        return json.loads(
            source, parse_int=str, parse_float=str, parse_constant=lambda name: None, object_pairs_hook=unique
        )

    try:
        whole = parse(text)
    except RecursionError as error:
        raise InputError(f"{path}: the JSON is nested too deeply") from error
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"{path}, row {error.lineno}: broken JSON: {error.msg}") from error
    else:
        is_list = isinstance(whole, list) and whole and not isinstance(whole[0], list)
        return list(enumerate(whole if is_list else [whole], 1))
    records = []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            records += [(number, parse(line))] if line.strip() else []
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, row {number}: broken JSON: {error.msg}") from error
    return records

"""Word lists: one word a line, or a column of a table."""

from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io import sheets
from hwr_zoo.io.tables import DELIMITERS, TITLE_ROWS, Row, column_name, find_header, read_json_records, read_rows
from hwr_zoo.io.text_files import read_text
from hwr_zoo.text import canonical

_NAMES = ("text", "word", "words", "label", "transcription", "lexicon", "name")


def read_lexicon(path: Path, encoding: str | None = None) -> list[str]:
    """The distinct words, in order. Only workbooks, `.csv`, `.tsv` and JSON files have columns or a header."""
    suffix = path.suffix.lower()
    text = "" if suffix in sheets.SUFFIXES else read_text(path, encoding)
    if suffix in sheets.SUFFIXES:
        words = [word for rows in sheets.read_sheets(path).values() for word in _sheet_column(rows, path)]
    elif suffix in (".json", ".jsonl"):
        words = [_json_word(record, f"{path}, row {number}") for number, record in read_json_records(text, path)]
    elif suffix in (".csv", ".tsv"):
        words = _column(text, path)
    else:
        words = text.split("\n")
    words = list(dict.fromkeys(filter(None, map(canonical, words))))
    if not words:
        raise InputError(f"{path}: the lexicon has no words")
    return words


def _json_word(record: object, where: str) -> str:
    if isinstance(record, dict):
        fields = {column_name(key): value for key, value in record.items()}
        record = next((fields[name] for name in _NAMES if name in fields), None)
    if not isinstance(record, str):
        raise InputError(f"{where}: expected a word, or an object with a text")
    return record


def _column(text: str, path: Path) -> list[str]:
    skip, delimiter = find_header(text, lambda cells: any(name in cells for name in _NAMES)) or (None, "")
    if skip is None or delimiter not in text.split("\n")[skip]:
        lines = [line for line in text.split("\n")[skip:] if line.strip()]
        usual = "\t" if path.suffix.lower() == ".tsv" else ","
        delimiter = next((mark for mark in DELIMITERS if all(mark in line for line in lines)), usual)
    rows = list(read_rows(text, delimiter, path, skip or 0))
    return _words(rows, [column_name(cell) for cell in rows.pop(0)[1]] if skip is not None else ["text"], path)


def _sheet_column(rows: list[Row], path: Path) -> list[str]:
    headers = ([column_name(cell) for cell in cells] for _, cells in rows[:TITLE_ROWS])
    at, header = next((numbered for numbered in enumerate(headers) if set(numbered[1]) & set(_NAMES)), (-1, ["text"]))
    return _words(rows[at + 1 :], header, path)


def _words(rows: list[Row], header: list[str], path: Path) -> list[str]:
    column = next(header.index(name) for name in _NAMES if name in header)
    for number, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{path}, row {number}: more cells than expected; head the words' column with 'text'")
        if column < len(cells) and isinstance(cells[column], sheets.Converted):
            raise InputError(f"{path}, row {number}: the spreadsheet has turned the word into {cells[column]}")
    return [cells[column] for _, cells in rows if column < len(cells)]

"""Tables that pair a file with its text."""

import re
from dataclasses import replace
from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io import form_tables, images, notes, sheets
from hwr_zoo.io.cells import unguarded
from hwr_zoo.io.columns import candidates, find_columns, part_called
from hwr_zoo.io.entries import Entry, with_tokens_joined
from hwr_zoo.io.finding import PEN_SUFFIXES, FileIndex
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.regions import parse_points, upright_angle
from hwr_zoo.io.tables import DELIMITERS, TITLE_ROWS, Row, column_name, find_header, read_rows
from hwr_zoo.io.tool_labels import tool_entries

_SUFFIX = "|".join(re.escape(suffix) for suffix in sorted(images.SUFFIXES | PEN_SUFFIXES | {".xml"}))
FILE_NAME = rf"[^\t]+?(?:{_SUFFIX})(?:#page=\d+)?"
_FILE_ROW = re.compile(rf'"?({FILE_NAME})"?(?:([{DELIMITERS} ])(.*))?', re.IGNORECASE)
_BARE_ROW = re.compile(rf'"?([^\s"{DELIMITERS}]+)"?(?:([{DELIMITERS} ])(.*))?')
_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}


def _is_header(cells: list[str], options: ReadOptions, *roles: str) -> bool:
    return set(roles) <= set(find_columns(cells, options))


def no_columns(path: Path, first: str) -> InputError:
    return InputError(
        f"{path}: found no path and text columns in a table that begins {first[:60]!r}; "
        "call them path and text, or name them with data.path_column and data.text_column"
    )


def table_entries(text: str, path: Path, options: ReadOptions, index: FileIndex) -> list[Entry]:
    """The rows of a text table, with or without a header."""
    if (entries := tool_entries(text, path)) is not None:
        return entries
    found = find_header(
        text, lambda cells: _is_header(cells, options, "path", "text") or form_tables.is_form_table(cells)
    )
    found = found or find_header(
        text, lambda cells: _is_header(cells, options, "path") and (not options.labelled or _is_lone(cells))
    )
    if found:
        header, *rows = read_rows(text, found[1], path, found[0])
        return _headed_entries(header, rows, path, options)
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip(f"{DELIMITERS} ")]
    lines = [(number, line) for number, line in lines if not re.match(r"#(\s|$)|sep=.$", line)]
    if lines and options.path_column is None and options.text_column is None:
        bare = [match[1] for _, line in lines[:TITLE_ROWS] if (match := _BARE_ROW.fullmatch(line))]
        if _FILE_ROW.fullmatch(lines[0][1]) and not (bare and _names_a_stem(bare[0], path, index)):
            return _headless_entries(lines, _FILE_ROW, path)
        known = [bool(index.find(name, path.parent)) for name in bare]
        if known[:1] == [True] and 2 * sum(known) > len(lines[:TITLE_ROWS]):
            return _headless_entries(lines, _BARE_ROW, path)
    raise no_columns(path, lines[0][1] if lines else "")


def _is_lone(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1 and not re.search(f"[{DELIMITERS}]", "".join(cells))


def _names_a_stem(name: str, path: Path, index: FileIndex) -> bool:
    """As in `line_1 see fig.png`, where the text only looks like the end of a file's name."""
    return not re.fullmatch(FILE_NAME, name, re.IGNORECASE) and "/" not in name and bool(index.find(name, path.parent))


def sheet_entries(path: Path, options: ReadOptions) -> list[Entry]:
    """The rows of every sheet that is a manifest."""
    entries, book, others = [], sheets.read_sheets(path), []
    for name, rows in book.items():
        if (at := _header_row(rows, options)) is not None:
            of_sheet = _headed_entries(rows[at], rows[at + 1 :], path, options)
        elif re.fullmatch(FILE_NAME, rows[0][1][0], re.IGNORECASE) and len(rows[0][1]) == 2:
            of_sheet = _headed_entries((0, ["path", "text"]), rows, path, ReadOptions())
        else:
            others.append(name)
            continue
        place = f" of {name}" if len(book) > 1 else ""
        entries += [replace(entry, row=entry.row + place, part=entry.part or part_called(name)) for entry in of_sheet]
    if others and len(others) == len(book):
        raise no_columns(path, ",".join(book[others[0]][0][1]))
    if others:
        notes.warn("%s: did not read the sheet(s) %s, which have no path and text columns.", path, ", ".join(others))
    return entries


def _header_row(rows: list[Row], options: ReadOptions) -> int | None:
    titles = [[*map(column_name, cells)] for _, cells in rows[:TITLE_ROWS]]
    found = [
        at
        for at, names in enumerate(titles)
        if _is_header(names, options, "path", "text") or form_tables.is_form_table(names)
    ]
    if not options.labelled:
        found += [at for at, names in enumerate(titles) if _is_header(names, options, "path")]
    return found[0] if found else None


def _headed_entries(head: Row, rows: list[Row], path: Path, options: ReadOptions) -> list[Entry]:
    (number, titles), header = head, [column_name(cell) for cell in head[1]]
    if form_tables.is_form_table(header):
        return form_tables.sheet_entries(head, rows, path)
    columns = find_columns(header, options)
    if options.writer_column is not None and "writer" not in columns:
        raise InputError(f"{path}, row {number}: there is no column {options.writer_column!r}")
    for role, column in columns.items():
        if role in ("path", "text", "writer") and header.count(header[column]) > 1:
            raise InputError(f"{path}, row {number}: two columns are called {titles[column]!r}")
    while not header[-1]:
        header.pop()
    source = text_source(titles, path, options)
    records = []
    for number, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{path}, row {number}: more cells than columns; quote any text that holds the delimiter")
        if any(_FILE_ROW.fullmatch(line) for cell in cells for line in cell.split("\n")[1:]):
            raise InputError(f"{path}, row {number}: a quotation mark is left open, and takes in the rows after it")
        if [column_name(cell) for cell in cells[: len(header)]] != header:
            records.append((number, {role: cells[at] if at < len(cells) else "" for role, at in columns.items()}))
    if options.labelled:
        _check_cell_types(records, path)
    if header[columns["path"]] == "source" and {"confidence", "alternatives", "check", "folder"} & set(header):
        records = _without_guards(records, path, options)
    return with_tokens_joined(
        [entry_of(number, record, source, path) for number, record in records], path, headless=False
    )


def text_source(titles: list[str], path: Path, options: ReadOptions) -> str:
    """The column that holds the labels, in words. A choice between several is stated."""
    header = [column_name(title) for title in titles]
    if not (columns := find_columns(header, options)).keys() >= {"text"}:
        return ""
    chosen = repr(titles[columns["text"]].strip())
    others = [repr(titles[at].strip()) for at in candidates("text", header, options) if at != columns["text"]]
    if "correction" in columns:
        chosen = f"{titles[columns['correction']].strip()!r}, or else {chosen},"
    if others and options.labelled:
        notes.warn(
            "%s: taking %s for the text, not %s; data.text_column names another.", path, chosen, ", ".join(others)
        )
    return f"column {chosen} of {path.name}"


def _check_cell_types(records: list[tuple[int, dict[str, str]]], path: Path) -> None:
    labels = [(number, record.get("correction") or record.get("text")) for number, record in records]
    for number, label in labels:
        sheets.check_typed(label, f"{path}, row {number}")
    if rows := [number for number, label in labels if isinstance(label, sheets.Number)]:
        notes.warn(
            "%s: %s label(s), the first in row %s, are stored as numbers, so 007 or 1.50 would be read as 7 or 1.5.",
            *(path, len(rows), rows[0]),
        )


def _without_guards(
    records: list[tuple[int, dict[str, str]]], path: Path, options: ReadOptions
) -> list[tuple[int, dict[str, str]]]:
    """The rows of `hwr-predict --format csv`. Those without a text are failures, blanks and lines struck out."""
    records = [(number, {role: unguarded(cell) for role, cell in record.items()}) for number, record in records]
    kept = [
        (number, record)
        for number, record in records
        if (record.get("correction", "") + record.get("text", "")).strip()
    ]
    if options.labelled and len(kept) < len(records):
        notes.warn("%s: left out %s row(s) that have no text.", path, len(records) - len(kept))
    return kept if options.labelled else records


def entry_of(number: int, fields: dict[str, str], source: str, path: Path) -> Entry:
    text = fields["correction"] if fields.get("correction", "").strip() else fields.get("text")
    points = fields.get("outline", "").strip()
    outline = parse_points(points, f"{path}, row {number}") if points else None
    vertical = _TRUTHS.get(fields.get("vertical", "").strip().lower())
    return Entry(
        str(number),
        fields["path"],
        text,
        source,
        fields.get("writer", "").strip(),
        part_called(fields.get("part", "")),
        fields.get("folder", "").strip(),
        fields.get("page", "").strip(),
        outline,
        0.0 if outline is None else upright_angle(outline, vertical, text or ""),
    )


def _headless_entries(lines: list[tuple[int, str]], pattern: re.Pattern[str], path: Path) -> list[Entry]:
    rows = []
    for number, line in lines:
        if not (match := pattern.fullmatch(line)):
            raise InputError(f"{path}, row {number}: expected a file name and then its text")
        file, delimiter, label = match.groups("")
        if delimiter.strip(" "):
            cells = next(read_rows("\n" * (number - 1) + line, delimiter, path, number - 1))[1]
            if any(cell.strip() for cell in cells[2:]):
                raise InputError(f"{path}, row {number}: more than two cells; add a header such as path,text,writer")
            label = cells[1] if len(cells) > 1 else ""
        rows.append((number, file, label))
    listed = not any(label.strip() for _, _, label in rows)
    entries = [Entry(str(n), file, None if listed else label, f"the rows of {path.name}") for n, file, label in rows]
    return with_tokens_joined(entries, path, headless=True)

"""The corrected results of a form, as labelled lines of its sheets."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes, sheets
from hwr_zoo.io.cells import unguarded
from hwr_zoo.io.entries import Entry
from hwr_zoo.io.regions import parse_points, upright_angle
from hwr_zoo.io.tables import Row
from hwr_zoo.text import canonical

LEADING_COLUMNS = ("source", "page")
TRAILING_COLUMNS = ("confidence", "check", "error", "folder", "outlines")
SHEET_COLUMNS = (*LEADING_COLUMNS, *TRAILING_COLUMNS)
"""The columns of a form's table, before and after those of its fields."""


def is_form_table(header: Sequence[str]) -> bool:
    return {"source", "outlines"} <= set(header)


def sheet_entries(head: Row, rows: list[Row], path: Path) -> list[Entry]:
    """`outlines` holds a JSON object, with the outlines of the lines of each field that is not a check box."""
    header, entries = [canonical(unguarded(title)) for title in head[1]], []
    for number, cells in rows:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{path}, row {number}: more cells than columns; quote any text that holds the delimiter")
        record = dict(zip(header, cells))
        if not record.get("outlines", "").strip() or list(map(canonical, cells)) == header:
            continue
        for name, outlines in _outlines(record["outlines"], f"{path}, row {number}").items():
            sheets.check_typed(text := record.get(name, ""), f"{path}, row {number}, {name}")
            sheet = {column: unguarded(record.get(column, "")) for column in ("source", "page", "folder")}
            entries += field_entries(sheet, f"{number}, {name}", unguarded(text), outlines, False, path)
    return entries


def _outlines(cell: str, where: str) -> dict[str, list[str]]:
    try:
        return {name: list(map(str, outlines)) for name, outlines in json.loads(cell).items()}
    except (ValueError, AttributeError, TypeError) as error:
        raise InputError(f"{where}: the outlines are not as they were written; copy them from the original") from error


def field_entries(
    sheet: Mapping[str, str], row: str, text: str, outlines: list[str], vertical: bool, path: Path
) -> list[Entry]:
    """An entry for each line of a field, and none for an empty one. `sheet` has its source, page and folder."""
    texts = [line for line in text.split("\n") if line.strip()]
    texts = [" ".join(texts)] if texts and len(outlines) == 1 else texts
    if texts and outlines and len(texts) != len(outlines):
        notes.warn(
            "%s, row %s: left out, as it has %s line(s) where %s were found.", path, row, len(texts), len(outlines)
        )
        return []
    entries = []
    for number, (line, outline) in enumerate(zip(texts, outlines), 1):
        points = parse_points(outline, f"{path}, row {row}")
        entries.append(
            Entry(
                row if len(texts) == 1 else f"{row}, line {number}",
                sheet["source"],
                line,
                f"the fields of {path.name}",
                folder=sheet.get("folder", "").strip(),
                page=sheet.get("page", "").strip(),
                outline=points,
                angle=upright_angle(points, vertical, line),
            )
        )
    return entries

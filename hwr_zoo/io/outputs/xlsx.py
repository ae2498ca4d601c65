"""A table as an Excel workbook, whose cells stay text when they are opened and when they are corrected."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain
from pathlib import Path

import xlsxwriter

from hwr_zoo.errors import InputError
from hwr_zoo.io.cells import unguarded
from hwr_zoo.io.outputs.records import Cell
from hwr_zoo.io.sheets import Number

_COLUMN_WIDTH = 22
_TEXT_FORMAT = 49
_CREATED = datetime(2000, 1, 1)
"""A fixed date makes the same results the same file."""


def write_workbook(path: Path, header: list[str], earlier: list[list[Cell]], rows: Iterable[list[Cell]]) -> None:
    """`earlier` rows are as they were read from such a workbook."""
    with xlsxwriter.Workbook(path) as book:
        book.set_properties({"created": _CREATED})
        sheet, as_text = book.add_worksheet("Results"), book.add_format({"num_format": _TEXT_FORMAT})
        as_number = book.add_format()
        sheet.set_column(0, len(header) - 1, _COLUMN_WIDTH, as_text)
        sheet.freeze_panes(1, 0)
        all_rows: Iterable[Sequence[object]] = chain([header], earlier, ([*map(_stored, row)] for row in rows))
        for number, row in enumerate(all_rows):
            for column, cell in enumerate(row):
                if isinstance(cell, int | float | Number):
                    failed = sheet.write_number(number, column, float(cell), as_number)
                else:
                    failed = cell and sheet.write_string(number, column, cell, as_text)
                if failed:
                    raise InputError(f"row {number + 1} is more than a workbook can hold; use --format csv")


def _stored(cell: Cell) -> Cell:
    """Only a text that would seem to be guarded needs a guard here."""
    if not isinstance(cell, str):
        return cell
    cell = cell.encode("utf-8", "backslashreplace").decode()
    return f"'{cell}" if cell.startswith("'") and not unguarded(cell).startswith("'") else cell

"""Excel and OpenDocument workbooks, as rows of text."""

import re
import zipfile
from pathlib import Path

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io.tables import Row

SUFFIXES = frozenset({".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"})
MAX_CELLS = 30_000_000
_MAX_UNPACKED_BYTES = 2**30
_MAGIC = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


class Number(str):
    """A cell that holds a number. It may have been shown with zeros that it does not store."""


class Converted(str):
    """A cell that the spreadsheet has turned into a date, time or truth value. What was typed is lost."""


def check_typed(cell: str | None, where: str) -> None:
    if isinstance(cell, Converted):
        raise InputError(
            f"{where}: the spreadsheet has turned the text into {cell}; format the column as text and type it again"
        )


def is_workbook(path: Path, head: bytes) -> bool:
    """Some programs call a text table .xls."""
    return path.suffix.lower() in SUFFIXES and head.startswith(_MAGIC)


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows that are not empty, for each visible sheet that has any."""
    import python_calamine as calamine

    try:
        _check_size(path)
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            grids = {
                sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                for sheet in book.sheets_metadata
                if sheet.visible == calamine.SheetVisibleEnum.Visible and sheet.typ == calamine.SheetTypeEnum.WorkSheet
            }
    except (calamine.CalamineError, zipfile.BadZipFile, OSError, RuntimeError) as error:
        raise InputError(f"{path}: the workbook is broken or has a password ({first_line(error)})") from error
    sheets = {
        name: [(number, [*map(_text, row)]) for number, row in enumerate(grid, 1) if any(str(c).strip() for c in row)]
        for name, grid in grids.items()
    }
    return {name: rows for name, rows in sheets.items() if rows}


def _check_size(path: Path) -> None:
    """A sheet is held whole, empty cells too, so one stray cell in a far corner would exhaust the memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as book:
        if sum(member.file_size for member in book.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: the workbook is over the limit of 1 GiB, unpacked")
        for name in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, book.namelist()):
            cells = re.findall(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', book.read(name))
            letters = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"")
            columns = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
            if cells and columns * int(cells[-1][1]) > MAX_CELLS:
                raise InputError(f"{path}: a sheet spans more than the limit of {MAX_CELLS:,} cells")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("_x000D_", "")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(int(value) if float(value).is_integer() else f"{value:.15g}")
    return Converted(value)

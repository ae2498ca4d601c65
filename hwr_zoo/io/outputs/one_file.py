"""The formats that hold all results in one file, or on stdout."""

import csv
import filecmp
import io
import json
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TextIO

from hwr_zoo.errors import InputError
from hwr_zoo.io import sheets
from hwr_zoo.io.cells import guarded, quoted, unguarded
from hwr_zoo.io.outputs.records import Cell, Records
from hwr_zoo.io.text_files import read_text
from hwr_zoo.locations import atomic
from hwr_zoo.prediction import Prediction

_log = logging.getLogger(__name__)
_Key = tuple[str, int]
"""A file and its page."""
_Record = str | list[Cell]
"""Text as it stands in a file, or a workbook's row."""


def _key(source: str, page: object = None) -> _Key:
    file, number = re.fullmatch(r"(.*?)(?:#page=(\d+))?", source, re.DOTALL).groups()  # type: ignore[union-attr]
    return os.path.abspath(file), int(number or str(page or 1))


class OneFile:
    """Without a `path`, it is stdout. To `resume` is to keep what the file has, but for failures, which are retried."""

    def __init__(self, form: str, path: Path | None, records: Records, separator: str, resume: bool) -> None:
        self._form, self._path, self._records, self._separator, self._resume = form, path, records, separator, resume
        if path is None and form == "xlsx":
            raise InputError("--format xlsx needs --output FILE")
        if path is not None and path.is_dir():
            raise InputError(f"{path}: is a folder, but --format {form} writes one file; name that")

    def has(self, source: str) -> bool:
        return _key(source) in self._done

    def write(self, inputs: Iterable[list[Prediction]]) -> None:
        """If it is interrupted, the file has all the inputs that were finished, and no part of another."""
        if self._path is None:
            self._stream(sys.stdout, inputs)
            return
        interruption, finished = None, 0

        def until_interrupted() -> Iterator[list[Prediction]]:
            nonlocal interruption, finished
            try:
                for predictions in inputs:
                    yield predictions
                    finished += 1
            except KeyboardInterrupt as error:
                if not finished:
                    raise
                interruption = error

        with self._replacing(self._path) as target:
            if self._form == "xlsx":
                self._workbook(target, until_interrupted())
            else:
                with target.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                    self._stream(file, until_interrupted())
        if interruption is not None:
            raise interruption

    @contextmanager
    def _replacing(self, path: Path) -> Iterator[Path]:
        """A file that was there may hold corrections, so it is kept under another name."""
        if path.exists() and not path.is_file():
            yield path  # A pipe or a device.
            return
        if path.exists():
            path.open("ab").close()  # A file that is locked should fail before the work, and not after it.
        with atomic(path := Path(os.path.realpath(path))) as temporary:
            try:
                temporary.touch()
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from error
            yield temporary
            if not self._resume and path.exists() and path.stat().st_size and not filecmp.cmp(path, temporary, False):
                os.replace(path, backup := path.with_name(f"{path.name}.bak"))
                _log.info("The earlier %s is now %s.", path.name, backup.name)

    def _stream(self, file: TextIO, inputs: Iterable[list[Prediction]]) -> None:
        if self._form == "csv":
            # Without the byte-order mark, spreadsheets assume a legacy encoding.
            file.write("\ufeff" + self._csv_row([*self._records.header]))
        file.writelines(str(record) for _, record in self._earlier)
        for predictions in inputs:
            if self._form == "csv":
                text = "".join(map(self._csv_row, self._records.rows(predictions)))
            else:
                text = (
                    self._records.text(predictions) if self._form == "text" else self._records.json_lines(predictions)
                )
            _write_whole(file, text)

    def _csv_row(self, row: list[Cell]) -> str:
        def cell(value: Cell) -> str:
            if isinstance(value, float):
                # Where spreadsheets split on semicolons, they expect a decimal comma.
                return f"{value:.4f}".replace(".", "," if self._separator == ";" else ".")
            return quoted(guarded(str(value), self._separator))

        # An outline is all digits and commas, but is no number in any country.
        cells = (
            quoted(str(value)) if name == self._outline_column else cell(value)
            for name, value in zip(self._records.header, row)
        )
        return self._separator.join(cells) + "\n"

    @property
    def _outline_column(self) -> str | None:
        return None if self._records.fields else "outline"

    def _workbook(self, path: Path, inputs: Iterable[list[Prediction]]) -> None:
        from hwr_zoo.io.outputs.xlsx import write_workbook

        earlier = [list(row) for _, row in self._earlier]
        rows = (row for predictions in inputs for row in self._records.rows(predictions))
        write_workbook(path, self._records.header, earlier, rows)

    @cached_property
    def _done(self) -> set[_Key]:
        return {key for key, _ in self._earlier}

    @cached_property
    def _earlier(self) -> list[tuple[_Key, _Record]]:
        if not (self._resume and self._path is not None and self._path.is_file() and self._path.stat().st_size):
            return []
        try:
            return (
                [*self._earlier_rows(self._path)]
                if self._form in ("csv", "xlsx")
                else [*self._earlier_lines(self._path)]
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, csv.Error) as error:
            raise InputError(
                f"{self._path}: was not written with this format, separator and template, so it cannot be continued"
            ) from error

    def _earlier_lines(self, path: Path) -> Iterator[tuple[_Key, _Record]]:
        for line in filter(None, read_text(path).split("\n")):
            if self._form == "text":
                yield _key(line[: line.index("\t")]), line + "\n"
            elif "error" not in (record := json.loads(line)):
                yield _key(record["source"], record.get("page")), line + "\n"

    def _earlier_rows(self, path: Path) -> Iterator[tuple[_Key, _Record]]:
        if self._form == "xlsx":
            (numbered,) = sheets.read_sheets(path).values()
            header, *rows = [cells for _, cells in numbered]
        else:
            header, *rows = filter(any, csv.reader(io.StringIO(read_text(path)), delimiter=self._separator))
        if list(map(unguarded, header)) != self._records.header:
            raise ValueError(header)
        for row in rows:
            record = dict(zip(self._records.header, row))
            if not record["error"]:
                kept: _Record = [*row] if self._form == "xlsx" else self._separator.join(map(quoted, row)) + "\n"
                yield _key(unguarded(record["source"]), record["page"]), kept


def _write_whole(file: TextIO, text: str) -> None:
    """On a terminal, any progress bar makes way."""
    if not file.isatty():
        file.write(text)
        return
    from tqdm import tqdm

    tqdm.write(text, file, end="")

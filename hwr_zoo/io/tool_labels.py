"""The label files of the IAM database and of PPOCRLabel."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.io.entries import Entry
from hwr_zoo.io.regions import box_around
from hwr_zoo.io.text_files import read_text

_IAM_ROW = re.compile(r"(\w+-\w+)((?:-\w+){1,2})\s+(?:\d+\s+)?(ok|err?)((?:\s+-?\d+){5,6})\s+(\S.*)")
_PADDLE_ROW = re.compile(r'([^\t]+)\t\s*"?(\[\s*(?:\]|\{.*"points".*))')
_ILLEGIBLE = ("###", "待识别", "TEMPORARY")


def _rows(text: str) -> Iterator[tuple[int, str]]:
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in lines if line and not line.startswith("#"))


def tool_entries(text: str, path: Path) -> list[Entry] | None:
    """None if `text` is in neither format."""
    _, first = next(_rows(text), (0, ""))
    if _IAM_ROW.fullmatch(first):
        return _iam_entries(text, path)
    return list(_paddle_entries(text, path)) if _PADDLE_ROW.fullmatch(first) else None


def _iam_entries(text: str, path: Path) -> list[Entry]:
    """`words.txt`, `lines.txt` or `sentences.txt`. The writers are in `forms.txt`."""
    forms = path.with_name("forms.txt")
    writers = {
        cells[0]: cells[1]
        for _, row in _rows(read_text(forms) if forms.is_file() else "")
        if (cells := row.split())[1:]
    }
    entries, miscut = [], 0
    for number, row in _rows(text):
        if not (match := _IAM_ROW.fullmatch(row)):
            raise InputError(f"{path}, row {number}: expected IAM's name, ok or err, numbers, and the text")
        form, place, state, _, label = match.groups()
        if re.fullmatch(r"-\d+-\d+", place):
            label = "".join(label.split(None, 1)[1:])  # A word follows its part of speech.
            if state != "ok":
                miscut += 1
                continue
        else:
            label = label.replace("|", " ")
        entries.append(Entry(str(number), form + place, label, f"IAM's {path.name}", writers.get(form, "")))
    if miscut:
        notes.warn("%s: left out %s word(s) marked err, whose images may not show their text.", path, miscut)
    return entries


def _paddle_entries(text: str, path: Path) -> Iterator[Entry]:
    illegible = 0
    for number, row in _rows(text):
        try:
            file, _, listed = row.partition("\t")
            if listed.startswith('"'):  # Saved from a spreadsheet.
                listed = listed[1:-1].replace('""', '"')
            boxes = [(box["transcription"], np.array(box["points"], float)) for box in json.loads(listed)]
            if not all(
                isinstance(label, str) and outline.shape[1:] == (2,) and np.isfinite(outline).all()
                for label, outline in boxes
            ):
                raise ValueError
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{path}, row {number}: expected a file, a tab, and a list of transcription and points"
            ) from error
        for index, (label, points) in enumerate(boxes, 1):
            if label in _ILLEGIBLE:
                illegible += 1
                continue
            outline = points if len(points) > 2 else box_around(points)
            yield Entry(f"{number}#{index}", file, label, f"the boxes in {path.name}", outline=outline)
    if illegible:
        notes.warn("%s: left out %s box(es) marked as illegible or not yet read.", path, illegible)

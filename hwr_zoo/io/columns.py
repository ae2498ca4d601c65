"""Which of a table's columns, or of an object's keys, holds what."""

import re
from typing import Any

from hwr_zoo.errors import InputError
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.tables import column_name

# Each list runs from the specific to the vague, and the first that a table has is taken.
_NAMES = {
    "path": "path filename file image imagepath filepath imagename imagefile imagefilename img imgpath imgname "
    "ファイル名 画像 datei dateiname fichier source imageid lineid id",
    "text": "transcription transcriptions transkription transcript groundtruth gt truth text texte テキスト 正解 翻刻 "
    "sentence label labels ラベル word words content identity annotation caption",
    "writer": "writer writerid author authorid scribe 筆者",
    "correction": "corrected correctedtext correction",
    "part": "split partition subset set part",
    "page": "page",
    "outline": "outline",
    "vertical": "vertical",
    "folder": "folder",
}
_PARTS = {"train": "train|training", "val": "val|valid|validation|dev", "test": "test|testing"}


def _names(role: str, options: ReadOptions) -> list[str]:
    if role == "correction" and options.text_column is not None:
        return []
    chosen = getattr(options, f"{role}_column", None)
    return [column_name(str(chosen))] if chosen is not None else _NAMES[role].split()


def candidates(role: str, header: list[str], options: ReadOptions) -> list[int]:
    """Where the columns that could have the role are among normalised names, the best first."""
    return [header.index(name) for name in _names(role, options) if name in header]


def find_columns(header: list[str], options: ReadOptions) -> dict[str, int]:
    """Each role's column among normalised names. A column that the user has named has no other role."""
    named = {column_name(str(name)) for name in (options.path_column, options.text_column) if name is not None}
    columns = {}
    for role in _NAMES:
        chosen = getattr(options, f"{role}_column", None) is not None
        if found := [column for column in candidates(role, header, options) if chosen or header[column] not in named]:
            columns[role] = found[0]
    return columns


def field_of(role: str, record: dict[str, Any], options: ReadOptions, where: str) -> str | None:
    """A JSON object's value for a role."""
    found = candidates(role, [column_name(key) for key in record], options)
    value = list(record.values())[found[0]] if found else None
    if value is not None and not isinstance(value, str):
        raise InputError(f"{where}: the {role} is {value!r:.60}, not text")
    return value


def part_called(name: str) -> str:
    """The part that a folder, file, sheet or cell such as `validation` or `train_labels` stands for, or ""."""
    words = re.findall("[a-z]+", name.lower())
    parts = [part for part, names in _PARTS.items() if any(re.fullmatch(names, word) for word in words)]
    return parts[0] if len(parts) == 1 else ""

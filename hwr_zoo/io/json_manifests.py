"""Manifests in JSON and JSON Lines."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hwr_zoo.errors import InputError
from hwr_zoo.io.columns import field_of, find_columns, part_called
from hwr_zoo.io.entries import Entry, with_tokens_joined
from hwr_zoo.io.form_tables import field_entries
from hwr_zoo.io.manifests import FILE_NAME, entry_of, no_columns, text_source
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.tables import column_name


def json_entries(records: list[tuple[int, Any]], path: Path, options: ReadOptions) -> list[Entry]:
    """Objects with a path and a text, or any of the shapes that `_objects` knows."""
    entries, sources = [], dict[tuple[str, ...], str]()
    for number, record in enumerate(_objects(records[0][1], options), 1) if len(records) == 1 else records:
        where = f"{path}, row {number}"
        (record, *others) = list(_objects(record, options)) or [None]
        if others or not isinstance(record, dict) or field_of("path", record, options, where) is None:
            raise InputError(f"{where}: expected an object with a path or strokes, and a text")
        if options.labelled and _is_result_without_text(record):
            continue
        if {"source", "field"} <= record.keys() and isinstance(lines := record.get("lines"), list):
            sheet = {key: str(record[key]) for key in ("source", "page") if key in record}
            text, outlines = field_of("text", record, options, where) or "", [*map(_points, lines)]
            entries += field_entries(sheet, str(number), text, outlines, record.get("vertical") is True, path)
            continue
        values, columns = list(record.values()), find_columns([*map(column_name, record)], options)
        fields = {role: values[at] for role, at in columns.items() if isinstance(values[at], str)}
        fields |= {role: field_of(role, record, options, where) or "" for role in ("text", "writer") if role in columns}
        if "outline" in columns and isinstance(outline := values[columns["outline"]], list):
            fields["outline"] = _points(outline)
        if isinstance(record.get("vertical"), bool):
            fields["vertical"] = str(record["vertical"])
        if tuple(record) not in sources:
            sources[tuple(record)] = text_source(
                [key for key in record if not isinstance(record[key], list)], path, options
            )
        entries.append(entry_of(number, fields, sources[tuple(record)], path))
    if options.labelled and entries and all(entry.text is None for entry in entries) and max(map(len, sources)) > 1:
        raise no_columns(path, ",".join(next(iter(sources))))
    return with_tokens_joined(entries, path, headless=False)


def _is_result_without_text(record: dict[str, Any]) -> bool:
    """A failure, a blank or a line that was struck out, in what `--format jsonl` wrote."""
    return "source" in record and bool({"error", "confidence"} & record.keys()) and record.get("text", "") == ""


def _points(outline: Any) -> str:
    return str(outline).replace("'", "")


def _objects(value: Any, options: ReadOptions) -> Iterator[Any]:
    """Rows as objects, from {"a.png": "text"}, {"a.png": {...}}, ["a.png", "text"], lists of them, a list under
    one key, or a list for each column."""
    path_key, text_key = str(options.path_column or "path"), str(options.text_column or "text")
    if isinstance(value, str):
        yield {path_key: value}
    elif isinstance(value, list):
        if len(value) == 2 and all(isinstance(item, str) for item in value):
            yield {path_key: value[0], text_key: value[1]}
        else:
            yield from value
    elif not isinstance(value, dict):
        yield value
    elif "path" in (columns := find_columns([*map(column_name, value)], options)) and not _row_lists(value):
        files = list(value.values())[columns["path"]]
        if isinstance(files, list) and all(
            isinstance(item, list) and len(item) == len(files) for item in value.values()
        ):
            yield from (dict(zip(value, row)) for row in zip(*value.values()))
        else:
            yield value
    elif lists := _row_lists(value):
        whole = len(lists) == 1 or all(map(part_called, lists))
        yield from ({"split": name} | row for name in lists for row in value[name]) if whole else [value]
    elif "text" in columns or not all(isinstance(item, str | dict) for item in value.values()):
        yield value
    else:
        yield from (
            item | {path_key: name} if isinstance(item, dict) else {path_key: name, text_key: item}
            for name, item in value.items()
        )


def _row_lists(record: dict[str, Any]) -> list[str]:
    """The keys that hold lists of objects, unless the object has a file of its own."""
    if any(isinstance(item, str) and re.fullmatch(FILE_NAME, item, re.IGNORECASE) for item in record.values()):
        return []
    return [
        key
        for key, field in record.items()
        if isinstance(field, list) and field and all(isinstance(item, dict) for item in field)
    ]

"""What the pen formats share, and the JSON one."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.io.columns import field_of
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.samples import Held, Sample
from hwr_zoo.text import canonical
from hwr_zoo.writing import Strokes

MAX_POINTS = 100_000
STROKE_KEYS = ("strokes", "traces", "ink")


def to_strokes(traces: Any) -> Strokes:
    """Checked strokes from nested lists. A point is (x, y, anything else) or has the keys x and y."""
    try:
        if sum(len(trace) for trace in traces) > MAX_POINTS:
            raise InputError(f"the sample has more than the limit of {MAX_POINTS:,} points")
        strokes = [
            np.array([(p["x"], p["y"]) if isinstance(p, dict) else p for p in trace], float)
            if isinstance(trace, list)
            else np.array(trace, float)
            for trace in traces
            if len(trace)
        ]
    except InputError:
        raise
    except (TypeError, ValueError, KeyError) as error:
        raise InputError("strokes must be a list of strokes, each a list of [x, y] points") from error
    if any(stroke.ndim != 2 or not 2 <= stroke.shape[1] <= 6 for stroke in strokes):
        raise InputError("strokes must be a list of strokes, each a list of [x, y] points")
    if not all((np.abs(stroke[:, :2]) < 1e15).all() for stroke in strokes):
        raise InputError("a point is not a finite number")
    return [np.ascontiguousarray(stroke[:, :2]) for stroke in strokes]


def pen_sample(source: str, traces: Any, text: str = "", writer: str = "") -> Sample:
    try:
        return Sample(source, Held(to_strokes(traces)), canonical(text), writer.strip(), pen=True)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def with_y_down(samples: list[Sample], path: Path, usual: str, options: ReadOptions) -> list[Sample]:
    """The samples with y pointing down, given the format's `usual` direction. Any flip or surprise is logged."""
    direction, reason = options.y_axis, "as asked"
    if direction == "auto":
        detected = _detected_direction(samples)
        direction = detected or usual
        reason = "as its strokes show" if detected else "as the format prescribes; set y_axis if it does not"
    if "up" in (direction, usual):
        notes.inform(f"%s: y points {direction}, {reason}.", path)
    if direction == "down":
        return samples
    return [replace(s, content=Held([stroke * (1, -1) for stroke in s.content.load()])) for s in samples]


def _detected_direction(samples: list[Sample]) -> str | None:
    """Across an alphabet, strokes end lower than they begin. A few symbols prove nothing."""
    falls = []
    for sample in samples:
        if strokes := list(sample.content.load()):
            height = np.ptp(np.concatenate(strokes), axis=0).max()
            falls.append(sum(stroke[-1, 1] - stroke[0, 1] for stroke in strokes) / (height or 1))
    if len(falls) < 20 or len({sample.text for sample in samples}) < 8:
        return None
    mean = float(np.mean(falls))
    if abs(mean) < max(0.15, 4 * float(np.std(falls)) / len(falls) ** 0.5):
        return None
    return "down" if mean > 0 else "up"


def holds_strokes(record: Any) -> bool:
    if isinstance(record, list):
        return not any(isinstance(row, str) or (isinstance(row, list) and _is_name(row)) for row in record[:1])
    return isinstance(record, dict) and any(isinstance(record.get(key), list) for key in STROKE_KEYS)


def _is_name(row: list[Any]) -> bool:
    """Whether it is a manifest's ["a.png", "text"]. Numbers are text too, as they were written."""
    return bool(row) and isinstance(row[0], str) and not re.fullmatch(r"[-+.\deE]+", row[0])


def read_json_strokes(records: list[tuple[int, Any]], path: Path, options: ReadOptions) -> list[Sample]:
    samples = []
    for number, record in records:
        source = f"{path}, row {number}" if len(records) > 1 else str(path)
        if not holds_strokes(record):
            raise InputError(f"{source}: there are no strokes")
        record = {"strokes": record} if isinstance(record, list) else record
        text, writer = (field_of(role, record, options, source) or "" for role in ("text", "writer"))
        samples.append(
            pen_sample(
                source, next(record[key] for key in STROKE_KEYS if isinstance(record.get(key), list)), text, writer
            )
        )
    return with_y_down(samples, path, "down", options)

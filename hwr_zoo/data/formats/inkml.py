"""W3C InkML."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.strokes import pen_sample, with_y_down
from hwr_zoo.data.samples import Sample
from hwr_zoo.errors import InputError

_VALUE = re.compile(r"""\s*([!'"]?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[TF*?])""")
_ORDER = {"!": 0, "'": 1, '"': 2}


def read_inkml(root: Element, path: Path, options: ReadOptions) -> list[Sample]:
    """One sample for each innermost labelled trace group; the whole file if it has none or `options.level` is "ink"."""
    channels = root.findall(".//traceFormat/channel")
    names = [channel.get("name", "").upper() for channel in channels] or ["X", "Y"]
    if "X" not in names or "Y" not in names:
        raise InputError(f"{path}: the trace format has no X and Y channels")
    columns = names.index("X"), names.index("Y")
    traces = {
        trace: _points(trace.text or "", columns, f"{path}, trace {trace.get('id', number)}")
        for number, trace in enumerate(root.iter("trace"))
    }
    by_id = {trace.get("id"): trace for trace in traces}
    writer = _annotation(root, "writer")

    def strokes_of(group: Element) -> list[np.ndarray]:
        strokes = []
        for element in group.iter():
            span = slice(None)
            if element.tag == "traceView" and (name := element.get("traceDataRef", "").lstrip("#")):
                first, last = element.get("from", "1"), element.get("to", "0")
                if name not in by_id or not (first + last).isdigit():
                    raise InputError(
                        f"{path}: a trace view names {name!r}, which is no trace or no range of its points"
                    )
                element, span = by_id[name], slice(int(first) - 1, int(last) or None)
            if element.tag == "trace" and element.get("type") != "penUp":
                strokes.append(traces[element][span])
        return strokes

    labelled = [group for group in root.iter("traceGroup") if _label(group)]
    groups = [group for group in labelled if not any(_label(inner) for inner in group.findall(".//traceGroup"))]
    if groups and options.level != "ink":
        samples = [
            pen_sample(f"{path}#{group.get('id', number)}", strokes_of(group), _label(group), writer)
            for number, group in enumerate(groups)
        ]
    else:
        strokes = [points for trace, points in traces.items() if trace.get("type") != "penUp"]
        samples = [pen_sample(str(path), strokes, _label(root), writer)]
    flipped = bool(channels) and channels[columns[1]].get("orientation") == "-ve"
    return with_y_down(samples, path, "up" if flipped else "down", options)


def _annotation(element: Element, *kinds: str) -> str:
    notes = {note.get("type", "").lower(): (note.text or "").strip() for note in element.findall("annotation")}
    return next((notes[kind] for kind in kinds if notes.get(kind)), "")


def _label(element: Element) -> str:
    return _annotation(element, "truth", "label", "transcription", "text")


def _points(text: str, columns: tuple[int, int], where: str) -> np.ndarray:
    """Points [count, 2]. A value marked ' is a first difference, " a second; the mark lasts until the next."""
    points = []
    orders, position, velocity = [0, 0], [0.0, 0.0], [0.0, 0.0]
    for point in filter(str.strip, text.split(",")):
        values = _VALUE.findall(point)
        if _VALUE.sub("", point).strip() or len(values) <= max(columns) or any(values[c][1] in "TF*?" for c in columns):
            raise InputError(f"{where}: {point.strip()[:40]!r} is not a point")
        for axis, column in enumerate(columns):
            orders[axis], value = _ORDER.get(values[column][0], orders[axis]), float(values[column][1])
            velocity[axis] = (value - position[axis], value, velocity[axis] + value)[orders[axis]]
            position[axis] = position[axis] + velocity[axis] if orders[axis] else value
        points.append(tuple(position))
    return np.array(points).reshape(-1, 2)

"""The points of InkML traces, each read in the context that the specification gives it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hwr_zoo.errors import InputError

_VALUE = re.compile(r"""\s*([!'"]?)\s*(-?\s*#[0-9A-F]+|[-+]?\s*(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[TF*?])""")
_ORDER = {"!": 0, "'": 1, '"': 2}
_MILLIMETRES = {"m": 1000, "cm": 10, "mm": 1, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6, "himetric": 0.01}


@dataclass(frozen=True)
class _Context:
    trace_format: Element | None = None
    source: Element | None = None


class Traces:
    """The traces of one file, all in the units and directions of the first."""

    def __init__(self, root: Element, path: Path) -> None:
        self._path = path
        self._by_id = {element.get("id"): element for element in root.iter()}
        self._formats = list(root.iter("traceFormat"))
        self._sources = list(root.iter("inkSource"))
        self.points: dict[Element, np.ndarray] = {}
        self.y_points_up = False
        first = None
        for number, (trace, context) in enumerate(self._in_context(root, _Context())):
            where = f"{path}, trace {trace.get('id', number)}"
            columns, steps = self._axes(context, trace.text or "", where)
            if first is None:
                first, self.y_points_up = steps, bool(steps[1] < 0)
            scale = steps / abs(first[0]) * (1, np.sign(first[1]))
            self.points[trace] = _points(trace.text or "", columns, where) * scale

    def named(self, reference: str) -> Element:
        if (element := self._by_id.get(reference.removeprefix("#"))) is None:
            raise InputError(f"{self._path}: refers to {reference!r}, which is not in the file")
        return element

    def _in_context(self, parent: Element, current: _Context) -> Iterator[tuple[Element, _Context]]:
        """A context outside the definitions holds for what follows it; a reference, for one trace or group."""
        for element in parent:
            if element.tag in ("context", "traceFormat", "inkSource") and parent.tag != "definitions":
                current = self._changed(current, element, ())
            elif element.tag in ("trace", "traceGroup", "definitions"):
                referred = self._referred(element, current, ())
                yield from [(element, referred)] if element.tag == "trace" else self._in_context(element, referred)

    def _referred(self, element: Element, otherwise: _Context, above: tuple[Element, ...]) -> _Context:
        if (reference := element.get("contextRef")) is None:
            return otherwise
        if reference.endswith("DefaultContext"):
            return _Context(Element("traceFormat"))
        if (context := self.named(reference)) in above:
            raise InputError(f"{self._path}: the context {reference!r} refers to itself")
        return self._changed(_Context(), context, (*above, context))

    def _changed(self, context: _Context, element: Element, above: tuple[Element, ...]) -> _Context:
        def declared(tag: str) -> Element | None:
            if (reference := element.get(f"{tag}Ref")) is not None:
                return Element(tag) if reference.lstrip("#").startswith("Default") else self.named(reference)
            return element if element.tag == tag else element.find(tag)

        context, source = self._referred(element, context, above), declared("inkSource")
        formats = declared("traceFormat"), None if source is None else source.find("traceFormat"), context.trace_format
        trace_format = next((found for found in formats if found is not None), None)
        return _Context(trace_format, context.source if source is None else source)

    def _axes(self, context: _Context, text: str, where: str) -> tuple[list[int], np.ndarray]:
        """Where x and y are in a point, and the signed length [2] of a step in each."""
        if context.trace_format is None and self._formats:
            context = self._implied(len(_VALUE.findall(text.partition(",")[0])), where)
        channels = [] if context.trace_format is None else context.trace_format.findall("channel")
        if not channels:
            return [0, 1], np.ones(2)
        names = [channel.get("name", "").upper() for channel in channels]
        if "X" not in names or "Y" not in names:
            raise InputError(f"{where}: the trace format has no X and Y channels")
        columns = [names.index("X"), names.index("Y")]
        steps = [_step(channels[column], context.source) for column in columns]
        signs = [-1 if channels[column].get("orientation") == "-ve" else 1 for column in columns]
        return columns, np.array(steps if all(steps) else [1.0, 1.0]) * signs

    def _implied(self, width: int, where: str) -> _Context:
        """Some programs define one format and never refer to it."""
        orders = {
            tuple(channel.get("name") for channel in trace_format.findall("channel")) for trace_format in self._formats
        }
        if len(orders) == 1 and len(next(iter(orders))) <= width:
            return _Context(self._formats[0], self._sources[0] if len(self._sources) == 1 else None)
        if width > 2:
            raise InputError(f"{where}: has {width} values a point, but names no context that says which are X and Y")
        return _Context()


def _step(channel: Element, source: Element | None) -> float:
    """Millimetres, where the file says; 0 for a resolution that is no number."""
    for setting in [] if source is None else source.iter("channelProperty"):
        if setting.get("channel") == channel.get("name") and setting.get("name") == "resolution":
            unit = setting.get("units", channel.get("units", "")).rpartition("/")[2]
            try:
                return _MILLIMETRES.get(unit, 1) / abs(float(setting.get("value", "")))
            except (ValueError, ZeroDivisionError):
                return 0
    return _MILLIMETRES.get(channel.get("units", ""), 1)


def _points(text: str, columns: list[int], where: str) -> np.ndarray:
    """Points [count, 2]. A value marked ' is a first difference, " a second; the mark lasts until the next.

    A * repeats the value, difference or second difference of the point before. A point with a ? is left out.
    """
    points: list[list[float]] = []
    orders, states = [0, 0], [(0.0, 0.0, 0.0)] * 2
    for point in filter(str.strip, text.split(",")):
        values = _VALUE.findall(point)
        barred = ("T", "F") if points else ("T", "F", "*")
        if _VALUE.sub("", point).strip() or len(values) <= max(columns) or any(values[c][1] in barred for c in columns):
            raise InputError(f"{where}: {point.strip()[:40]!r} is not a point")
        for axis, (mark, written) in enumerate(values[column] for column in columns):
            order = orders[axis] = _ORDER.get(mark, orders[axis])
            if written != "?":
                position, velocity, _ = states[axis]
                value = states[axis][order] if written == "*" else _number("".join(written.split()))
                moved = (value - position, value, velocity + value)[order] if points else 0.0
                states[axis] = position + moved if order and points else value, moved, moved - velocity
        if all(values[column][1] != "?" for column in columns):
            points.append([state[0] for state in states])
    return np.array(points).reshape(-1, 2)


def _number(written: str) -> float:
    return float.fromhex(written.replace("#", "")) if "#" in written else float(written)

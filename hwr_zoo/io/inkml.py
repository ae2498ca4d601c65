"""W3C InkML: groups of traces, views of them, and their labels."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.io.inkml_traces import Traces
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.strokes import MAX_POINTS, pen_sample, with_y_down
from hwr_zoo.samples import Sample

_INK = ("trace", "traceGroup", "traceView")
_Piece = tuple[Element, np.ndarray]
"""A trace, and those of its points [count, 2] that are in view."""
_Tree = _Piece | list["_Tree"]


def read_inkml(root: Element, path: Path, options: ReadOptions) -> list[Sample]:
    """A sample for each innermost labelled group or view; the whole file if it has none or the level is "ink"."""
    try:
        traces = Traces(root, path)
        samples = _samples(root, _Views(traces, path), path, options)
    except RecursionError as error:
        raise InputError(f"{path}: its views refer to one another, or its groups are nested too deeply") from error
    return with_y_down(samples, path, "up" if traces.y_points_up else "down", options)


def _samples(root: Element, views: "_Views", path: Path, options: ReadOptions) -> list[Sample]:
    writer = _annotation(root, "writer")
    labelled = [element for element in root.iter() if element.tag in _INK[1:] and _label(element)]
    groups = [group for group in labelled if not views.holds_labels(group)]
    if not groups or options.level == "ink":
        # Ink in the definitions is drawn only where a view shows it, and a view of drawn ink adds nothing.
        defined = {trace for definitions in root.iter("definitions") for trace in definitions.iter("trace")}
        shown = [piece for element in root if element.tag in _INK for piece in views.pieces(element, drawn=defined)]
        return [pen_sample(str(path), _strokes(shown or list(views.traces.points.items())), _label(root), writer)]
    pieces = [views.pieces(group) for group in groups]
    if spare := set(views.traces.points) - {trace for of_group in pieces for trace, _ in of_group}:
        notes.inform("%s: %s trace(s) belong to no labelled group; level=ink reads the whole file.", path, len(spare))
    return [
        pen_sample(
            f"{path}#{group.get('id', number)}",
            _strokes(of_group),
            _label(group),
            _annotation(group, "writer") or writer,
        )
        for number, (group, of_group) in enumerate(zip(groups, pieces))
    ]


class _Views:
    def __init__(self, traces: Traces, path: Path) -> None:
        self.traces, self._path = traces, path
        self._trees: dict[Element, _Tree] = {}
        self._holding: dict[Element, bool] = {}

    def _inner(self, element: Element) -> list[Element]:
        if (reference := element.get("traceDataRef")) is None:
            return [child for child in element if child.tag in _INK]
        if (viewed := self.traces.named(reference)).tag not in _INK:
            raise InputError(f"{self._path}: a trace view names {reference!r}, which is no trace, group or view")
        return [viewed]

    def holds_labels(self, element: Element) -> bool:
        if element not in self._holding:
            self._holding[element] = any(_label(inner) or self.holds_labels(inner) for inner in self._inner(element))
        return self._holding[element]

    def pieces(self, element: Element, drawn: set[Element] | None = None) -> list[_Piece]:
        """In order. With `drawn`, views count only as far as they show those traces."""
        if drawn is not None and element.tag == "traceGroup":
            return [piece for inner in self._inner(element) for piece in self.pieces(inner, drawn)]
        pieces = []
        for count, piece in enumerate(_nodes(self._tree(element))):
            if count > MAX_POINTS:
                raise InputError(f"{self._path}: a view has more than the limit of {MAX_POINTS:,} points")
            if isinstance(piece, tuple) and (drawn is None or element.tag == "trace" or piece[0] in drawn):
                pieces.append(piece)
        return pieces

    def _tree(self, element: Element) -> _Tree:
        if element.tag == "trace":
            return element, self.traces.points.get(element, np.zeros((0, 2)))
        if element not in self._trees:
            inner: list[_Tree] = [self._tree(child) for child in self._inner(element)]
            ends = [element.get(name, "").strip() for name in ("from", "to")]
            try:
                first, last = ([int(index) for index in end.split(":")] if end else [] for end in ends)
                self._trees[element] = _between(inner[0], first, last) if "traceDataRef" in element.attrib else inner
            except (ValueError, IndexError) as error:
                name = element.get("traceDataRef")
                raise InputError(f"{self._path}: {' to '.join(ends)} is no range of the points of {name!r}") from error
        return self._trees[element]


def _between(tree: _Tree, first: list[int], last: list[int]) -> _Tree:
    """Indices count from 1, include both ends, and go one level down at each colon."""
    count = len(tree[1] if isinstance(tree, tuple) else tree)
    start, stop = first[0] if first else 1, min(last[0], count) if last else count
    if (first or last) and (not 1 <= start <= stop or (isinstance(tree, tuple) and (first[1:] or last[1:]))):
        raise IndexError
    if isinstance(tree, tuple):
        return tree[0], tree[1][start - 1 : stop]
    if not first[1:] and not last[1:]:
        return tree[start - 1 : stop]
    return [
        _between(tree[index - 1], first[1:] if index == start else [], last[1:] if index == stop else [])
        for index in range(start, stop + 1)
    ]


def _nodes(tree: _Tree) -> Iterator[_Tree]:
    yield tree
    for inner in tree if isinstance(tree, list) else ():
        yield from _nodes(inner)


def _strokes(pieces: list[_Piece]) -> list[np.ndarray]:
    """Without the pen's travel in the air, and with each continuation joined to its beginning."""
    strokes: list[np.ndarray] = []
    places: dict[str | None, int] = {}
    for trace, points in pieces:
        if trace.get("type") != "penUp":
            place = places.get(trace.get("priorRef", "").removeprefix("#"), len(strokes))
            strokes[place : place + 1] = [np.concatenate([*strokes[place : place + 1], points])]
            places[trace.get("id")] = place
    return strokes


def _annotation(element: Element, *kinds: str) -> str:
    found = {note.get("type", "").lower(): (note.text or "").strip() for note in element.findall("annotation")}
    return next((found[kind] for kind in kinds if found.get(kind)), "")


def _label(element: Element) -> str:
    return _annotation(element, "truth", "transcription", "label", "text")

"""Recombining a line's candidates. A search's few best texts each mend one or two places of a long line, and the best
text may need the mends of several."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from hwr_zoo.decoding.text_scores import Text

_APART = 3
"""Differences with fewer equal symbols between them make one edit."""


class Edit(NamedTuple):
    """`symbols` in place of those from `start` to `stop`."""

    start: int
    stop: int
    symbols: Text


def edits(text: Text, other: Text) -> Iterator[Edit]:
    """The separate changes that together make `other` of `text`."""
    spans = list[list[int]]()
    for tag, start, stop, other_start, other_stop in Levenshtein.opcodes(text, other).as_list():
        if tag == "equal":
            continue
        if spans and start - spans[-1][1] < _APART:
            spans[-1][1], spans[-1][3] = stop, other_stop
        else:
            spans.append([start, stop, other_start, other_stop])
    return (Edit(start, stop, other[other_start:other_stop]) for start, stop, other_start, other_stop in spans)


def edited(text: Text, wanted: Iterable[Edit]) -> Text:
    """`text` with each of the `wanted` edits that touches none before it in the list."""
    made = list[Edit]()
    for edit in wanted:
        if all(edit.start > other.stop or edit.stop < other.start for other in made):
            made.append(edit)
    for start, stop, symbols in sorted(made, reverse=True):
        text = text[:start] + symbols + text[stop:]
    return text

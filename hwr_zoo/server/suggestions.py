"""What the editor points out in a reading: its doubtful words, and the words that the alternatives have instead.

Places count UTF-16 units, as a browser does.
"""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any, TypedDict

from rapidfuzz.distance import Levenshtein

from hwr_zoo.words import word_spans

_DOUBTFUL = 0.8
_WORTH_OFFERING = 0.001
"""Of the probability. Alternatives with less are mostly the reading with a character left out."""


class Span(TypedDict):
    """`text` is what stands from `start` to `end`, or what could."""

    start: int
    end: int
    text: str


def doubts(reading: dict[str, Any]) -> list[Span]:
    """`reading` is a `Prediction` as plain types. One without words is doubted as a whole."""
    text, words = reading["text"], reading.get("words")
    parts = zip(word_spans(text), words) if words else [((0, len(text)), reading)]
    return [
        _span(text, start, end, text[start:end])
        for (start, end), part in parts
        if end > start and part["confidence"] < _DOUBTFUL
    ]


def replacements(reading: dict[str, Any]) -> list[Span]:
    """The likeliest first. Each changes as few words as it can, so that it leaves other corrections alone."""
    text = reading["text"]
    likely = [other["text"] for other in reading["alternatives"] if other["score"] >= _WORTH_OFFERING]
    others = [other for other in likely if other not in ("", text)]
    if reading.get("free_text") is not None:  # Half of an alternative may not be in the lexicon or fit the pattern.
        return [_span(text, 0, len(text), other) for other in others]
    changes = dict.fromkeys(change for other in others for change in _changes(text, other))
    return [_span(text, *change) for change in changes]


def _changes(text: str, other: str) -> Iterator[tuple[int, int, str]]:
    """Both texts are cut wherever they agree and a word begins or ends in both."""
    edges, other_edges = (set(chain.from_iterable(word_spans(each))) for each in (text, other))
    agreed = [
        (block.a + step, block.b + step)
        for block in Levenshtein.opcodes(text, other).as_matching_blocks()
        for step in range(block.size + 1)
    ]
    cuts = [(place, other_place) for place, other_place in agreed if place in edges and other_place in other_edges]
    for (start, other_start), (end, other_end) in pairwise([(0, 0), *cuts, (len(text), len(other))]):
        if text[start:end] != other[other_start:other_end]:
            yield start, end, other[other_start:other_end]


def _span(whole: str, start: int, end: int, text: str) -> Span:
    start, end = (len(whole[:place].encode("utf-16-le")) // 2 for place in (start, end))
    return {"start": start, "end": end, "text": text}

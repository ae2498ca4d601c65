"""A page's results as the writers take them, with the corrections in place of the readings."""

from dataclasses import replace
from itertools import groupby

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwr_zoo.prediction import Alternative, Box, Character, Prediction, Word
from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.server.lines import Line, box_of, corners
from hwr_zoo.words import word_spans


def corrected_blocks(lines: list[Line], source: str, page: int) -> list[list[Prediction]]:
    """The lines that are not deleted, numbered anew."""
    kept = enumerate((line for line in lines if not line.deleted), 1)
    return [
        [replace(corrected(line), source=source, page=page, line=number) for number, line in block]
        for _, block in groupby(kept, lambda numbered: numbered[1].block)
    ]


def corrected(line: Line) -> Prediction:
    """A confirmed text has confidence 1 and no alternatives."""
    reading, text = line.prediction(), line.text
    if text is None:
        return reading
    characters = words = None
    if line.kind == "line":
        boxes = _boxes(line.geometry(), reading, text)
        characters = [Character(character, box, 1.0) for character, box in zip(text, boxes)]
        words = [Word(text[start:end], _around(boxes[start:end]), 1.0) for start, end in word_spans(text)]
    certain = {"text": text, "confidence": 1.0, "alternatives": [Alternative(text, 1.0)], "warning": None}
    return replace(reading, **certain, characters=characters, words=words, free_text=None)  # type: ignore[arg-type]


def _around(boxes: list[Box]) -> Box:
    return box_of([corner for box in boxes for corner in corners(box)])


def _boxes(geometry: LineGeometry, reading: Prediction, text: str) -> list[Box]:
    """A character that was read keeps its box, if it is still there. New ones share the room between those."""
    read = [character.box for character in reading.characters or []]
    kept: dict[int, Box] = {}
    for block in Levenshtein.opcodes(reading.text if read else "", text):
        if block.tag in ("equal", "replace"):
            kept |= zip(range(block.dest_start, block.dest_end), read[block.src_start : block.src_end])

    def along(box: Box) -> np.ndarray:
        return (np.array(corners(box)) - geometry.centreline[0]) @ geometry.direction

    boxes: list[Box] = []
    for is_kept, group in groupby(range(len(text)), kept.__contains__):
        indices = list(group)
        if is_kept:
            boxes += [kept[index] for index in indices]
            continue
        start = along(boxes[-1]).max() if boxes else 0.0
        end = along(kept[indices[-1] + 1]).min() if indices[-1] + 1 in kept else geometry.length
        edges = np.linspace(min(start, end), max(start, end), len(indices) + 1)
        for pair in zip(edges, edges[1:]):
            points = np.concatenate([geometry.points(np.array(pair), side * geometry.height / 2) for side in (-1, 1)])
            boxes.append(box_of(points.round().clip(0).astype(int).tolist()))
    return boxes

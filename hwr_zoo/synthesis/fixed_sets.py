"""Samples that synthetic writers write on demand."""

import zlib
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from hwr_zoo.digests import code_version
from hwr_zoo.samples import Deferred, Sample
from hwr_zoo.synthesis.augmentation.clutter import add_seal, pen_darkness
from hwr_zoo.synthesis.augmentation.form_lines import add_form_lines, comb_dividers
from hwr_zoo.synthesis.engine.presets import Hand, plain_line
from hwr_zoo.synthesis.engine.setting import InkedLine
from hwr_zoo.writing import Picture

_CELL_PIXELS = 52, 76
_MARGINS = np.array([-0.3, -0.2, 0.3, 0.2])
"""Cells of paper on each side of the writing."""


def seeded(*names: object) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(str(name).encode()) for name in names])


def _on_form(line: InkedLine, box: np.ndarray, size: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The line's ink with form lines, a seal or both, and the box that has them."""
    ink = np.pad(line.ink, ((0, 0), (0, int(3 * size)))) * np.float32(pen_darkness(rng))
    kind, writing, boxes = rng.random(), tuple(box), [tuple(box)]
    if kind < 0.85:
        combed = len(line.boxes) > 2 and rng.random() < 0.35
        boxes.append(
            add_form_lines(ink, writing, rng, comb_dividers(line.boxes, ink.shape[1], rng) if combed else None)
        )
    if kind > 0.65:
        boxes.append(add_seal(ink, writing, rng))
    return ink, np.append(np.min(boxes, 0)[:2], np.max(boxes, 0)[2:])


def _write(
    source: str, words: list[str], writer: str, hand: Hand, vertical: bool, form_share: float
) -> tuple[Picture, np.ndarray]:
    """The picture, and the box [characters, 4] of each character but spaces."""
    rng = seeded(source)
    size = rng.uniform(*_CELL_PIXELS)
    line = plain_line(words, hand, seeded("style", writer), size, rng, vertical)
    ink, box = line.ink, np.append(line.boxes[:, :2].min(0), line.boxes[:, 2:].max(0))
    if rng.random() < form_share:
        ink, box = _on_form(line, box, size, rng)
    x0, y0, x1, y1 = (box + size * _MARGINS).clip(0).astype(int)
    picture = (255 - 255 * ink[y0:y1, x0:x1].clip(0, 1)).astype(np.uint8)
    boxes = line.boxes.round().astype(int) - (x0, y0, x0, y0)
    return (picture.T.copy(), boxes[:, [1, 0, 3, 2]]) if vertical else (picture, boxes)


def written(
    source: str, words: list[str], writer: str, hand: Hand, vertical: bool = False, form_share: float = 0.0
) -> Sample:
    """A sample of `words` in `hand`, which is on a form at the probability `form_share`.

    Its style follows from `writer`, and all else that is random from `source`.
    """
    write = partial(_write, source, words, writer, hand, vertical, form_share)
    version = code_version("synthesis/**/*.py", "data/corpora/*.py")
    content = Deferred(f"{source} {words} {writer} {vertical} {form_share} {version}", lambda: write()[0])
    return Sample(source, content, "".join(words), writer, boxes=cache(lambda: write()[1]))


def part_of(text: str) -> str:
    """The one part that a text may appear in."""
    return {0: "test", 1: "val"}.get(zlib.crc32(text.encode()) % 10, "train")


def draw_texts(name: str, part: str, count: int, draw: Callable[[np.random.Generator], list[str]]) -> list[list[str]]:
    """The first `count` results of `draw` that belong to `part`."""
    rng = seeded(name, part)
    texts: list[list[str]] = []
    while len(texts) < count:
        if part_of("".join(words := draw(rng))) == part:
            texts.append(words)
    return texts


def write_part(
    name: str, part: str, texts: list[list[str]], hand: Hand, vertical: bool = False, form_share: float = 0.0
) -> list[Sample]:
    """`texts` shared among writers who write for this part alone, about twenty lines each."""
    writers = max(1, len(texts) // 20)
    return [
        written(f"{name}/{part}/{index}", words, f"{part}-{index % writers}", hand, vertical, form_share)
        for index, words in enumerate(texts)
    ]

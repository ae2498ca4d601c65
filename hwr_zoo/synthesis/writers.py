"""Samples that synthetic writers write on demand."""

import zlib
from collections.abc import Callable
from functools import cache

import numpy as np

from hwr_zoo.digests import code_version
from hwr_zoo.samples import Deferred, Sample
from hwr_zoo.synthesis.font import load_font
from hwr_zoo.synthesis.hands import PEN, random_styles, seed_hand, write_glyph
from hwr_zoo.synthesis.typesetting import Glyph, Line, draw_glyph, set_line

Hand = Callable[[str, np.random.Generator, float], Glyph]
"""Given a writer's name, a line's random numbers and its size, gives the glyphs of that line."""


def seeded(*names: object) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(str(name).encode()) for name in names])


@cache
def _style(writer: str) -> np.ndarray:
    return random_styles(seeded("style", writer), 1)[0]


def kanjivg_hand(characters: str) -> Hand:
    """Writers of `characters`, each with a style that follows from its name."""
    font, numbers = load_font(characters), {character: index for index, character in enumerate(characters)}

    def hand(writer: str, rng: np.random.Generator, line_size: float) -> Glyph:
        style = _style(writer)

        def glyph(character: str, size: float) -> np.ndarray:
            seed_hand(rng.integers(2**31))
            return draw_glyph(write_glyph(font, numbers[character], style), size, style[PEN] * line_size)

        return glyph

    return hand


def written(source: str, words: list[str], writer: str, hand: Hand, vertical: bool = False) -> Sample:
    """A sample of `words` in `hand`. Everything random about it follows from `source`."""

    def write() -> Line:
        rng = seeded(source)
        size = rng.uniform(52, 76)
        return set_line(words, hand(writer, rng, size), size, rng, vertical)

    version = code_version("synthesis/*.py", "data/corpora/*.py")
    content = Deferred(f"{source} {words} {writer} {vertical} {version}", lambda: write().picture)
    return Sample(source, content, "".join(words), writer, boxes=cache(lambda: write().boxes))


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


def write_part(name: str, part: str, texts: list[list[str]], hand: Hand, vertical: bool = False) -> list[Sample]:
    """`texts` shared among writers who write for this part alone, about twenty lines each."""
    writers = max(1, len(texts) // 20)
    return [
        written(f"{name}/{part}/{index}", words, f"{part}-{index % writers}", hand, vertical)
        for index, words in enumerate(texts)
    ]

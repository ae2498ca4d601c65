"""Synthetic isolated characters of ETL9B's 3,036 classes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hwr_zoo.alphabets import HIRAGANA, LEVEL_1_KANJI
from hwr_zoo.digests import code_version
from hwr_zoo.errors import InputError
from hwr_zoo.samples import Corpus, Deferred, Sample
from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import seeded, written
from hwr_zoo.writing import Picture

_CELL = 56
_Scribe = Callable[[str, str, str], Sample]
"""From a source's name, a character and a writer's name to the sample."""


def _plain_scribe(characters: str) -> _Scribe:
    hand = kanjivg_hand(characters)
    return lambda source, character, writer: replace(written(source, [character], writer, hand), boxes=None)


def _varied_scribe(characters: str) -> _Scribe:
    from hwr_zoo.data.corpora.japanese import japanese_writer

    writers, version = japanese_writer()[0], code_version("synthesis/**/*.py", "data/corpora/letterforms.py")

    def write(source: str, character: str, writer: str) -> Sample:
        def picture() -> Picture:
            return (255 - 255 * writers.inked(character, _CELL, seeded(source), False).ink.clip(0, 1)).astype(np.uint8)

        return Sample(source, Deferred(f"{source} {version}", picture), character, writer)

    return write


def kanji(
    classes: int = 3036, train_writers: int = 40, val_writers: int = 1, test_writers: int = 5, hands: str | None = None
) -> Corpus:
    """Each writer writes each of the first `classes` characters once. All follow KanjiVG's strokes, unless `hands`
    is `varied`: then each sample takes its letterform, manner and pen from the writers of `data=japanese`."""
    if hands not in (None, "varied"):
        raise InputError(f"data.hands is {hands!r}, but must be varied or null")
    characters = (HIRAGANA + LEVEL_1_KANJI)[:classes]
    scribe = (_varied_scribe if hands else _plain_scribe)(characters)

    def write(part: str, writers: int) -> list[Sample]:
        return [
            scribe(f"kanji/{part}/{writer}/{character}", character, f"{part}-{writer}")
            for writer in range(writers)
            for character in characters
        ]

    parts = write("train", train_writers), write("val", val_writers), write("test", test_writers)
    return Corpus("kanji", *parts, synthetic=True)

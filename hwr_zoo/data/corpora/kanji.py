"""Synthetic isolated characters of ETL9B's 3,036 classes."""

from dataclasses import replace

from hwr_zoo.data.alphabets import HIRAGANA, LEVEL_1_KANJI
from hwr_zoo.data.samples import Corpus, Sample
from hwr_zoo.data.synthetic.writers import kanjivg_hand, written


def kanji(classes: int = 3036, train_writers: int = 40, val_writers: int = 1, test_writers: int = 5) -> Corpus:
    """Each writer writes each of the first `classes` characters once."""
    characters = (HIRAGANA + LEVEL_1_KANJI)[:classes]
    hand = kanjivg_hand(characters)

    def write(part: str, writers: int) -> list[Sample]:
        return [
            replace(written(f"kanji/{part}/{writer}/{character}", [character], f"{part}-{writer}", hand), boxes=None)
            for writer in range(writers)
            for character in characters
        ]

    parts = write("train", train_writers), write("val", val_writers), write("test", test_writers)
    return Corpus("kanji", *parts, synthetic=True)

"""Synthetic isolated characters of ETL9B's 3,036 classes."""

from dataclasses import replace

from hwr_zoo.data.samples import Corpus, Sample
from hwr_zoo.data.synthetic.writers import kanjivg_hand, written

HIRAGANA = "".join(c for c in map(chr, range(0x3041, 0x3094)) if c not in "ぁぃぅぇぉっゃゅょゎゐゑ")
LEVEL_1_KANJI = "".join(
    bytes([row, cell]).decode("euc_jp", "ignore") if (row, cell) <= (0xCF, 0xD3) else ""
    for row in range(0xB0, 0xD0)
    for cell in range(0xA1, 0xFF)
)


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

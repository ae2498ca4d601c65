"""The synthetic writing that the shipped `japanese` reader learns from."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from hwr_zoo.data.corpora.addresses import postal_places
from hwr_zoo.data.corpora.languages import japanese_languages
from hwr_zoo.data.corpora.letterforms import japanese_library
from hwr_zoo.data.corpora.names import name_lists
from hwr_zoo.data.corpora.unipen_words import pen_writing
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import Corpus, Held, Sample
from hwr_zoo.synthesis.endless import EndlessCorpus, Writer, WrittenLine
from hwr_zoo.synthesis.fixed_sets import seeded
from hwr_zoo.synthesis.japanese.texts import JapaneseTexts
from hwr_zoo.synthesis.japanese.writer import JapaneseWriter
from hwr_zoo.synthesis.letterforms.sources import pen_words

_VERTICAL_SHARE, _WORDS_A_HAND = 0.14, 50


def written_part(write: Writer, name: str, count: int, boxed: bool = False) -> list[Sample]:
    lines = (write(seeded(name, number), False) for number in range(count))
    return [
        Sample(f"{name}/{number}", Held(line.picture), line.text, boxes=partial(_boxes, line) if boxed else None)
        for number, line in enumerate(lines)
        if line.text
    ]


def _boxes(line: WrittenLine) -> np.ndarray:
    assert line.sizes is not None
    return np.hstack([line.middles - line.sizes / 2, line.middles + line.sizes / 2])


@cache
def japanese_writer() -> tuple[JapaneseWriter, JapaneseTexts, str]:
    """The writer, its texts, and the rare characters that those lack but a classifier of names must know."""
    (surnames, given), places = name_lists(), postal_places()
    words = list(pen_words(pen_writing(), _WORDS_A_HAND))
    texts = JapaneseTexts(surnames, given, places, [word.character for word in words])
    rare = "".join(sorted(set("".join([*given, *map("".join, places)])) - set(texts.alphabet)))
    return JapaneseWriter(japanese_library(texts.alphabet, rare, words), texts), texts, rare


def japanese(val: Sequence[str] = (), lines: int = 300) -> EndlessCorpus:
    """Training writes its own lines as it goes. Each part holds so many `lines` by the same writers, unless `val`
    names files of real ones."""
    write, texts, rare = japanese_writer()
    real = [sample for path in val for sample in read_samples(Path(path).expanduser())]
    return EndlessCorpus(
        "japanese",
        written_part(write, "japanese/train", lines),
        real or written_part(write, "japanese/val", lines),
        written_part(write, "japanese/test", lines),
        language=texts.prose[::3],
        alphabet=texts.alphabet,
        synthetic=True,
        lines=True,
        write=write,
        vertical_share=_VERTICAL_SHARE,
        glyphs=write.glyphs(texts.alphabet + rare),
        languages=japanese_languages,
    )


def japanese_lines(train_lines: int = 1000, val_lines: int = 300, test_lines: int = 500) -> Corpus:
    """A fixed set by the same writers, with character boxes. Cramped, ruled and photographed, it is hard to cut."""
    write, texts, _ = japanese_writer()
    counts = {"train": train_lines, "val": val_lines, "test": test_lines}
    train, val, test = (written_part(write, f"japanese_lines/{part}", count, True) for part, count in counts.items())
    held_out = {sample.text for sample in val + test}
    language = [text for text in texts.prose[::3] if text not in held_out]
    return Corpus(
        "japanese_lines", train, val, test, language=language, alphabet=texts.alphabet, synthetic=True, lines=True
    )

"""The synthetic writing that the shipped `japanese` reader learns from."""

from collections.abc import Sequence
from pathlib import Path

from hwr_zoo.data.corpora.addresses import postal_places
from hwr_zoo.data.corpora.letterforms import japanese_library
from hwr_zoo.data.corpora.names import name_lists
from hwr_zoo.data.formats.reading import read_samples
from hwr_zoo.data.samples import Held, Sample
from hwr_zoo.data.synthetic.endless import EndlessCorpus, Writer
from hwr_zoo.data.synthetic.wild.japanese_texts import JapaneseTexts
from hwr_zoo.data.synthetic.wild.japanese_writer import JapaneseWriter
from hwr_zoo.data.synthetic.writers import seeded

_VERTICAL_SHARE = 0.14


def written_part(write: Writer, name: str, count: int) -> list[Sample]:
    lines = (write(seeded(name, number), False) for number in range(count))
    return [Sample(f"{name}/{number}", Held(line.picture), line.text) for number, line in enumerate(lines) if line.text]


def japanese(val: Sequence[str] = (), lines: int = 300) -> EndlessCorpus:
    """Training writes its own lines as it goes. Each part holds so many `lines` by the same writers, unless `val`
    names files of real ones."""
    (surnames, given), places = name_lists(), postal_places()
    texts = JapaneseTexts(surnames, given, places)
    # A classifier for `data=names` and `data=addresses` must know every character of theirs.
    rare = "".join(sorted(set("".join([*given, *map("".join, places)])) - set(texts.alphabet)))
    write = JapaneseWriter(japanese_library(texts.alphabet, rare), texts)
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
        languages=texts.languages,
    )

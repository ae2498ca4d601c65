"""French pages with ALTO outlines: Copiste d'un jour (BAnQ) and Testaments de Poilus (CREMMA), both CC BY 4.0."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rapidfuzz import fuzz

from hwr_zoo.data.corpora.downloads import transcribed_pages
from hwr_zoo.data.splits import benchmark_lexicon
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import PARTS, Corpus, Sample

_SPLITS = {"copiste": {"0": "test", "1": "val", "2": "unused"}, "poilus": {"0": "test", "1": "val"}}
"""By the last digit of a document's number. The other documents train."""
CONSENT = (
    "J'ai lu les conditions de participation et j'y consens. Je comprends que mon manuscrit sera anonymisé et utilisé "
    "par BAnQ pour des activités de recherche et développement et qu'il pourra aussi être publié et partagé sous "
    "licence CC-BY pour être utilisé librement à des fins non commerciales."
)
"""The paragraph that BAnQ asked its writers to copy."""
_CONSENT_LIKENESS, _SHORTEST_QUOTE = 85, 6
_SHEET_NAME = re.compile(r"wiki\s*_?text", re.IGNORECASE)


def sheets(name: str, part: str) -> dict[Path, str]:
    """The ALTO files of the split `part`, each with its document's number, which stands for the writer."""
    numbers = {path: found[0] for path in transcribed_pages(name) if (found := re.search(r"\d{4}", path.stem))}
    return {path: number for path, number in numbers.items() if _SPLITS[name].get(number[-1], "train") == part}


def _corpus(name: str, usable: Callable[[str], str | None], scored: Callable[[str], bool]) -> Corpus:
    lines: dict[str, list[Sample]] = {split: [] for split in PARTS}
    for split in PARTS:
        for page, writer in sheets(name, split).items():
            for sample in read_samples(page) if b"<TextLine" in page.read_bytes() else ():
                if (text := usable(sample.text)) and (split == "train" or scored(text)):
                    lines[split].append(replace(sample, text=text, writer=writer))
    return Corpus(name, lines["train"], lines["val"], lines["test"], lines=True)


def is_boilerplate(text: str) -> bool:
    """Whether a line of `copiste` is its sheet's name, or a stretch of the paragraph that most sheets repeat."""
    quoted = len(text) >= _SHORTEST_QUOTE and fuzz.partial_ratio(text, CONSENT) >= _CONSENT_LIKENESS
    return quoted or bool(_SHEET_NAME.search(text))


def copiste(longest: int | None = None, lexicon_size: int | None = None) -> Corpus:
    """Lines with a crossing-out are left out. Boilerplate is trained on, but not scored.

    With `longest`, so are lines of more characters than that. With `lexicon_size`, the validation and test lines are
    scored against a lexicon of so many whole lines.
    """

    def usable(text: str) -> str | None:
        return None if re.search("[<>]", text) or len(text) > (longest or len(text)) else text.replace("’", "'")

    corpus = _corpus("copiste", usable, lambda text: not is_boilerplate(text))
    if lexicon_size:
        for split in ("val", "test"):
            corpus.part_lexicons[split] = benchmark_lexicon(getattr(corpus, split), corpus.train, lexicon_size)
    return corpus


def poilus() -> Corpus:
    """The editors' marks for raised letters and crossings-out are dropped from the texts; the words stay."""
    marks = str.maketrans("’", "'", "^<>")
    return _corpus("poilus", lambda text: " ".join(text.translate(marks).split()), bool)

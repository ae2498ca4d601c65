"""`data=pages`: the real and synthetic pages that the shipped detector learns from."""

import os
import string
from functools import cache, partial
from pathlib import Path

import numpy as np

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.data.corpora import archives, french
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.japanese import japanese_writer
from hwr_zoo.data.corpora.letterforms import latin_library
from hwr_zoo.data.corpora.unipen_words import pen_writing
from hwr_zoo.data.outlined_pages import DrawnPage, RealPage, real_pages
from hwr_zoo.errors import InputError
from hwr_zoo.io.images import SUFFIXES, ImageFile
from hwr_zoo.io.pages import page_image, read_page
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import PARTS, Corpus, Sample
from hwr_zoo.synthesis.fixed_sets import seeded
from hwr_zoo.synthesis.latin import pens
from hwr_zoo.synthesis.latin.fonts import font_line
from hwr_zoo.synthesis.latin.hands import RealHands
from hwr_zoo.synthesis.letterforms import typefaces
from hwr_zoo.synthesis.pages.composing import draw_page
from hwr_zoo.synthesis.pages.lines import (
    Kind,
    Rng,
    Specimen,
    real_specimen,
    scanned_specimen,
    synthetic_specimen,
    word_specimen,
)
from hwr_zoo.synthesis.printing import typeset
from hwr_zoo.synthesis.vocabulary import Urn, one_of, sentences

CORPORA = "copiste", "poilus", "lectaurep", "cremma19", "peraire", "stanford"
_TURNED_SINCE_OUTLINED = "TestamentsDePoilus_will_AD78_0005-0"
_SOURCES: dict[Kind, Urn[str]] = {
    "text": Urn.of({"pages": 18, "dhsd": 16, "unipen": 10, "latin": 8, "digits": 5, "japanese": 25, "columns": 19}),
    "digits": Urn.of({"digits": 1}),
    "print": Urn.of({"latin": 50, "digits": 5, "japanese": 27, "columns": 18}),
}
_SPECIMENS: dict[Kind, int] = {"text": 600, "digits": 150, "print": 120}
_SIZE = 30
"""Pixels to the em, at which specimens are written."""
_CHARACTERS, _WORDS = 44, 14


def sheet_lines(name: str, split: str) -> list[list[Sample]]:
    """All the lines of each page in a split of one of `CORPORA`."""
    paths = (french if name in ("copiste", "poilus") else archives).sheets(name, split)
    documents = ((read_xml(path), path) for path in paths if path.stem != _TURNED_SINCE_OUTLINED)
    return [
        read_page(root, path)
        for root, path in documents
        if root.find(".//TextLine") is not None and page_image(root, path).is_file()
    ]


class _Specimens:
    """Each is made when it is first wanted."""

    def __init__(self, pages: list[RealPage]) -> None:
        self._pages, self._made = pages, cache(self._make)
        self._letters, self._pens = latin_library(), RealHands(pen_writing())
        self._japanese, texts, _ = japanese_writer()
        self._prose = "".join(filter(set(texts.alphabet).__contains__, "".join(texts.prose[::5]))).replace(" ", "")
        words = " ".join(line for name in ("en_ewt", "de_gsd", "fr_gsd") for line in sentences(name)).split()
        self._words = list(filter(set(WESTERN).issuperset, words))
        self._scanned = dhsd().train

    def __call__(self, kind: Kind, rng: Rng) -> Specimen:
        return self._made(kind, int(rng.integers(_SPECIMENS[kind])))

    def _make(self, kind: Kind, number: int) -> Specimen:
        source = _SOURCES[kind](rng := seeded("specimen", kind, number))
        if source == "pages":
            return real_specimen(one_of(rng, self._pages).reduced, rng)
        if source == "dhsd":
            nearby = self._scanned[rng.integers(len(self._scanned) - 5) :][:5]  # Mostly by one writer.
            return scanned_specimen([np.asarray(sample.content.load()) for sample in nearby], rng)
        if source == "unipen":
            return word_specimen(pens.inked(self._pens.phrase(rng, 60)[1], _SIZE, rng).ink)
        text, column = self._text(source, rng), source == "columns"
        if kind == "print":
            line = typeset(text, _SIZE, rng, column)
        elif source in ("japanese", "columns"):
            line = self._japanese.inked(text, _SIZE, rng, column)
        else:
            fonts = typefaces.LOOSE_LETTERS + ([] if text.isupper() else typefaces.JOINED_LETTERS)
            hand = one_of(rng, ("emnist", "emnist", "pendigits") if text.isdigit() and rng.random() < 0.8 else fonts)
            line = font_line(self._letters, text, hand, _SIZE, rng.random() < 0.1, rng)
        return synthetic_specimen(line, text, column)

    def _text(self, source: str, rng: Rng) -> str:
        if source == "digits":
            signs = string.digits * 5 + "11" + ("ABCDEFHKMNPRSTXx" if rng.random() < 0.3 else "")
            return "".join(one_of(rng, signs) for _ in range(_CHARACTERS))
        if source == "latin":
            text = " ".join(self._words[(start := rng.integers(len(self._words) - _WORDS)) : start + _WORDS])
            return text.upper() if rng.random() < 0.2 and set(text.upper()) <= set(WESTERN) else text
        return self._prose[(start := rng.integers(len(self._prose) - _CHARACTERS)) : start + _CHARACTERS]


def _photographs(folder: Path) -> list[np.ndarray]:
    if not (paths := sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES)):
        raise InputError(f"{folder}: has no photographs; see pretrained/line_finder.md")
    return [ImageFile(path).load() for path in paths]


def pages(fonts: str = "fonts", pictures: str = "pictures", synthetic_share: float = 0.5) -> Corpus:
    """`fonts` and `pictures` are folders, under HWR_DATA unless absolute."""
    if not 0 <= synthetic_share < 1:
        raise InputError("data.synthetic_share must be at least 0 and under 1")
    photographs = _photographs(data_folder() / Path(pictures).expanduser())
    folders = str(data_folder() / Path(fonts).expanduser()), os.environ.get("HWR_FONTS")
    os.environ["HWR_FONTS"] = os.pathsep.join(filter(None, folders))
    train, val, test = (
        [line for name in CORPORA for lines in sheet_lines(name, split) for line in lines] for split in PARTS
    )
    real = real_pages(train)
    draw = partial(draw_page, _Specimens([page for page in real if "copiste" in page.file.path.parts]), photographs)
    names = [f"synthetic page {number}" for number in range(round(len(real) * synthetic_share / (1 - synthetic_share)))]
    return Corpus("pages", train + [Sample(name, DrawnPage(name, draw)) for name in names], val, test, lines=True)

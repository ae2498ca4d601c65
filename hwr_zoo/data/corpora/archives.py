"""Transcribed pages from archives and libraries, with ALTO outlines. All four corpora are under CC BY 4.0."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from hwr_zoo.data.corpora.downloads import transcribed_pages
from hwr_zoo.io.pages import read_page
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.samples import PARTS, Corpus, Sample

_DOUBTFUL = re.compile(r"[<>#⋎⟦⟧{}*~_|ȼ¥€`]|\[\[")
"""The editors' marks for crossings-out, insertions, illegible words and signs that have no character."""
_NOT_WRITTEN = re.compile("print|typewritten|signature", re.IGNORECASE)
_HEADINGS = re.compile(
    r"N.?os?\b|DATES|DROITS|RELATION|R.PERTOIRE|ACTES|NATURE ET|NOMS, PR|INDICATIONS|EN (BREVET|MINUTE)|^An \d|"
    r"^(de|du|des|DU|DES|l'Enregistrement\.?)$"
)
"""What the registers have in print. Not all of it is tagged."""
_SPLITS = {
    "lectaurep": {"lectaurep-riant-4": "test", "lectaurep-random-set-2": "val"},
    "cremma19": {"lettres-veuillot": "test", "lettre-boudreau-tessier": "val"},
    "peraire": {"test": "test"},
    "stanford": {"0": "test", "1": "val"},
}
"""By a page's folder, or for `stanford` by the last digit of its name. The other pages train."""


def _handwritten_lines(path: Path) -> Iterator[Sample]:
    """The page's lines whose text is certain, without the mark ^ for raised letters."""
    root = read_xml(path)
    labels = {tag.get("ID"): tag.get("LABEL", "") for tag in root.iter("OtherTag")}
    kinds = {f"{path}#{line.get('ID')}": labels.get(line.get("TAGREFS"), "") for line in root.iter("TextLine")}
    for sample in read_page(root, path) if kinds else ():
        text = " ".join(sample.text.replace("^", "").replace("’", "'").split())
        if text and not _DOUBTFUL.search(text) and not _NOT_WRITTEN.search(kinds.get(sample.source, "")):
            yield replace(sample, text=text)


def _split(name: str, path: Path) -> str:
    folder = path.parent.name
    return _SPLITS[name].get(folder[-1] if name == "stanford" else folder, "train")


def sheets(name: str, split: str) -> list[Path]:
    """The ALTO files of a split."""
    return [path for path in transcribed_pages(name) if _split(name, path) == split]


def _corpus(name: str, writer_of: Callable[[Path], str], usable: Callable[[str], bool] = bool) -> Corpus:
    train, val, test = (
        [
            replace(line, writer=writer_of(path))
            for path in sheets(name, split)
            for line in _handwritten_lines(path)
            if usable(line.text)
        ]
        for split in PARTS
    )
    return Corpus(name, train, val, test, lines=True)


def lectaurep() -> Corpus:
    """Cells of notaries' registers (Rostaing, Durand, Chagué). One folder of registers validates and one tests."""

    def register(path: Path) -> str:
        return path.stem.partition("_L-")[0] if "random" in path.parent.name else path.parent.name

    return _corpus("lectaurep", register, lambda text: not _HEADINGS.search(text))


def cremma19() -> Corpus:
    """French of the 19th century (Clérice, Chagué and others). One hand validates and one tests."""
    return _corpus("cremma19", lambda path: path.parent.name)


def peraire() -> Corpus:
    """One traveller's French, much of it in pencil (Chagué, Pérez), with its authors' test pages."""
    return _corpus("peraire", lambda path: "peraire")


def stanford() -> Corpus:
    """English letters of 1905 (Guimarães, Maurel, Ozturk, Chagué). A folder of letters stands for a writer."""
    return _corpus("stanford", lambda path: path.parent.name)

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
_LECTAUREP_SPLITS = {"lectaurep-riant-4": "test", "lectaurep-random-set-2": "val"}
_CREMMA_SPLITS = {"lettres-veuillot": "test", "lettre-boudreau-tessier": "val"}
_STANFORD_SPLITS = {"0": "test", "1": "val"}


def _handwritten_lines(path: Path) -> Iterator[Sample]:
    """The page's lines whose text is certain, without the mark ^ for raised letters. None if it has no image."""
    root = read_xml(path)
    labels = {tag.get("ID"): tag.get("LABEL", "") for tag in root.iter("OtherTag")}
    kinds = {f"{path}#{line.get('ID')}": labels.get(line.get("TAGREFS"), "") for line in root.iter("TextLine")}
    if not kinds or not any(path.with_suffix(suffix).exists() for suffix in (".jpg", ".jpeg", ".png")):
        return
    for sample in read_page(root, path):
        text = " ".join(sample.text.replace("^", "").replace("’", "'").split())
        if text and not _DOUBTFUL.search(text) and not _NOT_WRITTEN.search(kinds.get(sample.source, "")):
            yield replace(sample, text=text)


def _corpus(name: str, writer_of: Callable[[Path], str], split_of: Callable[[Path], str | None]) -> Corpus:
    lines: dict[str, list[Sample]] = {split: [] for split in PARTS}
    for path in transcribed_pages(name):
        lines[split_of(path) or "train"] += [replace(s, writer=writer_of(path)) for s in _handwritten_lines(path)]
    return Corpus(name, lines["train"], lines["val"], lines["test"], lines=True)


def lectaurep() -> Corpus:
    """Cells of notaries' registers (Rostaing, Durand, Chagué). One folder of registers validates and one tests."""

    def register(path: Path) -> str:
        return path.stem.partition("_L-")[0] if "random" in path.parent.name else path.parent.name

    return _corpus("lectaurep", register, lambda path: _LECTAUREP_SPLITS.get(path.parent.name))


def cremma19() -> Corpus:
    """French of the 19th century (Clérice, Chagué and others). One hand validates and one tests."""
    return _corpus("cremma19", lambda path: path.parent.name, lambda path: _CREMMA_SPLITS.get(path.parent.name))


def peraire() -> Corpus:
    """One traveller's French, much of it in pencil (Chagué, Pérez), with its authors' test pages."""
    return _corpus("peraire", lambda path: "peraire", lambda path: "test" if path.parent.name == "test" else None)


def stanford() -> Corpus:
    """English letters of 1905 (Guimarães, Maurel, Ozturk, Chagué), split by the last digit of a letter's number."""
    return _corpus("stanford", lambda path: path.parent.name, lambda path: _STANFORD_SPLITS.get(path.parent.name[-1]))

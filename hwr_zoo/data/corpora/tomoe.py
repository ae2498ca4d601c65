"""Tomoe: one person's pen strokes of 3,000 characters (Hiroyuki Komatsu; Apache-2.0 or CC BY 4.0). Never trained on."""

import re
from pathlib import Path

import numpy as np

from hwr_zoo.data.corpora.downloads import corpus_folder, download
from hwr_zoo.errors import InputError
from hwr_zoo.io.text_files import read_text
from hwr_zoo.samples import Corpus, Held, Sample
from hwr_zoo.writing import Strokes

BOX = 320
_URL = "https://raw.githubusercontent.com/hiroyuki-komatsu/tomoe_data/eb972ca751cc6c2dc6c7250a8ce29f08975876e4/all.tdic"
_CHECKSUM = "41d50c6ae4df24bac0c53f9ddc8a3d1eb96e436c4ab544b8c5b9b61dc267e8f4"


def _fetch(scratch: Path, target: Path) -> None:
    download(_URL, target / "all.tdic", _CHECKSUM)


def tomoe_glyphs() -> dict[str, Strokes]:
    """The first entry of each single character."""
    path = corpus_folder("tomoe", ["all.tdic"], _fetch, _URL) / "all.tdic"
    glyphs: dict[str, Strokes] = {}
    for entry in re.split(r"\n\s*\n", read_text(path).strip()):
        label, *lines = entry.split("\n")
        strokes = [np.array(re.findall(r"\((-?\d+) (-?\d+)\)", line), float) for line in lines[1:]]
        if not strokes or not all(map(len, strokes)):
            raise InputError(f"{path}: the entry {label[:20]!r} has no strokes")
        if len(label) == 1:
            glyphs.setdefault(label, strokes)
    return glyphs


def tomoe() -> Corpus:
    """Every character is in the test part; those at even code points are the validation part too."""
    test = [
        Sample(f"tomoe/{label}", Held(strokes), label, "tomoe", pen=True) for label, strokes in tomoe_glyphs().items()
    ]
    return Corpus("tomoe", val=[sample for sample in test if ord(sample.text) % 2 == 0], test=test)

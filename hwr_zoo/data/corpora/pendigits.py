"""Pen-based digits (Alpaydin, Alimoglu; UCI repository)."""

from pathlib import Path

from hwr_zoo.data.corpora.downloads import corpus_folder, download
from hwr_zoo.data.splits import split_off
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.text_files import read_text
from hwr_zoo.io.unipen import read_unipen
from hwr_zoo.samples import Corpus

_URL = "https://raw.githubusercontent.com/choucavalier/pendigits-hmm/03382e1457941714439d40b67e53eaf117fe4d08/data"
_FILES = {
    "pendigits-orig.tra": ("pendigits-train", "a66225d68d7d68591e62944df1ad33b3f5aa608e2df2505844b41f5568a80da4"),
    "pendigits-orig.tes": ("pendigits-test", "ddb1c19e277a56c7ffe682cc024d6ab73696f9adcc1643ef9ed5aa753007e081"),
}


def _fetch(scratch: Path, target: Path) -> None:
    for name, (remote, checksum) in _FILES.items():
        download(f"{_URL}/{remote}", target / name, checksum)


def pendigits() -> Corpus:
    """30 writers for training and validation, and 14 others for the test."""
    folder = corpus_folder("pendigits", list(_FILES), _fetch, f"{_URL}/pendigits-train and -test")
    train, test = (
        read_unipen(read_text(folder / name), folder / name, ReadOptions(y_axis="up"), writer_in_comment=True)
        for name in _FILES
    )
    return Corpus("pendigits", *split_off(train, 0.1, "validation"), test)

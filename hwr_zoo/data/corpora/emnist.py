"""The test part of EMNIST ByClass (Cohen, Afshar, Tapson, van Schaik; from NIST SD19), split anew."""

import shutil
from collections import defaultdict
from pathlib import Path

from hwr_zoo.data.corpora.downloads import corpus_folder, download
from hwr_zoo.data.splits import split_off
from hwr_zoo.errors import InputError
from hwr_zoo.io.archives import members
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import Corpus, Sample

_FILES = [
    "emnist-byclass-test-images-idx3-ubyte.gz",
    "emnist-byclass-test-labels-idx1-ubyte.gz",
    "emnist-byclass-mapping.txt",
]


def _fetch(scratch: Path, target: Path) -> None:
    from torchvision.datasets import EMNIST

    for name, file in members(download(EMNIST.url, scratch / "emnist.zip", EMNIST.md5)):
        if name.name in _FILES:
            with (target / name.name).open("wb") as copy:
                shutil.copyfileobj(file, copy)
    if len(list(target.iterdir())) != len(_FILES):
        raise InputError("the archive lacks the ByClass files")


def emnist(capitals: bool = False) -> Corpus:
    """Per class, in file order, the first min(600, half) are for training and validation, and the rest test."""
    folder = corpus_folder("emnist", _FILES, _fetch, "the archive that torchvision.datasets.EMNIST downloads")
    classes: dict[str, list[Sample]] = defaultdict(list)
    for sample in read_samples(folder / _FILES[0]):
        if sample.text.isupper() or not capitals:
            classes[sample.text].append(sample)
    train, test = [], []
    for samples in classes.values():
        train += samples[: (count := min(600, len(samples) // 2))]
        test += samples[count:]
    return Corpus("emnist_capitals" if capitals else "emnist", *split_off(train, 0.1, "validation"), test)

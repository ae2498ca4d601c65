"""Kuzushiji-Kanji: pre-modern brush writing (CODH, NIJL; Clanuwat et al. 2018; CC BY-SA 4.0)."""

from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from hwr_zoo.data.corpora.downloads import corpus_folder, download
from hwr_zoo.data.splits import split_off
from hwr_zoo.digests import digest
from hwr_zoo.errors import InputError
from hwr_zoo.io.archives import members
from hwr_zoo.io.images import decode_image
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import Corpus, Deferred, Sample
from hwr_zoo.writing import Picture

_URL = "http://codh.rois.ac.jp/kmnist/dataset/kkanji/kkanji.tar"
_COUNTS = (1080, 29_391, 29_033)
_FEWEST, _MOST = 20, 80


def _picture(data: bytes) -> Picture:
    return np.where(decode_image(data) > 127, 0, 255).astype(np.uint8)


def _parts(archive: Path) -> tuple[list[Sample], list[Sample]]:
    """Of each class with 20 samples or more, the first 80 by file name, alternately."""
    classes: dict[str, dict[str, bytes]] = defaultdict(dict)
    for name, file in members(archive):
        if name.suffix == ".png" and name.parent.name.startswith("U+") and not name.name.startswith("."):
            classes[name.parent.name][name.name] = file.read()
    train, test = [], []
    for code, files in sorted(classes.items()):
        samples = [
            Sample(
                f"kkanji/{code}/{name}", Deferred(digest(data).hex(), partial(_picture, data)), chr(int(code[2:], 16))
            )
            for name, data in sorted(files.items())[:_MOST]
            if len(files) >= _FEWEST
        ]
        train += samples[::2]
        test += samples[1::2]
    # No checksum is published, so the counts stand in for one.
    if (counts := (len({sample.text for sample in train}), len(train), len(test))) != _COUNTS:
        raise InputError(f"{archive}: gives {counts} classes, training and test samples, not {_COUNTS}")
    return train, test


def _fetch(scratch: Path, target: Path) -> None:
    _parts(download(_URL, target / "kkanji.tar"))


def kkanji(samples: int | None = None, classes: int | None = None) -> Corpus:
    """With `samples`, only the classes that have all 80: so many of each train, and the rest of its 40 validate.

    `classes` keeps the first so many of those in Unicode's order, which is by radical, so that many look alike.
    """
    if samples is not None and not 1 <= samples <= _MOST // 2:
        raise InputError(f"data.samples is {samples}, but must be from 1 to {_MOST // 2}")
    if classes is not None and (samples is None or classes < 1):
        raise InputError(f"data.classes is {classes}, but must be 1 or more, and needs data.samples")
    archive = data_folder() / "kkanji" / "kkanji-80.tar.gz"
    if not archive.exists():
        archive = corpus_folder("kkanji", ["kkanji.tar"], _fetch, _URL) / "kkanji.tar"
    train, test = _parts(archive)
    if samples is None:
        return Corpus("kkanji", *split_off(train, 0.05, "validation"), test)
    counts = Counter(sample.text for sample in test)
    full = set(sorted(text for text, count in counts.items() if count == _MOST // 2)[:classes])
    train, test = ([sample for sample in part if sample.text in full] for part in (train, test))
    kept, spare = (
        [sample for number, sample in enumerate(train) if (number % (_MOST // 2) < samples) == trains]
        for trains in (True, False)
    )
    return Corpus("kkanji", kept, spare, test)

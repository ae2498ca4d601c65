"""`data=files`: the user's own."""

import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

from hwr_zoo.data.splits import split_off
from hwr_zoo.errors import InputError, unknown_key
from hwr_zoo.io.lexicons import read_lexicon
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import PARTS, Corpus, Sample

_log = logging.getLogger(__name__)
_Paths = str | Path | list[str] | None


def files(
    train: _Paths = None,
    val: _Paths = None,
    test: _Paths = None,
    lexicon: str | Path | None = None,
    vertical: bool = False,
    val_share: float = 0.1,
    test_share: float = 0.1,
    **reading: Any,
) -> Corpus:
    """Each part is a file or folder, or a list of them. `reading` holds the fields of `ReadOptions`.

    `train` alone supplies all the parts if its folders, manifests or rows are named for them.
    """
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in reading if name not in known]:
        raise unknown_key("data", unknown[0], [*known, *files.__annotations__.keys() - {"reading", "return"}])
    if train is None and test is None:
        raise InputError("data=files needs data.train=... to train, or data.test=... to evaluate")
    if not (0 <= val_share < 0.5 and 0 <= test_share < 0.5):
        raise InputError("data.val_share and data.test_share must be at least 0 and under 0.5")
    options = ReadOptions(**reading)

    def read(paths: _Paths) -> list[Sample]:
        listed = [] if paths is None else paths if isinstance(paths, list) else [paths]
        return [sample for path in listed for sample in read_samples(Path(str(path)).expanduser(), options)]

    training, validation, testing = read(train), read(val), read(test)
    if (
        val is None
        and test is None
        and "train" in (parts := {sample.part for sample in training})
        and parts & {"val", "test"}
    ):
        training, validation, testing = _own_parts(training, train)
    if training and not testing and test_share:
        training, testing = split_off(training, test_share, "test")
    if training and not validation and val_share:
        training, validation = split_off(training, val_share, "validation", most=1000)
    words = read_lexicon(Path(str(lexicon)).expanduser(), options.encoding) if lexicon is not None else []
    return Corpus(str(train or test), training, validation, testing, lexicon=words, vertical=vertical)


def _own_parts(samples: list[Sample], name: _Paths) -> list[list[Sample]]:
    parts = [[sample for sample in samples if (sample.part or "train") == part] for part in PARTS]
    _log.info("%s has parts of its own: %d train, %d validation and %d test samples.", name, *map(len, parts))
    if spare := [sample for sample in samples if not sample.part]:
        _log.warning("%d sample(s) lie in none of them and are trained on, such as %s.", len(spare), spare[0].source)
    return parts

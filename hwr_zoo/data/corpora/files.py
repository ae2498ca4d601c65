"""`data=files`: the user's own."""

from pathlib import Path
from typing import Any

from hwr_zoo.data.formats.lexicons import read_lexicon
from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.reading import read_samples
from hwr_zoo.data.samples import Corpus, Sample
from hwr_zoo.data.splits import split_off
from hwr_zoo.errors import InputError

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
    """Each part is a file or folder, or a list of them. `reading` holds the fields of `ReadOptions`."""
    if train is None and test is None:
        raise InputError("data=files needs data.train=... to train, or data.test=... to evaluate")
    if not (0 <= val_share < 0.5 and 0 <= test_share < 0.5):
        raise InputError("data.val_share and data.test_share must be at least 0 and under 0.5")
    options = ReadOptions(**reading)

    def read(paths: _Paths) -> list[Sample]:
        listed = [] if paths is None else paths if isinstance(paths, list) else [paths]
        return [sample for path in listed for sample in read_samples(Path(str(path)).expanduser(), options)]

    training, validation, testing = read(train), read(val), read(test)
    if training and not testing and test_share:
        training, testing = split_off(training, test_share, "test")
    if training and not validation and val_share:
        training, validation = split_off(training, val_share, "validation", most=1000)
    words = read_lexicon(Path(str(lexicon)).expanduser(), options.encoding) if lexicon is not None else []
    return Corpus(str(train or test), training, validation, testing, lexicon=words, vertical=vertical)

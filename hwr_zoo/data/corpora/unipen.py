"""Section 1a of UNIPEN Train-R01/V07: pen digits (International Unipen Foundation; CC BY 4.0)."""

import hashlib
import shutil
from pathlib import Path

from hwr_zoo.data.corpora.downloads import corpus_folder, download
from hwr_zoo.data.splits import drawn, split_off
from hwr_zoo.errors import InputError
from hwr_zoo.io import archives, notes
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.reading import read_samples
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import Corpus

_URL = "https://github.com/GreenCappuccino/train_r01_v07/archive/552a4d440bc94bb34710650c0826be7deb986f7c.zip"
_PACKED = "train_r01_v07-1a.tar.xz"
_FOLDERS = ["data/1a", "include"]
_SAMPLES = 15_953


def _fetch(scratch: Path, target: Path) -> None:
    for name, file in archives.members(download(_URL, scratch / "unipen.zip")):
        inner = Path(*name.parts[1:])
        if any(inner.is_relative_to(folder) for folder in _FOLDERS):
            (target / inner).parent.mkdir(parents=True, exist_ok=True)
            with (target / inner).open("wb") as copy:
                shutil.copyfileobj(file, copy)
    if not all((target / folder).is_dir() for folder in _FOLDERS):
        raise InputError(f"the archive lacks {' or '.join(_FOLDERS)}")


def _is_tested(writer: str) -> bool:
    return int.from_bytes(hashlib.sha256(writer.encode()).digest()) % 3 == 0


def unipen(digits: int | None = None, seed: int | None = None) -> Corpus:
    """A third of the writers test, by a hash of their names. A tenth of the rest validates, by writer too.

    With `digits`, so many are drawn from each part at most, as `seed` decides.
    """
    packed = data_folder() / "unipen" / _PACKED
    folder = archives.unpacked(packed) if packed.exists() else corpus_folder("unipen", _FOLDERS, _fetch, _URL)
    with notes.gathered():
        paths = sorted((folder / _FOLDERS[0]).rglob("*.dat"))
        samples = [sample for path in paths for sample in read_samples(path, ReadOptions(y_axis="up"))]
    if len(samples) != _SAMPLES:
        raise InputError(f"{folder}: holds {len(samples):,} digits, but section 1a has {_SAMPLES:,}")
    train = [sample for sample in samples if not _is_tested(sample.writer)]
    parts = *split_off(train, 0.1, "validation"), [sample for sample in samples if _is_tested(sample.writer)]
    training, val, test = (drawn(own, digits, seed, "digits") for own in parts)
    return Corpus("unipen", training, val, test)

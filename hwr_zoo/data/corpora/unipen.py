"""Section 1a of UNIPEN Train-R01/V07: pen digits (International Unipen Foundation; CC BY 4.0)."""

import hashlib
import random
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
_SECTION = "data/1a"
_SAMPLES = 15_953


def release_folder(name: str, sections: list[str]) -> Path:
    """The folder `name` under `HWR_DATA`, with the release's `sections` and the files that they include."""
    folders = [*sections, "include"]

    def fetch(scratch: Path, target: Path) -> None:
        for member, file in archives.members(download(_URL, scratch / "unipen.zip")):
            inner = Path(*member.parts[1:])
            if any(inner.is_relative_to(folder) for folder in folders):
                (target / inner).parent.mkdir(parents=True, exist_ok=True)
                with (target / inner).open("wb") as copy:
                    shutil.copyfileobj(file, copy)
        if not all((target / folder).is_dir() for folder in folders):
            raise InputError(f"the archive lacks {' or '.join(folders)}")

    return corpus_folder(name, folders, fetch, _URL)


def writer_hash(writer: str) -> int:
    return int.from_bytes(hashlib.sha256(writer.encode()).digest())


def is_tested(writer: str) -> bool:
    return writer_hash(writer) % 3 == 0


def unipen(digits: int | None = None, seed: int | None = None, mixed_writers: bool = False) -> Corpus:
    """A third of the writers test, by a hash of their names. A tenth of the rest validates, by writer too.

    With `digits`, so many are drawn from each split at most, as `seed` decides. With `mixed_writers` the splits are
    drawn sample by sample, as in the global DP paper, which does not separate writers.
    """
    packed = data_folder() / "unipen" / _PACKED
    folder = archives.unpacked(packed) if packed.exists() else release_folder("unipen", [_SECTION])
    with notes.gathered():
        paths = sorted((folder / _SECTION).rglob("*.dat"))
        samples = [sample for path in paths for sample in read_samples(path, ReadOptions(y_axis="up"))]
    if len(samples) != _SAMPLES:
        raise InputError(f"{folder}: holds {len(samples):,} digits, but section 1a has {_SAMPLES:,}")
    train = [sample for sample in samples if not is_tested(sample.writer)]
    splits = *split_off(train, 0.1, "validation"), [sample for sample in samples if is_tested(sample.writer)]
    if mixed_writers:
        shuffled = random.Random(seed or 0).sample(samples, len(samples))
        splits = shuffled[0::3], shuffled[1::3], shuffled[2::3]
    training, val, test = (drawn(split, digits, seed, "digits") for split in splits)
    return Corpus("unipen", training, val, test)

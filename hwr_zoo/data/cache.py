"""Features on disk, keyed by the sample's content and the extractor's settings and code."""

import json
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from hwr_zoo.compiled import thread_map
from hwr_zoo.digests import code_version, digest
from hwr_zoo.errors import InputError, first_line
from hwr_zoo.locations import cache_folder
from hwr_zoo.samples import Sample, decoded
from hwr_zoo.writing import Writing

Features = dict[str, np.ndarray]
"""A sample's arrays by name; empty for a blank one."""
Extractor = Callable[[Writing], Features]
"""Its `repr` must show every setting, as a dataclass's does."""

_CHUNK = 128


def extract(extractor: Extractor, sample: Sample) -> Features | InputError:
    """The sample's features, or the reason it has none."""
    try:
        return extractor(decoded(sample.content))
    except InputError as error:
        return error


def pack(features: Features) -> bytes:
    header = json.dumps([(name, array.dtype.str, array.shape) for name, array in features.items()])
    return b"".join([header.encode(), b"\n", *(array.tobytes() for array in features.values())])


def unpack(record: bytes) -> Features:
    offset = record.index(b"\n") + 1
    features = {}
    for name, dtype, shape in json.loads(record[:offset]):
        count = 1
        for side in shape:
            count *= side
        features[name] = np.frombuffer(record, dtype, count, offset).reshape(shape).copy()
        offset += features[name].nbytes
    return features


class FeatureCache:
    """One SQLite file per extractor: writes are atomic and several processes can share it."""

    def __init__(self, extractor: Extractor) -> None:
        self._extractor = extractor
        version = code_version(
            "preprocessing/*.py",
            "compat/*.py",
            "features/*.py",
            *(f"io/{name}.py" for name in ("images", "pdf", "regions")),
        )
        path = cache_folder() / "features" / f"{digest(f'{extractor!r}{version}'.encode()).hex()}.sqlite"
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path, timeout=600, check_same_thread=False)
            self._database.execute("CREATE TABLE IF NOT EXISTS features (key BLOB PRIMARY KEY, record BLOB)")
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: {first_line(error)}; delete it, or set HWR_CACHE to another folder") from error

    def add(self, samples: Sequence[Sample], title: str) -> list[bytes | InputError]:
        """Extract what is missing, and give each sample's key or the reason it has none."""
        keys = [self._key(sample) for sample in samples]
        missing = [index for index, key in enumerate(keys) if isinstance(key, bytes) and not self._has(key)]
        with tqdm(total=len(missing), desc=title, unit=" samples", disable=not missing, mininterval=1) as progress:
            for start in range(0, len(missing), _CHUNK):
                chunk = missing[start : start + _CHUNK]
                results = thread_map(lambda index: extract(self._extractor, samples[index]), chunk)
                with self._database:
                    for index, result in zip(chunk, results):
                        if isinstance(result, InputError):
                            keys[index] = result
                        else:
                            row = keys[index], pack(result)
                            self._database.execute("INSERT OR IGNORE INTO features VALUES (?, ?)", row)
                progress.update(len(chunk))
        return keys

    def __getitem__(self, key: bytes) -> Features:
        return unpack(self._database.execute("SELECT record FROM features WHERE key = ?", (key,)).fetchone()[0])

    def _has(self, key: bytes) -> bool:
        return bool(self._database.execute("SELECT 1 FROM features WHERE key = ?", (key,)).fetchone())

    @staticmethod
    def _key(sample: Sample) -> bytes | InputError:
        try:
            return digest(sample.content.fingerprint())
        except InputError as error:
            return error


@dataclass(frozen=True, eq=False)
class Example:
    """A sample whose features are in a cache, and are read from it each time."""

    sample: Sample
    key: bytes
    cache: FeatureCache

    @property
    def text(self) -> str:
        return self.sample.text

    def features(self) -> Features:
        return self.cache[self.key]

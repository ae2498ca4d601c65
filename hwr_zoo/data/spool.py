"""Arrays set aside in a temporary file, so that memory does not grow with the corpus."""

import tempfile
from collections.abc import Callable, Hashable, Iterator
from typing import IO

import numpy as np

from hwr_zoo.data.cache import Features, pack, unpack
from hwr_zoo.locations import cache_folder


def _temporary_file() -> IO[bytes]:
    # The system's temporary folder is often held in memory.
    cache_folder().mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryFile(dir=cache_folder())


class Spool:
    """Named arrays of any shapes, by key."""

    def __init__(self) -> None:
        self._file = _temporary_file()
        self._places: dict[Hashable, tuple[int, int]] = {}

    def __setitem__(self, key: Hashable, arrays: Features) -> None:
        self._places[key] = self._file.seek(0, 2), self._file.write(pack(arrays))

    def __getitem__(self, key: Hashable) -> Features:
        self._file.seek(self._places[key][0])
        return unpack(self._file.read(self._places[key][1]))

    def __contains__(self, key: Hashable) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def clear(self) -> None:
        self._places.clear()
        self._file.truncate(0)

    def __del__(self) -> None:
        self._file.close()


class RowStore:
    """Rows of one shape, computed when first asked for and kept in a temporary file."""

    def __init__(self, count: int, compute: Callable[[np.ndarray], np.ndarray]) -> None:
        self._compute, self._known = compute, np.zeros(count, bool)
        self._rows: np.ndarray | None = None

    def __getitem__(self, numbers: np.ndarray) -> np.ndarray:
        missing = np.unique(numbers[~self._known[numbers]])
        for start in range(0, len(missing), 512):
            values = self._compute(chunk := missing[start : start + 512])
            if self._rows is None:
                with _temporary_file() as file:
                    self._rows = np.asarray(
                        np.memmap(file, values.dtype, "w+", shape=(len(self._known), *values.shape[1:]))
                    )
            self._rows[chunk], self._known[chunk] = values, True
        assert self._rows is not None
        return self._rows[numbers]

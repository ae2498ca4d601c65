"""What each input's file is called in a folder of results."""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path

_LONGEST_STEM = 200
"""In bytes."""


def _stem(source: str) -> str:
    """An image's name without its suffix, since other tools pair the two by that. A page or row is added to it."""
    name = Path(source).name
    parts = re.fullmatch(r"(.+?)\.\w+(#[^.]*|, row .*)?", name, re.DOTALL)
    stem = parts[1] + re.sub(r"\W+", "_", parts[2] or "") if parts else name
    stem = re.sub(r'[<>:"\\|?*\0-\x1f]', "_", stem)
    while len(stem.encode("utf-8", "replace")) > _LONGEST_STEM:
        stem = stem[:-1]
    return stem


class FileNames:
    """Inputs may share a name, and then the later ones are numbered. The same inputs always get the same names."""

    def __init__(self, folder: Path, suffix: str) -> None:
        self._folder, self._suffix = folder, suffix
        self._planned: dict[str, Path] = {}
        self._taken: set[str] = set()

    def plan(self, sources: Iterable[str]) -> None:
        """A number never takes the name that another of `sources` has by right."""
        repeated = []
        for source in dict.fromkeys(sources):
            if _stem(source).casefold() in self._taken:
                repeated.append(source)
            else:
                self.planned(source)
        for source in repeated:
            self.planned(source)

    def planned(self, source: str) -> Path:
        if source not in self._planned:
            self._planned[source] = self._next(source)
        return self._planned[source]

    def unused(self, source: str) -> Path:
        """The planned path, or a numbered one if that exists: no file is ever replaced."""
        path = self.planned(source)
        while path.exists():
            path = self._next(source)
        return path

    def _next(self, source: str) -> Path:
        stem = _stem(source)
        stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        free = next(candidate for candidate in stems if candidate.casefold() not in self._taken)
        self._taken.add(free.casefold())
        return self._folder / f"{free}{self._suffix}"

"""Whole pages with the places of their lines, which the detector learns from."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.regions import Region
from hwr_zoo.locations import atomic, cache_folder
from hwr_zoo.preprocessing.line_geometry import LineGeometry, geometry_of, resized
from hwr_zoo.samples import PARTS, Corpus, Sample, Unreadable
from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage
from hwr_zoo.text import is_square
from hwr_zoo.writing import Picture

_HELD_OUT = 10
"""One page in so many validates, and another tests, where the parts share pages."""
_FEW_CHARACTERS = 8
_TALLEST = 2.5
"""Of a page's usual height of line. An outline that is taller has strayed into empty paper."""
_THOROUGH = 60
"""On a page with so many outlines, as a table has, none of the writing is taken to have been passed over."""


@dataclass(frozen=True, eq=False)
class DrawnPage:
    """The content of a sample that is a whole synthetic page, and another each time that it is drawn."""

    key: str
    draw: Callable[[np.random.Generator], OutlinedPage]

    def load(self) -> Picture:
        return self.draw(np.random.default_rng(list(self.fingerprint()))).picture

    def fingerprint(self) -> bytes:
        return self.key.encode()


@dataclass(frozen=True, eq=False)
class RealPage:
    """The lines of one page, as a PAGE or ALTO file or a table of outlines gives them, and their texts, if any."""

    lines: list[Region]
    texts: list[str]

    @property
    def file(self) -> ImageFile:
        return ImageFile(self.lines[0].image, self.lines[0].frame)

    @property
    def outlines(self) -> list[np.ndarray]:
        return [line.polygon for line in self.lines]

    def picture(self) -> Picture:
        return self.lines[0].page()

    @cached_property
    def reduced(self) -> OutlinedPage:
        """Scaled to the usual height of line. The picture is cached, since a large scan is slow to decode."""
        lines = [_geometry(outline, text) for outline, text in zip(self.outlines, self.texts)]
        usual = float(np.median([line.height for line in lines]))
        lines = [replace(line, height=min(line.height, _TALLEST * usual)) for line in lines]
        scale = min(2, LINE_HEIGHT / usual)
        key = sha256(self.lines[0].fingerprint() + f"{scale} luma".encode()).hexdigest()[:24]
        if not (path := cache_folder() / "pages" / f"{key}.npz").exists():
            with atomic(path) as temporary:
                np.savez(temporary, *resized(self.picture(), scale))
        with np.load(path) as arrays:
            picture, matrix = arrays.values()
        return OutlinedPage(picture, [line.moved(matrix) for line in lines], len(lines) >= _THOROUGH)


def _geometry(outline: np.ndarray, text: str) -> LineGeometry:
    """The outline of a few digits may be tall, and is no column for that."""
    across = 0 < len(text) <= _FEW_CHARACTERS and not any(map(is_square, text))
    return geometry_of(outline, False if across else None)


def real_pages(samples: list[Sample]) -> list[RealPage]:
    """The pages that the lines among `samples` lie on."""
    lines: dict[ImageFile, list[tuple[Region, str]]] = defaultdict(list)
    for sample in samples:
        if isinstance(line := sample.content, Region):
            if len(line.polygon) >= 3 and np.ptp(line.polygon, axis=0).all():
                lines[ImageFile(line.image, line.frame)].append((line, sample.text))
        elif isinstance(line, Unreadable):
            raise InputError(f"{sample.source}: {line.error}")
        elif not isinstance(line, DrawnPage):
            raise InputError(f"{sample.source}: line_finder learns from PAGE or ALTO files, which outline the lines")
    return [RealPage(*map(list, zip(*pairs))) for pairs in lines.values()]


def pages_by_split(corpus: Corpus) -> dict[str, list[RealPage]]:
    """Lines may have been split off one by one; a page that lies in several splits is put together in one."""
    splits = {split: {page.file: page for page in real_pages(getattr(corpus, split))} for split in PARTS}
    counts = Counter(image for pages in splits.values() for image in pages)
    for number, image in enumerate((image for image, count in counts.items() if count > 1), 1):
        pieces = [pages.pop(image) for pages in splits.values() if image in pages]
        split = {_HELD_OUT // 2: "val", 0: "test"}.get(number % _HELD_OUT, "train")
        splits[split][image] = RealPage(
            [line for piece in pieces for line in piece.lines], [text for piece in pieces for text in piece.texts]
        )
    return {split: list(pages.values()) for split, pages in splits.items()}


def page_source(real: list[RealPage], drawn: list[DrawnPage]) -> Callable[[np.random.Generator], OutlinedPage]:
    """Draws pages at random. Among the real ones, a page with four times the lines comes twice as often."""
    weights = np.sqrt([len(page.lines) for page in real])

    def draw(rng: np.random.Generator) -> OutlinedPage:
        if (number := rng.integers(len(real) + len(drawn))) < len(drawn):
            return drawn[number].draw(rng)
        return real[rng.choice(len(real), p=weights / weights.sum())].reduced

    return draw

"""Whole pages with the places of their lines, which the line finder learns from."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.regions import Region
from hwr_zoo.preprocessing.line_geometry import geometry_of, resized
from hwr_zoo.samples import PARTS, Corpus, Sample, Unreadable
from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage
from hwr_zoo.writing import Picture

_HELD_OUT = 10
"""One page in so many validates, and another tests, where the parts share pages."""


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
    """The lines of one page, as a PAGE or ALTO file or a table of outlines gives them."""

    lines: list[Region]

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
        ribbons = [geometry_of(outline) for outline in self.outlines]
        picture, matrix = resized(self.picture(), min(2, LINE_HEIGHT / np.median([own.height for own in ribbons])))
        return OutlinedPage(picture, [geometry.moved(matrix) for geometry in ribbons])

    def draw(self, rng: np.random.Generator) -> OutlinedPage:
        return self.reduced


def real_pages(samples: list[Sample]) -> list[RealPage]:
    """The pages that the lines among `samples` lie on."""
    lines: dict[ImageFile, list[Region]] = defaultdict(list)
    for sample in samples:
        if isinstance(line := sample.content, Region):
            if len(line.polygon) >= 3 and np.ptp(line.polygon, axis=0).all():
                lines[ImageFile(line.image, line.frame)].append(line)
        elif isinstance(line, Unreadable):
            raise InputError(f"{sample.source}: {line.error}")
        elif not isinstance(line, DrawnPage):
            raise InputError(f"{sample.source}: line_finder learns from PAGE or ALTO files, which outline the lines")
    return [RealPage(own) for own in lines.values()]


def pages_by_part(corpus: Corpus) -> dict[str, list[RealPage]]:
    """Lines may have been split off one by one; a page that lies in several parts is put together in one."""
    parts = {part: {page.file: page for page in real_pages(getattr(corpus, part))} for part in PARTS}
    shared = [image for image, count in Counter(image for own in parts.values() for image in own).items() if count > 1]
    for number, image in enumerate(shared, 1):
        pieces = [own.pop(image) for own in parts.values() if image in own]
        part = {_HELD_OUT // 2: "val", 0: "test"}.get(number % _HELD_OUT, "train")
        parts[part][image] = RealPage([line for piece in pieces for line in piece.lines])
    return {part: list(own.values()) for part, own in parts.items()}

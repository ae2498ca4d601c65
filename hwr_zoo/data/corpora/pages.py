"""`data=pages`: what the shipped line finder learns from. Pages of `copiste` and `poilus`, and synthetic ones."""

import re
from functools import cache, cached_property, partial
from pathlib import Path

import numpy as np

from hwr_zoo.data.corpora.french import sheets
from hwr_zoo.data.outlined_pages import DrawnPage, RealPage, real_pages
from hwr_zoo.errors import InputError
from hwr_zoo.io.images import SUFFIXES, ImageFile
from hwr_zoo.io.pages import read_page
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import PARTS, Corpus, Sample
from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import seeded, written
from hwr_zoo.synthesis.pages.composing import draw_page
from hwr_zoo.synthesis.pages.lines import Rng, Strip, character_strip, font_ink, has_kanji, real_strip, word_strip

_HANDS = {"real": 0.2, "words": 0.22, "figures": 0.08, "japanese": 0.28, "columns": 0.22}
_STRIPS = 1000
_LEVEL_ONE = {bytes([row]) for row in (0xA4, 0xA5, *range(0xB0, 0xD0))}
"""The first bytes, in EUC-JP, of kana and of the commoner kanji."""
_FONT_SUFFIXES = frozenset((".ttf", ".otf", ".woff"))


def _files(folder: str | Path, suffixes: frozenset[str]) -> list[Path]:
    folder = data_folder() / Path(folder).expanduser()
    if not (paths := sorted(path for path in folder.rglob("*") if path.suffix.lower() in suffixes)):
        raise InputError(f"{folder}: has no {', '.join(sorted(suffixes))} file; see pretrained/line_finder.md")
    return paths


def sheet_lines(name: str, part: str) -> list[list[Sample]]:
    """All the lines of each page in a part of `copiste` or `poilus`."""
    return [read_page(read_xml(path), path) for path in sheets(name, part)]


class _Hands:
    """Strips of writing, each made when it is first wanted."""

    def __init__(self, real: list[RealPage], fonts: list[Path]) -> None:
        self._real, self._fonts, self._strips = real, fonts, dict[int, Strip]()
        self._japanese_fonts = [font for font in fonts if has_kanji(font)]
        texts = {path.stem: path.read_text(encoding="utf-8") for path in _files("text", frozenset([".txt"]))}
        self._words = [word for name, text in texts.items() if not name.startswith("ja") for word in text.split()]
        japanese = "".join(text[:200_000] for name, text in texts.items() if name.startswith("ja"))
        self._japanese = re.sub(r"\s", "", japanese)
        self._glyph = cache(font_ink)

    @cached_property
    def _strokes(self) -> tuple:
        known = "".join(sorted({own for own in self._japanese if own.encode("euc_jp", "ignore")[:1] in _LEVEL_ONE}))
        return known, kanjivg_hand(known)

    def __call__(self, rng: Rng) -> Strip:
        if (number := int(rng.integers(_STRIPS))) not in self._strips:
            self._strips[number] = self._strip(seeded("strip", number))
        return self._strips[number]

    def _strip(self, rng: Rng) -> Strip:
        kind, font = rng.choice(list(_HANDS), p=list(_HANDS.values())), self._fonts[rng.integers(len(self._fonts))]
        if kind == "real":
            return real_strip(self._real[rng.integers(len(self._real))].reduced, rng)
        if kind == "words":
            words = self._words[rng.integers(len(self._words) - 16) :][:16]
            return word_strip([*map(str.upper, words)] if rng.random() < 0.2 else words, partial(font_ink, font), rng)
        if kind == "figures":
            text = "".join(rng.choice(list("0123456789" * 4 + "ABCDEFGHKMNPRSTX-/.=+"), 50))
            return character_strip(text, partial(self._glyph, font), False, rng)
        text = self._japanese[(start := rng.integers(len(self._japanese) - 44)) : start + 44]
        if self._japanese_fonts and rng.random() < 0.6:
            font = self._japanese_fonts[rng.integers(len(self._japanese_fonts))]
            return character_strip(text, partial(self._glyph, font), kind == "columns", rng)
        known, hand = self._strokes
        writer = f"pages-{rng.integers(_STRIPS)}"

        def glyph(character: str) -> np.ndarray:
            return 255 - np.asarray(written(writer, [character], writer, hand).content.load())[::2, ::2]

        text = "".join(own if own in known else rng.choice(list(known[:80])) for own in text)
        return character_strip(text, glyph, kind == "columns", rng)


def pages(fonts: str = "fonts", pictures: str = "pictures", synthetic_share: float = 0.68) -> Corpus:
    """`fonts` and `pictures` are folders, under HWR_DATA unless absolute."""
    if not 0 <= synthetic_share < 1:
        raise InputError("data.synthetic_share must be at least 0 and under 1")
    train, val, test = (
        [line for name in ("copiste", "poilus") for lines in sheet_lines(name, part) for line in lines]
        for part in PARTS
    )
    real = real_pages(train)
    photographs = [ImageFile(path).load() for path in _files(pictures, SUFFIXES)]
    draw = partial(draw_page, _Hands(real, _files(fonts, _FONT_SUFFIXES)), photographs)
    names = [f"synthetic page {number}" for number in range(round(len(real) * synthetic_share / (1 - synthetic_share)))]
    return Corpus("pages", train + [Sample(name, DrawnPage(name, draw)) for name in names], val, test, lines=True)

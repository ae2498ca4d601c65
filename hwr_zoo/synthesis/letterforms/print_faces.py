"""The typefaces of synthetic print, and their glyphs as pixels."""

import os
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ImageFont

from hwr_zoo.errors import InputError
from hwr_zoo.locations import data_folder

EM = 44
"""Pixels to the em, at which all glyphs are rendered."""


def _fontsource(subset: str, styles: dict[str, str]) -> dict[str, str]:
    return {
        f"{family}-{subset}-{style[:3]}-{'italic' if style.endswith('i') else 'normal'}.woff": f"@fontsource/{family}"
        for family, listed in styles.items()
        for style in listed.split()
    }


def _debian(package: str, names: str) -> dict[str, str]:
    return {f"{name}.ttf": package for name in names.split()}


_LATIN = (
    _fontsource(
        "latin",
        dict.fromkeys("arimo tinos carlito caladea eb-garamond libre-baskerville".split(), "400 700 400i")
        | dict.fromkeys("open-sans roboto-condensed montserrat".split(), "300 400 700")
        | dict.fromkeys("cousine courier-prime old-standard-tt".split(), "400 700")
        | {"special-elite": "400"},
    )
    | _debian("fonts-liberation", "LiberationSans-Regular LiberationSerif-Regular LiberationMono-Regular")
    | _debian("fonts-dejavu-core", "DejaVuSans-Bold DejaVuSerif DejaVuSansMono DejaVuSans")
)
_JAPANESE = (
    _fontsource(
        "japanese",
        {"noto-sans-jp": "300 400 500 700 900", "noto-serif-jp": "300 400 600 900", "biz-udgothic": "400 700"}
        | {"shippori-mincho": "400 700", "zen-maru-gothic": "400 700"},
    )
    | _debian("fonts-ipafont-mincho", "ipam ipamp")
    | _debian("fonts-ipafont-gothic", "ipagp ipag")
)
LATIN_FACES, JAPANESE_FACES = list(_LATIN), list(_JAPANESE)
"""File names."""
_FALLBACKS = "ipag.ttf", "DejaVuSans.ttf"


class PrintedGlyph(NamedTuple):
    """`mask` is uint8 [rows, columns], with its corner at `left` and `top` from the pen's place on the baseline."""

    mask: np.ndarray
    left: int
    top: int
    advance: float


@cache
def installed_fonts() -> dict[str, Path]:
    """Every font file by its name: the system's, those under HWR_DATA/fonts, and those in the folders HWR_FONTS."""
    extra = [Path(folder) for folder in os.environ.get("HWR_FONTS", "").split(os.pathsep) if folder]
    folders = [Path("/usr/share/fonts"), data_folder() / "fonts", *extra]
    return {name: Path(root, name) for folder in folders for root, _, names in os.walk(folder) for name in names}


@cache
def _font(face: str) -> ImageFont.FreeTypeFont:
    if face not in installed_fonts():
        packages = sorted({package for name, package in (_LATIN | _JAPANESE).items() if name not in installed_fonts()})
        raise InputError(
            f"synthetic print lacks the font {face}: install {' '.join(packages)} with apt-get or npm, and name any "
            "folder outside /usr/share/fonts in HWR_FONTS"
        )
    return ImageFont.truetype(installed_fonts()[face], EM, layout_engine=ImageFont.Layout.BASIC)


def _rendered(face: str, character: str) -> PrintedGlyph:
    mask, (left, top) = _font(face).getmask2(character, "L", anchor="ls")
    pixels = np.frombuffer(bytes(mask), np.uint8).reshape(mask.size[::-1])
    return PrintedGlyph(pixels, left, top, _font(face).getlength(character))


@cache
def _missing_glyph(face: str) -> np.ndarray:
    return _rendered(face, "\U0010fffd").mask


@lru_cache(16384)
def printed_glyph(face: str, character: str) -> PrintedGlyph:
    """From another face, if this one lacks it. The mask is cut to its ink."""
    for candidate in (face, *_FALLBACKS):
        mask, left, top, advance = _rendered(candidate, character)
        if mask.any() and not np.array_equal(mask, _missing_glyph(candidate)):
            rows, columns = np.flatnonzero(mask.any(1)), np.flatnonzero(mask.any(0))
            cut = mask[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            return PrintedGlyph(cut, left + int(columns[0]), top + int(rows[0]), advance)
    raise InputError(f"no typeface of synthetic print has {character!r}")

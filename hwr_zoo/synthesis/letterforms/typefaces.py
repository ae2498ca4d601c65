"""The fonts that the recipes draw on, where they come from, and their glyphs as strokes."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from PIL import ImageFont

from hwr_zoo.errors import InputError
from hwr_zoo.synthesis.letterforms.forms import BASELINE, CAPITAL, Form
from hwr_zoo.synthesis.letterforms.print_faces import installed_fonts
from hwr_zoo.synthesis.letterforms.tracing import trace
from hwr_zoo.text import is_square

_DEBIAN = {
    "seto": ("setofont.ttf", "fonts-seto"),
    "yoz-standard": ("YOzRS_.ttf", "fonts-yozvox-yozfont-standard-kana"),
    "yoz-cute": ("YOzRC_.ttf", "fonts-yozvox-yozfont-cute"),
    "yoz-edu": ("YOzRE_.ttf", "fonts-yozvox-yozfont-edu"),
    "yoz-new": ("YOzRN_.ttf", "fonts-yozvox-yozfont-new-kana"),
    "yoz-antique": ("YOzRA_.ttf", "fonts-yozvox-yozfont-antique"),
    "klee": ("KleeOne-Regular.ttf", "fonts-klee"),
    "yusei": ("YuseiMagic-Regular.ttf", "fonts-yusei-magic"),
    "kiloji": ("kiloji.ttf", "fonts-kiloji"),
    "kouzan": ("kouzan-mouhitsu.ttf", "fonts-kouzan-mouhitsu"),
    "kouzan-gyosho": ("kouzan-mouhitsu-gyosho.ttf", "fonts-kouzan-mouhitsu"),
    "soseki": ("aoyagi-soseki.ttf", "fonts-aoyagi-soseki"),
    "aoyagi": ("AoyagiKouzanT.ttf", "fonts-aoyagi-kouzan-t"),
    "breip": ("Breip.ttf", "fonts-breip"),
    "dkg": ("dkg.ttf", "fonts-dkg-handwriting"),
    "kristi": ("Kristi.ttf", "fonts-kristi"),
    "ecolier": ("Ecolier-court.ttf", "fonts-ecolier-court"),
}
_SUBSETS = dict.fromkeys(
    "yomogi zen-kurenaido hachi-maru-pop slackside-one zen-maru-gothic shippori-mincho".split(), "japanese"
) | dict.fromkeys("long-cang zhi-mang-xing ma-shan-zheng".split(), "chinese-simplified")
"""Any font that is not Debian's is the npm package @fontsource/NAME. These are not its `latin` part."""

JOINED_LETTERS = (
    "allura bad-script cedarville-cursive damion dancing-script ecolier homemade-apple kristi licorice marck-script "
    "mr-de-haviland ms-madi oooh-baby sacramento vibur whisper dkg"
).split()
LOOSE_LETTERS = (
    "annie-use-your-telescope architects-daughter breip caveat chilanka comic-neue covered-by-your-grace "
    "delicious-handrawn delius gaegu gloria-hallelujah gochi-hand handlee indie-flower itim kalam mansalva "
    "nanum-brush-script nanum-pen-script neucha patrick-hand playpen-sans poor-story reenie-beanie schoolbell "
    "shadows-into-light shantell-sans short-stack sriracha sue-ellen-francisco swanky-and-moo-moo "
    "the-girl-next-door twinkle-star"
).split()
PRINTED_LETTERS = ["arimo", "tinos"]
_SIZE = 80


def _file_name(name: str, weight: int = 400) -> str:
    return _DEBIAN[name][0] if name in _DEBIAN else f"{name}-{_SUBSETS.get(name, 'latin')}-{weight}-normal.woff"


def require(names: list[str]) -> None:
    """Name every missing font at once, with the commands that bring them."""
    if missing := [name for name in names if _file_name(name) not in installed_fonts()]:
        debian = " ".join(sorted({_DEBIAN[name][1] for name in missing if name in _DEBIAN}))
        npm = " ".join(f"@fontsource/{name}" for name in missing if name not in _DEBIAN)
        installers = {"apt-get install": debian, "npm install --prefix DIR": npm}
        commands = [f"`{installer} {packages}`" for installer, packages in installers.items() if packages]
        raise InputError(
            f"the recipe lacks {len(missing)} font(s): run {' and '.join(commands)}, and name any folder "
            "outside /usr/share/fonts in HWR_FONTS"
        )


@cache
def typeface(name: str, size: int = _SIZE, weight: int = 400) -> ImageFont.FreeTypeFont:
    require([name])
    return ImageFont.truetype(installed_fonts()[_file_name(name, weight)], size, layout_engine=ImageFont.Layout.BASIC)


def _ink(font: ImageFont.FreeTypeFont, character: str) -> tuple[np.ndarray, tuple[int, int]]:
    mask, corner = font.getmask2(character, "L", anchor="ls")
    return np.array(mask, np.uint8).reshape(mask.size[::-1]) > 100, corner


def _extent(font: ImageFont.FreeTypeFont, characters: str) -> tuple[float, float]:
    """The usual top and bottom of `characters`, from the baseline."""
    rows = [
        corner[1] + np.flatnonzero(mask.any(1))[[0, -1]]
        for mask, corner in (_ink(font, character) for character in characters)
        if mask.any()
    ]
    top, bottom = np.median(rows or [np.array([-0.8 * _SIZE, 0.0])], 0)
    return top, bottom + 1


def font_forms(name: str, characters: str) -> Iterator[Form]:
    font = typeface(name)
    lacking = _ink(font, "\U0010fffd")[0]
    squares, letters = _extent(font, "林東高新来黄意あおを"), _extent(font, "HEABRdbhk")
    for character in characters:
        mask, corner = _ink(font, character)
        if not mask.any() or np.array_equal(mask, lacking):
            continue
        points, starts, blobs = trace(mask)
        (top, bottom), height, floor = (squares, 0.82, 0.91) if is_square(character) else (letters, CAPITAL, BASELINE)
        scale = height / (bottom - top)
        points = (points + (corner[0], corner[1] - bottom, 0)) * scale + (0, floor, 0)
        advance = font.getlength(character) * scale if name in JOINED_LETTERS and character.isalpha() else 0.0
        yield Form(character, points, starts, blobs, advance)

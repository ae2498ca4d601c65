"""The libraries of letterforms that the two recipes write with."""

import string

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.kkanji import kkanji
from hwr_zoo.data.corpora.pendigits import pendigits
from hwr_zoo.data.corpora.unipen_words import pen_writing
from hwr_zoo.synthesis.letterforms import sources, typefaces
from hwr_zoo.synthesis.letterforms.casual import SKETCHES_KEY, casual_forms
from hwr_zoo.synthesis.letterforms.forms import Form, Forms, Library, cached

_JAPANESE_FONTS = (
    "seto yoz-standard klee yusei kiloji yomogi zen-kurenaido hachi-maru-pop zen-maru-gothic "
    "kouzan kouzan-gyosho soseki aoyagi"
).split()
_KANA_FONTS = "yoz-cute yoz-edu yoz-new yoz-antique slackside-one shippori-mincho".split()
_CHINESE_FONTS = "long-cang zhi-mang-xing ma-shan-zheng".split()
_LETTER_FONTS = typefaces.JOINED_LETTERS + typefaces.LOOSE_LETTERS + typefaces.PRINTED_LETTERS


def _letters() -> dict[str, Forms]:
    alphanumerics = string.ascii_letters + string.digits
    return sources.fonts(_LETTER_FONTS, WESTERN) | {
        "emnist": cached("emnist", alphanumerics, lambda wanted: sources.sample_forms(emnist().train, wanted, 600)),
        "pendigits": cached(
            "pendigits", string.digits, lambda wanted: sources.sample_forms(pendigits().train, wanted, 600)
        ),
    }


def latin_library() -> Library:
    return Library(_letters())


def japanese_library(alphabet: str, rare: str, words: list[Form]) -> Library:
    """The `rare` characters come in KanjiVG's hand alone."""
    typefaces.require(_JAPANESE_FONTS + _KANA_FONTS + _CHINESE_FONTS + _LETTER_FONTS)
    kanji = "".join(character for character in alphabet if character >= "一")
    return Library(
        sources.fonts(_JAPANESE_FONTS, alphabet)
        | sources.fonts(_KANA_FONTS, sources.kana_only(alphabet))
        | sources.fonts(_CHINESE_FONTS, kanji)
        | {
            "kanjivg": cached("kanjivg", alphabet, sources.square_kanjivg_forms),
            "casual": cached("casual", alphabet, casual_forms, SKETCHES_KEY),
            "unipen": cached("unipen-characters", "", lambda _: sources.pen_characters(pen_writing(), 2)),
            "rare": cached("kanjivg", rare, sources.square_kanjivg_forms),
            "kanjicanvas": cached("kanjicanvas", alphabet, sources.kanjicanvas_forms),
            "kkanji": cached("kkanji", kanji, lambda wanted: sources.sample_forms(kkanji().train, wanted, 12)),
        }
        | _letters(),
        words,
    )

"""The canonical form of labels and lexicon words."""

import re
import unicodedata

_COMPATIBILITY_KANJI = re.compile("([\uf900-\ufaff\U0002f800-\U0002fa1f])")

# Soft hyphens, zero-width and direction marks, fillers, variation selectors and tags.
_INKLESS = re.compile(
    "[\xad\u034f\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0"
    "\U000e0000-\U000e01ef]"
)
# Joiners change the shapes of Arabic and Indic letters, and of no others.
_IDLE_JOINER = re.compile("(?<![\u0600-\u0dff])[\u200c\u200d]")


def compose(text: str) -> str:
    """NFC, except that compatibility kanji stay as written: they tell names apart."""
    parts = _COMPATIBILITY_KANJI.split(text)
    return "".join(part if index % 2 else unicodedata.normalize("NFC", part) for index, part in enumerate(parts))


def is_square(character: str) -> bool:
    """Whether it belongs to a script whose characters fill equal squares."""
    return unicodedata.east_asian_width(character) in "WF"


def canonical(text: str) -> str:
    """Composed and trimmed, with no invisible marks and each run of white space as one space, since a picture
    cannot tell these apart."""
    return " ".join(compose(_IDLE_JOINER.sub("", _INKLESS.sub("", text))).split())


def is_right_to_left(text: str) -> bool:
    """Whether it has letters of such a script side by side. A lone one, as in mathematics, has no direction."""
    return not text.isascii() and sum(unicodedata.bidirectional(character) in ("R", "AL") for character in text) > 1


def folded(text: str) -> str:
    """NFKC and without spaces: how Japanese lines are scored, whose labels differ in such things."""
    return "".join(unicodedata.normalize("NFKC", text).split())

"""The canonical form of labels and lexicon words."""

import re
import unicodedata

_COMPATIBILITY_KANJI = re.compile("([\uf900-\ufaff\U0002f800-\U0002fa1f])")


def compose(text: str) -> str:
    """NFC, except that compatibility kanji stay as written: they tell names apart."""
    parts = _COMPATIBILITY_KANJI.split(text)
    return "".join(part if index % 2 else unicodedata.normalize("NFC", part) for index, part in enumerate(parts))


def is_square(character: str) -> bool:
    """Whether it belongs to a script whose characters fill equal squares."""
    return unicodedata.east_asian_width(character) in "WF"


def canonical(text: str) -> str:
    """Composed and trimmed, with each run of white space as one space, since a picture cannot tell them apart."""
    return " ".join(compose(text).split())

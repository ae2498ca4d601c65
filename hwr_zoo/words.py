"""What counts as a word, in results and in the word error rate."""

import re

import numpy as np
from rapidfuzz.distance import Levenshtein

_KANJI = "\u3005-\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_HIRAGANA = "\u3041-\u309f"
_KATAKANA = "\u30a1-\u30fa\u30fd-\u30ff\uff66-\uff9f"
_LONG_VOWEL = "\u30fc"
_WIDE_PUNCTUATION = "\u3001-\u3004\u3008-\u303f\u30fb"
_WORD = re.compile(
    f"[{_KANJI}]+|[{_HIRAGANA}][{_HIRAGANA}{_LONG_VOWEL}]*|[{_KATAKANA}{_LONG_VOWEL}]+|[{_WIDE_PUNCTUATION}]"
    rf"|[^\s{_KANJI}{_HIRAGANA}{_KATAKANA}{_LONG_VOWEL}{_WIDE_PUNCTUATION}]+"
)


def word_spans(text: str) -> list[tuple[int, int]]:
    """The start and stop of each word of `text`.

    A word is what stands between spaces, with its punctuation. Japanese has no spaces, so there a word also ends
    where the script changes between kanji, hiragana, katakana and anything else, and each mark such as 。 is one.
    """
    return [match.span() for match in _WORD.finditer(text)]


def split_words(text: str) -> list[str]:
    return _WORD.findall(text)


def words_kept(text: str, other: str) -> np.ndarray:
    """Whether each word of `text` is aligned with an equal word of `other`."""
    kept = np.ones(len(words := split_words(text)), bool)
    for edit in Levenshtein.editops(words, split_words(other)):
        if edit.tag != "insert":
            kept[edit.src_pos] = False
    return kept

"""Characters that share a shape, and so a class of the classifier."""

import numpy as np

from hwr_zoo.synthesis.letterforms.kanjivg import drawable, glyph_boxes, load_font

_SAME_SHAPE = (
    "あぁ いぃ うぅ えぇ おぉ つっ やゃ ゆゅ よょ わゎ アァ イィ ウゥ オォ ツッ ヤャ ユュ ヨョ ワヮ ケヶ "
    "エェ工 カヵ力 タ夕 ト卜 ニ二 ハ八 ロ口 へヘ べベ ぺペ 一ー-_ Cc Oo0 Pp Ss Uu Vv Ww Xx Zz"
).split()


def shape_classes(alphabet: str, merge: bool) -> list[int]:
    """Each character's class. Without `merge` each has its own."""
    first = {character: group[0] for group in _SAME_SHAPE for character in group} if merge else {}
    numbers: dict[str, int] = {}
    return [numbers.setdefault(first.get(character, character), len(numbers)) for character in alphabet]


def usual_sizes(alphabet: str, vertical: bool) -> np.ndarray:
    """Length along the line, thickness and offset from its middle [characters, 3], in sizes of the writing.

    This is what tells つ from っ. A character that has no synthetic glyph gets NaN.
    """
    known = np.array([character in drawable() for character in alphabet])
    boxes = 1.22 * (glyph_boxes(load_font("".join(c for c in alphabet if c in drawable()))) - 0.5)
    x0, y0, x1, y1 = boxes[:, [1, 0, 3, 2]].T if vertical else boxes.T
    sizes = np.full((len(alphabet), 3), np.nan, np.float32)
    sizes[known] = np.stack([x1 - x0 + 0.06, y1 - y0 + 0.06, (y0 + y1) / 2], 1)
    return sizes

"""Synthetic writers of Japanese lines, across or downwards."""

from collections.abc import Callable

import numpy as np

from hwr_zoo.synthesis import typefaces
from hwr_zoo.synthesis.endless import Glyphs, WrittenLine
from hwr_zoo.synthesis.font import Font
from hwr_zoo.synthesis.imaging import photographed
from hwr_zoo.synthesis.letterforms import Library
from hwr_zoo.synthesis.penmanship import Manner
from hwr_zoo.synthesis.setting import ASIDE, CARE, DROP, GAP, HEIGHT, TURNED, WIDTH, InkedLine, Pen, ink_line
from hwr_zoo.synthesis.vocabulary import Rng, Urn

_SHARED = {"kanjivg": 14, "kanjicanvas": 14, "seto": 7, "klee": 3, "yusei": 5, "kiloji": 7, "yomogi": 6}
_SHARED |= {"zen-kurenaido": 6, "hachi-maru-pop": 3, "zen-maru-gothic": 2, "kouzan": 4, "kouzan-gyosho": 3}
_SHARED |= {"soseki": 3, "aoyagi": 3}
_KANJI_HANDS = Urn.of(
    _SHARED | {"yoz-standard": 8, "long-cang": 8, "zhi-mang-xing": 3, "ma-shan-zheng": 2, "kkanji": 3}
)
_KANA_HANDS = Urn.of(
    _SHARED
    | {"yoz-standard": 4, "yoz-cute": 4, "yoz-edu": 3, "yoz-new": 4, "yoz-antique": 3}
    | {"slackside-one": 5, "shippori-mincho": 2}
)
_LETTER_HANDS = Urn.of(
    dict.fromkeys([*typefaces.LOOSE_LETTERS, "seto", "kiloji", "yomogi", "yoz-standard", "yusei"], 1.0)
    | {"emnist": 25, "pendigits": 5, "arimo": 1}
)
_HANDS = _KANJI_HANDS, _KANA_HANDS, _LETTER_HANDS
_LETTER = 2
_SMALL = dict(zip("ぁぃぅぇぉっゃゅょゎァィゥェォッャュョヮヵヶ", "あいうえおつやゆよわアイウエオツヤユヨワカケ"))
_STOPS = "、。,."
_TURNED = "ー〜…「」『』【】()[]<>-=→←⇒:~"
_EMPTY_SHARE, _COMBED_SHARE, _CRAMPED_SHARE = 0.012, 0.05, 0.33


def _script(character: str) -> int:
    """Its place in `_HANDS`. Japanese signs go with the kana."""
    return 0 if character >= "一" else 1 if character > "\u2000" else _LETTER


def random_manner(rng: Rng) -> Manner:
    hasty = rng.random() < 0.5
    return Manner(
        slant=rng.normal(0.05, 0.11) + rng.uniform(0, 0.25) * (hasty and rng.random() < 0.35),
        rise=rng.normal(0.08, 0.11),
        shorthand=float(np.exp(rng.uniform(np.log(0.005), np.log(0.06)))),
        rounding=rng.uniform(0, 0.7 if hasty else 0.3),
        joining=rng.uniform(0, 0.7) * hasty,
        tails=rng.uniform(0, 0.5) * (rng.random() < 0.4),
        hookless=rng.random(),
        unsteadiness=rng.uniform(0.6, 1.7),
        looseness=rng.uniform(0.45, 1.65),
        drift=rng.uniform(-0.05, 0.25),
    )


def random_pen(rng: Rng) -> Pen:
    marker = rng.random() < 0.22
    width = rng.uniform(0.06, 0.115) if marker else rng.uniform(0.018, 0.065)
    return Pen(width, rng.random() * (rng.random() < 0.4), rng.uniform(0, 0.4) * marker, rng.uniform(0, np.pi))


class JapaneseWriter:
    """A new writer for each line. `texts` draws what is written."""

    def __init__(self, library: Library, texts: Callable[[Rng], str]) -> None:
        self._library, self._texts = library, texts

    def __call__(self, rng: Rng, vertical: bool) -> WrittenLine:
        text, size = self._texts(rng), rng.uniform(27, 52)
        empty, combed = rng.random() < _EMPTY_SHARE, len(text) > 3 and rng.random() < _COMBED_SHARE
        line = self.inked(text, size, rng, vertical, combed)
        label = "" if empty else " ".join(text.replace("\t", "").split())
        return photographed(line, size, rng, combed=combed and len(line.boxes) > 2, empty=empty)._replace(text=label)

    def glyphs(self, characters: str) -> Glyphs:
        forms = self._library.forms
        parts = np.column_stack([forms.parts, forms.parts]).astype(np.int64)
        font = Font(forms.points[:, :3].astype(float), forms.stroke_starts, forms.form_starts, parts)

        def pick(character: str, rng: Rng) -> int:
            return self._library.pick(character, _HANDS[_script(character)].many(rng, 2), rng.random())

        return Glyphs("".join(character for character in characters if character in self._library), font, pick)

    def inked(self, text: str, size: float, rng: Rng, vertical: bool, spread: bool = False) -> InkedLine:
        """`text` in cells of `size` pixels; `spread` leaves room for a comb."""
        glyphs = [character for character in text if not character.isspace()]
        plan, numbers = np.zeros((len(glyphs), 8)), []
        hands = [urn.many(rng, 3) for urn in _HANDS]
        scales = 1.0, rng.uniform(0.6, 1.02), rng.uniform(0.7, 1.05)
        cramped = not spread and rng.random() < _CRAMPED_SHARE
        aspect = np.exp(rng.normal(-0.12 * cramped * (-1 if vertical else 1), 0.14))
        floating = rng.uniform(0.1, 0.5)
        if cramped:
            spacing = rng.uniform(-0.04, 0.08)
        else:
            spacing = rng.uniform(0.3, 0.9) if spread or rng.random() < 0.08 else rng.uniform(0.02, 0.27)
        plan[:, GAP] = spacing + rng.normal(0, 0.04 + 0.15 * min(spacing, 0.4), len(glyphs))
        plan[:, HEIGHT] = np.exp(rng.normal(0, rng.uniform(0.04, 0.15), len(glyphs)) + self._size_drift(len(plan), rng))
        plan[:, WIDTH] = plan[:, HEIGHT] * aspect * np.exp(rng.normal(0, 0.09, len(glyphs)))
        plan[:, DROP] = rng.normal(0, rng.uniform(0.01, 0.06), len(glyphs))
        chances, index, previous = rng.random((len(text), 4)), 0, ""
        for character, (mixing, which, shrinking, pause) in zip(text, chances):
            if not character.isspace():
                row, kind = plan[index], _script(character)
                liked = hands[kind] if mixing < 0.7 else _HANDS[kind].many(rng, 3)
                shrunk = character in _SMALL and shrinking < 0.7
                numbers.append(self._library.pick(_SMALL[character] if shrunk else character, liked, which))
                row[[WIDTH, HEIGHT]] *= scales[kind] * (0.5 + 0.25 * shrinking if shrunk else 1)
                if character in _STOPS:
                    row[[WIDTH, HEIGHT]] *= 0.6 + 0.7 * shrinking
                low = character in _SMALL or character in _STOPS
                row[DROP] -= 0 if vertical or low else floating * 0.8 * (1 - row[HEIGHT])
                row[TURNED] = character in _TURNED or (kind == _LETTER and character.isalpha() and spacing < 0.12)
                row[ASIDE], row[CARE] = 0.15 * low + 0.17 * (character in _STOPS), 0.5 * (kind == _LETTER)
                if kind == _LETTER and previous.isascii():
                    row[GAP] = 0.04 + row[GAP] * (1 if spread else 0.5)
                if previous == " " or (previous and previous in "\t、。" and pause < 0.7) or pause < 0.03:
                    row[GAP] += 0.35 * (previous == " ") + 0.6 * which * (kind != _LETTER or previous.isspace())
                index += 1
            previous = character
        manner, pen = random_manner(rng), random_pen(rng)
        return ink_line(self._library.forms, numbers, plan, manner, pen, size, vertical, int(rng.integers(2**31)))

    @staticmethod
    def _size_drift(count: int, rng: Rng) -> np.ndarray:
        """Writers shrink their characters as they run out of room."""
        return np.linspace(0.5, -0.5, count) * (rng.normal(0.1, 0.25) if rng.random() < 0.2 else 0)

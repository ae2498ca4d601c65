"""Made-up part numbers, e-mail addresses and amounts, set from real EMNIST glyphs and synthetic symbols."""

from collections import defaultdict
from string import ascii_letters, ascii_lowercase, digits

import cv2
import numpy as np

from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.preprocessing.ink import Ink
from hwr_zoo.samples import PARTS, Corpus, Sample
from hwr_zoo.synthesis.font import glyph_boxes, load_font
from hwr_zoo.synthesis.typesetting import Glyph
from hwr_zoo.synthesis.writers import Hand, draw_texts, kanjivg_hand, write_part

_SYMBOLS = "()+,-./@_"
_PEN = 0.055


def _text(rng: np.random.Generator) -> list[str]:
    def run(characters: str, shortest: int, longest: int) -> str:
        return "".join(rng.choice(list(characters), rng.integers(shortest, longest + 1)))

    kind, mixed = rng.integers(3), ascii_letters + digits * 2
    if kind == 0:
        return [
            f"{run(mixed, 2, 4)}{run('-/+', 1, 1)}{run(mixed, 3, 5)}" + f"({run(mixed, 1, 2)})" * (rng.random() < 0.3)
        ]
    if kind == 1:
        first, second, host, ending = (run(ascii_lowercase, 2, longest) for longest in (5, 4, 5, 3))
        return [f"{first}{run('._', 0, 1)}{second}@{host}.{ending}"]
    return [f"{10 ** rng.uniform(3, 9):,.2f}"]


def _hand(samples: list[Sample]) -> Hand:
    """EMNIST scales every glyph to one size, so each gets back the height and place that KanjiVG gives it."""
    pools, symbols = defaultdict(list), kanjivg_hand(_SYMBOLS)
    for sample in samples:
        pools[sample.text].append(sample)
    boxes = dict(zip(ascii_letters + digits, glyph_boxes(load_font(ascii_letters + digits))))

    def hand(writer: str, rng: np.random.Generator, line_size: float) -> Glyph:
        symbol = symbols(writer, rng, line_size)

        def glyph(character: str, size: float) -> np.ndarray:
            if character in _SYMBOLS:
                return symbol(character, size)
            pixels = np.asarray(pools[character][rng.integers(len(pools[character]))].content.load()) / np.float32(255)
            x, y, width, height = cv2.boundingRect((pixels > 0.2).astype(np.uint8))
            _, top, _, bottom = boxes[character] * size
            factor = min((bottom - top) / height, size / width)
            ink = (
                Ink(np.ascontiguousarray(pixels[y : y + height, x : x + width]), np.eye(3))
                .redrawn(factor, _PEN * line_size)
                .density
            )
            cell, row = (
                np.zeros((int(1.6 * size), ink.shape[1]), np.float32),
                max(0, int(0.3 * size + bottom) - len(ink)),
            )
            cell[row : row + len(ink)] = ink
            return cell

        return glyph

    return hand


def alnum(train_lines: int = 2000, val_lines: int = 200, test_lines: int = 500) -> Corpus:
    """Each part draws on the glyphs of that part of `data=emnist`. The texts are random, so there is no n-gram."""
    glyphs = emnist()
    train, val, test = [
        write_part("alnum", part, draw_texts("alnum", part, count, _text), _hand(getattr(glyphs, part)))
        for part, count in zip(PARTS, (train_lines, val_lines, test_lines))
    ]
    return Corpus("alnum", train, val, test, language=None, synthetic=True, lines=True)

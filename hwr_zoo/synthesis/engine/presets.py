"""The engine's plain presets, which write the benchmark sets: KanjiVG's strokes distorted, or real glyphs as they are.

Both lay a line out alike, with varying sizes, gaps and baseline, and with some neighbours touching.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hwr_zoo.synthesis.engine.penmanship import Manner
from hwr_zoo.synthesis.engine.setting import DROP, GAP, HEIGHT, TUCK, WIDTH, InkedLine, Pen, ink_line, new_plan
from hwr_zoo.synthesis.letterforms.forms import BASELINE, Form, Forms, packed
from hwr_zoo.synthesis.letterforms.kanjivg import load_font
from hwr_zoo.synthesis.noise import Rng

_TOUCHING_SHARE = 0.3
_PEN_WIDTHS = 0.02, 0.06
_STILL = Manner(*[0.0] * len(Manner._fields))


class Style(NamedTuple):
    """`width` is that of the writer's glyphs and `pen` that of the strokes, in cells."""

    manner: Manner
    width: float
    pen: float


class Hand(NamedTuple):
    """`forms` gives a text's forms and their numbers. `style` is given a writer's random numbers, then a line's."""

    forms: Callable[[str, Rng], tuple[Forms, list[int]]]
    style: Callable[[Rng, Rng], Style]


def plain_manners(rng: Rng, count: int) -> np.ndarray:
    """The `Manner` of each of so many careful writers, as [count, habits]."""
    unsteadiness = rng.uniform(0.6, 1.4, count)
    habits = {
        "slant": rng.normal(0.02, 0.1, count),
        "rise": rng.normal(0.0, 0.07, count),
        "shorthand": np.exp(rng.uniform(np.log(0.005), np.log(0.09), count)),
        "rounding": rng.uniform(-0.3, 0.3, count).clip(0),
        "joining": rng.uniform(0, 0.45, count) * (rng.random(count) < 0.4),
        "hookless": rng.random(count),
        "unsteadiness": unsteadiness,
        "looseness": unsteadiness,
        "drift": rng.uniform(-0.05, 0.2, count),
    }
    return np.column_stack([habits.get(name, np.zeros(count)) for name in Manner._fields])


def plain_widths(rng: Rng, count: int) -> np.ndarray:
    return np.exp(rng.normal(-0.04, 0.12, count))


def kanjivg_hand(characters: str) -> Hand:
    """Writers of `characters`, each with a lasting style."""
    forms, numbers = load_font(characters), {character: index for index, character in enumerate(characters)}

    def style(writer: Rng, line: Rng) -> Style:
        manner = Manner(*plain_manners(writer, 1)[0].tolist())
        return Style(manner, plain_widths(writer, 1)[0], writer.uniform(*_PEN_WIDTHS))

    return Hand(lambda text, rng: (forms, [numbers[character] for character in text]), style)


def real_hand(form: Callable[[str, Rng], Form], pen: float | None = None) -> Hand:
    """Undistorted glyphs, each given by `form`. Without a `pen`, each line has one of its own."""
    return Hand(
        lambda text, rng: (packed(form(character, rng) for character in text), list(range(len(text)))),
        lambda writer, line: Style(_STILL, 1.0, pen or line.uniform(*_PEN_WIDTHS)),
    )


def _pauses(words: list[str], rng: Rng) -> np.ndarray:
    """The extra gap before each character: wide after a space, and perhaps none between two of `words`."""
    pauses, pause, word_gap = [], 0.0, rng.uniform(0, 0.6)
    for word in words:
        for character in word:
            if character == " ":
                pause += rng.uniform(0.5, 0.9)
            else:
                pauses.append(pause)
                pause = 0.0
        pause += word_gap * rng.random() ** 2
    return np.array(pauses)


def plain_line(words: list[str], hand: Hand, writer: Rng, size: float, rng: Rng, vertical: bool) -> InkedLine:
    """`words` in cells of `size` pixels. Its boxes include the pen's width."""
    style, pauses = hand.style(writer, rng), _pauses(words, rng)
    count = len(pauses)
    plan, touching = new_plan(count), (pauses < 0.3) & (rng.random(count) < _TOUCHING_SHARE)
    plan[:, HEIGHT] = np.exp(rng.normal(0, 0.09, count).clip(-0.25, 0.25))
    plan[:, WIDTH] = plan[:, HEIGHT] * style.width
    gaps = style.pen + pauses + rng.uniform(0.08, 0.3) * rng.uniform(0.2, 1.8, count)
    plan[:, GAP], plan[:, TUCK] = np.where(touching, 0, gaps), touching
    level = 0.0
    for row, step in zip(plan, rng.normal(0, 0.045, count)):
        level = min(max(0.7 * level + step, -0.2), 0.2)
        # Glyphs are centred on the line, whatever their size.
        row[DROP] = level if vertical else level - (BASELINE - 0.5) * (1 - row[HEIGHT])
    forms, numbers = hand.forms("".join(words).replace(" ", ""), rng)
    pen, seed = Pen(float(style.pen), 0.0, 0.0, 0.0), int(rng.integers(2**31))
    line = ink_line(forms, numbers, plan, style.manner, pen, size, vertical, seed)
    return line._replace(boxes=line.boxes + max(style.pen * size, 1) / 2 * np.array([-1, -1, 1, 1]))

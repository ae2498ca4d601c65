"""Lines in handwriting fonts, or in the traced characters of EMNIST and the pen digits."""

import numpy as np

from hwr_zoo.synthesis.engine.penmanship import Manner
from hwr_zoo.synthesis.engine.setting import CARE, DROP, GAP, HEIGHT, LINKED, WIDTH, InkedLine, Pen, ink_line, new_plan
from hwr_zoo.synthesis.letterforms import typefaces
from hwr_zoo.synthesis.letterforms.forms import Library
from hwr_zoo.synthesis.vocabulary import Rng, one_of

_TALL, _POINTS = "bdfhklt", ".,"
_BOLD_SHARE = 0.35
"""Of spread capitals. Small, neat ones in a broad pen are the handwriting that looks most like print."""


def font_line(library: Library, text: str, hand: str, size: float, spread: bool, rng: Rng) -> InkedLine:
    """`text` in the font or corpus `hand`. If `spread`, its characters stand as in the boxes of a form."""
    glyphs = text.replace(" ", "")
    joined, count = hand in typefaces.JOINED_LETTERS, len(glyphs)
    kin = typefaces.JOINED_LETTERS if joined else typefaces.LOOSE_LETTERS
    plan, numbers, mixing = new_plan(count), [], rng.random() * (rng.random() < 0.5) * 0.6
    spacing = rng.uniform(0.25, 0.7) if spread else rng.uniform(0.0, 0.08 if joined else 0.2)
    plan[:, GAP] = spacing + rng.normal(0, 0.02 + 0.12 * spacing, count)
    plan[:, HEIGHT] = np.exp(rng.normal(0, rng.uniform(0.02, 0.11), count))
    plan[:, WIDTH] = plan[:, HEIGHT] * np.exp(rng.normal(0.05, 0.15) + rng.normal(0, 0.09, count))
    plan[:, DROP] = rng.normal(0, rng.uniform(0.005, 0.03 if joined else 0.05), count)
    small, word_gap = rng.uniform(0.72, 1.05), rng.uniform(0.35, 0.8) + spacing
    linking, index = rng.random() * (not joined and not spread and rng.random() < 0.35), 0
    width = rng.uniform(0.03, 0.085) if joined or rng.random() < 0.7 else rng.uniform(0.08, 0.14)
    if spread and rng.random() < _BOLD_SHARE:
        width = rng.uniform(0.1, 0.17)
    crowded = not spread and rng.random() < 0.5
    for character, previous, (mix, which, link) in zip(text, " " + text, rng.random((len(text), 3))):
        if character == " ":
            continue
        row, source = plan[index], one_of(rng, kin) if mix < mixing and hand in kin else hand
        if character.isdigit() and hand in kin and link < 0.4:
            source = "emnist"
        numbers.append(library.pick(character, (source, one_of(rng, kin), kin[0]), which))
        if character.islower() and character not in _TALL:
            row[HEIGHT] *= small
        if joined and previous.isalpha() and character.isalpha():
            row[GAP] = 0.4 * (row[GAP] - spacing)
        if character in _POINTS or previous in _POINTS:
            touching = width + 0.01
            row[GAP] = touching + 0.05 * link if crowded else max(touching, row[GAP])
        row[GAP] += word_gap * (0.8 + 0.4 * link) * (previous == " ")
        row[LINKED] = previous.islower() and character.islower() and link < linking
        row[CARE], index = 0.5 * (source == "emnist") + 0.3 * joined, index + 1
    manner = Manner(
        slant=rng.normal(0.05, 0.16),
        rise=rng.normal(0, 0.04),
        shorthand=float(np.exp(rng.uniform(np.log(0.004), np.log(0.025)))),
        rounding=rng.uniform(0, 0.4),
        joining=rng.uniform(0, 0.4) * (rng.random() < 0.2),
        tails=rng.uniform(0, 0.3) * (rng.random() < 0.3),
        hookless=0.0,
        unsteadiness=rng.uniform(0.5, 1.6),
        looseness=rng.uniform(0.3, 1.2),
        drift=0.0,
    )
    pen = Pen(width, rng.random() * (hand == "emnist" or rng.random() < 0.3), 0.3 * rng.random() ** 3, rng.normal())
    return ink_line(library.forms, numbers, plan, manner, pen, size, False, int(rng.integers(2**31)))

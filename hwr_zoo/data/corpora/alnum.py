"""Made-up part numbers, e-mail addresses and amounts, set from traced EMNIST glyphs and synthetic symbols."""

from collections import defaultdict
from string import ascii_letters, ascii_lowercase, digits

import numpy as np

from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.samples import PARTS, Corpus, Sample
from hwr_zoo.synthesis.engine.jitter import seed_hand
from hwr_zoo.synthesis.engine.penmanship import Manner, write_form
from hwr_zoo.synthesis.engine.presets import Hand, plain_manners, real_hand
from hwr_zoo.synthesis.fixed_sets import draw_texts, write_part
from hwr_zoo.synthesis.letterforms.forms import Form, form_of
from hwr_zoo.synthesis.letterforms.kanjivg import glyph_strokes, load_font
from hwr_zoo.synthesis.letterforms.sources import sample_forms

_SYMBOLS = "()+,-./@_"
_PEN = 0.055


def _text(rng: np.random.Generator) -> list[str]:
    def run(characters: str, shortest: int, longest: int) -> str:
        return "".join(rng.choice(list(characters), rng.integers(shortest, longest + 1)))

    kind, mixed = rng.integers(3), ascii_letters + digits * 2
    if kind == 0:
        number, suffix = f"{run(mixed, 2, 4)}{run('-/+', 1, 1)}{run(mixed, 3, 5)}", f"({run(mixed, 1, 2)})"
        return [number + suffix if rng.random() < 0.3 else number]
    if kind == 1:
        first, second, host, ending = (run(ascii_lowercase, 2, longest) for longest in (5, 4, 5, 3))
        return [f"{first}{run('._', 0, 1)}{second}@{host}.{ending}"]
    return [f"{10 ** rng.uniform(3, 9):,.2f}"]


def _distorted_symbol(character: str, rng: np.random.Generator) -> Form:
    """EMNIST has no signs, so they come from KanjiVG's strokes, by a new writer each time."""
    seed_hand(rng.integers(2**31))
    path = write_form(load_font(_SYMBOLS), _SYMBOLS.index(character), Manner(*plain_manners(rng, 1)[0]), False)
    strokes = np.split(path[:, :2], np.flatnonzero(path[:, 3] == 0)[1:])
    return form_of(character, strokes, [0] * len(strokes))


def _hand(samples: list[Sample]) -> Hand:
    """EMNIST scales every glyph to one size, so each gets back the height and place that KanjiVG gives it."""
    pools = defaultdict(list)
    for sample in samples:
        pools[sample.text].append(sample)

    def form(character: str, rng: np.random.Generator) -> Form:
        if character in _SYMBOLS:
            return _distorted_symbol(character, rng)
        pool = pools[character]
        traced = next(sample_forms((pool[index] for index in rng.integers(len(pool), size=9)), character, 9))
        model, points = np.concatenate(glyph_strokes(character)[0]), traced.points.copy()
        width, height = np.ptp(points[:, :2], axis=0) + 1e-6
        points[:, :2] *= min(np.ptp(model[:, 1]) / height, 1 / width)
        points[:, :2] += (0.5 - points[:, 0].mean(), model[:, 1].max() - points[:, 1].max())
        return traced._replace(points=points)

    return real_hand(form, _PEN)


def alnum(train_lines: int = 2000, val_lines: int = 200, test_lines: int = 500) -> Corpus:
    """Each part draws on the glyphs of that part of `data=emnist`. The texts are random, so there is no n-gram."""
    glyphs = emnist()
    train, val, test = [
        write_part("alnum", part, draw_texts("alnum", part, count, _text), _hand(getattr(glyphs, part)))
        for part, count in zip(PARTS, (train_lines, val_lines, test_lines))
    ]
    return Corpus("alnum", train, val, test, language=None, synthetic=True, lines=True)

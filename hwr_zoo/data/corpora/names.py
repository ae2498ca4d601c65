"""Real Japanese names, written by synthetic writers or set from tomoe's real hand."""

import csv
import zlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from hwr_zoo.alphabets import KANA, LEVEL_1_KANJI
from hwr_zoo.data.corpora.tomoe import BOX, tomoe_glyphs
from hwr_zoo.errors import InputError
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.engine.presets import kanjivg_hand, real_hand
from hwr_zoo.synthesis.fixed_sets import draw_texts, write_part, written
from hwr_zoo.synthesis.letterforms.forms import form_of
from hwr_zoo.synthesis.letterforms.kanjivg import drawable

_FORM_SHARE = 0.4
"""So many training lines have form lines or a seal."""


def _rows(name: str) -> list[list[str]]:
    package = distribution("japanese-personal-name-dataset")
    text = Path(str(package.locate_file(f"japanese_personal_name_dataset/dataset/{name}_org.csv"))).read_text("utf-8")
    return list(csv.reader(text.splitlines()))


@cache
def name_lists() -> tuple[dict[str, int], list[str]]:
    """Surnames with the number of their bearers, and given names."""
    given = {name for sex in ("man", "woman") for row in _rows(f"first_name_{sex}") for name in row[2:] if name}
    return {row[0]: int(row[1]) for row in _rows("last_name")}, sorted(given)


def _namer(allowed: Callable[[str], bool], flatten: float = 1.0) -> Callable[[np.random.Generator], list[str]]:
    """Draws [surname, given name], the surname by its frequency to the power `flatten`."""
    counts, given_names = name_lists()
    surnames, given = [name for name in counts if allowed(name)], [name for name in given_names if allowed(name)]
    if len(surnames) * len(given) < 100:
        raise InputError("too few names can be written with these characters")
    shares = np.cumsum([counts[name] ** flatten for name in surnames])
    return lambda rng: [surnames[shares.searchsorted(rng.random() * shares[-1])], given[rng.integers(len(given))]]


def names(
    train_lines: int = 2500,
    val_lines: int = 400,
    test_lines: int = 1000,
    characters: int | None = None,
    vertical: bool = False,
) -> Corpus:
    """`characters` keeps only the names written with so many of the commonest characters, for quick trials."""
    counts, given = name_lists()
    used, frequency = np.unique(list("".join([*counts] * 40 + given)), return_counts=True)
    common = [str(character) for character in used[np.argsort(-frequency, kind="stable")] if character in drawable()]
    # Real names go beyond any list, so the reader also learns the kana and the everyday kanji.
    alphabet = set(common[:characters]) if characters else set(common) | set(KANA + LEVEL_1_KANJI) & drawable()
    hand, draw = kanjivg_hand("".join(sorted(alphabet))), _namer(alphabet.issuperset)
    train, plain_train, val, test = [
        write_part("names", part, draw_texts("names", part, count, draw), hand, vertical, form_share)
        for part, count, form_share in (
            ("train", train_lines, _FORM_SHARE),
            ("train", train_lines, 0.0),
            ("val", val_lines, 0),
            ("test", test_lines, 0),
        )
    ]
    # The n-gram's text lacks some names, so that training meets names that it has never seen, as users will.
    draw = _namer(lambda name: alphabet.issuperset(name) and zlib.crc32(name.encode()) % 8 > 0, flatten=0.5)
    language = ["".join(words) for words in draw_texts("language", "train", 32 * train_lines, draw)]
    return Corpus(
        "names",
        train,
        val,
        test,
        language=language,
        alphabet="".join(sorted(alphabet)),
        vertical=vertical,
        synthetic=True,
        lines=True,
        plain_train=plain_train,
    )


def names_tomoe(val_lines: int = 400, test_lines: int = 1000, vertical: bool = False) -> Corpus:
    """Undistorted tomoe glyphs, laid out as `names` is. Validation names use only even code points."""
    forms = {
        character: form_of(character, [stroke / BOX for stroke in strokes], [0] * len(strokes))
        for character, strokes in tomoe_glyphs().items()
    }
    hand, known = real_hand(lambda character, rng: forms[character]), set(forms)
    draws = {"val": _namer({c for c in known if ord(c) % 2 == 0}.issuperset), "test": _namer(known.issuperset)}
    val, test = (
        [
            written(f"names_tomoe/{part}/{index}", words, "tomoe", hand, vertical)
            for index, words in enumerate(draw_texts("names_tomoe", part, count, draws[part]))
        ]
        for part, count in (("val", val_lines), ("test", test_lines))
    )
    return Corpus("names_tomoe", val=val, test=test, vertical=vertical, lines=True)

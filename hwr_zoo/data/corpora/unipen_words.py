"""The words, lines and characters of UNIPEN Train-R01/V07 (International Unipen Foundation; CC BY 4.0)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.data.corpora.unipen import is_tested, release_folder, writer_hash
from hwr_zoo.data.splits import drawn
from hwr_zoo.digests import code_version
from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.io.unipen import labelled_strokes
from hwr_zoo.locations import atomic, cache_folder
from hwr_zoo.samples import PARTS, Corpus, Deferred, Sample
from hwr_zoo.synthesis.fixed_sets import seeded
from hwr_zoo.synthesis.latin.baselines import fitted_characters, fitted_words
from hwr_zoo.synthesis.latin.hands import RealHands
from hwr_zoo.synthesis.latin.pens import Piece, inked
from hwr_zoo.synthesis.latin.texts import amount
from hwr_zoo.synthesis.letterforms.pen_writing import STEPS_PER_UNIT, PenHand, PenWriting
from hwr_zoo.synthesis.vocabulary import Rng
from hwr_zoo.writing import Picture, Strokes

_CHARACTERS, _WORDS, _TEXTS = "2", "7", "8"
"""These sections hold all that 1a to 1d, 3 and 6 do."""
_LEFT_OUT = {
    _CHARACTERS: "",
    _WORDS: "",
    # Several lines, illegible, or labelled with spaces that are not written. Most are in section 7 as words.
    _TEXTS: "abm apc apd ape att atu ced hpb hpp pri",
}
_CUT_FROM_WORDS = "cea", "ceb", "kai"
"""These donors' characters only tell who tests `data=unipen`."""
_VERSION = 2
_CELL_PIXELS = 48
_ONE_IN_TEST, _ONE_IN_VAL = 12, 13
_Segment = tuple[str, str, str, str, Strokes]
"""Section, donor, writer, label and strokes."""


def _segments(folder: Path) -> Iterator[_Segment]:
    files = [
        (section, donor.name, path)
        for section, left_out in _LEFT_OUT.items()
        for donor in sorted((folder / "data" / section).iterdir())
        if donor.name not in left_out.split()
        for path in sorted(donor.rglob("*.dat"))
    ]
    for section, donor, path in tqdm(files, desc="UNIPEN, once only", unit=" files", mininterval=1):
        try:
            with notes.gathered():
                segments = list(labelled_strokes(path))
        except InputError:
            if donor != "att":  # The release lacks the points of one of its files.
                raise
            continue
        yield from ((section, donor, writer, label, strokes) for label, writer, strokes in segments)


def _text(label: str, donor: str) -> str:
    """The label as it is written: some donors set signs apart, and one marks ligatures with @."""
    text = " ".join((label.replace("@", "") if donor == "kai" else label).split())
    return re.sub(r"(?<=\() | (?=[.,;:!?)](?: |$))", "", text)


def _person(writer: str) -> str:
    """One name for the sessions and spellings of a writer. Merging two people does no harm to a split."""
    name = re.sub(r"^hpb\d-|^phil?-writer-|[\W_]", "", writer.lower())
    return re.sub(r"(?<=[a-z]{2})\d{1,2}$", "", name)


def _split(person: str, tested: set[str]) -> str:
    if person in tested or writer_hash(person) % _ONE_IN_TEST == 0:
        return "test"
    return "val" if writer_hash(person) % _ONE_IN_VAL == 0 else "train"


def _path(strokes: Strokes) -> np.ndarray:
    path = np.ones((sum(map(len, strokes)), 3), np.float32)
    points = np.concatenate(strokes)
    path[:, :2] = (points - points[0]) * (1, -1)
    path[np.cumsum([0, *map(len, strokes[:-1])]), 2] = 0
    return path


def packed(segments: Iterator[_Segment]) -> dict[str, np.ndarray]:
    """The usable segments, fitted to the line, as flat arrays."""
    groups: dict[tuple[str, str, str, bool], list[tuple[str, np.ndarray]]] = defaultdict(list)
    tested, known = set(), set(WESTERN)
    for section, donor, writer, label, strokes in segments:
        if section == _CHARACTERS and label.isdigit() and is_tested(writer):
            tested.add(_person(writer))
        if section == _CHARACTERS and donor in _CUT_FROM_WORDS:
            continue
        text, strokes = _text(label, donor), [stroke for stroke in strokes if len(stroke)]
        single = len(text) == 1
        usable = single or (any(map(str.isalnum, text)) and (section != _TEXTS or " " in text))
        if strokes and usable and known.issuperset(text):
            groups[donor, writer, section, single].append((text, _path(strokes)))
    hands: dict[tuple[str, str], int] = {}
    pieces = []
    for (donor, writer, _, single), group in groups.items():
        texts, paths = map(list, zip(*group))
        for text, path in zip(texts, (fitted_characters if single else fitted_words)(texts, paths)):
            if path is not None:
                points = (path * (STEPS_PER_UNIT, STEPS_PER_UNIT, 1)).round().astype(np.int16)
                pieces.append((hands.setdefault((donor, writer), len(hands)), text, points))
    return {
        "points": np.concatenate([points for _, _, points in pieces]),
        "starts": np.cumsum([0, *(len(points) for _, _, points in pieces)]),
        "texts": np.frombuffer("\n".join(text for _, text, _ in pieces).encode(), np.uint8),
        "hands": np.array([hand for hand, _, _ in pieces]),
        # The Foundation asks that no writer be named.
        "writers": np.array([f"{writer_hash(_person(writer)) % 16**8:08x}" for _, writer in hands]),
        "splits": np.array([_split(_person(writer), tested) for _, writer in hands]),
    }


@cache
def _arrays(path: Path) -> dict[str, np.ndarray]:
    if not path.exists():
        arrays = packed(_segments(release_folder("unipen_full", [f"data/{section}" for section in _LEFT_OUT])))
        with atomic(path) as temporary:
            np.savez(temporary, allow_pickle=False, **arrays)
    with np.load(path) as stored:
        return dict(stored)


def pen_writing(split: str = "train") -> PenWriting:
    """The hands of one split. No writer is in two, and those who test `data=unipen` test here too."""
    arrays = _arrays(cache_folder() / "letterforms" / f"unipen-{_VERSION}.npz")
    texts = arrays["texts"].tobytes().decode().split("\n")
    hands = {int(n): PenHand(str(arrays["writers"][n])) for n in np.flatnonzero(arrays["splits"] == split)}
    for piece, (number, text) in enumerate(zip(arrays["hands"].tolist(), texts)):
        if not (hand := hands.get(number)):
            continue
        if len(text) == 1:
            hand.characters.setdefault(text, []).append(piece)
        else:
            (hand.lines if " " in text else hand.words).append(piece)
    return PenWriting(arrays["points"], arrays["starts"], texts, list(hands.values()))


def plainly_drawn(pieces: list[Piece], rng: Rng) -> Picture:
    """Undistorted strokes in ballpoint on white."""
    return (255 - 220 * inked(pieces, _CELL_PIXELS, rng, distortion=0).ink).astype(np.uint8)


def _drawn(source: str, text: str, pieces: list[Piece]) -> Sample:
    key = f"{source} {text} {_VERSION} {code_version('synthesis/latin/*.py')}"
    return Sample(source, Deferred(key, lambda: plainly_drawn(pieces, seeded(source))), text)


def drawn_lines(split: str, count: int) -> list[Sample]:
    """Pictures of lines in the split's hands: a third were written as lines, and the rest are composed of words."""
    hands, rng = RealHands(pen_writing(split)), seeded("unipen lines", split)
    lines = [hands.phrase(rng, 30) if index % 3 else hands.line(rng) for index in range(count)]
    return [_drawn(f"unipen/{split}/line {index}", *line) for index, line in enumerate(lines)]


def drawn_amounts(split: str, count: int) -> list[Sample]:
    """Pictures of amounts with decimals, composed of the real digits and signs of the split's hands."""
    hands, rng = RealHands(pen_writing(split)), seeded("unipen amounts", split)
    texts = islice(filter(hands.can_spell, (amount(rng, decimals=True) for _ in range(2 * count))), count)
    return [_drawn(f"unipen/{split}/amount {index}", text, hands.spelt(text, rng)) for index, text in enumerate(texts)]


def unipen_words(words: int | None = None, seed: int | None = None) -> Corpus:
    """Words of two characters or more as pen strokes, split by writer.

    With `words`, so many are drawn from each split at most, as `seed` decides.
    """

    def samples(split: str) -> list[Sample]:
        writing = pen_writing(split)
        return [
            Sample(
                f"unipen/{split}/word {piece}",
                Deferred(f"unipen {_VERSION} {piece}", partial(writing.strokes, piece)),
                writing.texts[piece],
                hand.writer,
                pen=True,
            )
            for hand in writing.hands
            for piece in hand.words
        ]

    train, val, test = (drawn(samples(split), words, seed, "words") for split in PARTS)
    return Corpus("unipen_words", train, val, test, lines=True)

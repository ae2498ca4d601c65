import string

import cv2
import numpy as np
import pytest

from hwr_zoo.synthesis.latin import baselines as latin_baselines
from hwr_zoo.synthesis.latin.baselines import fitted_characters, fitted_words
from hwr_zoo.synthesis.latin.habits import Habits, habits_for
from hwr_zoo.synthesis.latin.hands import RealHands
from hwr_zoo.synthesis.latin.pens import Piece, inked
from hwr_zoo.synthesis.latin.texts import amount
from hwr_zoo.synthesis.latin.writer import LatinWriter
from hwr_zoo.synthesis.letterforms.pen_writing import STEPS_PER_UNIT, PenHand, PenWriting

EXTENTS = {"l": (-1, 0), "p": (-0.5, 0.5)}


def zigzag(word):
    """Each letter is three strokes in the body of the line, and its middle one may ascend or descend."""
    points = []
    for position, letter in enumerate(word):
        top, bottom = EXTENTS.get(letter, (-0.5, 0) if letter.islower() else (-1, 0))
        for step, y in enumerate((0, top, bottom, max(top, -0.5) if letter.islower() else top)):
            points.append((0.6 * position + 0.15 * step, y, 1))
    path = np.array(points, np.float32)
    path[0, 2] = 0
    return path


def dot():
    return np.array([[0, -0.02, 0], [0.01, 0, 1]], np.float32)


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    """Compiling these takes far longer than running them on a few words."""
    for name in ("_body", "_smoothed", "_ink_length"):
        monkeypatch.setattr(latin_baselines, name, getattr(latin_baselines, name).py_func)


@pytest.fixture(scope="module")
def hands():
    words, characters = ["nun", "plan", "lamp", "annul"] * 2, string.ascii_letters + string.digits + "!?()\"'-:;"
    texts = [*words, "nun plan", *characters, ".", ","]
    paths = [zigzag(text.replace(" ", "")) for text in texts[:-2]] + [dot(), dot()]
    hand = PenHand("a", list(range(8)), [8], {text: [piece] for piece, text in enumerate(texts) if len(text) == 1})
    points = (np.concatenate(paths) * (STEPS_PER_UNIT, STEPS_PER_UNIT, 1)).astype(np.int16)
    return RealHands(PenWriting(points, np.cumsum([0, *map(len, paths)]), texts, [hand]))


def test_words_regain_their_baseline_size_and_level():
    rng, words = np.random.default_rng(0), ["annul", "plan", "nunnun", "pump", "lull", "manual", "ample"]
    paths = [zigzag(word) for word in words]
    for path, word in zip(paths, words):
        path[:, 1] += 0.08 * path[:, 0] * (len(word) > 5)
        path[:, :2] = 300 * path[:, :2] + rng.uniform(-900, 900, 2)
    for word, fitted in zip(words, fitted_words(words, paths)):
        true = zigzag(word)
        assert fitted[:, 1].min() == pytest.approx(true[:, 1].min(), abs=0.2), word
        assert fitted[:, 1].max() == pytest.approx(true[:, 1].max(), abs=0.2), word


def test_a_wrong_label_and_a_second_line_are_dropped():
    texts = ["annul", "plan", "manual", "an", "annul annul annul"]
    two_lines = np.concatenate([zigzag("annulannul"), zigzag("annul") + np.float32((0, 1.3, 0))])
    fitted = fitted_words(texts, [*map(zigzag, texts[:3]), zigzag("manualmanual"), two_lines])
    assert [path is not None for path in fitted] == [True, True, True, False, False]


def test_a_hand_that_wrote_nothing_but_lists_gives_no_line():
    words = ["annul", "plan", "manual", "ample"]
    listed = np.concatenate([zigzag(word) + np.float32((0, 1.5 * row, 0)) for row, word in enumerate(words)])
    assert fitted_words([" ".join(words)], [listed]) == [None]


def test_characters_stand_where_they_belong():
    paths = [zigzag(character) * np.float32((50, 50, 1)) for character in "ABp"] + [dot() * np.float32((50, 50, 1))]
    capital, _, descender, point = fitted_characters(list("ABp."), paths)
    assert capital[:, 1].min() == pytest.approx(-1, abs=0.08) and descender[:, 1].max() > 0.35
    assert np.abs(point[:, 1]).max() < 0.05


def test_a_phrase_has_a_box_for_each_glyph_of_its_text(hands):
    rng = np.random.default_rng(0)
    for _ in range(40):
        text, pieces = hands.phrase(rng, 25)
        ink, boxes, _ = inked(pieces, 30, rng)
        assert len(text) >= 25 and len(boxes) == len(text.replace(" ", ""))
        columns = np.flatnonzero(ink.max(0) > 0.1)
        assert (columns[0], columns[-1]) == pytest.approx((boxes[:, 0].min(), boxes[:, 2].max()), abs=3)


def test_a_crowded_point_does_not_vanish_in_its_digit():
    bar = np.array([[0, -1, 0], [0, 0, 1]], np.float32)
    for seed in range(20):
        pieces = [Piece(bar, 1, 0), Piece(dot(), 1, 0), Piece(bar, 1, 0)]
        ink = inked(pieces, 120, np.random.default_rng(seed), distortion=0).ink
        assert cv2.connectedComponents((ink > 0.6).astype(np.uint8), connectivity=4)[0] == 1 + 3


def test_accents_are_added_to_real_letters(hands):
    assert hands.can_spell("Été à 5€, ça") and not hands.can_spell("Straße")
    bare, cedilla, acute = (piece.path[:, 1] for piece in hands.spelt("cçé", np.random.default_rng(0)))
    assert cedilla.max() > bare.max() + 0.15 and acute.min() < bare.min() - 0.15


def test_small_capitals_have_no_descenders_and_are_lower_than_capitals(hands):
    capital, small = (
        piece.path[:, 1] for piece in hands.spelt("Pp", np.random.default_rng(0), habits=Habits(frozenset("p"), 0.6))
    )
    assert small.max() < 0.15 and 0.45 < np.ptp(small) / np.ptp(capital) < 0.75


def test_a_text_without_capitals_is_never_all_in_small_capitals():
    rng = np.random.default_rng(0)
    most = [max(len(habits_for(text, rng).capital_forms) for _ in range(50)) for text in ("a lamp", "A lamp")]
    assert most[0] < most[1] == len(string.ascii_lowercase)


@pytest.mark.parametrize(("joining", "strokes"), [(0.0, 6), (1.0, 2)])
def test_a_joining_hand_lifts_its_pen_between_words_only(hands, joining, strokes):
    rng = np.random.default_rng(0)
    pieces = hands.spelt("nun nun", rng, spread=True, habits=Habits(joining=joining))
    ink = inked(pieces, 120, rng, distortion=0).ink
    assert cv2.connectedComponents((ink > 0.2).astype(np.uint8))[0] == 1 + strokes


def test_a_scribbled_word_has_ink_but_no_text_and_no_box(hands):
    rng = np.random.default_rng(0)
    text, pieces = hands.phrase(rng, 25, scribbled=1.0)
    assert sum(piece.glyphs == 0 for piece in pieces) == text.count(" ") > 0
    assert len(inked(pieces, 30, rng).boxes) == len(text.replace(" ", ""))


def test_amounts_can_be_parsed_as_numbers():
    rng = np.random.default_rng(0)
    for text in (amount(rng, decimals=True).strip("$€£%()+- ") for _ in range(200)):
        point = max(".,", key=text.rfind)
        whole, fraction = text.split(point)
        assert fraction.isdigit() and whole.replace(",", "").replace(".", "").replace(" ", "").isdigit()


class FixedTexts:
    def field(self, rng):
        return "38.56"

    def caption(self, rng):
        return "Total:"

    def prose(self, rng, length, capitals=0.0):
        return "a lamp"


def test_the_writer_marks_print_and_gives_only_true_places(hands, monkeypatch):
    def stand_in_print(text, size, rng, *_):
        line = inked(hands.spelt(text, rng), size, rng)
        return line._replace(printed=np.ones(len(line.boxes), bool))

    def stand_in_font(library, text, font, size, spread, rng):
        return inked(hands.spelt(text, rng, spread), size, rng)

    monkeypatch.setattr("hwr_zoo.synthesis.printing.typeset", stand_in_print)
    monkeypatch.setattr("hwr_zoo.synthesis.latin.writer.font_line", stand_in_font)
    monkeypatch.setattr("hwr_zoo.synthesis.augmentation.clutter.add_seal", lambda ink, box, rng: box)
    write, rng = LatinWriter(None, FixedTexts(), hands), np.random.default_rng(0)
    lines = [write(rng, False) for _ in range(100)]
    captioned = [line for line in lines if line.text == "Total: 38.56"]
    assert captioned and all(line.printed.tolist() == [True] * 6 + [False] * 6 for line in captioned)
    assert all(len(line.middles) == 0 for line in lines if "nun" in line.text)
    assert all((np.diff(line.middles[:, 0]) > 0).sum() >= 3 for line in lines if line.text == "38.56")

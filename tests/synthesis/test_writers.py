import cv2
import numpy as np
import pytest

from hwr_zoo.errors import InputError
from hwr_zoo.synthesis.augmentation.imaging import photographed
from hwr_zoo.synthesis.japanese.writer import JapaneseWriter
from hwr_zoo.synthesis.letterforms import sources, typefaces
from hwr_zoo.synthesis.letterforms.forms import Library, packed
from hwr_zoo.synthesis.letterforms.tracing import trace


@pytest.fixture(scope="module")
def writer():
    return JapaneseWriter(Library({"kanjivg": packed(sources.square_kanjivg_forms("山川田ーつっ。"))}), None)


def test_a_cross_is_traced_as_two_strokes_and_a_dot():
    picture = np.zeros((80, 80), np.uint8)
    cv2.line(picture, (10, 40), (70, 40), 1, 5), cv2.line(picture, (40, 10), (40, 70), 1, 5)
    cv2.circle(picture, (68, 12), 3, 1, -1)
    points, starts, blobs = trace(picture > 0)
    extents = sorted(np.ptp(stroke[:, :2], axis=0).max() for stroke in np.split(points, starts[1:-1]))
    assert extents == pytest.approx([0, 60, 60], abs=5) and len(set(blobs)) == 2
    assert picture[points[:, 1].astype(int), points[:, 0].astype(int)].all()


def photograph(writer, seed, vertical):
    rng = np.random.default_rng(seed)
    return photographed(writer.inked("山田\tーっ川。", 40, rng, vertical), 40, rng, text="山田ーっ川。")


@pytest.mark.parametrize("vertical", [False, True])
def test_a_seed_gives_one_line_with_its_characters_in_order(writer, vertical):
    for seed in range(20):
        line, again = (photograph(writer, seed, vertical) for _ in range(2))
        np.testing.assert_array_equal(line.picture, again.picture)
        assert line.text in ("山田ーっ川。", "") and len(line.middles) == len(line.text)
        assert (np.diff(line.middles[:, 0]) > 0).all() and (line.middles < line.picture.shape[::-1]).all()


def test_in_a_column_the_long_vowel_is_turned_and_the_stop_stands_to_the_right(writer):
    boxes = np.array([writer.inked("田ー。", 40, np.random.default_rng(seed), True).boxes for seed in range(20)])
    along, across = np.median(boxes[:, 1, 2:] - boxes[:, 1, :2], 0)
    middles = np.median(boxes[..., 1] + boxes[..., 3], 0) / 2
    assert along > 3 * across and middles[2] > middles[0] + 8


def test_missing_fonts_are_named_with_their_packages(monkeypatch):
    monkeypatch.setattr(typefaces, "installed_fonts", dict)
    with pytest.raises(InputError, match="apt-get install fonts-seto.*@fontsource/yomogi"):
        typefaces.require(["seto", "yomogi"])

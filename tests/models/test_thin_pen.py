import cv2
import numpy as np
import pytest
import tiny

from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.letterforms.kanjivg import glyph_strokes

CAPITALS = "AEHKMRSXZ"


def photographed(capital):
    """A blue ballpoint, one hundredth of the letter's height wide, on unevenly lit grey paper."""
    rng = np.random.default_rng(0)
    paper = np.linspace(175, 135, 480)[:, None, None] + rng.normal(0, 3, (480, 480, 3))
    lines = [(60 + 360 * stroke).astype(np.int32) for stroke in glyph_strokes(capital)[0]]
    return cv2.GaussianBlur(
        cv2.polylines(paper.astype(np.uint8), lines, False, (40, 50, 120), 2, cv2.LINE_AA), (3, 3), 0
    )


@pytest.fixture(scope="module")
def thick_capitals(shared):
    shared("emnist")
    train = emnist(capitals=True).train
    return Corpus("some", [sample for name in CAPITALS for sample in [s for s in train if s.text == name][:40]])


@pytest.mark.parametrize("name", ["directional_hmm", "elman", "cnn"])
def test_a_model_of_emnists_thick_strokes_reads_a_thin_ballpoint(name, thick_capitals):
    predictions = Recognizer(tiny.fit(name, thick_capitals)).predict([photographed(capital) for capital in CAPITALS])
    assert sum(prediction.text == capital for prediction, capital in zip(predictions, CAPITALS)) >= 8

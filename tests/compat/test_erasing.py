import cv2
import numpy as np
import pytest
from benchmarks.form_lines import RULED, in_field

from hwr_zoo.compat.colour_dropout import to_grey
from hwr_zoo.compat.form_line_erasing import without_form_lines
from hwr_zoo.errors import InputError
from hwr_zoo.synthesis.letterforms.kanjivg import glyph_strokes
from hwr_zoo.writing import greyscale


def written(text):
    picture = np.full((70, 20 + 56 * len(text)), 255, np.uint8)
    for place, character in enumerate(text):
        strokes = [(50 * stroke + (10 + 56 * place, 10)).astype(np.int32) for stroke in glyph_strokes(character)[0]]
        cv2.polylines(picture, strokes, False, 0, 2, cv2.LINE_AA)
    return picture


def near(picture):
    return cv2.dilate((picture < 250).view(np.uint8), np.ones((7, 7), np.uint8)).view(bool)


@pytest.mark.parametrize("kind", RULED)
def test_form_lines_go_and_the_writing_stays(kind):
    writing = written("森田一三川口")
    bare, field, empty = (
        to_grey(in_field(writing, *arguments)) for arguments in ((None, 3), (kind, 3), (kind, 3, True))
    )
    ink, left = bare < 128, without_form_lines(field) < 200
    assert left[ink].mean() > 0.8  # A stroke that runs along a wall goes with it.
    assert np.count_nonzero(left & ~near(bare)) < 0.02 * ink.sum()
    assert without_form_lines(empty).min() > 200


@pytest.mark.parametrize("text", ["一", "二", "三", "川", "口", "田", "一二三", "三三三三", "田口田口", "1-1", "ll-11"])
def test_strokes_that_look_like_form_lines_are_left_alone(text):
    picture = written(text)
    x, y, width, height = cv2.boundingRect((picture < 128).view(np.uint8))
    for crop in (picture, picture[y - 4 : y + height + 4, x - 2 : x + width + 2]):
        assert np.array_equal(without_form_lines(crop), crop)


def test_a_field_that_runs_downwards():
    field = to_grey(in_field(written("森田真理"), "comb", 0))
    assert np.array_equal(without_form_lines(field.T), without_form_lines(field).T)
    assert (without_form_lines(field.T) < 128).sum() < 0.8 * (field < 128).sum()


def test_coloured_print_drops_out_but_a_red_pen_and_a_highlighter_do_not():
    writing = written("森田真理")
    bare = to_grey(in_field(writing, None, 1))
    for kind in ("seal", "blue squares"):
        assert np.mean((to_grey(in_field(writing, kind, 1)) < 200) & ~near(bare)) < 1e-4
    ink = (255 - writing[..., None]) / 255
    for paper, pen in (((255, 255, 255), (210, 30, 30)), ((255, 250, 90), (20, 20, 20))):
        grey = to_grey((paper * (1 - ink) + pen * ink).astype(np.uint8))
        assert np.mean((grey < 150)[writing < 30]) > 0.95


def test_rows_of_blue_writing_are_not_taken_for_ruling():
    page = np.full((900, 700, 3), 250, np.uint8)
    for row in range(60, 860, 28):
        cv2.putText(page, "nnmmuunnmm" * 7, (10, row), cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, 0.55, (70, 90, 200), 2)
    cv2.putText(page, "A printed heading", (10, 30), 0, 0.8, (0, 0, 0), 2)
    assert np.array_equal(to_grey(page), greyscale(page))


def test_a_ruled_strip_past_the_limit_is_refused_before_any_work():
    strip = np.full((30, 99_000), 255, np.uint8)
    strip[[2, 27]] = strip[:, ::20] = 0
    with pytest.raises(InputError, match="times as long"):
        without_form_lines(strip)

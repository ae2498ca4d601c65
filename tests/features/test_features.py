import cv2
import numpy as np
import pytest
import torch

from hwr_zoo.errors import InputError
from hwr_zoo.features import contours, filters
from hwr_zoo.features.cuts import LineCutter, find_cuts
from hwr_zoo.features.frames import LineLeveller
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.preprocessing.background import clean
from hwr_zoo.preprocessing.glyphs import GlyphBoxer
from hwr_zoo.preprocessing.ink import pen_width
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import written


def test_filter_outputs_worked_by_hand():
    image = torch.zeros(1, 5, 9)
    image[0, 2, 2:5] = 1
    assert filters.filter_columns(image, filters.PERIPHERAL).flatten().tolist() == [5 + 4 + 3, 3 + 4 + 5, 3]
    image = torch.zeros(1, 8, 6)
    image[0, 0, 2:4] = image[0, 7, 0] = 1
    columns = filters.filter_columns(image, filters.READINGS["quadrant"])[0]
    assert columns[3].tolist() == [[5 + 4, 4], [7 + 6, 0]]
    assert columns[0].tolist() == [[3 + 4, 4], [1 + 2, 0]]


def test_the_directional_filters_give_the_outputs_that_figure_8_prints():
    # Two pixels that one window cannot tell from their mirror image in its diagonal (figure 7).
    falling, rising = images = torch.zeros(2, 12, 12)
    falling[5, 4] = falling[6, 5] = rising[6, 4] = rising[5, 5] = 1
    outputs = filters.filter_columns(images, filters.READINGS["figure_8"].only(3))[:, 0, 3:10, 1]
    assert outputs.tolist() == [[0, 6, 10, 8, 6, 2, 0], [0, 5, 10, 8, 6, 3, 0]]


def test_each_directional_filter_sees_every_row():
    rows = torch.eye(40)[:, :, None].expand(-1, -1, 40)
    assert filters.filter_columns(rows, filters.READINGS["figure_8"]).amax((2, 3)).all()


def test_contour_features_tell_directions_apart():
    bars = np.zeros((4, 48, 48), np.float32)
    for bar, ends in zip(bars, [((0, 24), (47, 24)), ((24, 0), (24, 47)), ((0, 47), (47, 0)), ((0, 0), (47, 47))]):
        cv2.line(bar, *ends, 1, 3)
    assert contours.contour_features(torch.from_numpy(bars)).sum((1, 2)).argmax(1).tolist() == [0, 1, 2, 3]


def test_nonlinear_normalisation_evens_out_stroke_spacing():
    image = np.zeros((1, 52, 52), np.float32)
    image[0, 6:46, [6, 7, 12, 13, 44, 45]] = 1
    starts = np.flatnonzero(np.diff(contours.normalised(image)[0, 24], prepend=0) > 0)
    assert len(starts) == 3 and starts[1] > 14


def test_cutter_splits_touching_shapes_and_bends_round_an_overhang():
    image = np.zeros((56, 130), np.uint8)
    for centre in (20, 60):
        cv2.circle(image, (centre, 28), 17, 255, 2)
    cv2.line(image, (37, 28), (43, 28), 255, 2)
    cv2.line(image, (100, 10), (86, 46), 255, 2)
    cv2.line(image, (110, 10), (96, 46), 255, 2)
    cuts, crosses = find_cuts(image, 42.0)
    assert any(36 <= cut[28] <= 44 and crossed > 0.4 for cut, crossed in zip(cuts, crosses))
    assert any(cut[10] > 100 > 96 > cut[46] > 86 and crossed < 0.4 for cut, crossed in zip(cuts, crosses))
    assert (np.diff(cuts, axis=0) >= 0).all()


@pytest.mark.parametrize(("row", "pieces"), [(40, 3), (12, 2)])
def test_cutter_frees_a_decimal_point_but_not_the_dot_of_an_i(row, pieces):
    image = np.zeros((56, 40), np.uint8)
    image[14:42, [8, 9, 30, 31]] = image[row : row + 2, 19:21] = 255
    assert len(find_cuts(image, 23.0)[0]) == pieces + 1


def test_a_narrow_hand_is_stretched_to_the_usual_one_and_boxes_stay_in_its_own_pixels():
    widths = []
    for pitch in (22, 34):
        picture = np.full((80, 500), 255, np.uint8)
        for index in range(12):
            cv2.ellipse(picture, (60 + index * pitch, 40), (pitch // 3, 12), 0, 0, 360, 0, 2, cv2.LINE_AA)
        line = LineCutter(30.0, 21.0, True, False, 0.6)(picture)
        strip, columns = LineImage(line["image"], line["lift"], line["to_source"]), np.flatnonzero(picture.min(0) < 128)
        assert strip.box(0, strip.image.shape[1])[::2] == pytest.approx((columns[0], columns[-1] + 1), abs=2)
        widths.append(strip.image.shape[1])
    assert widths[0] == pytest.approx(widths[1], rel=0.12)


def test_slant_is_removed():
    picture = np.full((80, 400), 255, np.uint8)
    for x in range(40, 340, 25):
        cv2.line(picture, (x + 20, 20), (x, 60), 0, 3, cv2.LINE_AA)
    slanted, upright = (LineLeveller(30.0, deslant, False)(picture)["image"].sum(0).max() for deslant in (False, True))
    assert upright > 3 * slanted


@pytest.mark.parametrize("text", ["一", "三", "二三一", "川口", "三川", "小川一二三"])
def test_cleaning_keeps_characters_made_of_straight_strokes(text):
    for writer in "abcdef":
        picture = written(text + writer, [text], writer, kanjivg_hand("一二三口小川")).content.load()
        ink = clean(picture, "squares" if len(text) > 1 else "character")
        assert (ink.density > 0.5).sum() >= 0.97 * (picture < 128).sum()


@pytest.mark.parametrize(("top", "bottom", "kept"), [(12, 58, False), (35, 64, False), (8, 40, True), (20, 43, True)])
def test_a_fields_side_is_dropped_but_a_first_stroke_at_the_edge_is_kept(top, bottom, kept):
    picture = np.full((64, 200), 255, np.uint8)
    for centre in range(25, 190, 26):
        cv2.circle(picture, (centre, 30), 10, 0, 2)
    picture[top:bottom, :2] = 0
    assert (clean(picture, "letters").to_source[0, 2] == 0) == kept


def test_paper_without_writing_is_blank():
    rng = np.random.default_rng(0)
    noisy = (np.linspace(150, 230, 300) + rng.normal(0, 5, (90, 300))).astype(np.uint8)
    specked, ruled = np.full((2, 200, 600), 255, np.uint8)
    specked[rng.integers(200, size=9), rng.integers(600, size=9)] = ruled[170:172] = 0
    for picture in (noisy, specked, ruled, np.zeros((40, 40), np.uint8), np.zeros((1, 1), np.uint8)):
        assert clean(picture, "letters") is None


def test_a_thin_pen_on_grey_paper_is_boxed_like_a_thick_one():
    def capital(pen, ink, paper):
        return cv2.polylines(
            np.full((400, 400), paper, np.uint8),
            [np.array([(120, 300), (200, 90), (280, 300), (250, 220), (150, 220)])],
            False,
            ink,
            pen,
            cv2.LINE_AA,
        )

    images = np.stack(
        [GlyphBoxer(5.0)(capital(*style))["image"] for style in ((28, 255, 0), (2, 60, 160))]
    ) / np.float32(255)
    assert pen_width(images[1]) == pytest.approx(pen_width(images[0]), rel=0.25)
    assert np.corrcoef(direction_planes(images).reshape(2, -1))[0, 1] > 0.85


def test_an_endless_line_is_refused():
    picture = np.full((12, 30_000), 255, np.uint8)
    picture[2:10, ::6] = 0
    with pytest.raises(InputError, match="times as long"):
        LineLeveller(30.0, True, False)(picture)

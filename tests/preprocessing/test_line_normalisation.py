from dataclasses import replace

import cv2
import numpy as np
import pytest
from benchmarks.form_lines import in_field

from hwr_zoo.compat.rival_lines import RivalLineNormaliser
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.line_normalisation import LineNormaliser, ink_of, network_view
from hwr_zoo.preprocessing.rows import other_crops
from hwr_zoo.writing import greyscale

FINDER = LineNormaliser(21.0, False, "auto")


def line(scale=1.0, margin=20):
    picture = np.full((int(30 * scale) + 2 * margin, int(330 * scale) + 2 * margin), 255, np.uint8)
    cv2.putText(picture, "warm summer season", (margin, margin + int(22 * scale)), 0, scale, 0, round(2 * scale))
    return picture


def tilted(picture):
    return cv2.warpAffine(picture, cv2.getRotationMatrix2D((205, 55), 6, 1), picture.shape[::-1], borderValue=255)


def between_neighbours(picture):
    return np.minimum.reduce([picture, np.roll(picture, (34, 90), (0, 1)), np.roll(picture, (-34, 40), (0, 1))])[22:88]


CHANGES = {
    "larger": lambda picture: cv2.resize(picture, None, fx=4, fy=4),
    "on a blackboard": lambda picture: 255 - picture,
    "faint, in shade": lambda picture: ((150 + 0.2 * picture) * np.linspace(0.6, 1, picture.shape[1])).astype(np.uint8),
    "tilted": tilted,
    "between neighbours": between_neighbours,
    "downwards": lambda picture: picture.T.copy(),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_band_keeps_its_size_and_level(change):
    plain, changed = FINDER(line(margin=40)), FINDER(CHANGES[change](line(margin=40)))
    assert changed["vertical"][0] == (change == "downwards")
    views = [network_view(band["image"])[11:29].astype(float) for band in (plain, changed)]
    assert views[1].shape[1] == pytest.approx(views[0].shape[1], rel=0.15)
    first, second = (cv2.GaussianBlur(cv2.resize(view, (200, 18)), (0, 0), 1.5) for view in views)
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.7


@pytest.mark.parametrize("change", ["larger", "tilted", "downwards"])
def test_a_box_in_the_band_maps_back_onto_the_ink(change):
    band = FINDER(picture := CHANGES[change](line(margin=40)))
    x, y, width, height = cv2.boundingRect((picture < 128).view(np.uint8))
    box = LineImage(band["image"], band["lift"], band["to_source"]).box(0, band["image"].shape[1])
    assert box == pytest.approx((x, y, x + width, y + height), abs=0.05 * min(picture.shape))


def test_pale_squares_stay_pale_and_other_lines_stay_as_they_are():
    squared = np.pad(line(0.8)[:, :110], ((20, 20), (0, 500)), constant_values=255)
    squared[::12], squared[:, ::12] = squared[::12].clip(0, 190), squared[:, ::12].clip(0, 190)
    assert ink_of(squared).density[:, 300:].max() == 1
    ink = ink_of(squared, past_rules=True).density
    assert ink[:, 300:].max() < 0.35 and ink.max() == 1
    pencil = 155 + line() // 3 + np.random.default_rng(0).integers(0, 15, line().shape, np.uint8)
    pencil[4:7, 4:9] = 0
    assert np.array_equal(ink_of(pencil).density, ink_of(pencil, past_rules=True).density)


@pytest.mark.parametrize("kind", ["dashed frame", "comb"])
def test_writing_among_form_lines_is_also_offered_at_its_own_size(kind):
    finder, writing = replace(FINDER, keeps_rows=True), line(0.8)[:, :80]
    plain, framed = (finder(greyscale(in_field(writing, around, 0))) for around in (None, kind))
    pixels, inflated, closer = (band["to_source"][1, 1] for band in (plain, framed, other_crops(framed)[-1]))
    assert inflated > 1.2 * pixels and closer == pytest.approx(pixels, rel=0.15)
    assert not other_crops(plain)


def test_a_black_edge_does_not_make_a_short_word_pass_for_a_dash():
    picture = np.full((90, 400), 255, np.uint8)
    cv2.putText(picture, "sum", (20, 55), 0, 0.6, 60, 1)
    finder = replace(FINDER, keeps_rows=True)
    pixels, picture[:10] = finder(picture)["to_source"][1, 1], 0
    assert other_crops(finder(picture))[-1]["to_source"][1, 1] == pytest.approx(pixels, rel=0.15)


def test_bare_paper_has_no_band():
    noise = np.random.default_rng(0).normal(200, 1.5, (60, 300)).astype(np.uint8)
    assert FINDER(noise) == FINDER(np.full((60, 300), 255, np.uint8)) == {}


def test_separate_rows_get_bands_that_point_to_their_own_ink():
    finder, picture = RivalLineNormaliser(21.0, False, "auto", keeps_rivals=True), np.full((120, 400), 255, np.uint8)
    cv2.putText(picture, "faint", (200, 85), 0, 1.0, 170, 2)
    assert not other_crops(finder(picture))
    cv2.putText(picture, "CAPTION", (10, 40), 0, 0.8, 0, 2)
    cv2.putText(picture, "THE NEXT FIELD", (10, 126), 0, 0.8, 0, 2)
    strips = [LineImage(band["image"], band["lift"], band["to_source"]) for band in other_crops(finder(picture))]
    boxes = [strip.box(0, strip.image.shape[1]) for strip in strips]
    np.testing.assert_allclose(boxes, [(10, 23, 118, 41), (200, 63, 270, 86)], atol=9)
    assert strips[1].image.max() > 200 and not other_crops(FINDER(picture))

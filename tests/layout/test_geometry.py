import cv2
import numpy as np
import pytest

from hwr_zoo.evaluation.outlines import finding_scores, overlap, tally
from hwr_zoo.layout.cutting import cut_lines, cut_out
from hwr_zoo.layout.facing_page import facing_scraps
from hwr_zoo.layout.order import reading_order
from hwr_zoo.layout.orientation import oriented
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace, geometry_of


def row(left, right, y):
    return LineGeometry(np.array([[left, y], [right, y]], float), 30.0)


def box(x0, y0, x1, y1):
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], float)


LAYOUTS = {
    "title, two columns and a foot": [
        row(200, 700, 0),
        *(row(0, 400, y) for y in (60, 100, 220, 260)),
        *(row(470, 900, y) for y in (60, 100, 220)),
        row(0, 900, 330),
    ],
    "form": [row(left, right, y) for y in (0, 50, 100) for left, right in ((0, 110), (200, 600))],
    "letter": [row(600, 900, 0), row(0, 200, 80), row(0, 900, 140), row(0, 300, 180), row(600, 800, 260)],
    "broken line": [row(0, 900, 0), row(0, 300, 44), row(420, 900, 38), row(0, 900, 80)],
    "wide spaces that line up": [
        row(0, 900, 0),
        *(row(left, right, y) for y in (40, 80, 120, 160) for left, right in ((0, 420), (440, 900))),
    ],
    "table of long cells": [
        row(left, right, y) for y in range(0, 400, 80) for left, right in ((0, 300), (340, 660), (700, 980))
    ],
    "table with gaps and lone digits": [
        row(left, right, y)
        for y in range(0, 250, 50)
        for left, right in ((0, 260), (300, 320), (400, 420))
        if (left, y) not in ((300, 50), (0, 150))
    ],
    "table whose cells go on in a second line": [
        cell
        for y in range(0, 600, 150)
        for cell in (row(0, 30, y), row(90, 400, y), row(90, 250, y + 36), row(460, 520, y))
    ],
    "two lists": [*(row(0, 150, y) for y in (0, 50, 100)), *(row(400, 550, y) for y in (25, 75, 125))],
}


@pytest.mark.parametrize("degrees", [0, 10, 90, 180])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_reading_order_at_any_angle(layout, degrees):
    turn = cv2.getRotationMatrix2D((0, 0), -degrees, 1)
    shuffled = np.random.default_rng(0).permutation(len(LAYOUTS[layout]))
    blocks = reading_order([LAYOUTS[layout][index].moved(turn) for index in shuffled], turn[:, 0])
    assert [shuffled[index] for block in blocks for index in block] == list(range(len(shuffled)))


def test_overlap_agrees_with_exact_areas_and_no_line_is_matched_twice():
    one, other = box(0, 0, 600, 200), np.array([[100, 50], [700, 0], [700, 250], [100, 300]], float)
    both = cv2.intersectConvexConvex(one.astype("f"), other.astype("f"))[0]
    assert overlap(one, other) == pytest.approx(both / (600 * 200 + 600 * 250 - both), abs=0.01)
    counts = tally([one, one + 5, one + 150], [one, one + 1000])
    assert finding_scores([counts]) == pytest.approx({"f1": 0.4, "precision": 1 / 3, "recall": 0.5})


@pytest.mark.parametrize("corners", [(10, 20, 410, 60), (10, 20, 50, 420)])
def test_the_geometry_of_an_outline_fills_it(corners):
    geometry = geometry_of(box(*corners))
    assert overlap(geometry.outline(), box(*corners)) > 0.93 and geometry.column == (corners[3] > 400)


@pytest.mark.parametrize("column", [False, True])
def test_a_box_in_a_cut_maps_back_to_its_place_on_the_page(column):
    page = np.full((300, 400), 255, np.uint8)
    page[148:153, 208:213] = 0
    cut = cut_out(page, LineGeometry(np.array([[350.0, 200], [200, 160], [50, 100]]), 60, column))
    x, y, width, height = cv2.boundingRect((cut.picture < 128).view(np.uint8))
    assert cut.on_page((x, y, x + width, y + height)).mean(0) == pytest.approx((210.5, 150.5), abs=1.5)
    assert (cut.picture.shape[0] > cut.picture.shape[1]) == column


def test_the_reader_settles_which_way_is_up_only_where_the_finder_is_unsure():
    def direction(probabilities, thorough=False):
        traces = [Trace(row(0, 900, y), 0.9, np.array(probabilities)) for y in (0, 50)]
        return oriented(traces, [False], lambda lines: 0.1 if lines[0].direction[0] < 0 else 0.9, thorough)[1].tolist()

    assert direction([0.55, 0, 0.45, 0]) == [-1, 0] and direction([0.98, 0, 0.02, 0]) == [1, 0]
    assert direction([0.98, 0, 0.02, 0], thorough=True) == [-1, 0]


def test_a_cut_stops_short_of_the_next_cell():
    page = np.full((100, 400), 255, np.uint8)
    page[35:65, 206:300] = 0
    first, second = cut_lines(page, [row(20, 200, 50), row(206, 300, 50)])
    assert first.picture.min() == 255 and second.picture.min() == 0 and cut_out(page, first.geometry).picture.min() == 0


@pytest.mark.parametrize("mirrored", [False, True])
def test_line_ends_beyond_a_fold_are_a_facing_page_but_a_table_cut_by_the_edge_is_not(mirrored):
    def scraps(fold, offset):
        page = np.full((400, 1000), 240, np.uint8)
        page[:, 150:170] = 120 if fold else 240
        lines = [row(left, right, y + down) for left, right, down in ((2, 110, offset), (200, 900, 0)) for y in levels]
        if mirrored:
            page, lines = page[:, ::-1], [line.moved(np.array([[-1, 0, 999], [0, 1, 0]])).reversed() for line in lines]
        return [sorted(side) for side in facing_scraps(page, lines)]

    levels = range(50, 350, 60)
    assert scraps(fold=True, offset=0) == scraps(fold=False, offset=25) == [[0, 1, 2, 3, 4]]
    assert scraps(fold=False, offset=0) == []

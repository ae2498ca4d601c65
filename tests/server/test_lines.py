"""Where lines lie, whichever way their page is turned."""

import numpy as np
import pytest

from hwr_zoo.layout.cutting import cut_out
from hwr_zoo.prediction import Character, Prediction
from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.server.corrected import corrected
from hwr_zoo.server.lines import Line, box_of, drawn_geometry, insert
from hwr_zoo.server.pictures import line_picture

PAGE = np.random.default_rng(0).integers(0, 256, (400, 400, 3), np.uint8)


def line_at(row, turns, column, start=-150, end=150):
    """Row 0 is in the middle of the page, and row 1 is read after it."""
    ends = (np.array([start, end]) + 50j * row) * 1j**turns + (200 + 200j)
    geometry = LineGeometry(np.column_stack([ends.real, ends.imag]).round(), 30.0, column)
    outline, baseline = (
        points.round().astype(int).tolist() for points in (geometry.outline(), geometry.edge(0 if column else 8))
    )
    return Line.of(Prediction("", outline=outline, baseline=baseline, box=box_of(outline))), geometry


@pytest.mark.parametrize(
    ("turns", "column"), [(0, False), (1, False), (2, False), (3, False), (1, True), (2, True), (3, True)]
)
def test_a_drawn_line_runs_as_its_neighbours_do_and_goes_between_them(turns, column):
    lines = [line_at(row, turns, column, end=0)[0] for row in (-1, 0, 1)]
    for row, start, end, place in ((2, -150, 0, 3), (0, 20, 150, 2), (-2, -150, 0, 0)):
        line, geometry = line_at(row, turns, column, start, end)
        drawn = drawn_geometry(line.reading["box"], lines)
        assert drawn.column == column and np.allclose(drawn.outline(), geometry.outline())
        insert(lines, line)
        assert lines.index(line) == place
        assert np.array_equal(line_picture(PAGE, line)[..., 1], cut_out(PAGE[..., 1].copy(), geometry).picture)


def test_corrected_characters_keep_their_boxes_or_share_the_room_between():
    line, _ = line_at(0, 0, False)
    boxes = [(50, 190, 80, 210), (160, 190, 190, 210), (200, 190, 230, 210)]
    characters = [Character(text, box, 0.5) for text, box in zip("abc", boxes)]
    line = Line.of(Prediction(**line.reading | {"text": "abc", "characters": characters}), text="axybcz")
    assert [character.box for character in corrected(line).characters] == [
        boxes[0],
        (80, 185, 120, 215),
        (120, 185, 160, 215),
        *boxes[1:],
        (230, 185, 350, 215),
    ]

import cv2
import numpy as np
import pytest
from benchmarks.drawn_forms import MM, filled_in
from form_sheets import read_sheets, small_form, writing_box, written_on

FORM = small_form()
WORDS = [
    [("Martin", 60, 34), ("Nantes", 64, 48), ("72", 80, 61)],
    [("Okafor", 66, 35), ("81", 84, 60)],
    [("Mary Higgy", 62, 37.5), ("64", 70, 62)],
    [("Lindqvist", 63, 33), ("Aberystwyth", 90, 47)],
]
SHEETS, BOXES = zip(*(written_on(FORM, *words) for words in WORDS))
SLACK = 1.3 * MM


@pytest.fixture(scope="module", params=["blank", "filled in"])
def sheets(request, tmp_path_factory):
    page = FORM.blank if request.param == "blank" else SHEETS[0]
    return read_sheets(FORM.save(tmp_path_factory.mktemp("form") / "form.yaml", page), SHEETS)


def test_print_inside_a_field_is_not_its_writing(sheets):
    for name, box in zip(("name", "town", "weight"), BOXES[0]):
        assert sheets[0][name].text == "writing" and np.abs(writing_box(sheets[0][name]) - box).max() < SLACK


def test_an_empty_field_is_empty_whatever_its_print_and_its_neighbours(sheets):
    assert [sheets[1]["town"].text, sheets[2]["town"].text, sheets[3]["weight"].text] == ["", "", ""]


def test_writing_that_strays_belongs_to_its_field(sheets):
    below, beyond = BOXES[2][0], BOXES[3][1]
    assert below[3] > FORM.slots["name"].box[3] + MM and beyond[2] > FORM.slots["town"].box[2] + SLACK
    assert np.abs(writing_box(sheets[2]["name"]) - below).max() < SLACK
    assert np.abs(writing_box(sheets[3]["town"]) - beyond).max() < SLACK


def test_with_one_sheet_and_no_blank_the_reader_is_asked_to_drop_the_print(tmp_path):
    sheet, again = read_sheets(FORM.save(tmp_path / "form.yaml", SHEETS[0]), [SHEETS[0], np.rot90(SHEETS[0]).copy()])
    assert [sheet[name].text for name in ("name", "town", "weight")] == ["mixed"] * 3 and again["name"].text == "mixed"


@pytest.mark.parametrize("ticked_page", [False, True])
def test_check_boxes(ticked_page, tmp_path):
    rng = np.random.default_rng(0)
    ticked, filled = filled_in(FORM, {"post": True}, rng), SHEETS[1].copy()
    cv2.rectangle(filled, *(FORM.slots["news"].box + (5, 5, -5, -5)).reshape(2, 2).tolist(), (40, 40, 40), -1)
    page = filled_in(FORM, {"post": True, "news": True}, rng) if ticked_page else FORM.blank
    sheets = read_sheets(FORM.save(tmp_path / "form.yaml", page), [ticked, filled])
    assert [(sheet["post"].text, sheet["news"].text) for sheet in sheets] == [("yes", "no"), ("no", "yes")]


def test_a_field_that_is_cut_off_is_not_trusted(tmp_path):
    (sheet,) = read_sheets(FORM.save(tmp_path / "form.yaml", FORM.blank), [SHEETS[1][: round(72 * MM)]])
    assert sheet["post"].confidence == 0 and "not wholly on the sheet" in sheet["post"].warning
    assert sheet["name"].warning is None


def test_a_dotted_rule_stays_where_erasing_it_would_cut_the_writing(tmp_path):
    form = small_form()
    form.rule(60, 34, 126, 34, dotted=True)
    sheets = [written_on(form, (text, 64, y))[0] for text, y in (("Martin", 35), ("Oka", 31.5))]
    crossed, clear = (
        sheet["name"].details["picture"] for sheet in read_sheets(form.save(tmp_path / "form.yaml", form.blank), sheets)
    )
    # Only the rule runs on past the ends of the writing.
    assert crossed[:, :8].min() < 128 and crossed[:, -8:].min() < 128
    assert clear[:, :8].min() > 128

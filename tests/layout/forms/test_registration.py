import cv2
import numpy as np
import pytest
from benchmarks.drawn_forms import DPI, MM, Form, boxed_form, camera, scanner
from form_sheets import small_form, written_on

from hwr_zoo.errors import InputError
from hwr_zoo.layout.forms.registration import Registrar
from hwr_zoo.layout.forms.template import load_template
from hwr_zoo.layout.forms.warp import Matches, Warp, projected
from hwr_zoo.writing import greyscale

FORM = small_form()
CORNERS = np.reshape([slot.box for slot in FORM.slots.values()], (-1, 2)).astype(float)
SHEET = written_on(FORM, ("Okafor", 62, 35), ("Leeds", 70, 47))[0]


@pytest.fixture(scope="module")
def registrar(tmp_path_factory):
    page = written_on(FORM, ("Martin", 60, 34), ("Nantes", 64, 48), ("72", 80, 61))[0]
    template = load_template(FORM.save(tmp_path_factory.mktemp("form") / "form.yaml", page))
    return Registrar(template, lambda: [np.array([(0, 0), (148, 0), (148, 105), (0, 105)]) * MM])  # All else is print.


@pytest.mark.parametrize(
    ("imaging", "dpi"),
    [(scanner(70), 70), (scanner(200, two_tone=True), 200), (camera, DPI)],
    ids=["70", "fax", "photo"],
)
@pytest.mark.parametrize("quarters", [0, 1])
def test_a_sheet_is_placed_to_half_a_millimetre(registrar, imaging, dpi, quarters):
    picture, place = imaging(np.rot90(SHEET, quarters).copy(), np.random.default_rng(1))
    turned = np.column_stack([CORNERS[:, 1], SHEET.shape[1] - 1 - CORNERS[:, 0]]) if quarters else CORNERS
    assert np.abs(registrar.register(greyscale(picture))(CORNERS) - place(turned)).max() < 0.5 * dpi / 25.4


def only_its_heading():
    form = Form(FORM.size)
    form.text(12, 12, "Order for the spring catalogue", 6)
    return written_on(form, ("Dear Sirs", 20, 40))[0]


@pytest.mark.parametrize(
    "page",
    [
        small_form("Return of damaged goods", ("Invoice", "Date bought", "Fault")).blank,
        only_its_heading(),
        np.full((600, 800), 240, np.uint8),
        np.zeros((3, 2), np.uint8),
    ],
    ids=["the same boxes", "the same heading", "blank", "tiny"],
)
def test_another_page_is_refused(registrar, page):
    with pytest.raises(InputError, match="not this form"):
        registrar.register(greyscale(page))


def test_another_edition_with_its_print_in_the_same_places_is_refused(tmp_path):
    form = boxed_form()
    template = load_template(form.save(tmp_path / "form.yaml", form.blank))
    registrar = Registrar(template, lambda: [np.array([(0, 0), (210, 0), (210, 297), (0, 297)]) * MM])
    registrar.register(scanner(70)(form.blank, np.random.default_rng(0))[0])
    with pytest.raises(InputError, match="other words"):
        registrar.register(greyscale(boxed_form(edition=1).blank))


def test_a_form_of_boxes_alone_is_placed_by_its_frame(tmp_path):
    form = Form((148, 105))
    for index, box in enumerate([(15, 15, 60, 35), (60, 15, 130, 35), (15, 35, 130, 50), (15, 50, 100, 90)]):
        form.frame(box)
        form.add(f"box{index}", "words", box)
    picture, place = scanner(100)(written_on(form, ("Anna", 20, 45))[0], np.random.default_rng(2))
    registration = Registrar(load_template(form.save(tmp_path / "form.yaml", form.blank))).register(picture)
    corners = np.array([[15, 15], [100, 90]]) * MM
    assert np.abs(registration(corners) - place(corners)).max() < 2


def test_a_page_with_nothing_on_it_is_no_template(tmp_path):
    with pytest.raises(InputError, match="form.yaml: .* too little on it"):
        Registrar(load_template(FORM.save(tmp_path / "form.yaml", FORM.blank * 0 + 255)))


def matches_of(true, points, precision=(4, 4)):
    return Matches(points, projected(true, points) - points, np.tile(np.diag(precision), (len(points), 1, 1)))


def test_rules_alone_fix_a_warp_and_an_outlier_does_not_move_it():
    true = np.array([[1.01, 0.004, 3], [-0.01, 0.99, -4], [1e-5, 2e-5, 1]])
    points = np.random.default_rng(0).uniform(0, 800, (200, 2))
    across, down = matches_of(true, points[:100], (4, 0)), matches_of(true, points[100:], (0, 4))
    across.bends[:, 1] = down.bends[:, 0] = 0
    across.bends[0] += 15
    matches = Matches(*map(np.concatenate, zip(across, down)))
    warp = Warp(np.eye(3), (800, 800)).fitted(matches)
    assert warp.as_scan(matches) is None
    assert np.abs(warp(points) - cv2.perspectiveTransform(points[None], true)[0]).max() < 1 and warp.buckling < 0.001


def test_errors_in_the_heading_do_not_skew_the_foot_of_a_flat_scan():
    true = np.vstack([cv2.getRotationMatrix2D((0, 0), 0.5, 1.01), (0, 0, 1)])
    heading = np.random.default_rng(0).uniform((0, 0), (800, 40), (40, 2))
    matches = matches_of(true, heading)
    matches.bends[:] += np.random.default_rng(1).normal(0, 0.5, heading.shape)
    warp, foot = Warp(np.eye(3), (800, 800)).fitted(matches), np.array([[100.0, 750]])
    errors = [np.abs(one(foot) - projected(true, foot)).max() for one in (warp, warp.as_scan(matches)[0])]
    assert errors[0] > 3 and errors[1] < 1

"""The shipped detector and `latin` together, on real sheets that once failed, where they lie beside HWR_DATA."""

import numpy as np
import pytest
from benchmarks.real_lines import character_error
from PIL import Image

import hwr_zoo

SHEETS = "../cases/sheets"
# The sheets' writing reads at 3 to 5% when nothing is wrong with the page.
MOST_ERROR = 0.07


@pytest.fixture(scope="module")
def latin():
    return hwr_zoo.load("latin")


def error(reader, picture, path):
    """`truth.txt` beside the file at `path` has a paragraph for it, under its name."""
    paragraphs = ("\n" + path.with_name("truth.txt").read_text("utf-8")).split("\n# ")
    (truth,) = (" ".join(text.strip().splitlines()[1:]) for text in paragraphs if text.startswith(path.name))
    return character_error([" ".join(line.text for line in reader.predict(picture, page=True))], [truth])


@pytest.mark.parametrize(
    "name",
    [
        "bleed_through/page.jpg",
        "facing_sliver/page.jpg",
        "mixed_print/page.jpg",
        "single_digits/marks.png",
        "table/ruled.png",
        "turned/upside_down.jpg",
    ],
)
def test_an_awkward_sheet_is_read_whole_and_in_order(latin, shared, name):
    path = shared(f"{SHEETS}/{name}")
    assert error(latin, path, path) < MOST_ERROR


def test_blue_pen_reads_in_colour_as_it_does_in_grey(latin, shared):
    path = shared(f"{SHEETS}/blue_pen/page.jpg")
    grey = np.asarray(Image.open(path).convert("L"))
    assert error(latin, path, path) < error(latin, grey, path) + 0.02 < 0.2


def test_a_blank_back_has_no_lines(latin, shared):
    assert latin.predict(shared(f"{SHEETS}/bleed_through/verso.jpg"), page=True) == []


def test_a_mirrored_page_is_nonsense_although_its_lines_are_long(latin, shared):
    page = np.asarray(Image.open(shared("csafe/w0468_s01_pLND_r01.webp")).convert("L"))
    assert not any("nonsense" in (line.warning or "") for line in latin.predict(page, page=True))
    mirrored = latin.predict(page[:, ::-1].copy(), page=True)
    assert all("nonsense" in line.warning for line in mirrored)
    assert np.mean([character.confidence for line in mirrored for character in line.characters]) < 0.85

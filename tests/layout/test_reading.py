"""Whole pages, with the shipped `japanese`."""

import io
import json
import logging
import sys
import unicodedata

import numpy as np
import pytest
from PIL import Image
from rapidfuzz.distance import Levenshtein
from sheets import TEXTS, holding, line, sheet

import hwr_zoo
from hwr_zoo.cli.predict import main


@pytest.fixture(scope="module")
def reader():
    return hwr_zoo.load("japanese")


def png(picture):
    Image.fromarray(picture).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


@pytest.mark.parametrize("vertical", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_a_page_is_read_in_order_whichever_way_it_lies(reader, quarters, vertical):
    page, boxes = sheet(vertical=vertical)
    lines = reader.predict(np.rot90(page, quarters), page=True)
    assert [(result.page, result.line) for result in lines] == [(1, number) for number in range(1, 6)]
    assert Levenshtein.normalized_distance("".join(result.text for result in lines), "".join(TEXTS)) < 0.15
    places = np.rot90(np.dstack(np.indices(page.shape)[::-1]), quarters)
    for number, result in enumerate(lines):
        middles = np.array([result.box, *(character.box for character in result.characters)]).reshape(-1, 2, 2).mean(1)
        assert set(holding(boxes, [places[int(y), int(x)] for x, y in middles])) == {number}


def test_without_the_option_several_lines_get_a_warning(reader, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("hwr_zoo"), "propagate", True)
    page, one = reader.predict([sheet()[0], line(TEXTS[0])])
    assert "--page" in page.warning and "--page" in caplog.text and page.confidence < 0.01
    assert one.warning is None and one.confidence > 0.05


def test_bytes_and_open_files_are_read_like_pixels(reader):
    picture = line(TEXTS[3])
    *good, text, broken = reader.predict([picture, png(picture), io.BytesIO(png(picture)), io.StringIO("a"), b"abc"])
    assert {result.text for result in good} == {reader.predict(png(picture))[0].text} and good[0].text
    assert "'rb'" in text.error and "PNG" in broken.error


def test_a_pattern_may_be_decomposed(reader):
    assert reader.predict(line(TEXTS[1]), pattern=unicodedata.normalize("NFD", TEXTS[1]))[0].text == TEXTS[1]


def test_the_command_names_a_broken_pdf_and_reads_the_rest(tmp_path, capsys, monkeypatch):
    first, blank, last = (Image.fromarray(sheet(texts)[0]) for texts in (TEXTS[:2], (), TEXTS[2:3]))
    first.save(good := tmp_path / "good.pdf", save_all=True, append_images=[blank, last], resolution=150)
    (broken := tmp_path / "broken.pdf").write_bytes(good.read_bytes()[:300])
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(logging.getLogger("hwr_zoo"), name, getattr(logging.getLogger("hwr_zoo"), name))
    monkeypatch.setattr(sys, "argv", ["", "japanese", str(broken), str(good), "--page", "--format", "jsonl"])
    with pytest.raises(SystemExit, match="1"):
        main()
    output = capsys.readouterr()
    failed, *lines = map(json.loads, output.out.splitlines())
    assert "broken.pdf" in failed["error"] and "broken.pdf" in output.err
    assert [(result["source"], result["page"], result["line"]) for result in lines] == [
        (str(good), *n) for n in ((1, 1), (1, 2), (3, 1))
    ]


def test_settings_that_cannot_apply_are_refused(reader, trained):
    characters = hwr_zoo.load(trained("global_dp")[1])
    for model, settings, cause in (
        (characters, {"page": True}, "isolated characters"),
        (characters, {"language": "de"}, "no choice of language"),
        (reader, {"direction": "up"}, "must be auto"),
        (reader, {"page": True, "finder": "japanese"}, "not a line_finder"),
    ):
        with pytest.raises(hwr_zoo.InputError, match=cause):
            model.predict([], **settings)

import csv
import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
from PIL import Image

from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.outputs.writers import write_pages
from hwr_zoo.io.reading import read_samples
from hwr_zoo.prediction import Character, Prediction

TEXTS = ["Łódź <été> & 𠮷田", "春はあけぼの"]
BOXES = [(20, 30, 300, 60), (340, 100, 370, 280)]


@pytest.fixture
def pages(tmp_path):
    """Three pages of a TIFF: one with a line and a column, a blank one, and one that failed."""
    scan = Image.new("RGB", (400, 300), (250, 230, 150))
    scan.save(path := tmp_path / "scan.tif", save_all=True, append_images=[scan, scan], dpi=(144, 144))
    first, blank, failed = read_samples(path)
    characters = [Character(own, (20 + 20 * n, 30, 40 + 20 * n, 60), 0.9) for n, own in enumerate(TEXTS[0])]
    line = Prediction(str(path), TEXTS[0], 0.5, [], characters, page=1, line=1, box=BOXES[0])
    column = replace(line, text=TEXTS[1], characters=[], line=2, box=BOXES[1])
    lines = [
        replace(line, outline=[(20, 30), (300, 30), (300, 60), (20, 60)], baseline=[(20, 52), (300, 52)]),
        replace(column, outline=[(370, 100), (370, 280), (340, 280), (340, 100)], baseline=[(355, 100), (355, 280)]),
    ]
    picture = first.content.load()
    return [PageResult(first, picture, [lines]), PageResult(blank, picture), PageResult(failed, error="torn")]


def test_a_pdf_shows_the_scan_and_hides_each_text_at_its_place(pages, tmp_path):
    assert write_pages(pages, "pdf", tmp_path / "out", None) == 1
    document = pypdfium2.PdfDocument(tmp_path / "out" / "scan.pdf")
    assert len(document) == 3 and document[0].get_size() == (200, 150)
    assert np.abs(np.asarray(document[0].render(2).to_pil().convert("RGB"), int) - (250, 230, 150)).max() < 6
    layer = document[0].get_textpage()
    for text, (x0, y0, x1, y1) in zip(TEXTS, BOXES):
        assert layer.get_text_bounded(x0 / 2, 150 - y1 / 2, x1 / 2, 150 - y0 / 2).strip() == text
    left, _, right, _ = layer.get_charbox(layer.search("<été>").get_next()[0])
    assert 60 <= left < right <= 70


def test_alto_reads_back_with_its_outlines_and_baselines(pages, tmp_path):
    write_pages(pages, "alto", tmp_path / "out", None)
    first, blank = sorted((tmp_path / "out").iterdir())
    lines = read_samples(first)
    assert [line.text for line in lines] == TEXTS and lines[0].content.load().shape == (31, 281)
    assert lines[1].content.polygon.tolist() == [list(point) for point in pages[0].predictions[1].outline]
    assert ElementTree.parse(first).find(".//{*}TextLine").get("BASELINE") == "20 52 300 52"
    assert ElementTree.parse(blank).find(".//{*}TextLine") is None


def test_a_corrected_csv_is_training_data_wherever_it_is_saved(pages, tmp_path, capsys):
    write_pages(pages[:2], "csv", None, None)
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out)))
    rows[1][1] = "corrected"
    (tmp_path / "elsewhere").mkdir()
    with (path := tmp_path / "elsewhere" / "lines.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    lines = read_samples(path)
    assert [(line.text, line.content.load().shape) for line in lines] == [
        ("corrected", (31, 281)),
        (TEXTS[1], (181, 31)),
    ]


def test_json_lines_and_overlays(pages, tmp_path, capsys):
    write_pages(pages, "jsonl", None, None)
    first, second, failed = map(json.loads, capsys.readouterr().out.splitlines())
    assert (second["page"], second["line"], tuple(second["box"])) == (1, 2, BOXES[1]) and len(first["outline"]) == 4
    assert failed == {"source": f"{tmp_path / 'scan.tif'}#page=3", "error": "torn"}
    write_pages(pages, "overlay", tmp_path / "out", None)
    marked, blank = (np.asarray(Image.open(path)) for path in sorted((tmp_path / "out").iterdir()))
    assert np.ptp(blank) == 0 and np.ptp(marked[60, 300]) > 100 and np.ptp(marked[:, blank.shape[1] :]) > 100

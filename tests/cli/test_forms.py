"""The example form, from the command line and with the shipped `japanese`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rapidfuzz.distance import Levenshtein

import hwr_zoo
from hwr_zoo.io.images import page_samples
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.outputs.writers import Writer
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import decoded

EXAMPLE = Path(__file__).parents[2] / "examples" / "form"
NAMES = ["name", "postcode", "town", "guests", "remarks", "agreed"]
SHEETS = [
    ["山田花子", "390-0811", "松本市", "2", "午後から参加します", "yes"],
    ["森田真理", "630-8213", "奈良市", "10", "", "no"],
    ["中村太郎", "920-0962", "金沢市", "", "車で行きます\n資料を送ってください", "yes"],
]


@pytest.fixture(scope="module")
def reader():
    return hwr_zoo.load("japanese")


@pytest.fixture(scope="module")
def fields(reader):
    return reader.predict(EXAMPLE / "scans", template=EXAMPLE / "form.yaml")


def test_the_example_reads_as_it_was_written(fields):
    assert [field.field for field in fields] == len(SHEETS) * NAMES
    assert sum(map(Levenshtein.distance, [field.text for field in fields], sum(SHEETS, []))) <= 1
    assert {(Path(field.source).name, field.page) for field in fields[:6]} == {("sheet1.jpg", 1)}


def written(fields, form, output, **options):
    samples = [page_samples(Path(field.source))[0] for field in fields[::6]]
    writer = Writer(form, output, fields=NAMES, **options)
    writer.write_pages(PageResult(s, s.content.load(), [fields[6 * at : 6 * at + 6]]) for at, s in enumerate(samples))
    return writer.written


@pytest.mark.parametrize("form", ["csv", "xlsx", "jsonl", "alto", "page"])
def test_results_are_upright_training_lines(reader, fields, form, tmp_path):
    lines = [line for path in written(fields, form, tmp_path / f"rows.{form}") for line in read_samples(path)]
    texts = [line for field in fields if field.field != "agreed" for line in field.text.splitlines()]
    assert [line.text for line in lines] == texts
    names = [decoded(line.content) for line in lines if line.text in (row[0] for row in SHEETS)]
    assert [name.text for name in reader.predict(names)] == [row[0] for row in SHEETS]


def test_a_corrected_cell_is_the_label(fields, tmp_path):
    (path,) = written(fields, "csv", tmp_path / "rows.csv")
    path.write_text(path.read_text("utf-8").replace("山田花子", "山田華子"), "utf-8")
    assert read_samples(path)[0].text == "山田華子"


def test_the_fields_to_check_are_named_and_shown(fields, tmp_path):
    threshold = float(np.median([field.confidence for field in fields[:6]]))
    doubtful = [field.field for field in fields[:6] if field.confidence < threshold]
    with written(fields, "csv", tmp_path / "a.csv", min_confidence=threshold)[0].open(encoding="utf-8-sig") as file:
        assert doubtful and next(csv.DictReader(file))["check"] == ", ".join(doubtful)
    lines = written(fields, "jsonl", tmp_path / "a.jsonl", min_confidence=threshold)[0].read_text("utf-8").splitlines()
    assert [line["field"] for line in map(json.loads, lines[:6]) if line["check"]] == doubtful
    marked, plain = (
        np.asarray(Image.open(written(fields[:6], "overlay", tmp_path / str(limit), min_confidence=limit)[0]))
        for limit in (threshold, 0)
    )
    assert [(picture == (0xD5, 0x5E, 0)).all(2).any() for picture in (marked, plain)] == [True, False]


def test_a_page_that_is_not_the_form_fails_alone(predict_command, tmp_path, capsys):
    inputs = EXAMPLE.parents[1] / "docs" / "sample.png", EXAMPLE / "scans" / "sheet2.jpg"
    assert (
        predict_command("japanese", *inputs, "--template", EXAMPLE / "form.yaml", "--output", tmp_path / "rows.csv")
        == 1
    )
    with (tmp_path / "rows.csv").open(encoding="utf-8-sig") as file:
        stranger, sheet = csv.DictReader(file)
    assert "not this form" in stranger["error"] and not any(stranger[name] for name in NAMES)
    assert sheet["town"] == "奈良市" and "sample.png: the page is not this form" in capsys.readouterr().err


def test_a_mistake_in_the_template_stops_the_run_before_it_starts(predict_command, tmp_path):
    (tmp_path / "a.yaml").write_text(f"page: {EXAMPLE / 'blank.png'}\nfields:\n  code: {{box: [9, 9, 1, 1]}}")
    message = predict_command(
        "no model", "no scans", "--template", tmp_path / "a.yaml", "--output", tmp_path / "rows.csv"
    )
    assert "field 'code'" in message and not (tmp_path / "rows.csv").exists()

import csv
import json
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from results import JAPANESE, LATIN, SIDE, lines_of, page_of, written

from hwr_zoo.errors import InputError
from hwr_zoo.io.images import page_samples
from hwr_zoo.io.outputs.formats import FORMATS
from hwr_zoo.io.outputs.page_result import PageResult, PageWarning
from hwr_zoo.io.outputs.writers import Writer
from hwr_zoo.io.reading import read_samples

PAPER = np.random.default_rng(0).integers(0, 256, (SIDE, SIDE), np.uint8)
READABLE = ["csv", "xlsx", "jsonl", "alto", "page"]


def scan(path, picture=PAPER, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(picture).save(path, **options)
    return page_samples(path)


def output(form, folder):
    return folder / "far" / "away" / (f"results{FORMATS[form].suffix}" if FORMATS[form].one_file else "results")


@pytest.mark.parametrize("form", READABLE)
@pytest.mark.parametrize("quarters", range(4))
def test_results_read_back_as_upright_lines_whichever_way_the_page_lay(form, quarters, tmp_path):
    (sample,) = scan(tmp_path / "scans" / "a.tif", np.rot90(PAPER, quarters))
    for texts, vertical in ((LATIN, False), (JAPANESE, False), (JAPANESE, True)):
        (path,) = written([page_of(sample, lines_of(texts, vertical, 90 * quarters))], form, output(form, tmp_path))
        lines = read_samples(path)
        assert [line.text for line in lines] == texts
        for line, upright in zip(lines, lines_of(texts, vertical)):
            x0, y0, x1, y1 = upright.box
            assert np.array_equal(line.content.load(), PAPER[y0 : y1 + 1, x0 : x1 + 1])
            box = line.content.box_on_page(np.add((0, 0, x1 - x0, y1 - y0), line.origin * 2))
            assert box == (*line.content.polygon.min(0), *line.content.polygon.max(0))


@pytest.mark.parametrize(("texts", "vertical"), [(LATIN, False), (JAPANESE, True)])
def test_in_a_table_of_the_first_release_the_script_tells_a_column_from_a_turned_line(texts, vertical, tmp_path):
    (sample,) = scan(tmp_path / "a.tif")
    lines = [replace(line, vertical=None) for line in lines_of(texts, vertical, 0 if vertical else 270)]
    height, width = (
        read_samples(written([page_of(sample, lines)], "csv", tmp_path / "a.csv")[0])[0].content.load().shape
    )
    assert (height > width) == vertical


@pytest.mark.parametrize("form", READABLE)
def test_a_corrected_line_of_a_later_page_reads_back_and_a_failure_does_not(form, tmp_path):
    first, second = scan(tmp_path / "a.tif", PAPER * 0, save_all=True, append_images=[Image.fromarray(PAPER)])
    texts = ["007", "=a;=1 'b'", "'1.50"]
    lines = [replace(line, text=text) for line, text in zip(lines_of(LATIN), texts)]
    (path,) = written([PageResult(first, error="torn"), page_of(second, lines)], form, output(form, tmp_path))
    assert [(line.text, line.page, line.content.load().any()) for line in read_samples(path)] == [
        (text, 2, True) for text in texts
    ]


def test_a_table_for_french_or_german_spreadsheets(tmp_path):
    (path,) = written([page_of(*scan(tmp_path / "a.tif"), lines_of(LATIN))], "csv", tmp_path / "a.csv", separator=";")
    row = next(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=";"))
    assert (row["text"], row["confidence"]) == (LATIN[0], "0,5000") and read_samples(path)[0].text == LATIN[0]


def test_a_workbooks_texts_are_text_cells(tmp_path):
    lines = [replace(line, text=text) for line, text in zip(lines_of(LATIN), ["007", "=1+1"])]
    with zipfile.ZipFile(written([page_of(*scan(tmp_path / "a.tif"), lines)], "xlsx", tmp_path / "a.xlsx")[0]) as book:
        sheet, strings, styles = (
            ElementTree.parse(book.open(f"xl/{name}.xml")) for name in ("worksheets/sheet1", "sharedStrings", "styles")
        )
    cells = [sheet.find(f".//{{*}}c[@r='B{row}']") for row in (2, 3)]
    assert [strings.getroot()[int(cell[0].text)][0].text for cell in cells] == ["007", "=1+1"]
    assert {(cell.get("t"), styles.find("{*}cellXfs")[int(cell.get("s"))].get("numFmtId")) for cell in cells} == {
        ("s", "49")
    }


def test_json_lines_and_overlays(tmp_path, capsys):
    first, blank, failed = scan(
        tmp_path / "a.tif", PAPER * 0 + 240, save_all=True, append_images=[Image.new("L", (99, 99))] * 2
    )
    pages = [page_of(first, lines_of(LATIN)), page_of(blank, []), PageResult(failed, error="torn")]
    pages[0].warnings.append(PageWarning("smudged", (500, 500, 550, 550)))
    written(pages, "jsonl", None)
    _, second, *_, error = map(json.loads, capsys.readouterr().out.splitlines())
    assert (second["page"], second["line"], tuple(second["box"])) == (1, 2, lines_of(LATIN)[1].box)
    assert error == {"source": f"{tmp_path / 'a.tif'}#page=3", "error": "torn"}
    marked, empty = (np.asarray(Image.open(path)) for path in written(pages, "overlay", tmp_path / "out"))
    assert np.ptp(empty) == 0 and np.ptp(marked[160, 400]) > 100 and np.ptp(marked[1000, 1050]) > 100
    assert np.ptp(marked[:, 2 * SIDE :]) > 100


def run(form, path, samples, stop_after=None, **options):
    """The sources that were read."""
    writer, read = Writer(form, path, **options), []

    def pages():
        for sample in writer.pending(samples):
            if len(read) == stop_after:
                raise KeyboardInterrupt
            read.append(sample.source)
            yield page_of(sample, lines_of(LATIN[:2]))

    try:
        writer.write_pages(pages())
    except KeyboardInterrupt:
        assert stop_after is not None
    return read


def test_files_keep_their_images_names_and_none_is_replaced(tmp_path):
    names = ["a/scan-01.png", "b/scan-01.png", "b/scan-01-2.png", "b/été (1).v2.png"]
    samples = [sample for name in names for sample in scan(tmp_path / name, PAPER[:9, :9])]
    run("alto", out := tmp_path / "out", samples)
    images = {path.name: read_samples(path)[0].content.image for path in out.iterdir()}
    assert images == {
        name: tmp_path / image
        for name, image in zip(["scan-01.xml", "scan-01-3.xml", "scan-01-2.xml", "été (1).v2.xml"], names)
    }
    run("alto", out, samples)
    assert len(list(out.iterdir())) == 8


@pytest.mark.parametrize("form", FORMATS)
def test_a_stopped_run_goes_on_to_the_same_results(form, tmp_path):
    small = PAPER[:40, :40]
    samples = [
        *scan(tmp_path / "a/1.png", small),
        *scan(tmp_path / "b/1.png", small),
        *scan(tmp_path / "2.tif", small, save_all=True, append_images=[Image.fromarray(small)]),
    ]
    whole, stopped = output(form, tmp_path / "whole"), output(form, tmp_path / "stopped")
    run(form, whole, samples)
    run(form, stopped, samples, stop_after=3)
    # A PDF is written whole, or not at all.
    assert run(form, stopped, samples, skip_existing=True) == [
        sample.source for sample in samples[2 if form == "pdf" else 3 :]
    ]
    assert run(form, stopped, samples, skip_existing=True) == []
    files = [sorted(path.name for path in (tmp_path / name).rglob("*")) for name in ("whole", "stopped")]
    assert files[0] == files[1] and (whole.is_dir() or whole.read_bytes() == stopped.read_bytes())


def test_going_on_keeps_corrections_and_tries_failures_again(tmp_path):
    samples = [*scan(tmp_path / "1.tif"), *scan(tmp_path / "2.tif")]
    written(
        [page_of(samples[0], lines_of(LATIN[:1])), PageResult(samples[1], error="torn")],
        "csv",
        path := tmp_path / "a.csv",
    )
    path.write_text(path.read_text("utf-8").replace("Anna", "Hanna"), "utf-8")
    assert run("csv", path, samples, skip_existing=True) == [samples[1].source]
    assert "Hanna" in path.read_text("utf-8") and "torn" not in path.read_text("utf-8")
    with pytest.raises(InputError, match="a.csv: was not written with this format"):
        run("csv", path, samples, skip_existing=True, separator=";")
    for _ in range(2):
        run("csv", path, samples)
    assert "Hanna" not in path.read_text("utf-8") and "Hanna" in (tmp_path / "a.csv.bak").read_text("utf-8")

"""Confirmed lines on the disk, and in the downloads."""

import io
import json
import shutil
import zipfile

import pypdfium2
from PIL import Image
from python_calamine import CalamineWorkbook
from serving import CHECKPOINT, FIXTURES, TEXTS, encoded, line_box, page_pixels, readings, serving, until

import hwr_zoo
from hwr_zoo.data.corpora.files import files
from hwr_zoo.io.outputs.formats import FORMATS
from hwr_zoo.server.corrections import read_corrections, write_corrections

RELEASED = FIXTURES / "served"
TEXT = 'Zoë & <b>"𠮷田"'


def trained_on(path):
    return [sample.text for sample in files(train=path, val_share=0, test_share=0).train]


def test_training_gets_the_confirmed_lines_and_no_others(scans, client):
    scan = (scans / "letter.png").read_bytes()
    lines = client.lines(page := client.settled()["letter.png"])
    assert [line["text"] for line in lines] == readings()
    client.decide(page, lines[3], text=f" {TEXT}\u200b\n")
    second = client.decide(page, lines[1], text="ak mk").json()
    assert trained_on(scans / "corrections") == trained_on(scans) == ["ak mk", TEXT]
    (x, y), (x0, y0, _, _) = files(test=scans).test[0].origin, line_box(1)
    assert abs(x - x0) < 30 and abs(y - y0) < 30
    client.decide(page, second, deleted=True)
    assert trained_on(scans) == [TEXT] and (scans / "letter.png").read_bytes() == scan


def test_corrections_in_a_folder_hide_none_of_its_pages_from_hwr_predict(scans):
    (scans / "book.tif").write_bytes(encoded(page_pixels(1), page_pixels(1, first=1), kind="TIFF"))
    reader = hwr_zoo.load(CHECKPOINT)
    before = reader.predict([scans], page=True)
    with serving(scans) as client:
        for page in map(client.settled().get, ["book.tif#page=2", "letter.png"]):
            client.decide(page, client.lines(page)[0], text=page["name"])
    assert [(sample.text, sample.page) for sample in files(test=scans).test] == [
        ("book.tif#page=2", 2),
        ("letter.png", 1),
    ]
    assert reader.predict([scans], page=True) == before


def test_a_stale_change_is_refused_even_by_another_server(scans, client):
    lines = client.lines(page := client.settled()["letter.png"])
    with serving(scans) as other:
        assert other.decide(page, lines[0], text="first").status_code == 200
    for decision in ({"text": "second"}, {"deleted": True}, {"text": None}):
        answer = client.decide(page, lines[0], **decision)
        assert (answer.status_code, answer.json()["line"]["confirmed"]) == (409, "first")
    assert client.decide(page, lines[0], text="first").status_code == 200
    assert client.decide(page, lines[1], text="beside it").status_code == 200
    assert trained_on(scans) == ["first", "beside it"]


def test_a_text_that_could_not_be_read_back_is_refused(scans, client):
    lines = client.lines(page := client.settled()["letter.png"])
    assert "U+0001" in client.decide(page, lines[0], text="a\x01").json()["detail"]
    assert client.decide(page, lines[0], text=" ").status_code == 422
    assert not (scans / "corrections").exists()


def test_a_damaged_file_of_corrections_is_reported_and_left_alone(scans, client):
    lines = client.lines(page := client.settled()["letter.png"])
    client.decide(page, lines[0], text="first")
    (path := scans / "corrections/letter.png.xml").write_bytes(damaged := path.read_bytes()[:-20])
    answer = client.decide(page, lines[1], text="second")
    assert answer.status_code == 422 and "letter.png.xml" in answer.json()["detail"] and path.read_bytes() == damaged


def test_deleted_and_drawn_lines_outlast_a_restart_with_another_model(scans):
    with serving(scans) as client:
        lines = client.lines(page := client.settled()["letter.png"])
        client.decide(page, lines[0], text="first")
        client.decide(page, lines[3], deleted=True)
        client.decide(page, lines[4], deleted=True)
        drawn = client.post(f"/app/pages/{page['id']}/lines", json={"box": line_box(3)}).json()
        assert drawn["text"] == TEXTS[0]
        assert client.post(f"/app/pages/{page['id']}/lines", json={"box": [900, 0, 999, 50]}).status_code == 422
    with serving(scans, language="none") as client:
        lines = client.lines(client.settled()["letter.png"])
    kept = [line["confirmed"] or line["text"] for line in lines if not line["deleted"]]
    assert len(kept) == 5 and (kept[0], kept[3]) == ("first", TEXTS[0])
    assert drawn["id"] in [line["id"] for line in lines]


def test_the_released_format_is_read_and_written_as_it_was(tmp_path):
    shutil.copytree(RELEASED, scans := tmp_path / "scans")
    assert trained_on(scans) == ["ko ks", "so t", "ak mk"]
    corrections = read_corrections(path := scans / "corrections/letter.png.xml")
    assert [(line.field, line.text) for line in corrections[2:]] == [
        ("name", "ak mk"),
        ("remarks", "ko ks\nak mk"),
        ("agreed", "no"),
    ]
    write_corrections(path, corrections, scans / "letter.png", 1, Image.open(scans / "letter.png").size)
    assert path.read_bytes() == (RELEASED / "corrections/letter.png.xml").read_bytes()
    with serving(scans) as client:
        lines = client.lines(page := client.settled()["letter.png"])
        assert [line["confirmed"] for line in lines] == ["ko ks", None, "so t", None, None, None]
        client.decide(page, lines[5], text="last")
    assert read_corrections(path)[3:] == corrections[2:]


def test_every_format_has_the_corrections(scans, client):
    lines = client.lines(page := client.settled()["letter.png"])
    untouched = client.get("/app/download/overlay").content
    client.decide(page, lines[0], text="ko Ωmega ks")
    client.decide(page, lines[1], deleted=True)
    got = {name: client.get(f"/app/download/{name}").raise_for_status().content for name in FORMATS}
    assert got.pop("overlay") != untouched
    got["pdf"] = pypdfium2.PdfDocument(got["pdf"])[0].get_textpage().get_text_range().encode()
    got["xlsx"] = str(
        CalamineWorkbook.from_filelike(io.BytesIO(got["xlsx"])).get_sheet_by_index(0).to_python()
    ).encode()
    assert [name for name, data in got.items() if "Ωmega".encode() not in data] == []
    first, *others = map(json.loads, got["jsonl"].splitlines())
    assert [(line["line"], line["text"]) for line in others] == list(enumerate(readings()[2:], 2))
    assert first["confidence"] == 1 and [word["text"] for word in first["words"]] == ["ko", "Ωmega", "ks"]
    starts = [word["box"][0] for word in first["words"]]
    assert first["box"][0] - 20 < starts[0] < starts[1] < starts[2] < first["box"][2]
    (scans / "more.png").write_bytes(encoded(page_pixels(1)))
    until(lambda: "more.png" in client.settled())
    assert zipfile.ZipFile(io.BytesIO(client.get("/app/download/alto").content)).namelist() == [
        "letter.xml",
        "more.xml",
    ]
    assert client.get(f"/app/download/alto?page={page['id']}").content == got["alto"]

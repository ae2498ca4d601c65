"""Where a folder's labels are found, and what is said about the rest."""

import io
import json
import logging
import zipfile

import numpy as np
import pytest
from PIL import Image

from hwr_zoo.data.corpora.files import files
from hwr_zoo.errors import InputError
from hwr_zoo.io.lexicons import read_lexicon
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import Unreadable

WORDS = ["Köln", "Groß Köris", "007", "Ulm"]
SCANS = ["scans_a/0.png", "scans_a/1.png", "scans_b/2.png", "scans_b/3.png"]
ROWS = list(zip(SCANS, WORDS))
IAM = [f"a01-00{n // 2}u-0{n}" for n in range(4)]


def png(shade):
    Image.new("L", (12, 8), shade).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def pictures(names=SCANS):
    """Each image's shade is the index of its word."""
    return {name: png(shade) for shade, name in enumerate(names)}


def fill(root, contents):
    for name, content in contents.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return root


def zipped(contents):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx(rows):
    def cell(value):
        if isinstance(value, str):
            return f't="inlineStr"><is><t>{value}</t></is>'
        return f't="{"b" if isinstance(value, bool) else "n"}"><v>{value:g}</v>'

    cells = "".join(
        f'<row r="{r}">' + "".join(f'<c r="{c}{r}" {cell(v)}</c>' for c, v in zip("ABCD", row)) + "</row>"
        for r, row in enumerate(rows, 1)
    )
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    relation = '<Relationships><Relationship Id="r" Type="{}" Target="{}"/></Relationships>'
    return zipped(
        {
            "_rels/.rels": relation.format(f"{office}/officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns:r="{office}"><sheets><sheet name="S" r:id="r"/></sheets></workbook>',
            "xl/_rels/workbook.xml.rels": relation.format(f"{office}/worksheet", "worksheets/sheet1.xml"),
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{cells}</sheetData></worksheet>",
        }
    )


def ods(rows):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<office:document><table:table table:name="S">{body}</table:table></office:document>',
        }
    )


def lines(form, rows=ROWS):
    return "".join(form.format(*row) + "\n" for row in rows)


def tokenised(word):
    return " ".join("<space>" if character == " " else character for character in word)


def box(word):
    return json.dumps([{"transcription": word, "points": [[0, 0], [9, 0], [9, 7], [0, 7]], "difficult": False}])


LAYOUTS = {
    "json list": {"labels.json": json.dumps([{"file": a, "text": b} for a, b in ROWS])},
    "json mapping": {"labels.json": json.dumps(dict(ROWS))},
    "json mapping of objects": {"labels.json": json.dumps({a: {"text": b, "writer": "w"} for a, b in ROWS})},
    "json mapping by stem": {"labels.json": json.dumps({a[8:9]: b for a, b in ROWS})},
    "json pairs": {"labels.json": json.dumps(ROWS)},
    "json columns": {"labels.json": json.dumps({"image": SCANS, "text": WORDS})},
    "json wrapped": {"a.json": json.dumps({"version": 1, "data": [{"image": a, "gt": b} for a, b in ROWS]})},
    "xlsx": {"labels.xlsx": xlsx([["Batch 7"], ["File", "Text"], *ROWS]), "~$labels.xlsx": "lock"},
    "headless xlsx": {"labels.xlsx": xlsx(ROWS)},
    "ods": {"labels.ods": ods([["path", "text"], *ROWS])},
    "in a folder of its own": {"meta/labels.csv": "path,text\n" + lines("{},{}")},
    "in another case": {"labels.csv": "path,text\n" + lines("{},{}").replace("1.png", "1.PNG")},
    "by name alone": {"labels.csv": "path,text\n" + lines("{},{}", [(a[8:], b) for a, b in ROWS])},
    "from another machine": {"labels.csv": "path,text\n" + lines("C:\\work\\{},{}").replace("/", "\\")},
    "one for each folder": {
        f"scans_{letter}/metadata.csv": "file_name,text\n"
        + lines("{},{}", [(a[8:], b) for a, b in ROWS if a[6] == letter])
        for letter in "ab"
    },
    "specific column": {"labels.csv": "path,label,text,transcription\n" + lines("{},ok,x,{}")},
    "invisible marks": {"labels.csv": "path,text\n" + lines("{}\u200b,\u200b\u202a{}\xad\u200d\ufe0f")},
    "pylaia": {"tr.txt": lines("{} {}", [(a[8:9], tokenised(b)) for a, b in ROWS])},
    "paddle": {
        "Label.txt": lines("set/{}\t{}", [(a, box(b)) for a, b in ROWS]),
        "fileState.txt": lines("C:/set/{}\t1"),
    },
    "txt": {a.replace("png", "txt"): b for a, b in ROWS},
    "png.txt": {f"{a}.txt": b for a, b in ROWS},
    "tokenised sidecars": {a.replace("png", "txt"): tokenised(b) if " " in b else b for a, b in ROWS},
    "json sidecars": {a.replace("png", "json"): json.dumps({"text": b}) for a, b in ROWS},
    "parallel folder": {f"gt/{a[8:9]}.txt": b for a, b in ROWS},
    "list": {a.replace("png", "gt.txt"): b for a, b in ROWS} | {"train.lst": lines("{}")},
}


def by_shade(samples):
    return [text for _, text in sorted((int(sample.content.load()[0, 0]), sample.text) for sample in samples)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_labels_are_found_wherever_they_are(layout, tmp_path):
    root = fill(tmp_path / "set", pictures() | LAYOUTS[layout] | {"README.txt": "Scanned in May."})
    assert by_shade(read_samples(root)) == WORDS
    if len(LAYOUTS[layout]) <= 2 and layout != "one for each folder":
        assert by_shade(read_samples(root / next(iter(LAYOUTS[layout])))) == WORDS


def test_a_list_of_images_takes_their_transcripts_and_may_start_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(fill(tmp_path / "set", pictures() | LAYOUTS["list"]))
    fill(tmp_path, {"elsewhere/val.lst": lines("{}", ROWS[1:3])})
    assert by_shade(read_samples(tmp_path / "elsewhere/val.lst")) == WORDS[1:3]


def test_iam_lines_words_and_writers(tmp_path, caplog):
    rows = [(name, word.replace(" ", "|")) for name, word in zip(IAM, WORDS)]
    contents = pictures([f"lines/a01/{name[:8]}/{name}.png" for name in IAM]) | {
        "ascii/lines.txt": "#--- lines.txt ---#\n" + lines("{} ok 154 19 408 746 1661 89 {}", rows),
        "ascii/words.txt": lines("{}-00 ok 154 408 768 27 51 NP {}", rows).replace("ok", "err", 1),
        "ascii/forms.txt": "# forms\na01-000u 007 2 prt 7 5 52 36\na01-001u 008 2 prt 7 5 52 36\n",
    }
    root = fill(tmp_path, contents)
    for samples in read_samples(root), read_samples(root / "ascii/lines.txt"):
        assert by_shade(samples) == WORDS and [sample.writer for sample in samples] == ["007", "007", "008", "008"]
    assert [sample.text for sample in read_samples(root / "ascii/words.txt")] == ["Groß|Köris", "007", "Ulm"]
    assert "1 word(s) marked err" in caplog.text


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("labels.parquet", b"PAR1\1\2"),
        ("data.xml", "<set><word file='0.png'>Köln</word></set>"),
        ("export.json", json.dumps({"images": [{"id": 1}], "annotations": [{"id": 1}]})),
        ("table.csv", "Bild,Wort\n" + lines("{},{}")),
        ("answers.txt", "\n".join(WORDS)),
        ("map.txt", "scans_a: 亜\nscans_b: 唖\n"),
    ],
)
def test_folder_names_are_no_labels_where_a_file_could_hold_them(name, content, tmp_path):
    root = fill(tmp_path, pictures() | {name: content})
    with pytest.raises(InputError, match=f"{name}.*data.labels=folders"):
        read_samples(root)
    assert by_shade(read_samples(root, ReadOptions(labels="folders"))) == [name[:7] for name in SCANS]


def test_files_that_are_not_read_are_counted_by_kind(tmp_path, caplog):
    extra = {"labels.csv": "path,text\n" + lines("{},{}", ROWS[:2]), "a.docx": b"\1", "Thumbs.db": b"\1"}
    assert by_shade(read_samples(fill(tmp_path, pictures() | extra))) == WORDS[:2]
    assert "3 file(s) were not read (2 .png, 1 .docx)" in caplog.text


def test_a_missing_file_is_not_replaced_by_a_namesake(tmp_path):
    table = "path,text\n" + lines("{},{}", [*ROWS, ("0.png", "gone")])
    with pytest.raises(InputError, match="No such file"):
        read_samples(fill(tmp_path, pictures() | {"a.csv": table}) / "a.csv")[-1].content.load()


def test_two_manifests_of_the_same_images_are_refused_and_so_is_a_broken_part(tmp_path):
    with pytest.raises(InputError, match="several manifests"):
        read_samples(fill(tmp_path / "a", pictures() | LAYOUTS["json list"] | LAYOUTS["ods"]))
    parts = {"train.csv": "path,text\n" + lines("{},{}", ROWS[:2]), "test.csv": "path,text\nscans_b/2.png,a,b\n"}
    with pytest.raises(InputError, match="test.csv, row 2"):
        read_samples(fill(tmp_path / "b", pictures() | parts))


PARTS = ["train", "train", "validation", "test"]
PARTED = {
    "folders": pictures([f"{part}/{n}.png" for n, part in enumerate(PARTS)])
    | {
        f"{split}/metadata.jsonl": "\n".join(
            json.dumps({"file_name": f"{n}.png", "text": WORDS[n]}) for n, part in enumerate(PARTS) if part == split
        )
        for split in PARTS
    },
    "manifests": pictures()
    | {f"{split}_list.txt": lines("{}\t{}", [r for r, part in zip(ROWS, PARTS) if part == split]) for split in PARTS},
    "column": pictures() | {"a.csv": "path,text,split\n" + lines("{0[0]},{0[1]},{1}", zip(ROWS, PARTS))},
    "classes": pictures([f"set/{part}/{word}/0.png" for part, word in zip(PARTS, WORDS)]),
}


@pytest.mark.parametrize("layout", PARTED)
def test_parts_are_supplied_by_train_alone_and_read_whole_beside_others(layout, tmp_path):
    corpus = files(root := fill(tmp_path, PARTED[layout]))
    assert [by_shade(part) for part in (corpus.train, corpus.val, corpus.test)] == [WORDS[:2], ["007"], ["Ulm"]]
    assert by_shade(files(test=root).test) == by_shade(files(root, root, root).train) == WORDS


def test_classes_called_train_and_test_are_no_parts(tmp_path):
    samples = read_samples(fill(tmp_path, pictures(["train/0.png", "test/0.png", "house/0.png"])))
    assert by_shade(samples) == ["train", "test", "house"] and not any(sample.part for sample in samples)


def test_a_figure_beside_the_class_folders_is_no_class(tmp_path, caplog):
    samples = read_samples(fill(tmp_path, pictures(["set/a/0.png", "set/b/0.png", "set/overview.png"])))
    assert by_shade(samples) == ["a", "b"] and "overview.png" in caplog.text


def test_one_bad_pen_file_is_one_bad_sample(tmp_path):
    pens = {f"{n}.unp": f'.SEGMENT CHARACTER 0 OK "{n % 2}"\n.PEN_DOWN\n1 2\n3 4\n' for n in range(9)}
    corpus = files(fill(tmp_path, pens | {"bad.inkml": "<ink><trace>1"}))
    (bad,) = [sample for sample in corpus.train if isinstance(sample.content, Unreadable)]
    assert corpus.pen and bad.source.endswith("bad.inkml") and len(corpus.train + corpus.val + corpus.test) == 10


@pytest.mark.parametrize(
    ("stem", "encoding"), [("Grüße", "cp850"), ("表示", "cp932"), ("样本", "gbk"), ("Пример", "cp866"), ("é", "utf-8")]
)
def test_zip_names_in_a_code_page(stem, encoding, tmp_path):
    blank = "@" * len(stem.encode(encoding))
    table = "path,text\n" + lines(stem + "{}.png,{}", enumerate(WORDS))
    data = zipped(pictures([f"{blank}{n}.png" for n in range(4)]) | {"labels.csv": table})
    for n in range(4):
        data = data.replace(f"{blank}{n}.png".encode(), f"{stem}{n}.png".encode(encoding))
    assert by_shade(read_samples(fill(tmp_path, {"a.zip": data}) / "a.zip")) == WORDS


def test_cells_that_a_spreadsheet_has_converted(tmp_path, caplog):
    root = fill(tmp_path, {"a.xlsx": xlsx([["path", "text"], ["0.png", 7]]), "b.xlsx": xlsx([["0.png", True]])})
    assert read_samples(root / "a.xlsx")[0].text == "7" and "stored as numbers" in caplog.text
    with pytest.raises(InputError, match="b.xlsx, row 1: the spreadsheet has turned"):
        read_samples(root / "b.xlsx")
    with pytest.raises(InputError, match="c.xlsx: the workbook is broken"):
        read_samples(fill(root, {"c.xlsx": xlsx(ROWS)[:300]}) / "c.xlsx")


def test_a_lexicon_in_a_workbook(tmp_path):
    assert read_lexicon(fill(tmp_path, {"a.xlsx": xlsx([["id", "Word"], *enumerate(WORDS)])}) / "a.xlsx") == WORDS


def test_corrected_predictions_are_a_manifest_wherever_they_are_saved(tmp_path, caplog):
    page = np.repeat(np.array([9, 1], np.uint8), 10)[:, None].repeat(30, 1)
    scans = [Image.new("L", (30, 20), 9), Image.fromarray(page)]
    scans[0].save(tiff := io.BytesIO(), "TIFF", save_all=True, append_images=scans[1:])
    layout = (
        '<PcGts><Page imageFilename="p.png"><TextLine id="l"><Coords points="0,0 9,0 9,7"/></TextLine></Page></PcGts>'
    )
    work = {"=a.png": png(0), "b.tif": tiff.getvalue(), "p.png": png(2), "p.xml": layout}
    fill(tmp_path / "work", work | {"c.zip": zipped({"in/3.png": png(3)})})
    rows = [
        ("'=a.png", "Köln", 1, ""),
        ("b.tif", "Groß Köris", 2, "0,10 29,10 29,19 0,19"),
        ("p.xml#l", "'007", 1, ""),
        ("c.zip/in/3.png", "Ulm", 1, ""),
        ("gone.png", "", "", ""),
    ]
    table = "source;text;confidence;page;outline;folder\r\n" + lines("{};{};0,93;{};{};" + str(tmp_path / "work"), rows)
    with caplog.at_level(logging.WARNING):
        samples = read_samples(fill(tmp_path, {"desk/checked.csv": table.encode("cp1252")}) / "desk/checked.csv")
    assert by_shade(samples) == WORDS and samples[1].origin == (0, 10) and "1 row(s) that have no text" in caplog.text

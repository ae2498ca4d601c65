import json
import unicodedata

import pytest
import xlsxwriter

from hwr_zoo.errors import InputError
from hwr_zoo.io.lexicons import read_lexicon
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.reading import read_samples

ROWS = [("scans/a 1.png", "007"), ("scans/b.png", "NA"), ("scans/c.png", "1e5"), ("scans/d.png", "Groß Köris")]


def table(header="path,text", delimiter=",", rows=ROWS):
    return "".join(line + "\n" for line in [*[header] * bool(header), *(delimiter.join(row) for row in rows)])


FORMS = {
    "plain.csv": table().encode(),
    "mark.csv": table().encode("utf-8-sig"),
    "utf16.csv": table().encode("utf-16"),
    "utf16-bare.csv": table().encode("utf-16-be"),
    "western.csv": table().encode("cp1252"),
    "decomposed.csv": unicodedata.normalize("NFD", table()).encode(),
    "semicolons.csv": ("sep=;\n" + table("File_Name;Label", ";")).encode(),
    "crlf.csv": table("FILENAME,Transcription").replace("\n", "\r\n").encode(),
    "backslashes.csv": table().replace("/", "\\").encode(),
    "empty-rows.csv": table().replace("\n", "\n,\n\n").encode(),
    "title.csv": ("Batch 7, scanned in May\n\n" + table("image,text")).encode(),
    "quoted.csv": table('"path","text"', rows=[(f'"{a}"', f'"{b}"') for a, b in ROWS]).encode(),
    "tabs.tsv": table("path\ttext", "\t").encode(),
    "headless.tsv": table("", "\t").encode(),
    "spaces.txt": table("", " ").encode(),
    "lines.jsonl": "\n".join(json.dumps({"Image": a, "label": b}) for a, b in ROWS).replace('"1e5"', "1e5").encode(),
    "list.json": json.dumps([{"path": a, "text": b} for a, b in ROWS], indent=1).encode(),
}


def read(tmp_path, name, data, **options):
    (tmp_path / name).write_bytes(data)
    return [
        (s.content.path.relative_to(tmp_path).as_posix(), s.text)
        for s in read_samples(tmp_path / name, ReadOptions(**options))
    ]


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_clean_rows(name, tmp_path):
    assert read(tmp_path, name, FORMS[name]) == ROWS


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("髙橋さくら", "cp932"), ("亜", "cp932"), ("d’Été", "cp1252"), ("Bär", "cp1252"), ("\ufa19田", "utf-8")],
)
def test_legacy_encodings_and_compatibility_kanji(text, encoding, tmp_path):
    assert read(tmp_path, "a.csv", f"path,text\na.png,{text}\n".encode(encoding)) == [("a.png", text)]


def test_columns_by_option_and_quotes_in_a_tsv(tmp_path):
    assert read(tmp_path, "a.tsv", b'path\ttext\na.png\t"two\nlines"\n') == [("a.png", "two lines")]
    assert read(tmp_path, "a.txt", "a.png Москва".encode("cp1251"), encoding="cp1251") == [("a.png", "Москва")]
    assert read(tmp_path, "a.csv", b"Bild,x,Wort\na.png,1,eins\n", path_column="bild", text_column="Wort") == [
        ("a.png", "eins")
    ]
    assert read(tmp_path, "a.tsv", b'path\ttext\na.png\t"Hi\nb.png\t"so"\n') == [("a.png", '"Hi'), ("b.png", '"so"')]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"path,text\na.png,Smith, John\n", "row 2: more cells"),
        (b'path,text\na.png,one\nb.png,"two\nc.png,three\n', "row 3: a quotation mark"),
        (b'path,text\na.png,"one\nb.png,two"\n', "row 2: a quotation mark is left open"),
        ("path,text\na.png,Москва\n".encode("cp1251"), "row 2: not Unicode"),
        (b"foo,bar\n1,2\n", "no path and text columns"),
        (b"path,text,text\na.png,1,2\n", "two columns"),
        (b'{"path": "a.png", "text": "x"}\n{"path": \n', "row 2: broken JSON"),
        (b'{"path": "a.png", "text": true}\n', "not text"),
        ("path,text\na.png,äöüß\nb.png,".encode() + b"\xe4\n", "row 3: not valid utf-8"),
        (b"path,text\na.png,Ulm\0\nb.png,Bonn\n", "row 2 has a NUL"),
        (b"Ulm\ta.png\n", "no path and text columns"),
        (b"path,text\n", "no samples"),
        (b"", "empty"),
    ],
)
def test_a_bad_manifest_is_named_with_its_row(data, message, tmp_path):
    with pytest.raises(InputError, match=f"bad.csv.*{message}"):
        read(tmp_path, "bad.csv", data)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.txt", "007\r\n\r\nNA \r\nKöln, Süd\r\n007\r\n".encode("utf-16")),
        ("a.txt", "007\nNA\nKöln, Süd".encode("cp1252")),
        ("a.csv", 'Towns\nid,Word\n1,007\n2,NA\n3,"Köln, Süd"\n'.encode("utf-8-sig")),
        ("a.csv", '007\nNA\n"Köln, Süd"\n'.encode()),
        ("a.json", '["007", "NA", "Köln, Süd"]'.encode()),
    ],
)
def test_lexicons(name, data, tmp_path):
    (tmp_path / name).write_bytes(data)
    assert read_lexicon(tmp_path / name) == ["007", "NA", "Köln, Süd"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("北京", "gbk"),
        ("啊", "gbk"),
        ("中华人民", "gbk"),
        ("서울", "euc-kr"),
        ("김", "euc-kr"),
        ("さくら", "euc-jp"),
        ("台北", "big5"),
    ],
)
def test_other_east_asian_encodings_are_named_and_not_taken_for_shift_jis(text, encoding, tmp_path):
    data = f"path,text\na.png,{text}\n".encode(encoding)
    with pytest.raises(InputError, match=rf"row 2: .*{encoding} \({text}\)"):
        read(tmp_path, "a.csv", data)
    assert read(tmp_path, "a.csv", data, encoding=encoding) == [("a.png", text)]


@pytest.mark.parametrize(
    ("text", "encoding"), [("Grüße Ärger", "cp1252"), ("ação", "cp1252"), ("山田 ﾔﾏﾀﾞ ﾀﾛｳ", "cp932")]
)
def test_a_guessed_encoding_is_stated(text, encoding, tmp_path, caplog):
    assert read(tmp_path, "a.csv", f"path,text\na.png,{text}\n".encode(encoding)) == [("a.png", text)]
    assert f"reading it as {encoding}" in caplog.text


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman"])
def test_other_western_code_pages_are_refused(encoding, tmp_path):
    with pytest.raises(InputError, match="row 2: not Unicode"):
        read(tmp_path, "a.csv", "path,text\na.png,Bären\n".encode(encoding))


def test_the_choice_between_two_columns_is_stated_and_can_be_overruled(tmp_path, caplog):
    data = b"path,label,transcription\na.png,ok,Ulm\n"
    assert read(tmp_path, "a.csv", data) == [("a.png", "Ulm")] and "'transcription' for the text" in caplog.text
    assert read(tmp_path, "a.csv", data, text_column="label") == [("a.png", "ok")]


@pytest.mark.parametrize("style", [31, 57, '[$-411]ggge"年"m"月"d"日"', '[$-411]ggge"年"'])
def test_a_label_that_excel_made_a_japanese_date_is_not_taken_for_a_number(style, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["path", "text"])
        sheet.write_row(1, 0, ["a.png", 45000], book.add_format({"num_format": style}))
    with pytest.raises(InputError, match="row 2.* into 2023-03-15"):
        read_samples(tmp_path / "a.xlsx")

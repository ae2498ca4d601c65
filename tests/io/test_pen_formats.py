import json
import logging

import pytest

from hwr_zoo.errors import InputError
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.reading import read_samples

STROKES = [[[0, 1], [10, 2], [22, 4]], [[5, 1], [5, 20]]]
INK = '<ink xmlns="http://www.w3.org/2003/InkML"><annotation type="writer">w</annotation>{}</ink>'
FORMS = {
    "a.json": json.dumps({"text": "T", "writer": "w", "strokes": STROKES}),
    "b.jsonl": json.dumps(
        {"label": "T", "writer_id": "w", "strokes": [[{"x": x, "y": y, "t": 0} for x, y in s] for s in STROKES]}
    ),
    "a.inkml": INK.format(
        '<annotation type="truth">T</annotation><trace>0 1, 10 2, 22 4</trace><trace>5 1,5 20</trace>'
    ),
    "b.inkml": INK.format(
        '<traceFormat><channel name="Y"/><channel name="X"/></traceFormat><trace xml:id="p">1 0,\'1\'10,"1"2</trace>'
        '<trace id="q">9 9, 1 5, 20 5</trace><traceGroup><annotation type="truth">T</annotation>'
        '<traceView traceDataRef="#p"/><traceView traceDataRef="q" from="2"/></traceGroup>'
    ),
    "a.dat": '.COORD X Y T\n.WRITER_ID w\n.SEGMENT CHARACTER 0-2 OK "T"\n.PEN_DOWN\n0 -1 0\n10 -2 1\n22 -4 2\n'
    ".PEN_UP\n9 9 3\n.PEN_DOWN\n5 -1 4\n5 -20 5\n.PEN_UP\n",
    "b.txt": '.WRITER_ID w\n.SEGMENT CHARACTER ? ? "T"\n.PEN_DOWN\n0 -1\n10 -2\n22 -4\n'
    ".PEN_UP\n.PEN_DOWN\n5 -1\n5 -20\n",
}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_format_gives_the_same_strokes(name, encoding, tmp_path):
    (tmp_path / name).write_text(FORMS[name], encoding=encoding, newline="\r\n")
    (sample,) = read_samples(tmp_path / name)
    assert (sample.text, sample.writer, [stroke.tolist() for stroke in sample.content.load()]) == ("T", "w", STROKES)


def test_a_flip_is_stated_and_can_be_overruled(tmp_path, caplog):
    (tmp_path / "a.dat").write_text(FORMS["a.dat"])
    with caplog.at_level(logging.INFO):
        read_samples(tmp_path / "a.dat")
    assert "y points up" in caplog.text
    assert read_samples(tmp_path / "a.dat", ReadOptions(y_axis="down"))[0].content.load()[1][1, 1] == -20


def test_real_files(shared, caplog):
    with caplog.at_level(logging.INFO):
        letters = read_samples(shared("../formats/unipen/UJIpenchars-w01.txt"))
    assert len(letters) == 124 and "y points down, as its strokes show" in caplog.text
    with caplog.at_level(logging.INFO):
        words = read_samples(shared("../formats/unipen/unipen-demo.dat"))
    assert (words[0].text, words[0].writer, len(words[0].content.load())) == ("abdomen", "ANTON", 8)
    assert "y points up" in caplog.text
    assert [s.text for s in read_samples(shared("../formats/inkml"))][-4:] == ["7", ".", "7", "R"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.json", '{"strokes": [[1, 2], [3, 4]]}', "list of strokes"),
        ("a.json", json.dumps({"strokes": [[[0, 0]] * 100_001]}), "limit"),
        ("a.inkml", INK.format("<trace>1 2, 3</trace>"), "not a point"),
        ("a.dat", '.SEGMENT WORD 0-4 ? "a"\n.PEN_DOWN\n1 2\n', "row 1: names components"),
        ("a.dat", '.SEGMENT WORD 0 ? "a"\n.PEN_DOWN\n1 2 3\n1 2 3\n', "row 2: each point"),
    ],
    ids=range(5),
)
def test_bad_pen_files(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_samples(tmp_path / name)


def channels(*names):
    return "<traceFormat>" + "".join(f'<channel name="{name}"/>' for name in names) + "</traceFormat>"


def resolution(channel, value, unit):
    return f'<channelProperty channel="{channel}" name="resolution" value="{value}" units="1/{unit}"/>'


LINE = [[1, 2], [3, 6], [5, 10]]
TIMED = "9 1 2, 9 3 6, 9 5 10"
CONTEXTS = f'<definitions><context xml:id="p">{channels(*"XY")}</context>'
CONTEXTS += f'<context xml:id="t">{channels(*"TXY")}</context>'
INKML = {
    "own context": f'{CONTEXTS}</definitions><trace contextRef="#t">{TIMED}</trace>',
    "group's context": f'{CONTEXTS}</definitions><traceGroup contextRef="#t"><trace>{TIMED}</trace></traceGroup>',
    "inherited": f'{CONTEXTS}<context xml:id="u" contextRef="#t"/></definitions><trace contextRef="#u">{TIMED}</trace>',
    "current": f'{CONTEXTS}</definitions><context contextRef="#t"/><trace>{TIMED}</trace><context contextRef="#p"/>',
    "default": f"{CONTEXTS}</definitions><trace>1 2, 3 6, 5 10</trace>",
    "repeated difference": "<trace>1 2,'2'4,* *</trace>",
    "hexadecimal and unknown": "<trace>1 2, ? ?, 3 6, 5 #A</trace>",
    "resolutions": f'<definitions><inkSource xml:id="s">{channels(*"XY")}<channelProperties>{resolution("X", 10, "mm")}'
    f'{resolution("Y", 200, "cm")}</channelProperties></inkSource><context xml:id="c" inkSourceRef="#s"/></definitions>'
    '<trace contextRef="#c">1 4, 3 12, 5 20</trace>',
    "orientation": '<traceFormat><channel name="X" orientation="-ve"/><channel name="Y" orientation="-ve"/>'
    "</traceFormat><trace>-1 -2, -3 -6, -5 -10</trace>",
    "continuation": '<trace xml:id="a">1 2</trace><trace continuation="end" priorRef="#a">3 6, 5 10</trace>',
    "view of a group": '<traceGroup xml:id="g"><trace>0 0</trace><trace>0 0, 1 2, 3 6, 5 10, 0 0</trace></traceGroup>'
    '<traceGroup><annotation type="truth">a</annotation>'
    '<traceView traceDataRef="#g" from="2:2" to="2:4"/></traceGroup>',
    "view of defined ink": '<definitions><trace>0 0</trace><trace xml:id="a">1 2, 3 6, 5 10</trace></definitions>'
    '<traceView traceDataRef="#a"/>',
}


def strokes_of(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    (sample,) = read_samples(path)
    return [stroke.tolist() for stroke in sample.content.load()]


@pytest.mark.parametrize("form", INKML)
def test_inkml_as_specified(form, tmp_path):
    assert strokes_of(tmp_path / "a.inkml", INK.format(INKML[form])) == [LINE]


def test_inkml_repeats_values_and_second_differences(tmp_path):
    traces = "<trace>1 2, * 5, 3 *</trace><trace>0 0,'1'2,\"1\"0,**</trace>"
    expected = [[[1, 2], [1, 5], [3, 5]], [[0, 0], [1, 2], [3, 4], [6, 6]]]
    assert strokes_of(tmp_path / "a.inkml", INK.format(traces)) == expected


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (f"{CONTEXTS}</definitions><trace>{TIMED}</trace>", "names no context"),
        ('<trace contextRef="#gone">1 2</trace>', "not in the file"),
        ('<traceView xml:id="a" traceDataRef="#a"/>', "refer to one another"),
        ('<trace xml:id="a">1 2</trace><traceView traceDataRef="#a" from="3"/>', "no range"),
    ],
    ids=range(4),
)
def test_inkml_that_cannot_be_followed(body, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        strokes_of(tmp_path / "a.inkml", INK.format(body))


def test_unipen_takes_its_header_and_points_from_the_include_folder(tmp_path):
    text = '.INCLUDE abc/data/w.dat\n.SEGMENT CHARACTER 1 ? "a"\n'
    with pytest.raises(InputError, match="its points are in abc/data/w.dat"):
        strokes_of(tmp_path / "data/1a/abc/w.dat", text)
    (include := tmp_path / "include/abc/data").mkdir(parents=True)
    (include / "../abc.doc").write_text(".COORD T X Y\n.X_POINTS_PER_MM 10\n.Y_POINTS_PER_INCH 508\n")
    points = ".PEN_DOWN\n0 0 0\n.PEN_UP\n.PEN_DOWN\n0 1 -4\n0 3 -12\n0 5 -20\n"
    (include / "w.dat").write_text(f".INCLUDE abc/abc.doc\n.WRITER_ID w\n{points}")
    assert strokes_of(tmp_path / "data/1a/abc/w.dat", text) == [LINE]
    assert [(sample.text, sample.writer) for sample in read_samples(tmp_path)] == [("a", "w")]

"""PAGE and ALTO files as other tools write them."""

import numpy as np
import pytest
from PIL import Image

from hwr_zoo.errors import InputError
from hwr_zoo.io.reading import read_samples

TOPS = {"a": 20, "b": 60, "c": 100}


def scan(path, size=(200, 150), **options):
    """Each line's ink is a bar 100 by 20, whose shade is its top."""
    page = np.full((150, 200), 255, np.uint8)
    for top in TOPS.values():
        page[top : top + 20, 50:150] = top
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(page).resize(size, Image.Resampling.NEAREST).save(path, **options)


def alto(shape, unit="pixel", size=(200, 150), order="abc", head="", name="p.png", links=None):
    blocks = "".join(
        f'<TextBlock ID="{letter}" IDNEXT="{(links or {}).get(letter, "")}">'
        f'<TextLine {shape(TOPS[letter])}><String CONTENT="{letter}"/></TextLine></TextBlock>'
        for letter in order
    )
    described = f"<MeasurementUnit>{unit}</MeasurementUnit>" * bool(unit) + f"<fileName>{name}</fileName>"
    return f'<alto>{described}{head}<Page WIDTH="{size[0]}" HEIGHT="{size[1]}">{blocks}</Page></alto>'


def boxes(scale=1):
    return lambda top: f'HPOS="{45 * scale}" VPOS="{(top - 5) * scale}" WIDTH="{110 * scale}" HEIGHT="{30 * scale}"'


def page_line(letter, attributes="", tag="Coords"):
    top = TOPS[letter]
    points = (
        f"45,{top - 5} 155,{top - 5} 155,{top + 25} 45,{top + 25}"
        if tag == "Coords"
        else f"155,{top + 18} 45,{top + 18}"
    )
    text = f"<TextEquiv><Unicode>{letter}</Unicode></TextEquiv>"
    return f'<TextLine {attributes}><{tag} points="{points}"/>{text}</TextLine>'


def page(body):
    return f'<PcGts><Page imageFilename="p.png" imageWidth="200" imageHeight="150">{body}</Page></PcGts>'


FORMS = {
    "rescaled": alto(boxes(3), size=(600, 450)),
    "mm10": alto(boxes(2), "mm10", (400, 300)),
    "mm10 by default, from the dpi": alto(boxes(2), "", (0, 0)),
    "inch1200": alto(boxes(1200 / 127), "inch1200", (0, 0)),
    "baselines": alto(lambda top: f'BASELINE="45,{top + 18} 155,{top + 18}"'),
    "baselines as heights": alto(lambda top: f'HPOS="45" WIDTH="110" BASELINE="{top + 18}"'),
    "baselines drawn backwards": page("".join(page_line(letter, tag="Baseline") for letter in "abc")),
    "unnamed image": alto(boxes(), name=""),
    "converted image": alto(boxes(), name="p.jpg"),
    "alto order": alto(
        boxes(),
        order="cab",
        head='<ReadingOrder><OrderedGroup><ElementRef REF="a"/><ElementRef REF="b"/></OrderedGroup></ReadingOrder>',
    ),
    "alto links": alto(boxes(), order="cba", links={"a": "b", "b": "c"}),
    "nested order": page(
        '<ReadingOrder><OrderedGroup><RegionRefIndexed index="10" regionRef="c"/><OrderedGroupIndexed index="9">'
        '<RegionRefIndexed index="1" regionRef="b"/><RegionRefIndexed index="0" regionRef="a"/>'
        "</OrderedGroupIndexed></OrderedGroup></ReadingOrder>"
        + "".join(f'<TextRegion id="{letter}">{page_line(letter)}</TextRegion>' for letter in "cba")
    ),
    "transkribus order": page("".join(page_line(c, f'custom="readingOrder {{index:{ord(c)};}}"') for c in "bca")),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("place", ["p.png", "images/p.png"])
def test_every_form_gives_each_lines_own_ink_in_order(form, place, tmp_path):
    scan(tmp_path / place, dpi=(127, 127))
    (tmp_path / "xml").mkdir()
    (tmp_path / "xml/p.xml").write_text(FORMS[form])
    samples = read_samples(tmp_path)
    assert [sample.text for sample in samples] == list(TOPS)
    for sample, top in zip(samples, TOPS.values()):
        rows, columns = np.nonzero(sample.content.load() == top)
        assert set(np.unique(sample.content.load())) == {top, 255}
        assert (len(rows), columns.min() + sample.origin[0], rows.min() + sample.origin[1]) == (2000, 50, top)


def test_an_image_of_another_shape_and_a_line_with_no_place_are_refused(tmp_path):
    for size, shape, cause in ((200, 100), boxes(), "another shape"), ((200, 150), lambda top: "", "no outline"):
        scan(tmp_path / "p.png", size)
        (tmp_path / "p.xml").write_text(alto(shape))
        with pytest.raises(InputError, match=cause):
            read_samples(tmp_path / "p.xml")[0].content.load()


def test_a_page_without_lines_or_without_a_file_is_no_sample(tmp_path, caplog):
    for name in ("p", "cover", "plate"):
        scan(tmp_path / f"book/{name}.png")
    (tmp_path / "book/p.xml").write_text(alto(boxes()))
    (tmp_path / "book/cover.xml").write_text(alto(boxes(), order="", name="cover.png"))
    (tmp_path / "about.json").write_text('{"title": "A book"}')
    assert [sample.text for sample in read_samples(tmp_path)] == list(TOPS)
    assert (
        "cover.xml: the page has no lines" in caplog.text and "2 file(s) were not read (1 .json, 1 .png)" in caplog.text
    )

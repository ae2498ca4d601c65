from xml.etree import ElementTree

import pytest
from PIL import Image
from results import JAPANESE, LATIN, SIDE, lines_of, page_of, written

from hwr_zoo.io.images import page_samples
from hwr_zoo.io.outputs.alto import alto_document
from hwr_zoo.io.outputs.layouts import lines_layout
from hwr_zoo.io.outputs.page_xml import page_xml
from hwr_zoo.io.reading import read_samples
from hwr_zoo.prediction import Character, Prediction

ALTO = """<alto xmlns="http://www.loc.gov/standards/alto/ns-v3#" xmlns:x="urn:other"><Description>
<sourceImageInformation><fileName>scan.png</fileName></sourceImageInformation></Description>
<Tags><OtherTag ID="main" x:note="kept"/></Tags><Layout><Page WIDTH="90" HEIGHT="60"><PrintSpace>
<TextBlock ID="top" TAGREFS="main"><TextLine ID="one" BASELINE="0 15 80 16" HPOS="0" VPOS="0" WIDTH="80" HEIGHT="20">
<String CONTENT="old"/><HYP CONTENT="-"/></TextLine></TextBlock>
<TextBlock ID="low"><TextLine ID="two" HPOS="0" VPOS="30" WIDTH="80" HEIGHT="20"/></TextBlock>
</PrintSpace></Page></Layout></alto>"""
PAGE = """<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">
<Page imageFilename="scan.png" imageWidth="90" imageHeight="60"><TextRegion id="top"><Coords points="0,0 90,0 90,25"/>
<TextLine id="one"><Coords points="0,0 80,0 80,20 0,20"/><Baseline points="0,15 80,16"/>
<TextEquiv><Unicode>old</Unicode></TextEquiv></TextLine></TextRegion>
<TextRegion id="low"><TextLine id="two"><Coords points="0,30 80,30 80,50 0,50"/></TextLine></TextRegion>
</Page></PcGts>"""


@pytest.mark.parametrize("document", [ALTO, PAGE], ids=["alto", "page"])
def test_a_layout_keeps_its_regions_and_baselines_and_gets_its_lines_filled_in(document, tmp_path):
    (tmp_path / "in.xml").write_text(document)
    samples, texts = read_samples(tmp_path / "in.xml"), ["a <b", "山"]
    predictions = [Prediction("", text, 0.5, [], [Character(c, (1, 2, 3, 4), 0.9) for c in text]) for text in texts]
    (tmp_path / "out.xml").write_bytes(alto_document(list(zip(samples, predictions))))
    filled, root = read_samples(tmp_path / "out.xml"), ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [sample.text for sample in filled] == texts and root.tag.endswith("ns-v4#}alto")
    assert [sample.content.polygon.tolist() for sample in filled] == [
        sample.content.polygon.tolist() for sample in samples
    ]
    blocks = {block.get("ID"): block.find("{*}TextLine") for block in root.findall(".//{*}TextBlock")}
    assert {name: line.get("ID") for name, line in blocks.items()} == {"top": "one", "low": "two"}
    assert blocks["top"].get("BASELINE") == "0 15 80 16" and root.findtext(".//{*}fileName") == "scan.png"
    assert document is PAGE or root.find(".//{*}OtherTag").get("{urn:other}note") == "kept"


def filled(document, tmp_path, first):
    (tmp_path / "in.xml").write_text(document)
    second = Prediction("", "b", 0.5, [], [Character("b", (20, 60, 40, 100), 0.9)])
    (tmp_path / "out.xml").write_bytes(alto_document(list(zip(read_samples(tmp_path / "in.xml"), [first, second]))))
    return ElementTree.parse(tmp_path / "out.xml").getroot()


@pytest.mark.parametrize(("document", "kept"), [(ALTO, "old-"), (PAGE, "old")], ids=["alto", "page"])
def test_a_line_that_failed_keeps_its_text(document, kept, tmp_path):
    filled(document, tmp_path, Prediction("", error="too short"))
    assert [sample.text for sample in read_samples(tmp_path / "out.xml")] == [kept, "b"]


def test_the_reading_order_names_nothing_that_was_dropped(tmp_path):
    order = """<ReadingOrder><OrderedGroup ID="all"><ElementRef ID="r1" REF="word"/>
    <UnorderedGroup ID="gone"><ElementRef ID="r2" REF="picture"/></UnorderedGroup>
    <ElementRef ID="r3" REF="low"/></OrderedGroup></ReadingOrder><Layout>"""
    root = filled(ALTO.replace("<Layout>", order).replace("<String ", '<String ID="word" '), tmp_path, Prediction(""))
    assert [reference.get("REF") for reference in root.find(".//{*}OrderedGroup")] == ["one", "low"]


def test_boxes_are_written_in_the_documents_own_unit(tmp_path):
    Image.new("L", (180, 120)).save(tmp_path / "scan.png")
    glyph = filled(ALTO, tmp_path, Prediction("")).find(".//{*}Glyph")
    assert [glyph.get(name) for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT")] == ["10", "30", "10", "20"]


@pytest.mark.parametrize("document", [ALTO, PAGE], ids=["alto", "page"])
def test_a_layout_becomes_page_xml(document, tmp_path):
    (tmp_path / "in.xml").write_text(document)
    results = zip(read_samples(tmp_path / "in.xml"), [Prediction("", error="too short"), Prediction("", "a b", 0.5)])
    root = ElementTree.fromstring(page_xml(lines_layout(list(results))))
    lines = {line.get("id"): line.findtext("{*}TextEquiv/{*}Unicode") for line in root.findall(".//{*}TextLine")}
    assert lines == {"one": "old-" if document is ALTO else "old", "two": "a b"}
    assert root.find(".//{*}Baseline").get("points") == "0,15 80,16"


def as_xml(form, folder, lines, **options):
    Image.new("L", options.pop("size", (SIDE, SIDE))).save(image := folder / "scan-01.tif", **options)
    (path,) = written([page_of(page_samples(image)[0], lines)], form, folder / "out")
    return path, ElementTree.parse(path).getroot()


def test_alto_has_what_escriptorium_looks_for(tmp_path):
    path, root = as_xml("alto", tmp_path, [*lines_of(LATIN[2:3]), lines_of(JAPANESE)[3]])
    assert (
        path.name == "scan-01.xml"
        and root.findtext("{*}Description/{*}sourceImageInformation/{*}fileName") == "scan-01.tif"
    )
    assert (
        root.get("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation")
        .split(" ")[-1]
        .endswith("/v4/alto-4-2.xsd")
    )
    latin, japanese = (line.findall("{*}String") for line in root.findall(".//{*}TextLine"))
    assert [(word.get("CONTENT"), word.get("WC")) for word in latin] == [(text, "0.8000") for text in LATIN[2].split()]
    # It joins a line's strings with spaces. This one is eight words.
    assert [(word.get("CONTENT"), word.get("WC")) for word in japanese] == [(JAPANESE[3], f"{0.8**8:.4f}")]


def test_page_xml_has_its_parts_in_the_schemas_order(tmp_path):
    def tags(element):
        return [child.tag.rpartition("}")[2] for child in element]

    _, root = as_xml("page", tmp_path, lines_of(["a b"]))
    page, line, word = (root.find(f".//{{*}}{tag}") for tag in ("Page", "TextLine", "Word"))
    assert root.tag == "{http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15}PcGts"
    assert page.attrib == {"imageFilename": "scan-01.tif", "imageWidth": "600", "imageHeight": "600"}
    assert tags(root[0])[:3] == ["Creator", "Created", "LastChange"] and tags(page) == ["ReadingOrder", "TextRegion"]
    assert tags(line) == ["Coords", "Baseline", "Word", "Word", "TextEquiv"] and tags(word) == [
        "Coords",
        "Glyph",
        "TextEquiv",
    ]
    assert (word[0].get("points"), word[-1].get("conf"), line[-1].get("conf")) == (
        "80,80 94,80 94,110 80,110",
        "0.8000",
        "0.5000",
    )


@pytest.mark.parametrize("form", ["alto", "page"])
def test_a_fax_is_described_in_its_stored_pixels(form, tmp_path):
    path, root = as_xml(form, tmp_path, lines := lines_of(LATIN), size=(SIDE, SIDE // 2), dpi=(200, 100))
    page = root.find(".//{*}Page")
    assert page.get("HEIGHT", page.get("imageHeight")) == "300"
    line = read_samples(path)[0].content
    assert line.polygon.tolist() == [list(point) for point in lines[0].outline] and len(line.load()) == 31

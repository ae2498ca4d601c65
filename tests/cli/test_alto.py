from xml.etree import ElementTree

import pytest
from PIL import Image

from hwr_zoo.io.outputs.alto import alto_document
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
    assert [own.content.polygon.tolist() for own in filled] == [own.content.polygon.tolist() for own in samples]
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

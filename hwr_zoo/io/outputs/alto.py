"""Results as ALTO 4, with a box for each word and character."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hwr_zoo.io.outputs.layouts import Layout, Line, document_line, lines_layout, page_layout, xml_text
from hwr_zoo.io.outputs.page_result import PageResult, Result
from hwr_zoo.io.pages import COLUMN_TAG, IMAGE_PATH, SIDEWAYS_TAG, PageLine
from hwr_zoo.io.text_files import read_xml

_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_SCHEMA = "http://www.loc.gov/standards/alto/v4/alto-4-2.xsd"
"""The first version whose baselines are polylines, and one that eScriptorium accepts."""
SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_Scale = tuple[float, float]


def alto_page(page: PageResult) -> bytes:
    return _serialised(_built(page_layout(page)))


def alto_document(results: list[Result]) -> bytes:
    """One image's reading, or the layout of a PAGE or ALTO file with the readings of its lines."""
    first = results[0][0].content
    if isinstance(first, PageLine) and (root := read_xml(first.document, keep_foreign=True)).tag == "alto":
        return _serialised(_refilled(root, results, first))
    return _serialised(_built(lines_layout(results)))


def _serialised(root: Element) -> bytes:
    root.set("xmlns", _NAMESPACE)
    # Glyphs came with version 4, which an older schema would reject.
    if _NAMESPACE not in root.get(SCHEMA_LOCATION, ""):
        root.set(SCHEMA_LOCATION, f"{_NAMESPACE} {_SCHEMA}")
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _built(layout: Layout) -> Element:
    root, scale = Element("alto"), layout.scale
    _name_image(root, layout.name, layout.image)
    tags, whole = SubElement(root, "Tags"), _place(np.array([(0, 0), layout.size]), scale)
    size = {side: whole[side] for side in ("WIDTH", "HEIGHT")}
    page = SubElement(SubElement(root, "Layout"), "Page", size, ID="page", PHYSICAL_IMG_NR=str(layout.page))
    space, labels = SubElement(page, "PrintSpace", whole), {}
    for block in layout.blocks:
        parent = _shaped(space, "TextBlock", block.name, block.outline, scale)
        if block.label is not None:
            parent.set("TAGREFS", tag := f"{block.name}_name")
            labels[tag] = xml_text(block.label)
        for line in block.lines:
            element = _shaped(parent, "TextLine", line.name, line.outline, scale)
            if len(line.baseline):
                element.set("BASELINE", _listed(line.baseline, scale))
            if line.vertical or line.is_sideways:
                element.set("TAGREFS", tag := COLUMN_TAG if line.vertical else SIDEWAYS_TAG)
                labels[tag] = tag
            _fill(element, line, scale)
    tags.extend([Element("OtherTag", ID=tag, LABEL=label) for tag, label in labels.items()])
    return root


def _name_image(root: Element, name: str, image: Path | None) -> None:
    """Other tools match the bare name. The path is for reading the file back, wherever it is put."""
    if (description := root.find("Description")) is None:
        root.insert(0, description := Element("Description"))
        SubElement(description, "MeasurementUnit").text = "pixel"
    if (information := description.find("sourceImageInformation")) is None:
        description.insert(1, information := Element("sourceImageInformation"))
    others = [
        item for item in information if item.tag != "fileName" and item.get("fileIdentifierLocation") != IMAGE_PATH
    ]
    information[:] = []
    SubElement(information, "fileName").text = xml_text(name)
    if image is not None:
        SubElement(information, "fileIdentifier", fileIdentifierLocation=IMAGE_PATH).text = xml_text(str(image))
    information.extend(others)


def _refilled(root: Element, results: list[Result], first: PageLine) -> Element:
    """An ALTO file with the text of its lines replaced, and all else kept."""
    lines = list(root.iter("TextLine"))
    holders = {part.attrib["ID"]: line for line in lines for part in line.iter() if "ID" in part.attrib}
    for sample, reading in results:
        assert isinstance(sample.content, PageLine)
        element = lines[sample.content.number]
        if reading.error is None or element.find("String") is None:
            _fill(element, document_line(sample, reading, ""), sample.content.scale)
    for number, page in enumerate(root.iter("Page"), 1):
        page.attrib = {"ID": f"page_{number}", "PHYSICAL_IMG_NR": str(number)} | page.attrib
    _mend_references(root, holders)
    _name_image(root, first.image.name, first.image.absolute())
    return root


def _mend_references(root: Element, lines: dict[str, Element]) -> None:
    """Where the reading order names a word that was replaced, name its line, once. `lines` has each word's."""
    present = {element.get("ID") for element in root.iter()}
    named = {name for reference in root.iter("ElementRef") for name in reference.get("REF", "").split()}

    def mended(name: str) -> str:
        if name in present:
            return name
        line = lines[name].get("ID", "") if name in lines else ""
        line = "" if line in named else line
        named.add(line)
        return line

    def mend(group: Element) -> None:
        for child in list(group):
            mend(child)
            if names := " ".join(filter(None, map(mended, child.attrib.pop("REF", "").split()))):
                child.set("REF", names)
            if not len(child) and not (names and child.tag == "ElementRef"):
                group.remove(child)

    for order in root.findall("ReadingOrder"):
        mend(order)
        if not len(order):
            root.remove(order)


def _listed(points: np.ndarray, scale: _Scale) -> str:
    return " ".join(str(round(value)) for value in (points / scale).ravel())


def _place(points: np.ndarray, scale: _Scale) -> dict[str, str]:
    points = points / scale if len(points) else np.zeros((1, 2))
    values = *points.min(0), *np.ptp(points, axis=0)
    return {name: str(round(value)) for name, value in zip(("HPOS", "VPOS", "WIDTH", "HEIGHT"), values)}


def _shaped(parent: Element, tag: str, name: str, outline: np.ndarray, scale: _Scale) -> Element:
    element = SubElement(parent, tag, _place(outline, scale), ID=name)
    if len(outline):
        SubElement(SubElement(element, "Shape"), "Polygon", POINTS=_listed(outline, scale))
    return element


def _fill(element: Element, line: Line, scale: _Scale) -> None:
    element[:] = [child for child in element if child.tag not in ("String", "SP", "HYP")]
    if not line.tokens:
        SubElement(element, "String", _place(line.outline, scale), CONTENT="")
    for index, token in enumerate(line.tokens):
        if index:
            SubElement(
                element, "SP", _place(np.reshape(token.space_before.box, (2, 2)), scale) if token.space_before else {}
            )
        word = SubElement(element, "String", _place(token.corners, scale), CONTENT=token.text)
        if token.confidence is not None:
            word.set("WC", f"{token.confidence:.4f}")
        for character in token.characters:
            place = _place(np.reshape(character.box, (2, 2)), scale)
            SubElement(word, "Glyph", place, CONTENT=xml_text(character.text), GC=f"{character.confidence:.4f}")

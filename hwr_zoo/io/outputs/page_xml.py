"""Results as PAGE XML of 2019, with a box for each word and character."""

from datetime import UTC, datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hwr_zoo.io.outputs.alto import SCHEMA_LOCATION
from hwr_zoo.io.outputs.layouts import Layout, Line, xml_text
from hwr_zoo.io.pages import IMAGE_PATH, PAGE_NUMBER
from hwr_zoo.io.regions import box_around
from hwr_zoo.version import __version__

_NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"


def page_xml(layout: Layout) -> bytes:
    root = Element("PcGts", {"xmlns": _NAMESPACE, SCHEMA_LOCATION: f"{_NAMESPACE} {_NAMESPACE}/pagecontent.xsd"})
    root.append(_metadata(layout))
    width, height = (str(round(side)) for side in layout.size / layout.scale)
    page = SubElement(root, "Page", imageFilename=xml_text(layout.name), imageWidth=width, imageHeight=height)
    if layout.blocks:
        order = SubElement(SubElement(page, "ReadingOrder"), "OrderedGroup", id="reading_order")
        for index, block in enumerate(layout.blocks):
            SubElement(order, "RegionRefIndexed", index=str(index), regionRef=block.name)
    for block in layout.blocks:
        region = _shaped(page, "TextRegion", block.name, block.outline, layout)
        if block.label is not None:
            region.set("custom", f"structure {{type:{xml_text(block.label)};}}")
        for line in block.lines:
            _add_line(region, line, layout)
        _add_text(region, "\n".join(line.text for line in block.lines), None)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _metadata(layout: Layout) -> Element:
    metadata, now = Element("Metadata"), datetime.now(UTC).isoformat(timespec="seconds")
    for tag, text in (("Creator", f"hwr_zoo {__version__}"), ("Created", now), ("LastChange", now)):
        SubElement(metadata, tag).text = text
    if layout.image is not None:
        SubElement(metadata, "MetadataItem", type="other", name=IMAGE_PATH, value=xml_text(str(layout.image)))
    SubElement(metadata, "MetadataItem", type="other", name=PAGE_NUMBER, value=str(layout.page))
    return metadata


def _add_line(region: Element, line: Line, layout: Layout) -> None:
    element = _shaped(region, "TextLine", line.name, line.outline, layout)
    if line.vertical or line.is_sideways:
        element.set("readingDirection", "top-to-bottom" if line.vertical else "left-to-right")
    if len(line.baseline):
        SubElement(element, "Baseline", points=_listed(line.baseline, layout))
    for number, token in enumerate(line.tokens, 1):
        word = _shaped(element, "Word", name := f"{line.name}_word_{number}", token.corners, layout)
        for index, character in enumerate(token.characters, 1):
            glyph = _shaped(word, "Glyph", f"{name}_{index}", box_around(np.reshape(character.box, (2, 2))), layout)
            _add_text(glyph, xml_text(character.text), character.confidence)
        _add_text(word, token.text, token.confidence)
    _add_text(element, line.text, line.confidence)


def _listed(points: np.ndarray, layout: Layout) -> str:
    """The schema wants two points at least, and no negative number."""
    points = points / layout.scale if len(points) > 1 else np.zeros((2, 2))
    return " ".join(f"{x},{y}" for x, y in points.round().clip(0).astype(int).tolist())


def _shaped(parent: Element, tag: str, name: str, outline: np.ndarray, layout: Layout) -> Element:
    element = SubElement(parent, tag, id=name)
    SubElement(element, "Coords", points=_listed(outline, layout))
    return element


def _add_text(element: Element, text: str, confidence: float | None) -> None:
    reading = SubElement(element, "TextEquiv", {} if confidence is None else {"conf": f"{confidence:.4f}"})
    SubElement(reading, "Unicode").text = text

"""Predictions as ALTO 4, with a box for each word and character."""

import re
from collections.abc import Sequence
from itertools import groupby
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.pages import PageLine, page_points
from hwr_zoo.io.reading_order import ordered_lines
from hwr_zoo.io.regions import Region
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample

_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"


def alto_document(results: list[tuple[Sample, Prediction]]) -> bytes:
    """One image's results, or the layout of a PAGE or ALTO file with the results of its lines.

    A line that failed keeps the text that it had.
    """
    first = results[0][0]
    if isinstance(first.content, PageLine):
        root, lines = _layout_of(first.content)
        parts = {part.attrib["ID"]: line for line in lines for part in line.iter() if "ID" in part.attrib}
        for sample, prediction in results:
            assert isinstance(own := sample.content, PageLine)
            if prediction.error is None:
                _fill(lines[own.number], prediction, own.polygon, own.scale)
            elif lines[own.number].find("String") is None:
                SubElement(lines[own.number], "String", _place(own.polygon / own.scale), CONTENT=sample.text)
        _mend_references(root, parts)
        return _serialised(root)
    writing = first.content.page() if isinstance(first.content, Region) else first.content.load()
    size = writing.shape[::-1] if isinstance(writing, np.ndarray) else np.vstack([(0, 0), *writing]).max(0)
    root, space = _empty_page(_image_name(first), size, first.page)
    block = SubElement(space, "TextBlock", _place([(0, 0), size]), ID="block")
    for number, (sample, prediction) in enumerate(results, 1):
        outline = sample.content.polygon if isinstance(sample.content, Region) else np.array([(0, 0), size])
        line = SubElement(block, "TextLine", _place(outline), ID="line" if number == 1 else f"line_{number}")
        _fill(line, prediction if prediction.error is None else Prediction("", sample.text), outline)
    return _serialised(root)


def alto_page(page: PageResult) -> bytes:
    """The lines that were found on a page, in reading order."""
    root, space = _empty_page(_image_name(page.sample), page.picture.shape[::-1], page.sample.page)
    for number, lines in enumerate(page.blocks, 1):
        outlines = [np.array(line.outline) for line in lines]
        block = SubElement(space, "TextBlock", _place(np.concatenate(outlines)), ID=f"block_{number}")
        for line, outline in zip(lines, outlines):
            _fill(_shaped(block, "TextLine", f"line_{line.line}", outline, np.array(line.baseline)), line, outline)
    return _serialised(root)


def _serialised(root: Element) -> bytes:
    root.set("xmlns", _NAMESPACE)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _image_name(sample: Sample) -> str:
    if isinstance(content := sample.content, ImageFile | Region):
        return str((content.path if isinstance(content, ImageFile) else content.image).resolve())
    return ""


def _shaped(parent: Element, tag: str, name: str, outline: np.ndarray, baseline: np.ndarray) -> Element:
    def listed(points: np.ndarray) -> str:
        return " ".join(str(round(value)) for value in points.ravel())

    own = SubElement(parent, tag, _place(outline), ID=name)
    if len(outline):
        SubElement(SubElement(own, "Shape"), "Polygon", POINTS=listed(outline))
    if len(baseline):
        own.set("BASELINE", listed(baseline))
    return own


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


def _place(corners: Sequence[Sequence[float]] | np.ndarray) -> dict[str, str]:
    points = np.reshape(corners, (-1, 2)) if len(corners) else np.zeros((1, 2))
    values = *points.min(0), *np.ptp(points, axis=0)
    return {name: str(round(value)) for name, value in zip(("HPOS", "VPOS", "WIDTH", "HEIGHT"), values)}


def _empty_page(image: str, size: Sequence[float], number: int = 1) -> tuple[Element, Element]:
    """The root, and the print space that takes the blocks."""
    root, whole = Element("alto"), _place([(0, 0), size])
    description = SubElement(root, "Description")
    SubElement(description, "MeasurementUnit").text = "pixel"
    SubElement(SubElement(description, "sourceImageInformation"), "fileName").text = image
    page = SubElement(
        SubElement(root, "Layout"),
        "Page",
        ID="page",
        PHYSICAL_IMG_NR=str(number),
        WIDTH=whole["WIDTH"],
        HEIGHT=whole["HEIGHT"],
    )
    return root, SubElement(page, "PrintSpace", whole)


def _layout_of(line: PageLine) -> tuple[Element, list[Element]]:
    """The file that `line` is from as ALTO, and its lines in the file's order."""
    root = read_xml(line.document, keep_foreign=True)
    if root.tag != "alto":
        return _from_page(root, line)
    # Glyphs came with version 4, which an older schema would reject.
    if _NAMESPACE not in root.get(_SCHEMA_LOCATION, ""):
        root.attrib.pop(_SCHEMA_LOCATION, None)
    return root, list(root.iter("TextLine"))


def _from_page(source: Element, first: PageLine) -> tuple[Element, list[Element]]:
    """PAGE's text regions and lines, with their names, outlines and baselines, in reading order."""

    def converted(element: Element, parent: Element, tag: str) -> Element:
        name = element.get("id") or f"{parent.get('ID', 'block')}_{len(parent) + 1}"
        outline, baseline = (page_points(element, own, str(first.document)) for own in ("Coords", "Baseline"))
        return _shaped(parent, tag, name if re.match(r"[^\W\d]", name) else f"{tag}_{name}", outline, baseline)

    page = next(source.iter("Page"))
    root, space = _empty_page(page.get("imageFilename", ""), [side / first.scale for side in first.page_size])
    ranks = {line: rank for rank, line in enumerate(ordered_lines(source, page))}
    regions = {
        region: sorted(region.findall("TextLine"), key=ranks.__getitem__)
        for region in page.iter()
        if region.tag == "TextRegion" or region.find("TextLine") is not None
    }
    lines: dict[Element, Element] = {}
    for region in sorted(regions, key=lambda own: min(map(ranks.__getitem__, regions[own]), default=len(ranks))):
        block = converted(region, space, "TextBlock")
        lines |= {line: converted(line, block, "TextLine") for line in regions[region]}
    return root, [lines[line] for line in source.iter("TextLine")]


def _fill(line: Element, prediction: Prediction, outline: np.ndarray, scale: float = 1.0) -> None:
    """`scale` is the number of pixels to the document's unit."""

    def place(corners: Sequence[Sequence[float]] | np.ndarray) -> dict[str, str]:
        return _place(np.divide(corners, scale))

    line[:] = [child for child in line if child.tag not in ("String", "SP", "HYP")]
    if not prediction.characters:
        SubElement(line, "String", place(outline), CONTENT=prediction.text, WC=f"{prediction.confidence:.4f}")
    for is_space, group in groupby(prediction.characters or [], lambda character: character.text == " "):
        characters = list(group)
        word = SubElement(line, "SP" if is_space else "String", place([character.box for character in characters]))
        if not is_space:
            word.set("CONTENT", "".join(character.text for character in characters))
            word.set("WC", f"{np.prod([character.confidence for character in characters]):.4f}")
            for character in characters:
                SubElement(
                    word, "Glyph", place([character.box]), CONTENT=character.text, GC=f"{character.confidence:.4f}"
                )

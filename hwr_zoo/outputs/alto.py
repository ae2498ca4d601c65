"""Predictions as ALTO 4, with a box for each word and character."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hwr_zoo.data.formats.images import ImageFile
from hwr_zoo.data.formats.pages import PageLine, page_points
from hwr_zoo.data.formats.text_files import read_xml
from hwr_zoo.data.samples import Sample
from hwr_zoo.prediction import Prediction

_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"


def alto_document(results: list[tuple[Sample, Prediction]]) -> bytes:
    """One image's result, or the layout of a PAGE or ALTO file with the results of its lines."""
    first, prediction = results[0]
    if isinstance(first.content, PageLine):
        root, lines = _layout_of(first.content)
        for sample, prediction in results:
            assert isinstance(sample.content, PageLine)
            _fill(lines[sample.content.number], prediction, sample.content.polygon)
    else:
        writing = first.content.load()
        size = writing.shape[::-1] if isinstance(writing, np.ndarray) else np.vstack([(0, 0), *writing]).max(0)
        outline = np.array([(0, 0), size])
        root, space = _empty_page(
            str(first.content.path.resolve()) if isinstance(first.content, ImageFile) else "", size
        )
        block = SubElement(space, "TextBlock", _place(outline), ID="block")
        _fill(SubElement(block, "TextLine", _place(outline), ID="line"), prediction, outline)
    root.set("xmlns", _NAMESPACE)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _place(corners: Sequence[Sequence[float]] | np.ndarray) -> dict[str, str]:
    points = np.reshape(corners, (-1, 2)) if len(corners) else np.zeros((1, 2))
    values = *points.min(0), *np.ptp(points, axis=0)
    return {name: str(round(value)) for name, value in zip(("HPOS", "VPOS", "WIDTH", "HEIGHT"), values)}


def _empty_page(image: str, size: Sequence[float]) -> tuple[Element, Element]:
    """The root, and the print space that takes the blocks."""
    root, whole = Element("alto"), _place([(0, 0), size])
    description = SubElement(root, "Description")
    SubElement(description, "MeasurementUnit").text = "pixel"
    SubElement(SubElement(description, "sourceImageInformation"), "fileName").text = image
    page = SubElement(
        SubElement(root, "Layout"), "Page", ID="page", PHYSICAL_IMG_NR="1", WIDTH=whole["WIDTH"], HEIGHT=whole["HEIGHT"]
    )
    return root, SubElement(page, "PrintSpace", whole)


def _layout_of(line: PageLine) -> tuple[Element, list[Element]]:
    """The file that `line` is from as ALTO, and its lines in the file's order."""
    root = read_xml(line.document, keep_foreign=True)
    if root.tag != "alto":
        return _from_page(root, line.document, line.page_size)
    # Glyphs came with version 4, which an older schema would reject.
    if _NAMESPACE not in root.get(_SCHEMA_LOCATION, ""):
        root.attrib.pop(_SCHEMA_LOCATION, None)
    return root, list(root.iter("TextLine"))


def _from_page(source: Element, path: Path, size: tuple[int, int]) -> tuple[Element, list[Element]]:
    """PAGE's text regions and lines, with their names, outlines and baselines."""

    def listed(points: np.ndarray) -> str:
        return " ".join(str(round(value)) for value in points.ravel())

    def converted(element: Element, parent: Element, tag: str) -> Element:
        name, outline = element.get("id") or f"{parent.get('ID', 'block')}_{len(parent) + 1}", points(element, "Coords")
        own = SubElement(parent, tag, _place(outline), ID=name if re.match(r"[^\W\d]", name) else f"{tag}_{name}")
        if len(outline):
            SubElement(SubElement(own, "Shape"), "Polygon", POINTS=listed(outline))
        if len(baseline := points(element, "Baseline")):
            own.set("BASELINE", listed(baseline))
        return own

    def points(element: Element, tag: str) -> np.ndarray:
        return page_points(element, tag, str(path))

    root, space = _empty_page(next(source.iter("Page")).get("imageFilename", ""), size)
    lines: dict[Element, Element] = {}
    for region in source.iter():
        if region.tag == "TextRegion" or region.find("TextLine") is not None:
            block = converted(region, space, "TextBlock")
            lines |= {line: converted(line, block, "TextLine") for line in region.findall("TextLine")}
    return root, [lines[line] for line in source.iter("TextLine")]


def _fill(line: Element, prediction: Prediction, outline: np.ndarray) -> None:
    line[:] = [child for child in line if child.tag not in ("String", "SP", "HYP")]
    if not prediction.characters:
        SubElement(line, "String", _place(outline), CONTENT=prediction.text, WC=f"{prediction.confidence:.4f}")
    for is_space, group in groupby(prediction.characters or [], lambda character: character.text == " "):
        characters = list(group)
        word = SubElement(line, "SP" if is_space else "String", _place([character.box for character in characters]))
        if not is_space:
            word.set("CONTENT", "".join(character.text for character in characters))
            word.set("WC", f"{np.prod([character.confidence for character in characters]):.4f}")
            for character in characters:
                SubElement(
                    word, "Glyph", _place([character.box]), CONTENT=character.text, GC=f"{character.confidence:.4f}"
                )

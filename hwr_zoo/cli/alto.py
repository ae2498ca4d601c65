"""Predictions as ALTO 4, with a box for each word and character."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from hwr_zoo.data.formats.images import ImageFile
from hwr_zoo.data.formats.pages import PageLine
from hwr_zoo.data.samples import Sample
from hwr_zoo.prediction import Prediction


def _place(corners: Sequence[Sequence[float]] | np.ndarray) -> dict[str, str]:
    points = np.reshape(corners, (-1, 2)) if len(corners) else np.zeros((1, 2))
    values = *points.min(0), *np.ptp(points, axis=0)
    return {name: str(round(value)) for name, value in zip(("HPOS", "VPOS", "WIDTH", "HEIGHT"), values)}


def _extent(sample: Sample) -> np.ndarray:
    if isinstance(sample.content, PageLine):
        return sample.content.polygon
    writing = sample.content.load()
    return np.array([(0, 0), writing.shape[::-1]]) if isinstance(writing, np.ndarray) else np.vstack([(0, 0), *writing])


def alto_document(lines: list[tuple[Sample, Prediction]]) -> bytes:
    """One image's result, or those of all the lines of a page, which keep their names and outlines."""
    content = lines[0][0].content
    image = content.image if isinstance(content, PageLine) else content.path if isinstance(content, ImageFile) else None
    outlines = [_extent(sample) for sample, _ in lines]
    width, height = np.maximum(np.vstack(outlines).max(0), content.page_size if isinstance(content, PageLine) else 0)
    root = Element("alto", xmlns="http://www.loc.gov/standards/alto/ns-v4#")
    description = SubElement(root, "Description")
    SubElement(description, "MeasurementUnit").text = "pixel"
    SubElement(SubElement(description, "sourceImageInformation"), "fileName").text = str(
        Path(image or "").resolve() if image else ""
    )
    whole = _place([(0, 0, width, height)])
    page = SubElement(
        SubElement(root, "Layout"), "Page", ID="page", PHYSICAL_IMG_NR="1", WIDTH=whole["WIDTH"], HEIGHT=whole["HEIGHT"]
    )
    block = SubElement(SubElement(page, "PrintSpace", whole), "TextBlock", _place(np.vstack(outlines)), ID="block")
    for (sample, prediction), outline in zip(lines, outlines):
        name = sample.source.rpartition("#")[2] if isinstance(sample.content, PageLine) else "line"
        line = SubElement(block, "TextLine", _place(outline), ID=name if re.match(r"[^\W\d]", name) else f"line_{name}")
        if isinstance(sample.content, PageLine):
            SubElement(SubElement(line, "Shape"), "Polygon", POINTS=" ".join(map(str, outline.ravel())))
        _add_words(line, prediction, outline)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)


def _add_words(line: Element, prediction: Prediction, outline: np.ndarray) -> None:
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

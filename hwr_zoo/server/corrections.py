"""A page's confirmed lines as an ALTO 4 file. The format is released: docs/serve.md describes it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from hwr_zoo.errors import InputError
from hwr_zoo.io.regions import parse_points
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.locations import atomic
from hwr_zoo.prediction import Point

_NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"
NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Correction:
    """A confirmed line, or the confirmed `field` of a form.

    Only what `is_line` becomes a `TextLine`, and so is trained on. A tick, an empty field or one of several lines
    has its value in its tag instead.
    """

    id: str
    text: str
    outline: list[Point]
    baseline: list[Point] | None = None
    field: str | None = None
    is_line: bool = True


def write_corrections(path: Path, corrections: list[Correction], scan: Path, page: int, size: tuple[int, int]) -> None:
    """The file is whole and on the disk when this returns. Without corrections there is none."""
    if not corrections:
        path.unlink(missing_ok=True)
        return
    root = Element("alto", xmlns=_NAMESPACE)
    description = SubElement(root, "Description")
    SubElement(description, "MeasurementUnit").text = "pixel"
    name = Path(os.path.relpath(scan, path.parent)).as_posix()
    SubElement(SubElement(description, "sourceImageInformation"), "fileName").text = name
    if fields := [correction for correction in corrections if correction.field is not None]:
        SubElement(root, "Tags").extend(map(_tag, fields))
    extent = {"WIDTH": str(size[0]), "HEIGHT": str(size[1])}
    sheet = SubElement(SubElement(root, "Layout"), "Page", extent, ID="page", PHYSICAL_IMG_NR=str(page))
    SubElement(sheet, "PrintSpace", extent, HPOS="0", VPOS="0").extend(map(_block, corrections))
    ElementTree.indent(root)
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _tag(correction: Correction) -> Element:
    tag = Element("OtherTag", ID=f"tag_{correction.id}", TYPE="field", LABEL=correction.field or "")
    if not correction.is_line:
        tag.set("DESCRIPTION", correction.text)
    return tag


def _block(correction: Correction) -> Element:
    block = _shaped("TextBlock", f"block_{correction.id}", correction.outline)
    if correction.field is not None:
        block.set("TAGREFS", f"tag_{correction.id}")
    if correction.is_line:
        block.append(line := _shaped("TextLine", correction.id, correction.outline))
        line.set("CS", "true")
        if correction.baseline:
            line.set("BASELINE", _listed(correction.baseline))
        SubElement(line, "String", _box(correction.outline), CONTENT=correction.text)
    return block


def _shaped(tag: str, name: str, outline: list[Point]) -> Element:
    element = Element(tag, {"ID": name} | _box(outline))
    SubElement(SubElement(element, "Shape"), "Polygon", POINTS=_listed(outline))
    return element


def _box(outline: list[Point]) -> dict[str, str]:
    xs, ys = zip(*outline)
    values = min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)
    return dict(zip(("HPOS", "VPOS", "WIDTH", "HEIGHT"), map(str, values)))


def _listed(points: list[Point]) -> str:
    return " ".join(f"{x} {y}" for x, y in points)


def read_corrections(path: Path) -> list[Correction]:
    """What the file holds, in its order; nothing if there is no file."""
    if not path.exists():
        return []
    if (root := read_xml(path)).tag != "alto":
        raise InputError(f"{path}: is not an ALTO file")
    tags = {tag.get("ID"): tag for tag in root.iter("OtherTag") if tag.get("TYPE") == "field"}
    corrections = []
    for block in root.iter("TextBlock"):
        tag, lines = tags.get(block.get("TAGREFS")), block.findall("TextLine")
        field = None if tag is None else tag.get("LABEL")
        for line in lines:
            text = " ".join(string.get("CONTENT", "") for string in line.iter("String")).strip()
            baseline = _points(line.get("BASELINE", ""), path) or None
            corrections.append(Correction(line.get("ID", ""), text, _outline(line, path), baseline, field))
        if tag is not None and not lines:
            name, value = block.get("ID", "").removeprefix("block_"), tag.get("DESCRIPTION", "")
            corrections.append(Correction(name, value, _outline(block, path), None, field, is_line=False))
    if len({correction.id for correction in corrections} - {""}) < len(corrections):
        raise InputError(f"{path}: every line needs an ID that no other has")
    return corrections


def _outline(element: Element, path: Path) -> list[Point]:
    polygon = element.find("Shape/Polygon")
    if len(outline := _points("" if polygon is None else polygon.get("POINTS", ""), path)) < 3:
        raise InputError(f"{path}: {element.get('ID')} has no polygon")
    return outline


def _points(text: str, path: Path) -> list[Point]:
    return [(x, y) for x, y in parse_points(text, str(path)).round().astype(int).tolist()]

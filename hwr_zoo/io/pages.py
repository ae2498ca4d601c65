"""PAGE XML and ALTO: a page's text lines."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import images, notes
from hwr_zoo.io.finding import locate
from hwr_zoo.io.reading_order import ordered_lines
from hwr_zoo.io.regions import (
    Region,
    band_along,
    baseline_pitch,
    box_around,
    in_pixels,
    parse_points,
    upright_angle,
    writing_direction,
)
from hwr_zoo.samples import Sample
from hwr_zoo.text import canonical, is_right_to_left

IMAGE_PATH, PAGE_NUMBER = "imagePath", "pageNumber"
"""Where our own files keep what the image's bare name does not say."""
COLUMN_TAG, SIDEWAYS_TAG = "vertical_line", "sideways_line"
_UNITS_PER_INCH = {"mm10": 254, "inch1200": 1200}
_IMAGE_FOLDERS = "images image img imgs jpg jpeg png tif tiff scans pages Images OCR-D-IMG".split()
_SLACK_PIXELS = 2
_UNEVENNESS = 0.005
_LONE_LINE_ASPECT = 4
"""A baseline with no neighbour to measure by is taken to be this many times as long as its writing is high."""


@dataclass(frozen=True, eq=False)
class PageLine(Region):
    """Line `number`, from 0 in the file's order, of the XML `document`.

    `page_size` is the (width, height) that the document describes, or (0, 0). Like `polygon`, it has been
    multiplied by `scale`, the image's pixels to one of the document's units, across and down.
    """

    page_size: tuple[int, int]
    document: Path
    number: int
    scale: tuple[float, float] = (1.0, 1.0)

    def page_pixels(self) -> np.ndarray:
        page = super().page_pixels()
        if all(self.page_size) and max(abs(np.subtract(self.page_size, page.shape[1::-1]))) > _SLACK_PIXELS:
            raise InputError(
                f"{self.image}: is {page.shape[1::-1]} pixels, but its XML describes {self.page_size}, "
                "which has another shape: it was cropped or turned"
            )
        return page

    def fingerprint(self) -> bytes:
        return super().fingerprint() + str(self.page_size).encode()


def read_page(root: Element, path: Path) -> list[Sample]:
    """The lines of a parsed PAGE or ALTO file, in reading order. Each source is `path#id`."""
    pages, image = root.findall(".//Page"), page_image(root, path)
    scans = images.page_samples(image) if image.suffix.lower() in images.PAGED_SUFFIXES and image.is_file() else []
    if not pages or len(pages) > max(1, len(scans)):
        raise InputError(f"{path}: has {len(pages)} pages, but must describe one")
    numbers = {line: number for number, line in enumerate(root.iter("TextLine"))}
    samples = []
    for position, page in enumerate(pages, 1):
        if not (lines := ordered_lines(root, page)):
            notes.warn("%s: the page has no lines.", path)
            continue
        scan = _scan_of(page, position if len(pages) > 1 else _item(root, PAGE_NUMBER), scans, path)
        file = images.ImageFile(image, getattr(scan.content, "frame", None) if scan else None)
        scale, size = _scale(root, page, file, path)
        sources = [f"{path}#{line.get('ID') or line.get('id') or numbers[line] + 1}" for line in lines]
        for line, source, outline in zip(lines, sources, _outlines(lines, sources)):
            text = canonical(_alto_text(line) if root.tag == "alto" else _page_text(line))
            polygon, angle = in_pixels(outline * scale), _angle(line, outline, text, source)
            content = PageLine(image, polygon, size, path, numbers[line], scale, frame=file.frame, angle=angle)
            where = {"origin": content.origin, "page": scan.page if scan else 1}
            samples.append(Sample(source, content, text, label_source="PAGE or ALTO lines", **where))  # type: ignore[arg-type]
    return samples


def _angle(line: Element, outline: np.ndarray, text: str, source: str) -> float:
    """For a line of a page that lies on its side or upside down. Its outline and its baseline must agree on that."""
    direction = writing_direction(outline)
    if direction is None or is_right_to_left(text):
        return 0.0
    angle = upright_angle(outline, is_column(line), text)
    if abs(angle) < 45 or not len(baseline := baseline_of(line, source)):
        return 0.0
    along = baseline[-1] - baseline[0]
    return angle if along @ direction > 0.9 * np.hypot(*along) else 0.0


def is_column(line: Element) -> bool | None:
    """Whether a line's characters stand one under another, if it says."""
    marks = {*line.get("TAGREFS", "").split(), line.get("readingDirection"), line.get("BASEDIRECTION")}
    if marks & {COLUMN_TAG, "top-to-bottom", "ttb"}:
        return True
    return False if marks & {SIDEWAYS_TAG, "left-to-right", "ltr"} else None


def page_image(root: Element, path: Path) -> Path:
    """The image that a PAGE or ALTO file describes, or where it should be."""
    page = root.find(".//Page")
    name = root.findtext(".//fileName") or (page.get("imageFilename") if page is not None else None) or ""
    recorded = root.findtext(f".//fileIdentifier[@fileIdentifierLocation='{IMAGE_PATH}']") or _item(root, IMAGE_PATH)
    guesses = _image_guesses(path, name.strip())
    if recorded and re.split(r"[\\/]", recorded)[-1] == name:
        guesses = chain([Path(recorded)], guesses)
    found = next(filter(os.path.isfile, guesses), None)
    return found or (locate(path.parent, name) if name.strip() else path.with_suffix(".png"))


def _item(root: Element, name: str) -> str | None:
    """The value of a PAGE file's `MetadataItem`."""
    return next((item.get("value") for item in root.iter("MetadataItem") if item.get("name") == name), None)


def _image_guesses(path: Path, name: str) -> Iterator[Path]:
    base = re.split(r"[\\/]", name)[-1]
    above = path.parent.parent if path.parent.name not in ("", "..") else path.parent / ".."
    folders = [path.parent, above, *(top / subfolder for top in (path.parent, above) for subfolder in _IMAGE_FOLDERS)]
    if base and not base.lower().endswith(".xml"):
        yield from (locate(path.parent, name), locate(path.parent, base), locate(above, base), locate(above, name))
    stems = dict.fromkeys(filter(None, (base.rpartition(".")[0], path.stem, path.name.split(".")[0])))
    suffixes = sorted(images.SUFFIXES, key=lambda suffix: (suffix == ".pdf", suffix))
    for folder in filter(Path.is_dir, folders):
        yield from (
            folder / (stem + cased) for stem in stems for suffix in suffixes for cased in (suffix, suffix.upper())
        )


def _scan_of(page: Element, position: int | str | None, scans: list[Sample], path: Path) -> Sample | None:
    """Which page of a PDF or TIFF is described."""
    if len(scans) < 2:
        return scans[0] if scans else None
    number = page.get("PHYSICAL_IMG_NR", str(position)).removesuffix(".0")
    if not (number.isdecimal() and 1 <= int(number) <= len(scans)):
        raise InputError(f"{path}: its image has {len(scans)} pages, and PHYSICAL_IMG_NR names none of them")
    return scans[int(number) - 1]


def _scale(
    root: Element, page: Element, file: images.ImageFile, path: Path
) -> tuple[tuple[float, float], tuple[int, int]]:
    """Pixels to the document's unit, and the page's size in pixels as the document has it."""
    names = ("WIDTH", "HEIGHT") if root.tag == "alto" else ("imageWidth", "imageHeight")
    (stated,) = _attribute_points(page, names, str(path))
    unit = (root.findtext(".//MeasurementUnit") or "").strip().lower()
    if unit not in ("", "pixel", *_UNITS_PER_INCH):
        raise InputError(f"{path}: measures in {unit}; export it in pixels")
    as_stated = (1.0, 1.0), (round(stated[0]), round(stated[1]))
    try:
        actual, stretch = np.array(file.size), file.stretch
    except InputError:
        return as_stated  # Each line reports the image when it is loaded.
    if stretch != (1, 1) and max(abs(stated * stretch - actual)) <= _SLACK_PIXELS:
        return stretch, (int(actual[0]), int(actual[1]))
    if (stated > 0).all():
        scale = float(actual.sum() / stated.sum())
        even = max(abs(stated * scale - actual)) <= max(_SLACK_PIXELS, scale, _UNEVENNESS * actual.max())
        if max(abs(stated - actual)) <= _SLACK_PIXELS or not even:
            return as_stated
        if unit not in _UNITS_PER_INCH:
            notes.inform("%s: the image is %s times the size described; the lines are scaled.", path, f"{scale:.3g}")
        return (scale, scale), (int(actual[0]), int(actual[1]))
    if root.tag != "alto" or unit == "pixel":
        return (1.0, 1.0), (0, 0)
    if not unit:
        taken = "mm10, as ALTO prescribes" if file.dpi else "pixels, as its image has no resolution"
        notes.warn("%s: states neither a unit nor the page's size; taking %s.", path, taken)
    elif not file.dpi:
        raise InputError(
            f"{path}: measures in {unit}, but gives no page size and its image no dpi; export it in pixels"
        )
    scale = file.dpi / _UNITS_PER_INCH[unit or "mm10"] if file.dpi else 1.0
    return (scale, scale), (0, 0)


def _page_points(element: Element, tag: str, source: str) -> np.ndarray:
    """The points [points, 2] of a PAGE element's `Coords` or `Baseline`."""
    points = " ".join(child.get("points", "") for child in element.findall(tag))
    points += "".join(f" {point.get('x')},{point.get('y')}" for point in element.findall(f"{tag}/Point"))
    return parse_points(points, source)


def _attribute_points(element: Element, names: tuple[str, ...], source: str) -> np.ndarray:
    return parse_points(" ".join((element.get(name) or "0").replace(",", ".") for name in names), source)


def _outlines(lines: list[Element], sources: list[str]) -> list[np.ndarray]:
    """Each line's own outline, or else one made from its words or its baseline; [0, 2] if it has none of these."""
    outlines = [outline_of(line, source) for line, source in zip(lines, sources)]
    if all(len(outline) for outline in outlines):
        return outlines
    baselines = [baseline_of(line, source) for line, source in zip(lines, sources)]
    pitch = baseline_pitch([baseline for baseline in baselines if len(baseline)])
    for index, baseline in enumerate(baselines):
        if len(baseline) and not len(outlines[index]):
            length = float(np.hypot(*(baseline[-1] - baseline[0])))
            outlines[index] = band_along(baseline, pitch or length / _LONE_LINE_ASPECT)
    return outlines


def outline_of(element: Element, source: str) -> np.ndarray:
    shape = element.find("Shape/Polygon")
    corner, size = _attribute_points(element, ("HPOS", "VPOS", "WIDTH", "HEIGHT"), source)
    drawn = _page_points(element, "Coords", source) if shape is None else parse_points(shape.get("POINTS", ""), source)
    for points in (drawn, np.array([corner, corner + size])):
        if len(points) and np.ptp(points, axis=0).all():
            return points if len(points) > 2 else box_around(points)
    words = [
        outline_of(word, source) for word in element if element.tag == "TextLine" and word.tag in ("Word", "String")
    ]
    points = np.concatenate([np.zeros((0, 2)), *words])
    return box_around(points) if len(points) else points


def baseline_of(line: Element, source: str) -> np.ndarray:
    stated = line.get("BASELINE", "").strip()
    if re.fullmatch(r"[\d.]+", stated):  # Before ALTO 4.2, it is a height.
        left, width = _attribute_points(line, ("HPOS", "WIDTH"), source)[0]
        stated = f"{left} {stated} {left + width} {stated}"
    points = parse_points(stated, source) if stated else _page_points(line, "Baseline", source)
    return points if len(points) and (points[0] != points[-1]).any() else points[:0]


def _alto_text(line: Element) -> str:
    marks = {"String": lambda text: f" {text}", "HYP": lambda text: text.replace("\xad", "-")}
    return "".join(marks.get(child.tag, str)(child.get("CONTENT", "")) for child in line)


def _page_text(line: Element) -> str:
    readings = sorted(line.findall("TextEquiv"), key=lambda reading: reading.get("index", "").zfill(9))
    line_text = (readings[0].findtext("Unicode") or readings[0].findtext("PlainText") or "") if readings else ""
    return (
        line_text
        if line_text.strip()
        else " ".join(word.findtext("TextEquiv/Unicode", "") for word in line.findall("Word"))
    )

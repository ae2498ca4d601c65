"""PAGE XML and ALTO: text lines, cut from their page by polygon."""

import re
import threading
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import cv2
import numpy as np

from hwr_zoo.data.cache import digest
from hwr_zoo.data.formats import images
from hwr_zoo.data.formats.manifests import locate
from hwr_zoo.data.formats.text_files import read_bytes
from hwr_zoo.data.samples import Sample
from hwr_zoo.errors import InputError
from hwr_zoo.features.ink import Picture
from hwr_zoo.text import canonical

_decoding = threading.Lock()


@lru_cache(maxsize=2)
def _page(path: Path, stamp: int) -> Picture:
    return images.ImageFile(path).load()


@lru_cache(maxsize=2)
def _page_digest(path: Path, stamp: int) -> bytes:
    return digest(read_bytes(path))


@dataclass(frozen=True, eq=False)
class PageLine:
    """Line `number`, from 0, of the XML `document`, which says that the page is `page_size` (width, height), or (0, 0).

    `polygon` is [points, 2].
    """

    image: Path
    polygon: np.ndarray
    page_size: tuple[int, int]
    document: Path
    number: int

    def load(self) -> Picture:
        with _decoding:
            page = _page(self.image, self._stamp())
        if all(self.page_size) and max(abs(np.subtract(self.page_size, page.shape[::-1]))) > 2:
            raise InputError(f"{self.image}: is {page.shape[::-1]} pixels, but its XML describes {self.page_size}")
        if len(self.polygon) < 3:
            raise InputError("the line has no outline")
        (x0, y0), (x1, y1) = self.polygon.min(0), self.polygon.max(0)
        crop = page[y0 : y1 + 1, x0 : x1 + 1]
        if not crop.size:
            raise InputError(f"the line lies outside {self.image}")
        inside = cv2.fillPoly(np.zeros_like(crop), [self.polygon - self.polygon.min(0)], 1).view(bool)
        return np.where(inside, crop, np.uint8(np.median(crop[inside] if inside.any() else crop)))

    def fingerprint(self) -> bytes:
        return _page_digest(self.image, self._stamp()) + self.polygon.tobytes() + str(self.page_size).encode()

    def _stamp(self) -> int:
        return self.image.stat().st_mtime_ns if self.image.exists() else 0


def read_page(root: Element, path: Path) -> list[Sample]:
    """The lines of a parsed PAGE or ALTO file. Each source is `path#id`."""
    alto = root.tag == "alto"
    pages = root.findall(".//Page")
    if len(pages) != 1:
        raise InputError(f"{path}: has {len(pages)} pages, but must describe one")
    if (unit := (root.findtext(".//MeasurementUnit") or "pixel").strip()) != "pixel":
        raise InputError(f"{path}: measures in {unit}; export it in pixels")
    name = root.findtext(".//fileName", "") if alto else pages[0].get("imageFilename", "")
    image, samples = _find_image(path, name), []
    size = _numbers(pages[0], ("WIDTH", "HEIGHT") if alto else ("imageWidth", "imageHeight"), str(path))
    for number, line in enumerate(root.iter("TextLine")):
        source = f"{path}#{line.get('ID') or line.get('id') or number + 1}"
        polygon, text = _alto_line(line, source) if alto else _page_line(line, source)
        polygon = polygon.round().clip(0, images.MAX_SIDE).astype(np.int32)
        x, y = polygon.min(0) if len(polygon) else (0, 0)
        content = PageLine(image, polygon, (round(size[0]), round(size[1])), path, number)
        samples.append(Sample(source, content, canonical(text), origin=(int(x), int(y))))
    return samples


def _find_image(path: Path, name: str) -> Path:
    base = re.split(r"[\\/]", name.strip())[-1]
    stems = path.stem, path.name.split(".")[0]
    guesses = [locate(path.parent, name), locate(path.parent, base), locate(path.parent.parent, base)]
    guesses += [path.with_name(stem + suffix) for stem in stems for suffix in sorted(images.SUFFIXES)]
    return next((guess for guess in guesses if guess.is_file()), guesses[0])


def _floats(text: str, source: str) -> np.ndarray:
    try:
        values = np.array(text.replace(",", " ").split(), float)
    except ValueError as error:
        raise InputError(f"{source}: {text[:40]!r} is not a list of coordinates") from error
    if len(values) % 2 or not np.isfinite(values).all():
        raise InputError(f"{source}: {text[:40]!r} is not a list of x and y pairs")
    return values


def _numbers(element: Element, names: tuple[str, ...], source: str) -> np.ndarray:
    return _floats(" ".join(element.get(name) or "0" for name in names), source)


def _alto_line(line: Element, source: str) -> tuple[np.ndarray, str]:
    words = [" " + child.get("CONTENT", "") if child.tag == "String" else child.get("CONTENT", "") for child in line]
    if (shape := line.find("Shape/Polygon")) is not None:
        return _floats(shape.get("POINTS", ""), source).reshape(-1, 2), "".join(words)
    x, y, width, height = _numbers(line, ("HPOS", "VPOS", "WIDTH", "HEIGHT"), source)
    return np.array([[x, y], [x + width, y], [x + width, y + height], [x, y + height]]), "".join(words)


def page_points(element: Element, tag: str, source: str) -> np.ndarray:
    """The points [points, 2] of a PAGE element's `Coords` or `Baseline`."""
    points = " ".join(child.get("points", "") for child in element.findall(tag))
    points += "".join(f" {point.get('x')},{point.get('y')}" for point in element.findall(f"{tag}/Point"))
    return _floats(points, source).reshape(-1, 2)


def _page_line(line: Element, source: str) -> tuple[np.ndarray, str]:
    readings = sorted(line.findall("TextEquiv"), key=lambda reading: reading.get("index", "").zfill(9))
    words = (word.findtext("TextEquiv/Unicode", "") for word in line.findall("Word"))
    text = readings[0].findtext("Unicode", "") if readings else " ".join(words)
    return page_points(line, "Coords", source), text

"""Sets of real writing for the benchmark that are no split of a corpus as it stands."""

import csv
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from hwr_zoo.data.corpora.french import CONSENT, sheets
from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.pages import page_image
from hwr_zoo.io.regions import Region, box_around, in_pixels
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.samples import Held, Sample, decoded

_DIGIT_STRINGS = 500
_PRINTED_LINES = CONSENT.replace("recherche ", "recherche\n").splitlines()
_SHEET_WIDTH = 1275
"""The print is looked for in a sheet of so many pixels."""


def by_rectangle(samples: list[Sample]) -> list[Sample]:
    return [
        replace(sample, content=Region(region.image, box_around(region.polygon)))
        for sample in samples
        if isinstance(region := sample.content, Region)
    ]


def reduced(samples: list[Sample], across: int) -> list[Sample]:
    """Each picture with `across` pixels on its shorter side."""
    pictures = [np.asarray(decoded(sample.content)) for sample in samples]
    scales = [min(1.0, across / min(picture.shape[:2])) for picture in pictures]
    return [
        replace(sample, content=Held(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)))
        for sample, picture, scale in zip(samples, pictures, scales)
    ]


def digit_strings(characters: list[Sample]) -> list[Sample]:
    """Strings of 4 to 10 real digits at EMNIST's own size, set side by side with uneven gaps and heights."""
    rng, digits, strings = np.random.default_rng(0), [sample for sample in characters if sample.text.isdigit()], []
    for number in range(_DIGIT_STRINGS):
        chosen, parts = [digits[index] for index in rng.integers(len(digits), size=rng.integers(4, 11))], []
        for digit in chosen:
            ink = np.asarray(digit.content.load())
            ink = ink if ink.mean() < 128 else ~ink
            columns, lift = np.flatnonzero(ink.max(0) > 64), int(rng.integers(0, 5))
            margins = (2 + lift, 6 - lift), (int(rng.integers(1, 9)), 0)
            parts.append(np.pad(ink[:, columns[0] : columns[-1] + 1], margins))
        picture = ~np.pad(np.hstack(parts), ((0, 0), (2, 6)))
        strings.append(Sample(f"digits/{number}", Held(picture), "".join(digit.text for digit in chosen)))
    return strings


def _printed_outlines(sheet: np.ndarray) -> list[np.ndarray]:
    """The two topmost long, unbroken and narrow bars of ink. Ruling is thinner, and handwriting has gaps."""
    scale = _SHEET_WIDTH / sheet.shape[1]
    ink = cv2.resize(sheet[: len(sheet) // 5], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) < 190
    bars = cv2.morphologyEx(ink.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((1, 21), np.uint8))
    bars = cv2.morphologyEx(bars, cv2.MORPH_OPEN, np.ones((5, 31), np.uint8))
    outlines = []
    for contour in cv2.findContours(bars, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        x, y = contour[:, 0].T
        if np.ptp(x) > 0.6 * _SHEET_WIDTH:
            ends = np.array([x.min() - 14, x.max() + 14])
            middle = np.column_stack([ends, np.polyval(np.polyfit(x, y, 1), ends)])
            outlines.append(in_pixels(np.concatenate([middle - (0, 10), middle[::-1] + (0, 10)]) / scale))
    return sorted(outlines, key=lambda outline: outline[:, 1].mean())[:2]


def printed_consent(split: str) -> list[Sample]:
    """The two printed lines at the top of `copiste`'s `imp_` sheets, which have no outline in its ALTO."""
    samples = []
    for path in sheets("copiste", split):
        if path.name.startswith("imp_"):
            image = page_image(read_xml(path), path)
            if len(outlines := _printed_outlines(ImageFile(image).load())) == len(_PRINTED_LINES):
                samples += [Sample(str(image), Region(image, o), text) for o, text in zip(outlines, _PRINTED_LINES)]
    return samples


def write_pictures(samples: list[Sample], folder: Path) -> list[Path]:
    """A file for each sample, in colour if it has any, and `labels.csv`."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number:05}.png" for number in range(len(samples))]
    for sample, path in zip(samples, paths):
        pixels = np.asarray(decoded(sample.content))
        cv2.imwrite(str(path), pixels[..., ::-1] if pixels.ndim == 3 else pixels)
    with (folder / "labels.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("file", "text"), *((path.name, s.text) for path, s in zip(paths, samples))])
    return paths

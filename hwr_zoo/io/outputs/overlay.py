"""Pictures of inputs with what was read in them."""

import io
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hwr_zoo.evaluation import figures
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.regions import Region
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample

_LONG_SIDE = 1600
_COLOURS = ("#0072b2", "#d55e00")
_WARNING = "#cc00a0"
_LABEL = 18


def as_png(picture: Image.Image) -> bytes:
    picture.save(file := io.BytesIO(), "PNG", compress_level=3)
    return file.getvalue()


def line_overlay(sample: Sample, prediction: Prediction) -> Image.Image:
    if isinstance(sample.content, Region):
        sample = replace(sample, content=replace(sample.content, angle=0.0))  # The boxes are as on the page.
    return figures.captioned(figures.overlay(sample, prediction), prediction.text)


def page_overlay(page: PageResult, needs_check: Callable[[Prediction], bool] = lambda line: False) -> Image.Image:
    """The page, with each line or field outlined and numbered at its start, beside the numbered readings."""
    scale = min(2, _LONG_SIDE / max(page.picture.shape))
    width, height = (max(1, round(side * scale)) for side in page.picture.shape[1::-1])
    picture = Image.fromarray(page.picture).resize((width, height), Image.Resampling.BICUBIC).convert("RGB")
    pen, font, rows = ImageDraw.Draw(picture), ImageFont.load_default(_LABEL), []
    for index, line in enumerate(page.predictions, 1):
        number, outline = line.line or index, scale * np.array(line.outline)
        colour = _COLOURS[needs_check(line) if line.field else index % 2]
        pen.polygon(outline.ravel().tolist(), outline=colour, width=2)
        start = tuple(np.clip((outline[0] + outline[-1]) / 2, (2 * _LABEL, _LABEL), None))
        pen.text(start, str(number), "white", font, "rm", stroke_width=4, stroke_fill=colour)
        first, *others = line.text.split("\n")
        heading = f"{number:2} {line.field}: " if line.field else f"{number:2} "
        rows += [f"{heading}{first}  CHECK" if needs_check(line) else heading + first, *(f"   {row}" for row in others)]
    for warning in page.warnings:
        pen.rectangle([scale * value for value in warning.box], outline=_WARNING, width=3)
        rows.append(f" ! {warning.message}")
    captions = [figures.captioned(Image.new("RGB", (1, 0)), row) for row in rows]
    tops = np.cumsum([0, *(caption.height for caption in captions)]).tolist()
    size = width + max((caption.width for caption in captions), default=0), max(height, tops[-1])
    sheet = Image.new("RGB", size, "white")
    sheet.paste(picture)
    for caption, top in zip(captions, tops):
        sheet.paste(caption, (width, top))
    return sheet

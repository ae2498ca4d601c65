"""A picture of a page with its lines, their order and their readings."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hwr_zoo.evaluation import figures
from hwr_zoo.io.outputs.page_result import PageResult

_LONG_SIDE = 1600
_COLOURS = ("#0072b2", "#d55e00")
_LABEL = 18


def page_overlay(page: PageResult) -> Image.Image:
    """The page, with each line outlined and numbered at its start, beside the numbered readings."""
    scale = min(2, _LONG_SIDE / max(page.picture.shape))
    width, height = (max(1, round(side * scale)) for side in page.picture.shape[::-1])
    picture = Image.fromarray(page.picture).resize((width, height), Image.Resampling.BICUBIC).convert("RGB")
    pen, font, rows = ImageDraw.Draw(picture), ImageFont.load_default(_LABEL), []
    for number, line in enumerate(page.predictions, 1):
        colour, outline = _COLOURS[number % 2], scale * np.array(line.outline)
        pen.polygon(outline.ravel().tolist(), outline=colour, width=2)
        start = tuple(np.clip((outline[0] + outline[-1]) / 2, (2 * _LABEL, _LABEL), None))
        pen.text(start, str(number), "white", font, "rm", stroke_width=4, stroke_fill=colour)
        rows.append(figures.captioned(Image.new("RGB", (1, 0)), f"{number:2} {line.text}"))
    tops = np.cumsum([0, *(row.height for row in rows)]).tolist()
    sheet = Image.new("RGB", (width + max((row.width for row in rows), default=0), max(height, tops[-1])), "white")
    sheet.paste(picture)
    for row, top in zip(rows, tops):
        sheet.paste(row, (width, top))
    return sheet

"""Pages with made-up results, for the tests of the writers."""

import cv2
import numpy as np

from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.outputs.writers import Writer
from hwr_zoo.prediction import Character, Prediction, Word
from hwr_zoo.words import word_spans

LATIN = ["Dear Anna, we arrived in Łódź", "on Monday & the <weather> is", "very fine. Write", "soon"]
JAPANESE = ["今日は朝から雨が降っています", "駅の近くで𠮷田に会いました", "はい", "山の上から海が見えました"]
SIDE, HEIGHT = 600, 30


def lines_of(texts, vertical=False, degrees=0):
    """Lines on a square page that has then been turned `degrees` anticlockwise."""
    turn = cv2.getRotationMatrix2D(((SIDE - 1) / 2,) * 2, degrees, 1)
    lines = []
    for number, text in enumerate(texts):
        step = 14 if text[0].isascii() else HEIGHT

        def points(start, stop, depths=(0, 0, 1, 1), number=number, step=step):
            along = 80 + step * np.array([start, stop, stop, start])
            across = 80 + 50 * number + HEIGHT * np.array(depths)
            places = np.column_stack([SIDE - across, along] if vertical else [along, across])
            return [tuple(point) for point in (places @ turn[:, :2].T + turn[:, 2]).round().astype(int).tolist()]

        def box(start, stop, points=points):
            return (*np.min(points(start, stop), 0).tolist(), *np.max(points(start, stop), 0).tolist())

        lines.append(
            Prediction(
                "",
                text,
                0.5,
                characters=[Character(character, box(at, at + 1), 0.9) for at, character in enumerate(text)],
                words=[Word(text[start:stop], box(start, stop), 0.8) for start, stop in word_spans(text)],
                line=number + 1,
                box=box(0, len(text)),
                outline=points(0, len(text)),
                baseline=points(0, len(text), [0.5 if vertical else 0.75] * 4)[:2],
                vertical=vertical,
            )
        )
    return lines


def page_of(sample, lines):
    page = PageResult(sample, sample.content.load())
    page.blocks.append([Prediction(**vars(line) | {"source": page.file, "page": sample.page}) for line in lines])
    return page


def written(pages, form, output, **options):
    (writer := Writer(form, output, **options)).write_pages(pages)
    return writer.written

"""Pages of synthetic Japanese writing, with the place of every line."""

from functools import cache

import cv2
import numpy as np

from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import written

TEXTS = (
    "今日は朝から雨が降っています",
    "駅の近くで友だちに会いました",
    "明日の会議は午後からです",
    "新しい本を読みたい",
    "山の上から海が見えました",
)


@cache
def line(text, vertical=False, size=56):

    picture = written(text, [text], "sheets", kanjivg_hand("".join(sorted(set(text)))), vertical).content.load()
    scale = size / picture.shape[int(vertical)]
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def sheet(texts=TEXTS, vertical=False, pitch=80):
    """A page, and each line's box in reading order."""
    page, boxes = np.full((900, 900), 255, np.uint8), []
    for number, text in enumerate(texts):
        picture = line(text, vertical)
        x, y = (760 - number * pitch, 60) if vertical else (60, 80 + number * pitch)
        page[y : y + picture.shape[0], x : x + picture.shape[1]] = picture
        boxes.append((x, y, x + picture.shape[1], y + picture.shape[0]))
    return page, np.array(boxes)


def holding(boxes, points):
    """The number of the box that holds each point, or None."""
    inside = [np.flatnonzero(((boxes[:, :2] < point) & (point < boxes[:, 2:])).all(1)) for point in points]
    return [int(found[0]) if len(found) else None for found in inside]

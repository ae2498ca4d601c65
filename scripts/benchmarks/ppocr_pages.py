"""PP-OCRv6 small on whole pages: its detector, with RapidOCR's default settings, and then its line reader."""

from functools import cache
from typing import Any

import cv2
import numpy as np

from benchmarks.ppocr import read_lines, session
from hwr_zoo.layout.order import reading_order
from hwr_zoo.preprocessing.line_geometry import LineGeometry

_LONGEST_SIDE = 2000


@cache
def _detector() -> Any:
    return session("PP-OCRv6_det_small")


def read_page(grey: np.ndarray) -> list[tuple[np.ndarray, str]]:
    """Each line's corners [4, 2] and text. They get our reading order, as RapidOCR's own only sorts by height."""
    from rapidocr.ch_ppocr_det.utils import DBPostProcess, DetPreProcess
    from rapidocr.utils.process_img import get_rotate_crop_image

    scale = min(1.0, _LONGEST_SIDE / max(grey.shape))
    page = cv2.cvtColor(cv2.resize(grey, None, fx=scale, fy=scale), cv2.COLOR_GRAY2BGR)
    (chances,) = _detector().run(None, {_detector().get_inputs()[0].name: DetPreProcess(736, "min")(page)})
    trace = DBPostProcess(thresh=0.3, box_thresh=0.5, unclip_ratio=1.6, use_dilation=True)
    boxes = [np.array(box, np.float32) for box in trace(chances, page.shape[:2])[0]]
    lines = [LineGeometry((box[:2] + box[:1:-1]) / 2, float(np.hypot(*(box[3] - box[0])))) for box in boxes]
    boxes = [boxes[index] for block in reading_order(lines, np.array([1.0, 0.0])) for index in block]
    texts = read_lines([get_rotate_crop_image(page, box) for box in boxes])
    return [(box / scale, text) for box, text in zip(boxes, texts)]

"""Printed text: whole lines, captions beside handwriting, and small text in another row."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from hwr_zoo.synthesis.augmentation.form_lines import overlay
from hwr_zoo.synthesis.engine.setting import MARGIN, InkedLine
from hwr_zoo.synthesis.letterforms.forms import BASELINE
from hwr_zoo.synthesis.letterforms.print_faces import EM, JAPANESE_FACES, LATIN_FACES, printed_glyph
from hwr_zoo.synthesis.noise import Rng, log_uniform
from hwr_zoo.text import is_square

TURNED_IN_COLUMNS = "ー〜…「」『』【】()[]<>-=→←⇒:~〈〉《》"
_RAISED_IN_COLUMNS = dict.fromkeys("、。", 0.55) | dict.fromkeys("ぁぃぅぇぉっゃゅょァィゥェォッャュョ", 0.1)
"""How many ems these move up and to the right."""


def random_face(text: str, rng: Rng) -> str:
    faces = JAPANESE_FACES if any(map(is_square, text)) else LATIN_FACES
    return faces[rng.integers(len(faces))]


def typeset(text: str, size: float, rng: Rng, vertical: bool = False, face: str | None = None) -> InkedLine:
    """`text` in print of `size` pixels to the em, with margins and a baseline like those of `ink_line`."""
    face = face or random_face(text, rng)
    tracking = EM * (rng.uniform(0.1, 0.5) if rng.random() < 0.03 else rng.uniform(-0.02, 0.05))
    space, typewriter = EM * rng.uniform(0.25, 0.6), rng.random() < 0.12
    masks, corners, x, top = [], [], EM * MARGIN, EM * MARGIN
    for character in text:
        if character.isspace():
            x += space + tracking
            continue
        mask, left, rise, advance = printed_glyph(face, character)
        along, across = float(left), EM * BASELINE + rise
        if vertical and character in TURNED_IN_COLUMNS:
            mask, across = mask[::-1], EM - across - len(mask)
        elif vertical:
            shift = EM * _RAISED_IN_COLUMNS.get(character, 0)
            mask, along, across, advance = mask.T, across - shift, along + (EM - advance) / 2 + shift, EM
        if typewriter:
            mask, across = (mask * rng.uniform(0.6, 1)).astype(np.uint8), across + rng.normal(0, 0.015 * EM)
        masks.append(mask)
        corners.append((int(x + along), int(top + across)))
        x += advance + tracking
    boxes = np.array([(x, y, x + mask.shape[1], y + len(mask)) for mask, (x, y) in zip(masks, corners)])
    sheet = np.zeros((int(EM * (1 + 2 * MARGIN)), int(boxes[:, 2].max() + EM * MARGIN)), np.uint8)
    for mask, (x0, y0, x1, y1) in zip(masks, boxes):
        np.maximum(sheet[y0:y1, x0:x1], mask, out=sheet[y0:y1, x0:x1])
    if rng.random() < 0.15:  # Ink spreads.
        sheet = cv2.addWeighted(sheet, 0.4, cv2.dilate(sheet, np.ones((2, 2), np.uint8)), 0.6, 0)
    scale = size / EM * np.array([np.exp(rng.normal(0, 0.06)), 1])
    shape = np.maximum(1, np.round(scale * sheet.shape[::-1])).astype(int)
    ink = cv2.resize(sheet, shape.tolist(), interpolation=cv2.INTER_AREA if size < 0.7 * EM else cv2.INTER_LINEAR)
    return InkedLine(ink * np.float32(1 / 255), boxes * np.tile(scale, 2), np.ones(len(boxes), bool))


def small_print(text: str, height: float, rng: Rng, vertical: bool = False) -> np.ndarray:
    """The ink of `text` with no margin. With all but `height` given, this is a `Caption`."""
    ink, boxes, _ = typeset(text, max(7.0, 1.15 * height), rng, vertical)
    (x0, y0), (x1, y1) = boxes[:, :2].min(0).astype(int), boxes[:, 2:].max(0).astype(int) + 1
    return ink[y0:y1, x0:x1]


def with_print(
    pieces: Sequence[tuple[str, bool]], write: Callable[[str], InkedLine], size: float, rng: Rng, vertical: bool = False
) -> InkedLine:
    """One row of `pieces`, each a text and whether it is printed. `write` inks the others, in cells of `size` pixels.

    The print is in one face, mostly smaller than the writing, and not quite level with it. A space at the end of a
    piece, or at the start of the next, keeps them well apart.
    """
    face = random_face("".join(text for text, printed in pieces if printed), rng)
    em, level, shade = size * rng.uniform(0.42, 1.0), size * rng.normal(0.08, 0.13), log_uniform(rng, 0.65, 2.4)
    lines, corners, reached, previous = [], [], size * MARGIN, ""
    for text, printed in pieces:
        line = typeset(text.strip(), em, rng, vertical, face) if printed else write(text.strip())
        if previous:
            spaced = previous[-1].isspace() or text[0].isspace()
            reached += size * ((0.35 if spaced else 0.05) + 1.2 * rng.random() ** 2.5)
        (x0, y0), (x1, y1) = np.nanmin(line.boxes[:, :2], 0), np.nanmax(line.boxes[:, 2:], 0)
        y = size * (MARGIN + 0.6) + (level - em * (MARGIN + 0.5) if printed else -(y0 + y1) / 2)
        lines.append(line._replace(ink=line.ink * np.float32(min(1, shade if printed else 1 / shade))))
        corners.append((int(reached - x0), int(y)))
        reached, previous = reached + x1 - x0, text
    ink = np.zeros((int(size * (1.2 + 2 * MARGIN)), int(reached + size * MARGIN)), np.float32)
    for line, corner in zip(lines, corners):
        overlay(ink, line.ink, *corner)
    boxes = np.concatenate([line.boxes + 2 * corner for line, corner in zip(lines, corners)])
    return InkedLine(ink, boxes, np.repeat([printed for _, printed in pieces], [len(line.boxes) for line in lines]))

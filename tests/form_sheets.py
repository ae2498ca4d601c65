"""A small synthetic form, and a reader of fields that keeps the pictures which it is given."""

import cv2
import numpy as np
from benchmarks.drawn_forms import MM, Form

from hwr_zoo.layout.forms.reading import FieldReaders, FormReader
from hwr_zoo.layout.forms.template import load_template
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Held, Sample


def small_form(title="Order for the spring catalogue", labels=("Family name", "Town or village", "Weight")):
    """Three cells that touch, each with its number inside, and two check boxes."""
    form = Form((148, 105))
    form.text(12, 12, title, 6)
    for index, (name, label) in enumerate(zip(("name", "town", "weight"), labels)):
        form.text(12, 31 + 13 * index, label, 4)
        form.frame(box := (48, 25 + 13 * index, 128, 38 + 13 * index))
        form.text(50, 31 + 13 * index, f"({index + 1})", 4)
        form.add(name, "words", box, (10, 0, 12, 0))
    form.text(120, 58, "kg", 4)
    form.check_box("post", 12, 75, "Send it by post")
    form.check_box("news", 80, 75, "Keep me informed")
    return form


def written_on(form, *words):
    """The sheet with each (text, x, y) of `words`, in millimetres to the baseline's start, and the words' boxes."""
    sheet, boxes = form.blank, []
    for text, x, y in words:
        ink = np.zeros(sheet.shape[:2], np.uint8)
        cv2.putText(
            ink, text, (round(x * MM), round(y * MM)), cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, 1.6, 255, 2, cv2.LINE_AA
        )
        sheet = np.minimum(sheet, 255 - ink[..., None] // 5 * 4)
        left, top, width, height = cv2.boundingRect(ink)
        boxes.append(np.array([left, top, left + width, top + height]))
    return sheet, boxes


def read_sheets(template, pictures):
    """Each sheet's fields by name. The text of a field with writing says whether print was to be dropped from it."""

    def lines(field, pictures, with_print):
        return [Prediction("", "mixed" if with_print else "writing", 0.5, details={"picture": p}) for p in pictures]

    reader = FormReader(load_template(template), FieldReaders(lines, lambda *_: []))
    samples = [Sample(f"sheet {number}", Held(picture)) for number, picture in enumerate(pictures)]
    reader.learn(samples)
    return [{field.field: field for field in reader.read(sample).predictions} for sample in samples]


def writing_box(field):
    (outline,) = field.details["lines"]
    return np.concatenate([np.min(outline, 0), np.max(outline, 0)])

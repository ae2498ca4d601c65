"""Predictions as the rows of a table, or as lines of text."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hwr_zoo.io.form_tables import LEADING_COLUMNS, TRAILING_COLUMNS
from hwr_zoo.prediction import Point, Prediction

Cell = str | int | float
_LINE_COLUMNS = (
    "source text confidence check alternatives error page line outline folder free_text vertical printed".split()
)


@dataclass(frozen=True)
class Records:
    """With `fields`, a form's, a table has a row for each sheet. Each method takes one input's predictions."""

    min_confidence: float | None = None
    fields: Sequence[str] = ()

    @property
    def header(self) -> list[str]:
        return [*LEADING_COLUMNS, *self.fields, *TRAILING_COLUMNS] if self.fields else _LINE_COLUMNS

    def needs_check(self, prediction: Prediction) -> bool:
        return self.min_confidence is not None and prediction.confidence < self.min_confidence

    def text(self, predictions: list[Prediction]) -> str:
        return "".join(self._text_line(prediction) for prediction in predictions if prediction.error is None)

    def _text_line(self, prediction: Prediction) -> str:
        cells = [f"{prediction.source}#page={prediction.page}" if (prediction.page or 1) > 1 else prediction.source]
        if prediction.field is not None:
            cells.append(prediction.field)
        cells += [prediction.text.replace("\n", " "), f"{prediction.confidence:.3f}"]
        if self.needs_check(prediction):
            cells.append("CHECK")
        return "\t".join(cells) + "\n"

    def json_lines(self, predictions: list[Prediction]) -> str:
        objects = [prediction.to_dict() for prediction in predictions]
        for record, prediction in zip(objects, predictions):
            if self.min_confidence is not None and prediction.error is None:
                record["check"] = self.needs_check(prediction)
        return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in objects)

    def rows(self, predictions: list[Prediction]) -> list[list[Cell]]:
        if self.fields and predictions and predictions[0].error is None:
            records = [self._sheet(predictions)]
        else:
            records = [self._line(prediction) for prediction in predictions]
        return [[record.get(name, "") for name in self.header] for record in records]

    def _line(self, prediction: Prediction) -> dict[str, Cell]:
        record: dict[str, Cell] = {"source": prediction.source, "folder": str(Path.cwd())}
        if prediction.error is not None:
            return record | {"check": "yes", "error": prediction.error}
        return record | {
            "text": prediction.text,
            "confidence": round(float(prediction.confidence), 4),
            "check": "yes" if self.needs_check(prediction) else "",
            "alternatives": " | ".join(alternative.text for alternative in prediction.alternatives[1:]),
            "page": prediction.page or "",
            "line": prediction.line or "",
            "outline": _listed(prediction.outline or []),
            "free_text": prediction.free_text or "",
            "vertical": _yes_or_no(prediction.vertical),
            "printed": _yes_or_no(prediction.printed),
        }

    def _sheet(self, fields: list[Prediction]) -> dict[str, Cell]:
        outlines = {
            field.field: [_listed(_from_top_left(line) if field.vertical else line) for line in lines]
            for field in fields
            if (lines := field.details.get("lines"))
        }
        return {str(field.field): field.text for field in fields} | {
            "source": fields[0].source,
            "page": fields[0].page or "",
            "confidence": round(float(min(field.confidence for field in fields)), 4),
            "check": ", ".join(str(field.field) for field in fields if self.needs_check(field) or field.warning),
            "folder": str(Path.cwd()),
            "outlines": json.dumps(outlines, ensure_ascii=False),
        }


def _yes_or_no(flag: bool | None) -> str:
    return {True: "yes", False: "no", None: ""}[flag]


def _listed(points: Sequence[Point]) -> str:
    return " ".join(f"{x},{y}" for x, y in points)


def _from_top_left(column: Sequence[Point]) -> list[Point]:
    """A column's corners in the order that a line's would have, so that a table need not say which it is."""
    return [column[-1], column[0], column[len(column) // 2 - 1], column[len(column) // 2]]

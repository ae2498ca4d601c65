"""The formats that go to stdout."""

import csv
import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from hwr_zoo.prediction import Prediction


def print_predictions(predictions: Iterable[Prediction], form: str, min_confidence: float | None) -> None:
    {"text": _text, "jsonl": _json_lines, "csv": _csv}[form](predictions, min_confidence)


def _needs_check(prediction: Prediction, min_confidence: float | None) -> bool:
    return min_confidence is not None and prediction.confidence < min_confidence


def _text(predictions: Iterable[Prediction], min_confidence: float | None) -> None:
    for prediction in predictions:
        if prediction.error is None:
            mark = "\tCHECK" if _needs_check(prediction, min_confidence) else ""
            later = f"#page={prediction.page}" if (prediction.page or 1) > 1 else ""
            print(f"{prediction.source}{later}\t{prediction.text}\t{prediction.confidence:.3f}{mark}")


def _json_lines(predictions: Iterable[Prediction], min_confidence: float | None) -> None:
    for prediction in predictions:
        fields = prediction.to_dict()
        if min_confidence is not None and prediction.error is None:
            fields["check"] = _needs_check(prediction, min_confidence)
        print(json.dumps(fields, ensure_ascii=False))


def _cell(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a formula, or turning 007 or 1-2 into a number or date."""
    return (
        f"'{text}"
        if re.match(r"\s*[=+\-@＝＋－＠'\t\r]|0\d|\d{12}|[\d.,]+[eE]\d+$|\d+[-/:]\d[\d\-/:]*$", text)
        else text
    )


def _csv(predictions: Iterable[Prediction], min_confidence: float | None) -> None:
    # Without the byte-order mark, spreadsheets assume a legacy encoding.
    sys.stdout.write("\ufeff")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(
        [
            "source",
            "text",
            "confidence",
            "check",
            "alternatives",
            "error",
            "page",
            "line",
            "outline",
            "folder",
            "free_text",
        ]
    )
    for prediction in predictions:
        failed = prediction.error is not None
        check = "yes" if failed or _needs_check(prediction, min_confidence) else ""
        others = " | ".join(alternative.text for alternative in prediction.alternatives[1:])
        confidence = "" if failed else f"{prediction.confidence:.4f}"
        source, text, others, error = map(_cell, (prediction.source, prediction.text, others, prediction.error or ""))
        outline = " ".join(f"{x},{y}" for x, y in prediction.outline or [])
        place = prediction.page, prediction.line, outline, _cell(str(Path.cwd()))
        writer.writerow([source, text, confidence, check, others, error, *place, _cell(prediction.free_text or "")])

"""The formats that predictions are written in."""

import csv
import json
import logging
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import count, groupby
from pathlib import Path

from hwr_zoo.data.formats.pages import PageLine
from hwr_zoo.data.samples import Sample
from hwr_zoo.evaluation import figures
from hwr_zoo.outputs.alto import alto_document
from hwr_zoo.prediction import Prediction

_log = logging.getLogger(__name__)
Result = tuple[Sample, Prediction]


def write_results(results: Iterable[Result], form: str, folder: Path | None, min_confidence: float | None) -> int:
    """Write each result as it comes, and give the number of inputs that failed."""
    failures = 0

    def counted() -> Iterator[Result]:
        nonlocal failures
        for sample, prediction in results:
            if prediction.error is not None:
                failures += 1
                named = prediction.error.startswith(prediction.source)
                _log.error("error: %s", prediction.error if named else f"{prediction.source}: {prediction.error}")
            yield sample, prediction

    if folder is None:
        {"text": _text, "jsonl": _json_lines, "csv": _csv}[form]((p for _, p in counted()), min_confidence)
    else:
        folder.mkdir(parents=True, exist_ok=True)
        {"alto": _alto, "overlay": _overlays}[form](counted(), folder)
    return failures


def _needs_check(prediction: Prediction, min_confidence: float | None) -> bool:
    return min_confidence is not None and prediction.confidence < min_confidence


def _text(predictions: Iterable[Prediction], min_confidence: float | None) -> None:
    for prediction in predictions:
        if prediction.error is None:
            mark = "\tCHECK" if _needs_check(prediction, min_confidence) else ""
            print(f"{prediction.source}\t{prediction.text}\t{prediction.confidence:.3f}{mark}")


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
    writer.writerow(["source", "text", "confidence", "check", "alternatives", "error"])
    for prediction in predictions:
        failed = prediction.error is not None
        check = "yes" if failed or _needs_check(prediction, min_confidence) else ""
        others = " | ".join(alternative.text for alternative in prediction.alternatives[1:])
        confidence = "" if failed else f"{prediction.confidence:.4f}"
        source, text, others, error = map(_cell, (prediction.source, prediction.text, others, prediction.error or ""))
        writer.writerow([source, text, confidence, check, others, error])


def _unused(folder: Path, source: str, suffix: str) -> Path:
    """Inputs from different folders may share a name, and no file is ever replaced."""
    stem = re.sub(r"\W+", "_", re.sub(r"\.\w+(?=#|,|$)", "", Path(source).name))[:150]
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())


def _overlays(results: Iterable[Result], folder: Path) -> None:
    for sample, prediction in results:
        if prediction.error is None:
            figures.captioned(figures.overlay(sample, prediction), prediction.text).save(
                path := _unused(folder, sample.source, ".png")
            )
            print(path)


def _alto(results: Iterable[Result], folder: Path) -> None:
    def document(result: Result) -> str:
        return result[0].source.rpartition("#")[0] if isinstance(result[0].content, PageLine) else result[0].source

    for source, group in groupby(results, document):
        lines = list(group)
        if any(prediction.error is None for _, prediction in lines):
            (path := _unused(folder, source, ".xml")).write_bytes(alto_document(lines))
            print(path)

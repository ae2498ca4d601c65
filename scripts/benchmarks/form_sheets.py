"""Reading whole forms by their templates: `cd scripts; python -m benchmarks.form_sheets`.

The forms are synthetic, and the writing in them is real. It needs dhsd, emnist and ja_wild under HWR_DATA.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import hwr_zoo
from benchmarks.drawn_forms import Form, Imaging, answer_sheet, boxed_form, camera, filled_in, scanner, underlined_form
from benchmarks.real_lines import character_error
from benchmarks.real_sets import digit_strings
from benchmarks.timing import print_results
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.io.reading import read_samples
from hwr_zoo.layout.forms.marks import darkness
from hwr_zoo.locations import data_folder
from hwr_zoo.prediction import Prediction
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.samples import Sample
from hwr_zoo.text import folded

Rows = Iterator[tuple[str, str]]
LAYOUTS = (boxed_form, underlined_form, answer_sheet)
IMAGINGS: dict[str, Imaging] = {
    "scanned at 150 dpi": scanner(150),
    "photographed": camera,
    "scanned in black and white": scanner(200, two_tone=True),
    "scanned at 70 dpi": scanner(70),
}
_EMPTY_SHARE = 0.25
_LONGEST_JAPANESE = 14
_REGISTERED = 1.5
"""Millimetres by which a field's corner may be off."""
# Linux gives the peak in kB, and unlike getrusage starts it afresh in a child process.
_PEAK_MEMORY = """import atexit
atexit.register(lambda: print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]))
from hwr_zoo.cli.predict import main; main()"""


@dataclass(frozen=True)
class Sheet:
    """`answers` has the samples that were written in each field, or whether it was ticked."""

    picture: np.ndarray
    place: Callable[[np.ndarray], np.ndarray]
    answers: dict[str, list[Sample] | bool]


@cache
def writing(script: str, split: str) -> dict[str, list[Sample]]:
    """The samples for each kind of field."""
    if script == "japanese":
        words = [s for s in read_samples(data_folder() / "ja_wild/horizontal.csv") if len(s.text) <= _LONGEST_JAPANESE]
    else:
        words = [sample for sample in getattr(dhsd(), split) if np.ptp(sample.content.load()) > 0]
    return {"words": words, "lines": words, "digits": _digits(split)}


@cache
def _digits(split: str) -> list[Sample]:
    return digit_strings(getattr(emnist(), split))


@cache
def ink_of(sample: Sample) -> np.ndarray:
    """Without its paper and margins, from 0 to 1."""
    picture = np.asarray(sample.content.load())
    light_on_dark = np.median(picture) < np.percentile(picture, (1, 99)).mean()
    ink = darkness(~picture if light_on_dark else picture, len(picture) / 2)
    ink = ((ink / np.percentile(ink, 99.5) - 0.1) / 0.9).clip(0, 1).astype(np.float32)
    x, y, width, height = cv2.boundingRect((ink > 0.4).view(np.uint8))
    return ink[max(0, y - 1) : y + height + 1, max(0, x - 1) : x + width + 1]


def sheet_of(form: Form, samples: dict[str, list[Sample]], imaging: Imaging, rng: np.random.Generator) -> Sheet:
    answers: dict[str, list[Sample] | bool] = {}
    for name, slot in form.slots.items():
        if slot.kind == "checkbox":
            answers[name] = bool(rng.random() < 0.5)
        else:
            count = 0 if rng.random() < _EMPTY_SHARE else rng.integers(2, 4) if slot.kind == "lines" else 1
            answers[name] = [samples[slot.kind][index] for index in rng.integers(len(samples[slot.kind]), size=count)]
    inks = {name: answer if isinstance(answer, bool) else [*map(ink_of, answer)] for name, answer in answers.items()}
    return Sheet(*imaging(filled_in(form, inks, rng), rng), answers)


def _is_registered(form: Form, sheet: Sheet, fields: list[Prediction]) -> bool:
    if not fields or fields[0].error:
        return False
    corners = np.concatenate([slot.box[[[0, 1], [2, 1], [2, 3], [0, 3]],] for slot in form.slots.values()])
    true = sheet.place(corners.astype(float))
    millimetre = np.hypot(*np.diff(sheet.place(np.array([[0.0, 0], [form.blank.shape[1], 0]])), axis=0)[0]) / 210
    found = np.concatenate([field.outline or [] for field in fields])
    return bool(np.hypot(*(found - true).T).max() < _REGISTERED * millimetre)


def _by_sheet(fields: list[Prediction], count: int) -> list[list[Prediction]]:
    return [[field for field in fields if field.source == f"input {index}"] for index in range(count)]


def piles(script: str, arguments: argparse.Namespace, folder: Path) -> Iterator[tuple[str, Form, Path, list[Sheet]]]:
    """Each imaging takes the layouts in turn. The template's page is by turns blank and a scan of a filled-in copy."""
    samples = writing(script, arguments.split)
    for pile, (turn, (name, imaging)) in product(range(arguments.piles), enumerate(IMAGINGS.items())):
        form = LAYOUTS[(pile + turn + (script == "latin")) % len(LAYOUTS)]()
        rng = np.random.default_rng([pile, turn, script == "latin", arguments.split == "test"])
        page = sheet_of(form, samples, scanner(150, straight=True), rng).picture if (pile + turn) % 2 else form.blank
        sheets = [sheet_of(form, samples, imaging, rng) for _ in range(arguments.sheets)]
        yield name, form, form.save(folder / "form.yaml", page), sheets


def _share(results: list[bool]) -> str:
    return f"{sum(results)} of {len(results)}"


@cache
def _read_alone(reader: Recognizer, sample: Sample, language: str | None) -> str:
    return reader.predict(sample.content.load(), language=language)[0].text


def accuracy(arguments: argparse.Namespace, folder: Path) -> Rows:
    registered, empty, ticks = list[bool](), list[bool](), list[bool]()
    for script, language in (("latin", "de"), ("japanese", None)):
        reader, texts = hwr_zoo.load(script), defaultdict(list)
        for imaging, form, template, sheets in piles(script, arguments, folder):
            read = reader.predict([sheet.picture for sheet in sheets], template=template, language=language)
            for sheet, fields in zip(sheets, _by_sheet(read, len(sheets))):
                registered.append(_is_registered(form, sheet, fields))
                for field, answer in zip(fields if registered[-1] else [], sheet.answers.values()):
                    if isinstance(answer, bool):
                        ticks.append(field.text == ("yes" if answer else "no"))
                    elif not answer:
                        empty.append(field.text == "")
                    else:
                        alone = "".join(_read_alone(reader, sample, language) for sample in answer)
                        texts[imaging].append([*map(folded, (field.text, alone, "".join(s.text for s in answer)))])
        for imaging, rows in texts.items():
            in_form, by_itself, truths = map(list, zip(*rows))
            errors = f"{character_error(in_form, truths):.1%}; {character_error(by_itself, truths):.1%}"
            yield f"`{script}`, {len(rows)} fields {imaging}: character error in the form; alone", errors
    yield "sheets registered", _share(registered)
    yield "empty fields read as empty", _share(empty)
    yield "check boxes right", _share(ticks)


def refusal(arguments: argparse.Namespace, folder: Path) -> Rows:
    """The strangers are the other forms, another edition with other print, and a page of writing alone."""
    reader, samples, rng, refused = (
        hwr_zoo.load("latin"),
        writing("latin", arguments.split),
        np.random.default_rng(0),
        [],
    )
    for layout in LAYOUTS:
        unprinted = Form(slots=layout().slots)
        strangers = [layout(edition=1), unprinted, *(other() for other in LAYOUTS if other is not layout)]
        filled = sheet_of(layout(), samples, scanner(150, straight=True), rng).picture
        for page in (filled, layout().blank)[: arguments.piles]:
            template = layout().save(folder / "form.yaml", page)
            imagings = rng.permutation(len(IMAGINGS))
            pictures = [
                sheet_of(form, samples, list(IMAGINGS.values())[index], rng).picture
                for form, index in zip(strangers, imagings)
            ]
            read = _by_sheet(reader.predict(pictures, template=template), len(pictures))
            refused += [fields[0].error is not None for fields in read]
    yield "other pages refused", _share(refused)


def speed(arguments: argparse.Namespace, folder: Path) -> Rows:
    form, rng, count = boxed_form(), np.random.default_rng(0), arguments.piles * arguments.sheets
    template = form.save(folder / "form.yaml", form.blank)
    for script in ("latin", "japanese"):
        reader, seconds = hwr_zoo.load(script), []
        pictures = [sheet_of(form, writing(script, arguments.split), scanner(200), rng).picture for _ in range(count)]
        for settings in ({"template": template}, {"page": True}):
            reader.predict(pictures[:1], **settings)  # type: ignore[arg-type]
            started = time.process_time()
            reader.predict(pictures, **settings)  # type: ignore[arg-type]
            seconds.append((time.process_time() - started) / len(pictures))
        yield f"`{script}`: processor seconds a sheet, by template; with `--page`", "{:.2f}; {:.2f}".format(*seconds)


def memory(arguments: argparse.Namespace, folder: Path) -> Rows:
    """The same ten files are given over and over. Linux only."""
    form, rng, samples = answer_sheet(), np.random.default_rng(0), writing("latin", arguments.split)
    template, files = form.save(folder / "form.yaml", form.blank), [folder / f"{number}.jpg" for number in range(10)]
    for file in files:
        Image.fromarray(sheet_of(form, samples, scanner(150), rng).picture).save(file)
    for count in (10, arguments.many):
        inputs = [files[index % len(files)] for index in range(count)]
        command = [sys.executable, "-c", _PEAK_MEMORY, "latin", *inputs, "--template", template]
        output = subprocess.check_output([*map(str, command), "--output", str(folder / f"{count}.csv")], text=True)
        yield f"peak memory for {count:,} sheets", f"{int(output.split()[-1]) / 1000:.0f} MB"


def main() -> None:
    jobs = {job.__name__: job for job in (accuracy, refusal, speed, memory)}
    parser = argparse.ArgumentParser(description="Measure the reading of synthetic forms that hold real writing.")
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=list(jobs), help="default: all")
    parser.add_argument("--split", choices=["val", "test"], default="test", help="of dhsd and EMNIST")
    parser.add_argument("--piles", type=int, default=3, metavar="N", help="for each script and imaging (default: 3)")
    parser.add_argument("--sheets", type=int, default=4, metavar="N", help="in a pile (default: 4)")
    parser.add_argument("--many", type=int, default=1000, metavar="N", help="sheets for `memory` (default: 1000)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_results(row for name in arguments.jobs for row in jobs[name](arguments, Path(folder)))


if __name__ == "__main__":
    main()

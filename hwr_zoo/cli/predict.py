"""`hwr-predict`."""

import argparse
import gc
import glob
import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from hwr_zoo import __version__
from hwr_zoo.cli.console import Interruption, console
from hwr_zoo.errors import InputError
from hwr_zoo.io.outputs.formats import FORMATS

if TYPE_CHECKING:
    from hwr_zoo.io.outputs.writers import Writer
    from hwr_zoo.samples import Sample

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_SEPARATORS = {",": ",", "comma": ",", ";": ";", "semicolon": ";", "tab": "\t", "\t": "\t", "\\t": "\t"}
_FEW_LINES = 16
"""So few are read before a progress bar would say anything."""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Read handwriting with a trained model.")
    add = parser.add_argument
    add("checkpoint", help="japanese or latin, which are shipped; or a model.ckpt, or the run folder that holds one")
    add("inputs", nargs="+", help="images, PDF files, pen files, folders, archives, manifests, PAGE or ALTO files")
    add("--version", action="version", version=f"hwr_zoo {__version__}")

    add = parser.add_argument_group("what the inputs are (default: each is one line)").add_argument
    add("--page", action="store_true", help="whole pages: find their lines, and read them in order")
    add("--only", choices=["handwriting", "print"], help="with --page, keep just these lines (default: both)")
    add("--finder", metavar="CHECKPOINT", help="a line detector of your own, for --page")
    add("--template", type=Path, metavar="FILE", help="sheets of the form that this file describes: read its fields")
    add("--y-axis", choices=["auto", "up", "down"], default="auto", help="the way y points in pen files")

    reading = parser.add_argument_group("how to read")
    add = reading.add_argument
    add("--language", metavar="CODE|FILE|none", help="en, fr, de, es, it, nl, pt or ja; running text; or an ARPA file")
    add("--direction", choices=["auto", "horizontal", "vertical"], help="the way that lines run")
    limits = reading.add_mutually_exclusive_group()
    limits.add_argument("--lexicon", type=Path, help="read only the words in this file")
    limits.add_argument("--no-lexicon", action="store_true", help="ignore the checkpoint's lexicon")
    limits.add_argument("--pattern", help=r"read only texts that match this regular expression, such as '\d{3}-\d{4}'")
    limits.add_argument("--align", action="store_true", help="the inputs carry their texts: find the characters' boxes")
    add("--exact", action="store_true", help="search a lexicon or pattern without a beam, and all pen references")
    add("--device", default="cpu")

    add = parser.add_argument_group("results").add_argument
    add("--format", choices=FORMATS, help="default: text, or what the suffix of --output says; pdf implies --page")
    add("--output", type=Path, metavar="PATH", help="a file; or, for alto, page, overlay and pdf, a folder")
    add("--skip-existing", action="store_true", help="go on where a run stopped: skip what --output already has")
    add("--separator", choices=_SEPARATORS, metavar="comma|semicolon|tab", help="for csv (default: comma)")
    add("--top", type=int, default=5, help="how many alternatives to give (default: 5)")
    add("--min-confidence", type=float, metavar="P", help="mark readings under this confidence for checking")
    return parser


def _expanded(inputs: list[str]) -> list[str]:
    """Windows shells leave globs to the program."""
    return [
        match for name in inputs for match in ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    ]


def _format_of(output: Path | None) -> str:
    suffix = output.suffix.lower() if output else ""
    return next((name for name, form in FORMATS.items() if form.one_file and form.suffix == suffix), "text")


def _check(arguments: argparse.Namespace) -> None:
    form, output, template = arguments.format, arguments.output, arguments.template
    if arguments.min_confidence is not None and not 0 <= arguments.min_confidence <= 1:
        raise InputError("--min-confidence must be from 0 to 1")
    if output is None and (form == "xlsx" or not FORMATS[form].one_file):
        raise InputError(f"--format {form} needs --output {'FILE' if FORMATS[form].one_file else 'FOLDER'}")
    if output is None and arguments.skip_existing:
        raise InputError("--skip-existing needs --output, to see what exists")
    if (
        output is not None
        and output.is_file()
        and any(
            os.path.exists(name) and output.samefile(name)
            for name in [*arguments.inputs, template or "", arguments.lexicon or "", arguments.checkpoint]
        )
    ):
        raise InputError(f"{output}: is an input, so it cannot be the output too")
    if arguments.separator and form != "csv":
        raise InputError("--separator goes with --format csv")
    if template and (arguments.lexicon or arguments.pattern or arguments.align or arguments.only):
        raise InputError(
            "--template says what each field holds, and goes with no --lexicon, --pattern, --align or --only"
        )
    if arguments.page and arguments.align:
        raise InputError("--align needs each line's text, so it goes with neither --page nor --format pdf")
    if (arguments.finder or arguments.only) and not (arguments.page or template):
        raise InputError(f"{'--finder' if arguments.finder else '--only'} goes with --page")


@contextmanager
def _kept_for_good() -> Iterator[None]:
    """Imports make a million objects that never die. Searching those for garbage takes a second, now and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _pending(arguments: argparse.Namespace, writer: "Writer") -> list["Sample"]:
    """The samples that are to be read. No pixels are loaded yet."""
    from hwr_zoo import inference
    from hwr_zoo.io.finding import passing_over

    folder = None if FORMATS[arguments.format].one_file else arguments.output
    with passing_over(folder):
        samples = list(inference.samples_of(arguments.inputs, arguments.y_axis, labelled=arguments.align))
    if whole := arguments.page or arguments.template:
        samples = list(inference.whole_pages(samples))
    # Only ALTO and PAGE files, beside the pages that they describe, are not taken for more inputs.
    if arguments.skip_existing and folder is not None and not (whole and arguments.format in ("alto", "page")):
        beside = {Path(sample.source).parent for sample in samples}
        if folder.resolve() in {parent.resolve() for parent in beside}:
            raise InputError(f"{folder}: holds the inputs, which --skip-existing could not tell from results")
    pending = writer.pending(samples)
    if len(pending) < len(samples):
        _log.info(
            "Skipping %d of %d, which %s already has.", len(samples) - len(pending), len(samples), arguments.output
        )
    return pending


def _watched(results: Iterable[_Result], total: int, unit: str, interruption: Interruption) -> Iterator[_Result]:
    """With a progress bar, and with nothing more once the user has asked to stop."""
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    few = total <= (_FEW_LINES if unit == "lines" else 1)
    with (
        tqdm(results, total=total, unit=f" {unit}", disable=few, mininterval=1) as progress,
        logging_redirect_tqdm([logging.getLogger("hwr_zoo")] if not few else []),
    ):
        for result in progress:
            interruption.check()
            yield result


def _predict(arguments: argparse.Namespace, interruption: Interruption) -> int:
    """Gives the number of inputs that failed."""
    with _kept_for_good():
        from hwr_zoo.io.outputs.writers import Writer
        from hwr_zoo.layout.forms.template import load_template

        template = load_template(arguments.template) if arguments.template else None
        writer = Writer(
            arguments.format,
            arguments.output,
            arguments.min_confidence,
            _SEPARATORS[arguments.separator or ","],
            template.names if template else (),
            arguments.skip_existing,
            lambda path: print(path, flush=True),
        )

        from hwr_zoo import inference
        from hwr_zoo.core.checkpoints import load_model

        model = load_model(arguments.checkpoint, arguments.device)
    model = inference.configured(model, arguments.language, arguments.direction)
    lexicon = arguments.lexicon or not (arguments.no_lexicon or arguments.align)
    decoding = inference.decoding_for(model, arguments.top, lexicon, arguments.pattern, arguments.exact)
    if template:
        settings = arguments.top, arguments.exact, arguments.direction, arguments.finder, lexicon
        form = inference.form_reader(model, template, *settings)
        sheets = inference.read_sheets(form, samples := _pending(arguments, writer))
        writer.write_pages(_watched(sheets, len(samples), "sheets", interruption))
    elif arguments.page:
        reader = inference.page_reader(model, decoding, arguments.direction, arguments.finder)
        pages = inference.read_pages(reader, samples := _pending(arguments, writer), arguments.only)
        writer.write_pages(_watched(pages, len(samples), "pages", interruption))
    else:
        samples = _pending(arguments, writer)
        aligned = ((sample, inference.aligned(model, sample)) for sample in samples)
        lines = aligned if arguments.align else inference.read_stream(model, samples, decoding)
        writer.write_lines(_watched(lines, len(samples), "lines", interruption))
    return writer.failures


def main() -> None:
    arguments = _parser().parse_intermixed_args()
    arguments.inputs = _expanded(arguments.inputs)
    arguments.format = arguments.format or _format_of(arguments.output)
    arguments.page |= arguments.format == "pdf"
    advice = " Add --skip-existing to go on from here." if arguments.output else ""
    with console(), Interruption(f"Stopped.{advice}") as interruption:
        _check(arguments)
        failures = _predict(arguments, interruption)
    sys.exit(1 if failures else 0)

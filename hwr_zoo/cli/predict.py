"""`hwr-predict`."""

import argparse
import gc
import glob
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hwr_zoo import __version__
from hwr_zoo.cli.console import console
from hwr_zoo.errors import InputError

_FILE_FORMATS = ("alto", "overlay", "pdf")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Read handwriting with a trained model.")
    add = parser.add_argument
    add("checkpoint", help="japanese or latin, which are shipped; or a model.ckpt, or the run folder that holds one")
    add("inputs", nargs="+", help="images, PDF files, pen files, folders, archives, manifests, PAGE or ALTO files")
    add("--page", action="store_true", help="the inputs are whole pages: find their lines, and read them in order")
    add("--finder", metavar="CHECKPOINT", help="a line_finder of your own, for --page")
    add("--only", choices=["handwriting", "print"], help="with --page, keep just these lines (default: both)")
    add("--language", metavar="en|fr|de|none|FILE", help="the language that the text is in, or a text file like it")
    add("--direction", choices=["auto", "horizontal", "vertical"], help="the way that lines run")
    add("--top", type=int, default=5, help="how many alternatives to give (default: 5)")
    add("--format", choices=["text", "jsonl", "csv", *_FILE_FORMATS], default="text", help="pdf implies --page")
    add("--output", type=Path, metavar="FOLDER", help="where alto, overlay and pdf write their files")
    add("--min-confidence", type=float, metavar="P", help="mark readings under this confidence for checking")
    limits = parser.add_mutually_exclusive_group()
    limits.add_argument("--lexicon", type=Path, help="read only the words in this file")
    limits.add_argument("--no-lexicon", action="store_true", help="ignore the checkpoint's lexicon")
    limits.add_argument("--pattern", help=r"read only texts that match this regular expression, such as '\d{3}-\d{4}'")
    limits.add_argument("--align", action="store_true", help="the inputs carry their texts: find the characters' boxes")
    add("--exact", action="store_true", help="search without a beam or shortlist")
    add("--y-axis", choices=["auto", "up", "down"], default="auto", help="the way y points in pen files")
    add("--device", default="cpu")
    add("--version", action="version", version=f"hwr_zoo {__version__}")
    return parser


def _expanded(inputs: list[str]) -> list[str]:
    """Windows shells leave globs to the program."""
    return [
        match for name in inputs for match in ([name] if Path(name).exists() else sorted(glob.glob(name)) or [name])
    ]


def _check(arguments: argparse.Namespace) -> None:
    if arguments.min_confidence is not None and not 0 <= arguments.min_confidence <= 1:
        raise InputError("--min-confidence must be from 0 to 1")
    if (arguments.format in _FILE_FORMATS) != (arguments.output is not None):
        raise InputError("--output FOLDER goes with --format alto, overlay or pdf; other formats go to stdout")
    if arguments.page and arguments.align:
        raise InputError("--align needs each line's text, so it goes with neither --page nor --format pdf")
    if (arguments.finder or arguments.only) and not arguments.page:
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


def _predict(arguments: argparse.Namespace) -> int:
    """Gives the number of inputs that failed."""
    with _kept_for_good():
        from tqdm import tqdm

        from hwr_zoo import inference
        from hwr_zoo.core.checkpoints import load_model
        from hwr_zoo.io.outputs.writers import write_pages, write_results

        model = load_model(arguments.checkpoint, arguments.device)
    model = inference.configured(model, arguments.language, arguments.direction)
    samples = inference.samples_of(_expanded(arguments.inputs), arguments.y_axis, labelled=arguments.align)
    lexicon = arguments.lexicon or not (arguments.no_lexicon or arguments.align)
    decoding = inference.decoding_for(model, arguments.top, lexicon, arguments.pattern, arguments.exact)
    output = arguments.format, arguments.output, arguments.min_confidence
    if arguments.page:
        reader = inference.page_reader(model, decoding, arguments.direction, arguments.finder)
        pages = list(inference.whole_pages(samples))  # No pixels are loaded yet.
        with tqdm(pages, unit=" pages", disable=len(pages) < 2, mininterval=1) as progress:
            return write_pages(inference.read_pages(reader, progress, arguments.only), *output)
    if arguments.align:
        return write_results(((sample, inference.aligned(model, sample)) for sample in samples), *output)
    return write_results(inference.read_stream(model, samples, decoding), *output)


def main() -> None:
    arguments = _parser().parse_intermixed_args()
    arguments.page |= arguments.format == "pdf"
    with console():
        _check(arguments)
        failures = _predict(arguments)
    sys.exit(1 if failures else 0)

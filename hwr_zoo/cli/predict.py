"""`hwr-predict`."""

import argparse
import glob
import sys
from pathlib import Path

from hwr_zoo.cli.console import console
from hwr_zoo.errors import InputError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Read handwriting with a trained model.")
    add = parser.add_argument
    add("checkpoint", help="a model.ckpt, or the run folder that holds one")
    add("inputs", nargs="+", help="images, pen files, folders, archives, manifests, PAGE or ALTO files")
    add("--top", type=int, default=5, help="how many alternatives to give (default: 5)")
    add("--format", choices=["text", "jsonl", "csv", "alto", "overlay"], default="text")
    add("--output", type=Path, metavar="FOLDER", help="where alto and overlay write their files")
    add("--min-confidence", type=float, metavar="P", help="mark readings under this confidence for checking")
    limits = parser.add_mutually_exclusive_group()
    limits.add_argument("--lexicon", type=Path, help="read only the words in this file")
    limits.add_argument("--no-lexicon", action="store_true", help="ignore the checkpoint's lexicon")
    limits.add_argument("--pattern", help=r"read only texts that match this regular expression, such as '\d{3}-\d{4}'")
    limits.add_argument("--align", action="store_true", help="the inputs carry their texts: find the characters' boxes")
    add("--exact", action="store_true", help="search without a beam or shortlist")
    add("--y-axis", choices=["auto", "up", "down"], default="auto", help="the way y points in pen files")
    add("--device", default="cpu")
    return parser


def _expanded(inputs: list[str]) -> list[str]:
    """Windows shells leave globs to the program."""
    return [
        match for name in inputs for match in ([name] if Path(name).exists() else sorted(glob.glob(name)) or [name])
    ]


def main() -> None:
    arguments = _parser().parse_intermixed_args()
    with console():
        if arguments.min_confidence is not None and not 0 <= arguments.min_confidence <= 1:
            raise InputError("--min-confidence must be from 0 to 1")
        if (arguments.format in ("alto", "overlay")) != (arguments.output is not None):
            raise InputError("--output FOLDER goes with --format alto or overlay; other formats go to stdout")
        from hwr_zoo import inference
        from hwr_zoo.core.checkpoints import load_model
        from hwr_zoo.outputs.writers import write_results

        model = load_model(arguments.checkpoint, arguments.device)
        samples = inference.samples_of(_expanded(arguments.inputs), arguments.y_axis, labelled=arguments.align)
        lexicon = arguments.lexicon or not (arguments.no_lexicon or arguments.align)
        decoding = inference.decoding_for(model, arguments.top, lexicon, arguments.pattern, arguments.exact)
        results = (
            ((sample, inference.aligned(model, sample)) for sample in samples)
            if arguments.align
            else inference.read_stream(model, samples, decoding)
        )
        failures = write_results(results, arguments.format, arguments.output, arguments.min_confidence)
    sys.exit(1 if failures else 0)

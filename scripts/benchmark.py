"""`scripts/benchmark.py`."""

import argparse
from importlib import import_module
from pathlib import Path

from hwr_zoo.cli.console import console
from hwr_zoo.errors import InputError

_OPS = {
    "gmm": "hmms.gmm_e_step",
    "banded": "hmms.banded_forward_backward",
    "discrete": "hmms.discrete",
    "subsets": "hmms.subsets",
    "lattice": "networks.lattice",
    "elman": "networks.elman_step",
}
_READERS = {
    "japanese": ("real_lines.japanese_lines", "a reader of Japanese lines, such as the shipped `japanese`"),
    "latin": ("real_lines.latin_lines", "a reader of Latin script, such as the shipped `latin`"),
    "names": ("readers.name_lines", "a semi_cnf model trained on data=names"),
    "dhsd": ("readers.lexicon_sizes", "a context_hmm model trained on data=dhsd"),
    "crnn": ("readers.crnn_lines", "a crnn model trained on data=dhsd"),
    "pendigits": ("readers.pen_search", "a global_dp model trained on data=pendigits"),
}
_METHODS = ("semi_cnf", "context_hmm", "directional_hmm", "elman", "global_dp")


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Time the ops and models beside their peers, and check that they agree."
    )
    parser.add_argument("--ops", nargs="*", choices=_OPS, default=list(_OPS), help="default: all")
    for name, (_, model) in _READERS.items():
        parser.add_argument(f"--{name}", type=Path, metavar="CHECKPOINT", help=model)
    parser.add_argument("--memory", action="store_true", help="train on dhsd and on ten times as much (Linux only)")
    parser.add_argument("--launches", action="store_true", help="count the tensor operations in a step of time")
    parser.add_argument(
        "--devices",
        nargs="*",
        choices=_METHODS,
        metavar="MODEL",
        help="the share of time in tensor code and the transfers to the host, on a stand-in device; default: all five",
    )
    arguments = parser.parse_args()
    jobs = [(_OPS[name], ()) for name in arguments.ops] + [
        (job, (path,)) for name, (job, _) in _READERS.items() if (path := getattr(arguments, name))
    ]
    if arguments.memory:
        jobs.append(("memory.corpus_sizes", ()))
    with console():
        import torch

        if jobs:
            print("| work | beside | ours, ms | as tensor code | theirs, ms | theirs / ours | note |")
            print("| --- " * 7 + "|")
        for job, checkpoint in jobs:
            module, function = job.split(".")
            torch.manual_seed(0)
            try:
                for row in getattr(import_module(f"benchmarks.{module}"), function)(*checkpoint):
                    times = " | ".join(
                        "" if time is None else f"{1000 * time:,.0f}" for time in (row.ours, row.tensor, row.theirs)
                    )
                    print(
                        f"| {row.work} | {row.beside} | {times} | {row.theirs / row.ours:.2f} | {row.note} |",
                        flush=True,
                    )
            except ModuleNotFoundError as error:
                raise InputError(f"the peer {error.name} is missing: install hwr_zoo with its [bench] extra") from error
        if arguments.launches:
            from benchmarks.launches import launches

            print("\n| work | operations launched |\n| --- | --- |")
            print("\n".join(f"| {name} | {count:.1f} |" for name, count in launches()))
        if arguments.devices is not None:
            from benchmarks.devices import print_usage

            print_usage(arguments.devices or _METHODS)


if __name__ == "__main__":
    main()

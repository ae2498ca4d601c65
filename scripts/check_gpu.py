"""Check the five methods on a real GPU against the CPU: `python scripts/check_gpu.py`.

It needs no data, as it trains on the tests' tiny synthetic corpora.
"""

import argparse
import copy
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
from omegaconf import OmegaConf

from hwr_zoo.decoding.readings import Decoding, Reading

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import tiny  # noqa: E402

METHODS = ("semi_cnf", "context_hmm", "directional_hmm", "elman", "global_dp")
_SCORE_TOLERANCE = 0.05
"""Of the best score, or of 1 if that is smaller. A GPU may run a network in 16 bits."""
_ERROR_TOLERANCE = 0.15
"""Two trainings draw different random numbers, and the validation splits are tiny."""


def trained(name: str, corpus: Any, accelerator: str, deterministic: bool) -> Any:
    trainer = OmegaConf.create({"accelerator": accelerator, "devices": 1, "deterministic": deterministic})
    # A cache of its own, or the second training would reuse the first one's stages.
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, HWR_CACHE=cache):
        return tiny.fit(name, copy.copy(corpus), trainer=trainer)


def agree(expected: Reading, found: Reading) -> bool:
    same_score = np.allclose(found.scores[:1], expected.scores[:1], _SCORE_TOLERANCE, _SCORE_TOLERANCE)
    return found.texts[:1] == expected.texts[:1] and same_score


def reading_checks(model: Any, corpus: Any, device: torch.device) -> Iterator[tuple[str, bool]]:
    """The same weights read the test split on the CPU and on `device`."""
    batch = [model.extractor(sample.content.load()) for sample in corpus.test]
    lexicon = tuple(dict.fromkeys(sample.text for sample in corpus.test))
    for way, decoding in (("unconstrained", Decoding()), ("with a lexicon", Decoding(lexicon=lexicon, exact=True))):
        expected, found = (model.to(place).readings(batch, decoding) for place in (torch.device("cpu"), device))
        same = sum(map(agree, expected, found))
        yield f"reads {same} of {len(batch)} as the CPU does, {way}", same == len(batch)


def checks(name: str, device: torch.device, deterministic: bool) -> Iterator[tuple[str, bool]]:
    corpus = tiny.corpus_for(name)
    on_cpu = trained(name, corpus, "cpu", deterministic)
    yield from reading_checks(on_cpu, corpus, device)
    there, here = (
        model.derived["validation"]["val/cer"] for model in (trained(name, corpus, device.type, deterministic), on_cpu)
    )
    yield f"trains to {there:.1%} character error, and the CPU to {here:.1%}", there <= here + _ERROR_TOLERANCE


def main() -> int:
    parser = argparse.ArgumentParser(description="Train and read with each method on a GPU, and compare with the CPU.")
    parser.add_argument("--models", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--device", choices=("cuda", "cpu"), default="cuda", help="cpu only tries this script out")
    parser.add_argument("--deterministic", action="store_true", help="train as trainer.deterministic=true does")
    arguments = parser.parse_args()
    if arguments.device == "cuda" and not torch.cuda.is_available():
        parser.error("PyTorch finds no CUDA device")
    failures = 0
    for name in arguments.models:
        try:
            for check, passed in checks(name, torch.device(arguments.device), arguments.deterministic):
                print(f"{'ok' if passed else 'FAILED':6} {name} {check}", flush=True)
                failures += not passed
        except (RuntimeError, TypeError) as error:  # What a device's refusals are. The other methods still get a turn.
            print(f"FAILED {name} raised {type(error).__name__}: {error}", flush=True)
            failures += 1
    print(f"{failures} check(s) failed." if failures else f"All checks passed on {arguments.device}.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

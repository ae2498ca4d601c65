"""Form fields: `cd scripts; python -m benchmarks.forms`. It needs dhsd and tomoe under HWR_DATA."""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np

import hwr_zoo
from benchmarks.form_lines import KINDS, RULED, in_field
from benchmarks.real_lines import character_error
from benchmarks.timing import print_results
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.names import names_tomoe
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.samples import Sample

Rows = Iterator[tuple[str, str]]
_SURE = 0.9
_LEXICON_SIZES = (3, 30, 1000)
_WORDS_A_LEXICON = 30
"""How many listed words, and as many unlisted ones, are read under one lexicon at most."""


def _spread(samples: list[Sample], count: int) -> list[Sample]:
    return samples[:: max(1, len(samples) // count)][:count]


def unlisted(arguments: argparse.Namespace) -> Rows:
    """Each lexicon has some test words, and is filled up with training words."""
    corpus, reader, rng = dhsd(), hwr_zoo.load(arguments.words), np.random.default_rng(0)
    samples = _spread(list({sample.text: sample for sample in getattr(corpus, arguments.part)}.values()), 300)
    others = sorted({sample.text for sample in corpus.train})
    for size in _LEXICON_SIZES:
        strangers, right, step = list[float](), list[float](), min(size, _WORDS_A_LEXICON)
        for start in range(0, len(samples), step):
            listed, absent = samples[start : start + step], (samples + samples)[start + step : start + 2 * step]
            words = [sample.text for sample in listed] + rng.choice(others, size - len(listed), False).tolist()
            read = reader.predict([sample.content.load() for sample in listed + absent], lexicon=words)
            right += [line.confidence for line, sample in zip(read, listed) if line.text == sample.text]
            strangers += [line.confidence for line in read[len(listed) :]]
        shares = (f"{np.mean(np.array(group) >= _SURE):.1%} of {len(group)}" for group in (strangers, right))
        yield f"at {_SURE} or more with {size} words: unlisted; listed and right", "; ".join(shares)


def _read_in_fields(reader: Recognizer, samples: list[Sample], kind: str | None, empty: bool) -> list[str]:
    fields = [in_field(np.asarray(sample.content.load()), kind, seed, empty) for seed, sample in enumerate(samples)]
    return [line.text.replace(" ", "") for line in reader.predict(fields, lexicon=False)]


def form_lines(arguments: argparse.Namespace) -> Rows:
    for checkpoint, corpus in ((arguments.japanese, names_tomoe), (arguments.words, dhsd)):
        samples = _spread(getattr(corpus(), arguments.part), arguments.fields)
        read = partial(_read_in_fields, hwr_zoo.load(checkpoint), samples)
        truths = [sample.text.replace(" ", "") for sample in samples]
        errors = {kind: character_error(read(kind, False), truths) for kind in (None, *KINDS)}
        title = f"{checkpoint} on {len(samples)} fields of {corpus.__name__}"
        yield f"{title}: character error on clean paper", f"{errors[None]:.1%}"
        yield "points added by", ", ".join(f"{kind} {100 * (errors[kind] - errors[None]):.1f}" for kind in KINDS)
        blanks = [text for kind in RULED for text in read(kind, True)]
        yield "empty fields read as empty", f"{blanks.count('') / len(blanks):.1%} of {len(blanks)}"


def main() -> None:
    jobs = {"unlisted": unlisted, "form_lines": form_lines, "furniture": form_lines}  # The last is its older name.
    parser = argparse.ArgumentParser(description="Measure real writing among synthetic form lines, and lexicons.")
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=["unlisted", "form_lines"], help="default: both")
    parser.add_argument("--part", choices=["val", "test"], default="test")
    parser.add_argument("--fields", type=int, default=60, metavar="N", help="for each kind of form line (default: 60)")
    parser.add_argument("--words", default="latin", metavar="CHECKPOINT", help="a reader of dhsd")
    parser.add_argument("--japanese", default="japanese", metavar="CHECKPOINT", help="a reader of names")
    arguments = parser.parse_args()
    print_results(row for name in arguments.jobs for row in jobs[name](arguments))


if __name__ == "__main__":
    main()

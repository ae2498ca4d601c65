"""DHSD: German place and street names by 37 writers (Riaz, Saifullah, Agne, Dengel, Ahmed; CC BY 4.0)."""

from pathlib import Path

import numpy as np

from hwr_zoo.data.corpora.downloads import corpus_folder, download, verify
from hwr_zoo.data.splits import benchmark_lexicon, drawn
from hwr_zoo.errors import InputError
from hwr_zoo.io.archives import unpack
from hwr_zoo.io.reading import read_samples
from hwr_zoo.samples import Corpus, Sample

_URL = "https://github.com/nauman-riaz/DHSD/archive/ab871d395966c3f1177444a2db847e047b9559b8.zip"
_CHECKSUM = "577b3c614fa947ee16bfbc7c3073969c91cb6bcd2b0e675af9a1fff847321bfd"


def _fetch(scratch: Path, target: Path) -> None:
    unpack(download(_URL, scratch / "dhsd.zip"), scratch / "unpacked")
    if not (listing := next((scratch / "unpacked").rglob("checksums.sha256"), None)):
        raise InputError("the archive has no checksums.sha256")
    verify(listing, _CHECKSUM)
    for line in listing.read_text(encoding="utf-8").splitlines():
        checksum, name = line.split(maxsplit=1)
        verify(listing.parent / name, checksum)
    for entry in listing.parent.iterdir():
        entry.rename(target / entry.name)


def _one_hand(samples: list[Sample], hand: int) -> Corpus:
    if not samples:
        raise InputError(f"data.hand is {hand}, but must be a writer from 30 to 37")
    shuffled = [samples[index] for index in np.random.default_rng(0).permutation(len(samples))]
    seen = {sample.text for sample in shuffled[:100]}
    test = [sample for sample in shuffled[100:] if sample.text not in seen]
    return Corpus(f"dhsd, writer {hand}", shuffled[:100], [], test, lines=True)


def dhsd(
    lexicon_size: int = 1000, hand: int | None = None, words: int | None = None, seed: int | None = None
) -> Corpus:
    """Writers 30-33 validate and 34-37 test. Writers copied the same lists, so those texts are kept out of training.

    `hand` gives one of those writers alone, for fine-tuning: a random hundred words train and the others test.
    With `words`, only so many train, as `seed` decides.
    """
    samples = read_samples(corpus_folder("dhsd", ["data.csv", "german_hw_data"], _fetch, _URL) / "data.csv")
    val = [sample for sample in samples if 30 <= int(sample.writer) <= 33]
    test = [sample for sample in samples if int(sample.writer) >= 34]
    if hand is not None:
        return _one_hand([sample for sample in val + test if sample.writer == str(hand)], hand)
    held_out = {sample.text for sample in val + test}
    train = [sample for sample in samples if int(sample.writer) < 30 and sample.text not in held_out]
    lexicons = {
        "val": benchmark_lexicon(val, train, lexicon_size),
        "test": benchmark_lexicon(test, train, lexicon_size),
    }
    return Corpus("dhsd", drawn(train, words, seed, "words"), val, test, part_lexicons=lexicons, lines=True)

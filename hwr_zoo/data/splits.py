"""Splitting and thinning samples."""

import logging
import random
from collections import Counter

from hwr_zoo.errors import InputError
from hwr_zoo.samples import Sample, Unreadable

_log = logging.getLogger(__name__)


def split_off(samples: list[Sample], share: float, part: str, most: int = 3000) -> tuple[list[Sample], list[Sample]]:
    """(kept, taken): about `share` of `samples` is taken, as whole writers if at least three are known.

    Samples without a writer are then kept. So are those that cannot be read, which could not be scored.
    """
    wanted = min(most, max(1, round(share * len(samples))))
    rng = random.Random(0)
    counts = Counter(sample.writer for sample in samples if sample.writer)
    nameless = len(samples) - counts.total()
    taken: set[int] = set()
    how = "sample by sample, as " + ("fewer than three writers are known" if len(counts) < 3 else "most have no writer")
    if len(counts) >= 3 and nameless <= counts.total():
        writers: set[str] = set()
        for writer in rng.sample(sorted(counts), len(counts)):
            size = sum(counts[chosen] for chosen in writers)
            if size + counts[writer] / 2 <= wanted:
                writers.add(writer)
        writers = writers or {min(counts, key=counts.__getitem__)}
        taken = {index for index, sample in enumerate(samples) if sample.writer in writers}
        how = f"by writer ({len(writers)} of {len(counts)})"
        how += f"; {nameless} without a writer stay in training" if nameless else ""
    elif len(samples) > 1:
        taken = _spare_samples(samples, wanted, rng)
    _log.info("No %s part was given: split off %d of %d samples, %s.", part, len(taken), len(samples), how)
    return [s for i, s in enumerate(samples) if i not in taken], [samples[index] for index in sorted(taken)]


def _spare_samples(samples: list[Sample], wanted: int, rng: random.Random) -> set[int]:
    """Random samples, sparing the last one of any class or character as long as others can be had."""
    classes = 2 * len({sample.text for sample in samples}) <= len(samples)
    units = [{sample.text} if classes else set(sample.text) for sample in samples]
    remaining = Counter(unit for sample_units in units for unit in sample_units)
    taken: set[int] = set()
    for index in rng.sample(range(len(samples)), len(samples)):
        readable = not isinstance(samples[index].content, Unreadable)
        if len(taken) < wanted and readable and all(remaining[unit] > 1 for unit in units[index]):
            taken.add(index)
            remaining.subtract(units[index])
    return taken


def drawn(samples: list[Sample], count: int | None, seed: int | None, key: str) -> list[Sample]:
    """`count` of `samples` at random, or all if there are no more. `key` names the count in the config."""
    if count is not None and count < 1:
        raise InputError(f"data.{key} must be 1 or more")
    return random.Random(seed or 0).sample(samples, count) if count and count < len(samples) else samples


def capped(samples: list[Sample], most: int, repeats: int = 8) -> list[Sample]:
    """A random choice, in order, with about `most` characters of a writer and `repeats` of a text at most."""
    written, seen, kept = Counter[str](), Counter[str](), []
    for index in random.Random(0).sample(range(len(samples)), len(samples)):
        sample = samples[index]
        if written[sample.writer] < most and seen[sample.text] < repeats:
            written[sample.writer] += len(sample.text)
            seen[sample.text] += 1
            kept.append(index)
    return [samples[index] for index in sorted(kept)]


def benchmark_lexicon(part: list[Sample], others: list[Sample], size: int = 1000) -> list[str]:
    """The split's own distinct labels, then those of `others` in order, up to `size` words."""
    labels = list(dict.fromkeys(sample.text for sample in part if sample.text))
    return list(dict.fromkeys(labels + [sample.text for sample in others if sample.text]))[: max(size, len(labels))]

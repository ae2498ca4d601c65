"""Showing a run's labels to the user, and doubting those that look like something else."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from hwr_zoo.errors import InputError
from hwr_zoo.io import class_folders
from hwr_zoo.io.images import SUFFIXES, ImageFile
from hwr_zoo.samples import PARTS, Corpus, Sample
from hwr_zoo.text import is_right_to_left

_log = logging.getLogger(__name__)
_SHOWN = 3
_STATUSES = "ok|err|error|yes|no|true|false|done|good|bad|valid|invalid|train|val|test|none|null|nan"
# Each with the share of the labels above which it is worth a warning.
_SUSPECTS = [
    (rf".+({'|'.join(map(re.escape, sorted(SUFFIXES)))})", 0.5, "look like file names"),
    (r"""[\[{]+\s*["'{].*|[\[{].*,.*[\]}]|<\w+>.*</\w+>""", 0.5, "look like JSON or markup"),
    (r"(-?\d+(\.\d+)?[ ,]+){4,}.*", 0.8, "look like coordinates"),
    (r"(\S ){3,}\S", 0.8, "have a space between all their characters"),
    (_STATUSES, 0.9, "look like a status"),
    (".*(\ufffd|(?-i:[ÃÂ][\x80-\xbf]|â€|ã[\x81‚ƒ])|\\?{3}).*", 0, "look garbled by a wrong encoding"),
    (r"#(NAME\?|REF!|VALUE!|N/A|DIV/0!)|\d[.,]\d+E\+\d\d", 0, "look spoilt by a spreadsheet"),
]


def announce_labels(corpus: Corpus, lines: bool) -> None:
    """Say where each part's labels came from, with examples. `lines` is whether the model reads lines."""
    for part in PARTS:
        if labelled := [sample for sample in getattr(corpus, part) if sample.text]:
            sources = Counter(sample.label_source or f"the {corpus.name} corpus" for sample in labelled)
            named = "; ".join([source for source, _ in sources.most_common(_SHOWN)] + ["…"] * (len(sources) > _SHOWN))
            _log.info("%d %s label(s) from %s, such as %s.", len(labelled), part, named, _examples(labelled))
    everything = [sample for part in PARTS for sample in getattr(corpus, part) if sample.text]
    for doubt in _doubts(everything, lines) if everything and not corpus.synthetic else ():
        _log.warning("Check the labels: %s.", doubt)


def _examples(samples: list[Sample]) -> str:
    """Spread over the part, and different from one another as far as can be."""
    distinct = list({sample.text: sample for sample in samples}.values())
    shown = list(dict.fromkeys(distinct[:: max(1, len(distinct) // _SHOWN)] + samples[:_SHOWN]))[:_SHOWN]
    return ", ".join(f"{sample.text[:40]!r} ({_file_of(sample)})" for sample in shown)


def _file_of(sample: Sample) -> str:
    return sample.content.path.name if isinstance(sample.content, ImageFile) else os.path.basename(sample.source)


def _doubts(samples: list[Sample], lines: bool) -> Iterator[str]:
    counts = Counter(sample.text for sample in samples)
    if len(counts) == 1 and len(samples) > 1:
        yield f"all {len(samples)} samples have the same label, {samples[0].text!r}"
    elif lines and len(counts) <= min(5, len(samples) / 4):
        yield f"{len(samples)} samples have only {len(counts)} different labels, {', '.join(map(repr, counts))}"
    for pattern, share, doubt in _SUSPECTS:
        suspects = list(filter(re.compile(pattern, re.IGNORECASE).fullmatch, counts))
        if (count := sum(counts[text] for text in suspects)) > share * len(samples):
            yield f"{count} of {len(samples)} {doubt}, such as {suspects[0][:60]!r}"
    folders = sorted({sample.text for sample in samples if sample.label_source == class_folders.LABEL_SOURCE})
    if any(len(name) > 1 for name in folders) and (lines or len(os.path.commonprefix(folders)) >= 3):
        yield f"they are the names of folders, such as {folders[0]!r}, which may be batches or writers and not the text"
    texts = defaultdict(set)
    for sample in samples:
        if isinstance(sample.content, ImageFile):
            texts[sample.content].add(sample.text)
    if twice := [file for file, labels in texts.items() if len(labels) > 1]:
        yield f"{len(twice)} image(s) have several different labels, such as {twice[0].path}"


def refuse_right_to_left(samples: list[Sample]) -> None:
    if found := [sample for sample in samples if is_right_to_left(sample.text)]:
        raise InputError(
            f"{found[0].source}: {len(found)} training label(s) are in a right-to-left script, such as "
            f"{found[0].text[:40]!r}. Lines are read from left to right, so the model would learn each letter "
            "from another letter's ink; leave these lines out"
        )

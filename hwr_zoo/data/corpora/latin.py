"""The real and synthetic writing that the shipped `latin` reader learns from."""

import re
from dataclasses import replace

import numpy as np

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.data.corpora.archives import cremma19, lectaurep, peraire, stanford
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.french import copiste, is_boilerplate, poilus
from hwr_zoo.data.corpora.languages import latin_languages
from hwr_zoo.data.corpora.letterforms import latin_library
from hwr_zoo.data.corpora.unipen_words import drawn_lines, pen_writing
from hwr_zoo.data.splits import capped
from hwr_zoo.io.regions import Region, box_around
from hwr_zoo.samples import Sample
from hwr_zoo.synthesis.endless import EndlessCorpus
from hwr_zoo.synthesis.fixed_sets import seeded
from hwr_zoo.synthesis.latin.hands import RealHands
from hwr_zoo.synthesis.latin.texts import LatinTexts
from hwr_zoo.synthesis.latin.writer import LatinWriter
from hwr_zoo.synthesis.vocabulary import plain, word_frequencies

_WRITTEN_SHARE = 0.56
_LOOSEST_CROP = 0.2
"""The margin of a rectangle around a line, in heights of that line."""
_MOST_OF_A_HAND, _MOST_OF_PERAIRE = 5_000, 20_000
"""Characters. Peraire's one hand gets more, for its pencil and its squared paper."""
_BOILERPLATE_KEPT = 0.4
_EXPANDED = re.compile("[a-zà-ÿ][A-ZÉ]")
"""Some of `poilus`'s transcripts run on into an editor's expansion, as in "St GermainSaint-Germain"."""


def _by_rectangle(sample: Sample) -> Sample:
    """The line as a user would crop it, with whatever of its neighbours reaches in."""
    assert isinstance(region := sample.content, Region)
    corners = box_around(region.polygon)
    margin = seeded(sample.text).uniform(0, _LOOSEST_CROP, 2) * np.ptp(corners[:, 1])
    corners[:2, 1], corners[2:, 1] = max(0, corners[0, 1] - margin[0]), corners[2, 1] + margin[1]
    return replace(sample, source=f"{sample.source} (rectangle)", content=Region(region.image, corners))


def _spellable(samples: list[Sample]) -> list[Sample]:
    known = set(WESTERN)
    return [replace(sample, text=text) for sample in samples if known.issuperset(text := plain(sample.text))]


def _with_spaces_right(cells: list[Sample]) -> list[Sample]:
    """`lectaurep` joins words that the pen joined, as in "ruede" and "parAlbert", which no reader should."""
    words = word_frequencies("fr", WESTERN, 30_000)
    return [
        cell
        for cell in cells
        if not re.search(r"[a-zà-ÿ][A-ZÉ\d]|\d[A-Za-z]{3}|,[^\d ]", cell.text)
        and all(word in words for word in re.findall(r"\b[a-zà-ÿ]\w{2,}", cell.text))
    ]


def _evenly(samples: list[Sample], count: int) -> list[Sample]:
    return samples[:: max(1, round(len(samples) / count))]


def latin() -> EndlessCorpus:
    """The training splits of the real corpora, in which modern hands count twice, and endless synthetic lines."""
    modern, wills, german = copiste(), poilus(), dhsd()
    varied = [s for s in modern.train if seeded(s.text).random() < _BOILERPLATE_KEPT or not is_boilerplate(s.text)]
    as_written = [sample for sample in wills.train if not _EXPANDED.search(sample.text)]
    cropped_twice = _spellable(varied + capped(as_written, _MOST_OF_A_HAND) + stanford().train)
    older = capped(cremma19().train + _with_spaces_right(lectaurep().train), _MOST_OF_A_HAND)
    lines = [crop for sample in cropped_twice for crop in (sample, _by_rectangle(sample))]
    lines += _spellable(older + capped(peraire().train, _MOST_OF_PERAIRE)) + 2 * _spellable(german.train)
    texts = LatinTexts()
    return EndlessCorpus(
        "latin",
        lines,
        _evenly(modern.val, 200) + _evenly(wills.val, 90) + _evenly(german.val, 150) + drawn_lines("val", 160),
        alphabet=WESTERN,
        lines=True,
        write=LatinWriter(latin_library(), texts, RealHands(pen_writing())),
        written_share=_WRITTEN_SHARE,
        languages=latin_languages,
    )

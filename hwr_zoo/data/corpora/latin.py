"""The real and synthetic writing that the shipped `latin` reader learns from."""

from dataclasses import replace

import numpy as np

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.french import copiste, is_boilerplate, poilus
from hwr_zoo.data.corpora.letterforms import latin_library
from hwr_zoo.io.regions import Region, box_around
from hwr_zoo.samples import Sample
from hwr_zoo.synthesis.endless import EndlessCorpus
from hwr_zoo.synthesis.latin_texts import LatinTexts
from hwr_zoo.synthesis.latin_writer import LatinWriter
from hwr_zoo.synthesis.vocabulary import plain
from hwr_zoo.synthesis.writers import seeded

_WRITTEN_SHARE = 0.36
_LOOSEST_CROP = 0.2
"""The margin of a rectangle around a line, in heights of that line."""


def _by_rectangle(sample: Sample) -> Sample:
    """The line as a user would crop it, with whatever of its neighbours reaches in."""
    assert isinstance(region := sample.content, Region)
    corners = box_around(region.polygon)
    margin = seeded(sample.text).uniform(0, _LOOSEST_CROP, 2) * np.ptp(corners[:, 1])
    corners[:2, 1], corners[2:, 1] = max(0, corners[0, 1] - margin[0]), corners[2, 1] + margin[1]
    return replace(sample, source=f"{sample.source} (rectangle)", content=Region(region.image, corners))


def latin() -> EndlessCorpus:
    """The training parts of `copiste`, `poilus` and `dhsd`, French lines both by outline and by rectangle."""
    modern, wills, german = copiste(), poilus(), dhsd()
    texts, known = LatinTexts(), set(WESTERN)
    lines = [replace(sample, text=plain(sample.text)) for sample in modern.train + wills.train]
    lines = [sample for sample in lines if known.issuperset(sample.text)]
    words = [sample for sample in german.train if known.issuperset(sample.text)]
    transcripts = {
        "fr": list(dict.fromkeys(sample.text for sample in lines if not is_boilerplate(sample.text))),
        "de": list(dict.fromkeys(sample.text for sample in words)),
    }
    return EndlessCorpus(
        "latin",
        [own for sample in lines for own in (sample, _by_rectangle(sample))] + 2 * words,
        modern.val + wills.val + german.val,
        alphabet=WESTERN,
        lines=True,
        write=LatinWriter(latin_library(), texts),
        written_share=_WRITTEN_SHARE,
        languages=lambda: texts.languages(transcripts),
    )

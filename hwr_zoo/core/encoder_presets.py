"""The pipeline of a new line encoder, by the script that it is to read."""

from typing import NamedTuple

from hwr_zoo.core.line_reader import strip_settings
from hwr_zoo.core.pipeline import Pipeline, recorded, step_record
from hwr_zoo.decoding.frame_search import Augmentation
from hwr_zoo.networks.line_encoder import Shape
from hwr_zoo.preprocessing.line_normalisation import Direction, LineNormaliser
from hwr_zoo.preprocessing.steps import Greyscale
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus


class Preset(NamedTuple):
    """`size` and `stretch` are the `LineNormaliser`'s. The language model has a `weight`, and a character a `bonus`.

    The encoder's class prior is divided out with `prior_share` of that weight.
    """

    size: float
    stretch: float
    shape: Shape
    weight: float
    bonus: float
    prior_share: float
    augmentation: Augmentation


LETTERS = Preset(
    25.0, 1.15, Shape(24, 256, 3, recurrent=128, blocks=4), 0.72, 1.7, 0.5, Augmentation((1.12, 0.9), 0.7, True)
)
SQUARES = Preset(32.0, 1.0, Shape(32, 384, 2, blocks=4), 0.65, 4.0, 1.0, Augmentation((1.12, 0.9), 2.0))
"""Kanji need more pixels and more units; letters need room for ascenders, and to see more neighbours."""


def fills_squares(corpus: Corpus) -> bool:
    return strip_settings(corpus)["size"] > 32


def new_pipeline(corpus: Corpus, width: int | None, hidden: int | None) -> Pipeline:
    """A recipe's synthetic lines have print in them, and may run both ways."""
    square, recipe = fills_squares(corpus), corpus if isinstance(corpus, EndlessCorpus) else None
    preset = SQUARES if square else LETTERS
    direction: Direction = "vertical" if corpus.vertical else "horizontal"
    if recipe and recipe.vertical_share:
        direction = "auto"
    shape = preset.shape._replace(
        width=width or preset.shape.width,
        hidden=2 * -(-(hidden or preset.shape.hidden) // 2),
        tells_print=recipe is not None,
    )
    normaliser = LineNormaliser(preset.size, not square, direction, preset.stretch, shape.tells_print, past_rules=True)
    return Pipeline(
        preprocessing=recorded([Greyscale(), normaliser]),
        network=step_record("line_encoder", **shape._asdict()),
        search=step_record(
            "prefix_search",
            language_weight=preset.weight,
            character_bonus=preset.bonus,
            prior_share=preset.prior_share,
            augmentation=preset.augmentation._asdict(),
            recombines=not square,
        ),
    )

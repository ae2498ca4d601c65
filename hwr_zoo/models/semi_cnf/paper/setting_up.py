"""What the line reader takes from the data, or from an earlier checkpoint, before training."""

import logging
from collections import Counter
from typing import Any

import numpy as np
import torch

from hwr_zoo import pretrained
from hwr_zoo.alphabets import KANA, LEVEL_1_KANJI
from hwr_zoo.core.checkpoints import read_checkpoint
from hwr_zoo.core.fine_tuning import extended, inherit
from hwr_zoo.core.line_reader import sampled_strips, strip_settings
from hwr_zoo.data.cache import Example
from hwr_zoo.errors import InputError
from hwr_zoo.features.frames import stroke_length
from hwr_zoo.models.semi_cnf.model import SHIPPED_PAPER_FORM
from hwr_zoo.models.semi_cnf.options import Options
from hwr_zoo.models.semi_cnf.paper.parts import Parts
from hwr_zoo.models.semi_cnf.shapes import shape_classes, usual_sizes
from hwr_zoo.networks.character_hmm.front_end import frame_settings, state_counts
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus
from hwr_zoo.synthesis.letterforms.kanjivg import drawable
from hwr_zoo.text import is_square

_log = logging.getLogger(__name__)


def _share(texts: list[str], test: Any) -> float:
    return float(np.mean([test(character) for text in texts for character in text if character != " "] or [0]))


def line_settings(corpus: Corpus, start: Parts | None) -> dict[str, Any]:
    """The fields of `LineCutter`, and the aligner's frame rate."""
    if start is not None:
        return start.pipeline["preprocessing"][-1]["settings"] | {"vertical": corpus.vertical}
    settings = strip_settings(corpus)
    lines = sampled_strips(corpus, settings)
    pitch = np.median([image.shape[1] / len(text) for image, text in lines] or [20])
    # Japanese lines with many digits still need room for whole kanji.
    pitch = max(float(round(pitch)), 42.0 if settings["size"] > 32 else 8.0)
    # Square scripts keep their proportions, and their strokes say nothing of a hand's width.
    spacings = [image.shape[1] / stroke_length(image) for image, _ in lines if settings["upright"]]
    spacing = float(np.median(spacings)) if spacings else None
    return settings | {"pitch": pitch, "spacing": spacing} | frame_settings(lines, None)


def classifier_settings(model: Parts, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
    """The alphabet, the classifier's shape, and the `route` by which it learns: glyphs, lines or both."""
    options, texts = model.options, [example.text for example in train]
    counts = Counter("".join(texts))
    characters = set(counts) | set(corpus.alphabet)
    if isinstance(corpus, EndlessCorpus) and corpus.glyphs:
        characters |= set(corpus.glyphs.characters)
    if model.earlier is not None:
        earlier = model.earlier.derived
        alphabet, classes = extended(earlier["alphabet"], characters), earlier["classes"]
        classes = classes + [max(classes) + 1 + index for index in range(len(alphabet) - len(classes))]
        kept = {
            "route": "lines" if earlier["context"] else "both",
            "context": earlier["context"],
            "network": earlier["network"],
        }
        return kept | {"alphabet": alphabet, "classes": classes}
    route: str = options.classifier
    if route == "auto":
        japanese = _share(texts, lambda character: is_square(character) and character in drawable()) > 0.4
        route = "lines" if not japanese else "glyphs" if corpus.alphabet else "both"
    if route != "lines" and not characters & drawable():
        raise InputError("there are no synthetic glyphs for this alphabet; use model.classifier=lines")
    rare_kanji = sum(count == 1 and character in LEVEL_1_KANJI for character, count in counts.items())
    if route == "both" and not corpus.alphabet and rare_kanji > max(20, 0.005 * counts.total()):
        # So many kanji were seen once that new lines will bring others.
        characters |= set(KANA + LEVEL_1_KANJI) & drawable()
    alphabet = "".join(sorted(characters))
    classes = shape_classes(alphabet, merge=route != "lines")
    settings = {"alphabet": alphabet, "classes": classes, "route": route, "context": route == "lines"}
    states = {"states": state_counts(train, alphabet, model.derived["frame_rate"])} if route == "lines" else {}
    shipped = route != "lines" and not isinstance(corpus, EndlessCorpus) and _allows_shipped(options)
    return settings | states | {"network": [options.width, options.depth], "shipped": shipped}


def _allows_shipped(options: Options) -> bool:
    """The shipped classifier has the usual shape, and asking for so many `glyphs` is asking to train one."""
    usual = Options()
    return options.pretrained and (options.width, options.depth, options.glyphs) == (usual.width, usual.depth, None)


@torch.no_grad()
def _take_shipped_classifier(model: Parts) -> None:
    """Its layers, its row for each shape that it knows, and the lattice weights that go with it, if they fit."""
    shipped = read_checkpoint(pretrained.locate(SHIPPED_PAPER_FORM))
    derived, prefix = shipped["hyper_parameters"]["derived"], "classifier."
    state = {name.removeprefix(prefix): value for name, value in shipped["state_dict"].items() if prefix in name}
    theirs, weights = dict(zip(derived["alphabet"], derived["classes"])), model.classifier.state_dict()
    rows = {shape: theirs[c] for c, shape in zip(model.alphabet, model.derived["classes"]) if c in theirs}
    for name, value in weights.items():
        if name.startswith("network.classes."):
            value[list(rows)] = state[name][list(rows.values())].to(value)
        else:
            value.copy_(state[name])
    settings = shipped["hyper_parameters"]
    if all(getattr(model.options, name) == settings.get(name) for name in ("energy", "hidden", "features")):
        model.energy.load_state_dict(
            {name: shipped["state_dict"][f"energy.{name}"] for name in model.energy.state_dict()}
        )
    model.derived["unshipped"] = "".join(c for c in model.alphabet if c not in theirs and c in drawable())
    _log.info("Starting from the shipped Japanese classifier; model.pretrained=false trains one from nothing.")


def initialise(model: Parts) -> np.ndarray | None:
    """Set the usual sizes and any earlier weights. Gives the earlier model's n-gram counts."""
    if not model.derived["context"]:
        model.usual_sizes[1:] = torch.from_numpy(usual_sizes(model.alphabet, model.derived["vertical"]))
    if model.derived.get("shipped"):
        _take_shipped_classifier(model)
    if (earlier := model.earlier) is None:
        return None
    for part in ("energy", "calibration", "classifier"):
        inherit(model.get_submodule(part), earlier.get_submodule(part))
    return earlier.grams.numpy()

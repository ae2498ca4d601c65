"""The picture that opens each method's page, from the runs of `results.py`: `python scripts/pictures.py`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import torch
from matplotlib.figure import Figure

import hwr_zoo
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.kkanji import kkanji
from hwr_zoo.data.corpora.unipen import unipen
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.features import filters, regions
from hwr_zoo.models.semi_cnf.paper.energy import describe
from hwr_zoo.ops import hmm
from hwr_zoo.ops.lattice import best_paths, node_marginals
from hwr_zoo.preprocessing import glyphs
from hwr_zoo.samples import Sample

_BLUE, _ORANGE = "#0072b2", "#e69f00"
_FAINTEST_NODE = 2e-4
_CLEAR_OF = 2.0
"""A node is left out if one under so many times as likely would cover it."""


def _word() -> Sample:
    return next(sample for sample in dhsd().val if len(sample.text) == 8 and sample.text.isalpha())


def _show(axes: Any, image: Any, title: str = "", **settings: Any) -> None:
    axes.imshow(image, cmap="gray_r", **settings)
    axes.set_title(title, fontsize=9)
    axes.set_axis_off()


def semi_cnf(runs: Path) -> Figure:
    model: Any = hwr_zoo.load(runs / "dhsd_semi_cnf").model
    line = model.extractor(_word().content.load())
    (scored,) = model.classifier.score([line])
    nodes = scored.free_nodes(model.options.top_characters, model.options.margin)
    graph = describe(scored, nodes, model.usual_sizes.numpy())
    lattice, scores = model.energy([graph], model.language_of(model.grams.numpy()))
    chances, best = node_marginals(lattice, scores)[0][:-2].numpy(), next(best_paths(lattice, scores)[0])[1]
    figure, (above, below) = plt.subplots(2, figsize=(8, 4.5), sharex=True, height_ratios=(2, 3))
    _show(above, line["image"], "the cuts", aspect="auto")
    for cut in line["cuts"][1:-1]:
        above.plot(cut - 0.5, range(len(cut)), color=_ORANGE, linewidth=0.8)
    sides = scored.regions.geometry[nodes.region][:, [regions.LEFT, regions.RIGHT]] * model.derived["size"]
    drawn: list[int] = []
    for node in np.argsort(-chances)[: np.count_nonzero(chances > _FAINTEST_NODE)]:
        (left, right), chance, colour = sides[node], chances[node], _BLUE if node in best else "grey"
        near = (np.minimum(sides[drawn, 1], right) > np.maximum(sides[drawn, 0], left) + 1) & (
            chances[drawn] < _CLEAR_OF * chance
        )
        if node in best or not near.any():
            drawn.append(node)
            below.plot([left, right - 1], [chance] * 2, color=colour, marker="|")
            below.text((left + right) / 2, chance * 1.1, model.decode([nodes.symbol[node]]), color=colour, ha="center")
    below.set(yscale="log", ylim=(_FAINTEST_NODE, 3), xticks=[], ylabel="the node's marginal")
    return figure


def context_hmm(runs: Path) -> Figure:
    model: Any = hwr_zoo.load(runs / "context_hmm" / "joint_G8_M2").model
    word = _word()
    image, chains = model.extractor(word.content.load())["image"], model.hmms.chains([model.encode(word.text)])
    frames = model.front(model.front.raw([image]))
    path = hmm.viterbi(*model.hmms.trellis(frames, chains))[1][0]
    figure, (above, middle, below) = plt.subplots(3, figsize=(8, 5), sharex=True, height_ratios=(3, 4, 2))
    _show(above, image, extent=(0, len(path), len(image), 0), aspect="auto")
    starts = np.searchsorted(chains.positions[0, path], range(len(word.text)))
    for start, character in zip(starts, word.text):
        above.axvline(start, color=_ORANGE, linewidth=0.8)
        middle.text(start + 1, int(path[start]) + 8, character, color=_BLUE)
    middle.step(range(len(path)), path, color="black", where="post", linewidth=1)
    middle.set(ylabel="state of the word", ylim=(0, int(path[-1]) + 10))
    weights = model.hmms.weights[chains.states[0, path], chains.contexts[0, path]]
    below.imshow(weights.T, cmap="Blues", aspect="auto", extent=(0, len(path), 8.5, 0.5), interpolation="nearest")
    below.set(xlabel="frame", ylabel="Gaussian", yticks=(1, 8))
    return figure


def directional_hmm(runs: Path) -> Figure:
    letter = next(sample for sample in emnist().val if sample.text == "R")
    image = glyphs.boxed(glyphs.GlyphBoxer(None)(letter.content.load())["image"][None] / np.float32(255), 40)
    figure, (above, below) = plt.subplots(2, 6, figsize=(8, 3.2))
    above[0].set_axis_off()
    _show(below[0], image[0], "the input")
    names = "peripheral", *(f"filter {number}" for number in range(1, 5))
    banks = filters.PERIPHERAL, *(filters.READINGS["figure_8"].only(number) for number in range(1, 5))
    for name, bank, top, bottom in zip(names, banks, above[1:], below[1:]):
        _show(top, bank.weights[0], name, vmin=0, vmax=14)
        for (row, column), weight in np.ndenumerate(bank.weights[0]):
            top.text(column, row, weight or "", ha="center", va="center", fontsize=7)
        _show(bottom, filters.filter_columns(torch.from_numpy(image), bank)[0, 0].T, extent=(0, 1, 0, 1))
    return figure


def elman(runs: Path) -> Figure:
    model: Any = hwr_zoo.load(runs / "kkanji_elman").model
    corpus, shown = kkanji(), 4
    samples = corpus.val[::5]
    features = model.features(model.images([model.extractor(sample.content.load()) for sample in samples]))
    candidates, scores = model.both_scores(features)
    best = (scores @ model.fusion).argmax(1).tolist()
    # The first sample on which the networks correct the coarse stage.
    number = next(
        n for n, rank in enumerate(best) if 0 < rank < shown and model.classes[candidates[n, rank]] == samples[n].text
    )
    outputs = model.networks.outputs(features[number, None], candidates[number, None, :shown])[0]
    figure, axes = plt.subplot_mosaic([["input", *range(shown)], ["steps"] * (shown + 1)], figsize=(8, 4.5))
    _show(axes["input"], model.extractor(samples[number].content.load())["image"], "the input")
    for rank, steps in enumerate(outputs):
        name = candidates[number, rank]
        kin = [model.extractor(sample.content.load()) for sample in corpus.train if sample.text == model.classes[name]]
        typical = kin[model.coarse(model.features(model.images(kin)))[:, name].argmax()]
        title = f"candidate {rank + 1} (right)" if rank == best[number] else f"candidate {rank + 1}"
        _show(axes[rank], typical["image"], title)
        axes["steps"].plot(range(1, len(steps) + 1), steps.cumsum(0), marker=".", label=title)
    axes["steps"].set(xlabel="step", ylabel="sum of the network's outputs")
    axes["steps"].legend(fontsize=8, loc="lower left")
    return figure


def global_dp(runs: Path) -> Figure:
    model = hwr_zoo.load(runs / "unipen").model
    digits = [next(sample for sample in unipen().test if sample.text == text) for text in "68"]
    features = [model.extractor(digit.content.load()) for digit in digits]
    figure, axes = plt.subplots(1, len(digits), figsize=(8, 2.4))
    for panel, digit, points, prediction in zip(axes, digits, features, model.predict(digits, features, Decoding())):
        _show(panel, model.illustrate(digit, points, prediction), "the nearest reference, and the input")
    return figure


_PICTURES: dict[str, Callable[[Path], Figure]] = {
    draw.__name__: draw for draw in (semi_cnf, context_hmm, directional_hmm, elman, global_dp)
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw each method at work on a real sample.")
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where results.py put its runs")
    parser.add_argument("--only", nargs="+", choices=_PICTURES, default=list(_PICTURES))
    arguments = parser.parse_args()
    for name in arguments.only:
        with torch.no_grad():
            figure = _PICTURES[name](arguments.runs)
        figure.savefig(Path(__file__).parents[1] / "docs" / "pictures" / f"{name}.png", dpi=90, bbox_inches="tight")


if __name__ == "__main__":
    main()

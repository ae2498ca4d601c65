"""The semi-CNF over the line encoder."""

import numpy as np
import pytest
import torch
from ops.test_segments import paths

from hwr_zoo.models.semi_cnf.lattice import WIDTHS, LatticeEnergy, Transcripts, weak_loss
from hwr_zoo.networks.line_encoder import Frames, class_scores

CHARACTERS, FRAMES = 4, 5


def lattice(kind="both", lengths=(5, 4, 5)):
    torch.manual_seed(0)
    energy = LatticeEnergy(kind, 3, 6, CHARACTERS)
    with torch.no_grad():
        energy.mu.normal_(0, 0.3), energy.of_frames.normal_(), energy.usual_widths[:, :2].normal_()
    frames = Frames(torch.randn(3, FRAMES, requires_grad=True), torch.randn(3, FRAMES, 6, requires_grad=True), None)
    classes = class_scores(torch.nn.Linear(6, CHARACTERS), frames, torch.arange(1, 3 * FRAMES))
    ink = torch.rand(3, 40, 4 * FRAMES) / 4
    return energy, frames, energy.regions(ink, frames, classes, torch.tensor(lengths), False)


@pytest.mark.parametrize("kind", ["both", "cnf", "crf"])
def test_the_loss_is_that_of_enumerating_the_union_lattice(kind, kernels):
    (energy, frames, regions), texts, top = lattice(kind), [[2, 2, 4], [1, 3, 1, 2], []], 1
    every_class = energy.nodes(regions, torch.arange(CHARACTERS).expand(3, FRAMES, -1))
    proposed, plain = regions.proposals(top), []
    for line, (text, length) in enumerate(zip(texts, (5, 4, 5))):
        every = list(paths(length, WIDTHS, CHARACTERS))
        spelling = [path for path in every if [label + 1 for *_, label in path if label is not None] == text]
        gained = {step for path in spelling for step in path}

        def held(start, end, label, line=line, gained=gained):
            best = proposed[line, regions.peaks[line, end - 1, end - 1 - start]].tolist()
            return label is None or label in best or (start, end, label) in gained

        def total(chosen, nodes=every_class[line], gaps=regions.gaps[line]):
            return torch.stack(
                [sum(gaps[a] if c is None else nodes[b - 1, b - 1 - a, c] for a, b, c in path) for path in chosen]
            ).logsumexp(0)

        plain.append(total([path for path in every if all(held(*step) for step in path)]) - total(spelling))
    ours = weak_loss(energy, regions, Transcripts.of(texts, torch.device("cpu")), top)
    torch.testing.assert_close(ours, torch.stack(plain), atol=1e-4, rtol=1e-4)
    assert ours.min() >= 0
    wanted = [frames.non_blank, frames.embeddings, energy.of_region]
    gradients = [torch.autograd.grad(loss, wanted, retain_graph=True) for loss in (ours.sum(), sum(plain))]
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=1e-3)
    assert all(gradient.any() for gradient in gradients[0][:2])


def test_a_regions_peak_is_its_frame_least_likely_to_be_blank():
    _, frames, regions = lattice()
    for line, end, width in regions.possible.nonzero().tolist():
        inside = frames.non_blank[line, end - width : end + 1].detach().numpy()
        assert regions.peaks[line, end, width] == end - width + np.argmax(inside)
    assert regions.possible.sum((1, 2)).tolist() == [15, 10, 15]

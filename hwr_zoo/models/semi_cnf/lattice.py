"""The dense lattice over the line encoder's frames: its regions, their nodes' scores, and the paper's weak loss.

A junction is a boundary between frames, and a region is a span of at most `WIDTHS` frames. Tensors of regions are
[batch, frames, widths, ...], where (t, w) is the region of `w + 1` frames that ends with frame t. A region's peak is
its frame that is least likely to be blank, and the classifier's answer there proposes its characters.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid, max_pool1d, one_hot, pad, softplus

from hwr_zoo.networks.line_batches import FRAME
from hwr_zoo.networks.line_encoder import ClassScores, Frames
from hwr_zoo.ops.segments import IMPOSSIBLE, free_log_partition, text_log_partition

WIDTHS = 12
_LOG_SCALE = 5.0
"""Log probabilities are divided by this, to be of a size with the other features."""
_INK_SCALE, _SOLID_INK = 6.0, 0.3
"""A frame in the middle of a usual character has an ink of about 1. One with 0.3 counts fully towards its width."""
_REGION_FEATURES, _CLASS_FEATURES = 11, 4
_PEAK, _REST, _WIDTH, _OFF_CENTRE, _BIAS = 0, 1, 4, 9, 10
_CLASS, _AGREEMENT, _MISFIT = range(3)
_CUT_COST, _LEAST_GAP_COST = 0.7, 0.4
"""For each unit of ink that a region's end crosses, or that a gap passes over. They are fixed, since transcripts
alone would never teach a region to hold its character's ink."""


def _windows(values: Tensor, beyond: float = 0.0) -> Tensor:
    """[batch, frames] to [batch, frames, widths], where (t, w) holds frame t - w."""
    return pad(values, (WIDTHS - 1, 0), value=beyond).unfold(1, WIDTHS, 1).flip(2)


def _sums(values: Tensor) -> Tensor:
    """Each region's sum of `values` [batch, frames]."""
    return _windows(values) @ values.new_ones(WIDTHS, WIDTHS).triu()


def _at(values: Tensor, frames: Tensor) -> Tensor:
    """`values` [batch, frames, ...] at each region's one of `frames` [batch, frames, widths]."""
    first = torch.arange(len(frames), device=frames.device)[:, None, None] * values.shape[1]
    return values.flatten(0, 1).index_select(0, (first + frames).flatten()).unflatten(0, frames.shape)


class Regions(NamedTuple):
    """`inputs` [batch, frames, widths, J + 1] is what a region gives the energy, whatever its character. `peaks`,
    `possible` and the log `widths` of the ink are [batch, frames, widths], and `gaps` [batch, frames] are scores."""

    inputs: Tensor
    peaks: Tensor
    possible: Tensor
    widths: Tensor
    gaps: Tensor
    non_blank: Tensor
    classes: ClassScores
    vertical: bool

    def proposals(self, count: int) -> Tensor:
        """Each frame's best classes [batch, frames, count]."""
        table = self.classes.table.detach()
        return table.topk(min(count, table.shape[1])).indices[self.classes.rows]


class LatticeEnergy(nn.Module):
    """Scores a node by equation 9, Σ_j μ_j σ(w_j · f), by a linear term, or by both, with weights that all classes
    share. The linear term starts as the probability that CTC gives the region's frames of holding that character.

    `usual_widths` [2, characters] are the log lengths, in frames, that characters take along a row and a column.
    """

    usual_widths: Tensor

    def __init__(self, kind: str, hidden: int, embedding: int, characters: int) -> None:
        super().__init__()
        self.hidden, self.linear = hidden * (kind != "crf"), kind != "cnf"
        outputs = self.hidden + 1
        self.of_region = nn.Parameter(torch.empty(_REGION_FEATURES, outputs).uniform_(-1, 1))
        self.of_class = nn.Parameter(torch.empty(_CLASS_FEATURES, outputs).uniform_(-1, 1))
        self.mu = nn.Parameter(torch.empty(self.hidden).uniform_(-1, 1) * (0.01 if self.linear else 1))
        # What the encoder says of a region's first frame, its last and its peak, and of passing over a frame.
        self.of_frames = nn.Parameter(torch.zeros(embedding, 3 * outputs + 1))
        self.register_buffer("usual_widths", torch.full((2, characters), torch.nan))
        with torch.no_grad():
            self.of_region[:, -1] = self.of_class[:, -1] = 0
            self.of_region[[_PEAK, _REST], -1] = self.of_class[[_CLASS, _AGREEMENT], -1] = _LOG_SCALE
            self.of_region[[_WIDTH, _OFF_CENTRE, _BIAS], -1] = torch.tensor([-3.0, -1.0, -0.5])
            self.of_class[_MISFIT, -1] = -0.5

    def regions(self, ink: Tensor, frames: Frames, classes: ClassScores, lengths: Tensor, vertical: bool) -> Regions:
        """From the encoder's input `ink` [batch, rows, columns] and its output. `lengths` [batch] are in frames."""
        non_blank, device = frames.non_blank, ink.device
        last, back = torch.arange(non_blank.shape[1], device=device)[:, None], torch.arange(WIDTHS, device=device)
        within = lengths[:, None] > last.T
        peaks = last - _windows(non_blank.detach(), -torch.inf).cummax(2).indices
        first = (last - back).clamp(min=0).expand_as(peaks)

        profile = _INK_SCALE * ink.mean(1)
        frame_ink = profile.unflatten(1, (-1, FRAME)).mean(2)
        cuts = -max_pool1d(-pad(profile, (FRAME // 2, FRAME // 2))[:, None], FRAME)[:, 0]
        cut_before, cut_after = _at(cuts, first), cuts[:, 1:, None].expand_as(peaks)
        mass, widths = _sums(frame_ink), (_sums((frame_ink / _SOLID_INK).clamp(max=1)) + 0.5).log()
        centroid = last - (_windows(frame_ink) * back) @ ink.new_ones(WIDTHS, WIDTHS).triu() / (mass + 1e-3)

        blank, written = logsigmoid(-non_blank), _sums(non_blank.sigmoid())
        features = [
            _at(logsigmoid(non_blank), peaks) / _LOG_SCALE,
            (_sums(blank) - _at(blank, peaks)) / _LOG_SCALE,
            (written + 1e-3).log() / 2,
            written.clamp(max=3) - 1,
            (back / 8).expand_as(peaks),
            widths - 1.5,
            mass / 8,
            cut_before,
            cut_after,
            (centroid - peaks).abs() * mass.clamp(max=1) / 2,
            torch.ones_like(mass),
        ]
        learnt = frames.embeddings.float() @ self.of_frames / frames.embeddings.shape[2]
        of_first, of_last, of_peak = learnt[..., 1:].chunk(3, 2)
        inputs = torch.stack(features, 3) @ self.of_region + _at(of_first, first) + _at(of_peak, peaks)
        inputs = inputs + of_last[:, :, None]
        linear = inputs[..., -1] * self.linear - _CUT_COST * (cut_before + cut_after)
        inputs = torch.cat([inputs[..., :-1], linear[..., None]], 3)
        gaps = (blank - frame_ink * (_LEAST_GAP_COST + softplus(learnt[..., 0]))) * within
        return Regions(inputs, peaks, within[..., None] & (last >= back), widths, gaps, non_blank, classes, vertical)

    def nodes(self, regions: Regions, candidates: Tensor) -> Tensor:
        """The scores [batch, frames, widths, count] of each region as each of the `candidates` of its peak
        [batch, frames, count], which are classes counted from 0."""
        table, rows, peaks = *regions.classes, regions.peaks
        padded_rows, padded_logits = pad(rows, (1, 1), value=len(table) - 1), pad(regions.non_blank, (1, 1), value=-30)
        # CTC lets a character go on into the frames beside its peak.
        before, after = (
            softplus(padded_logits[:, side, None] + table[padded_rows[:, side, None], candidates])
            for side in (slice(None, -2), slice(2, None))
        )
        own_class, usual = table[rows[..., None], candidates], self.usual_widths[int(regions.vertical)][candidates]
        own_class, before, after, usual = (_at(values, peaks) for values in (own_class, before, after, usual))
        from_end = (torch.arange(peaks.shape[1], device=peaks.device)[:, None] - peaks)[..., None]
        agreement = before * (from_end < torch.arange(WIDTHS, device=peaks.device)[:, None]) + after * (from_end > 0)
        misfit = (regions.widths[..., None] - usual).nan_to_num()
        features = torch.stack([own_class / _LOG_SCALE, agreement / _LOG_SCALE, misfit.abs(), misfit], 4)
        scores = regions.inputs[..., -1:] + features @ self.of_class[:, -1] * self.linear
        if self.hidden:
            hidden = (features @ self.of_class[:, :-1]).add_(regions.inputs[..., None, :-1]).sigmoid_()
            scores = scores + hidden @ (_LOG_SCALE * self.mu)
        return scores.masked_fill(~regions.possible[..., None], IMPOSSIBLE)


class Transcripts(NamedTuple):
    """Each line's distinct `classes` [batch, count], padded with any. Its text is the first `lengths` [batch] of its
    `labels` [batch, length], which are places in `classes`."""

    classes: Tensor
    labels: Tensor
    lengths: Tensor

    @classmethod
    def of(cls, texts: list[list[int]], device: torch.device) -> "Transcripts":
        """From symbols that count from 1."""
        distinct = [sorted(set(text)) for text in texts]
        classes = _padded([[symbol - 1 for symbol in symbols] for symbols in distinct])
        labels = _padded([[symbols.index(symbol) for symbol in text] for symbols, text in zip(distinct, texts)])
        return cls(classes.to(device), labels.to(device), torch.tensor([*map(len, texts)]).to(device))


def _padded(rows: list[list[int]]) -> Tensor:
    length = max(1, *map(len, rows))
    return torch.tensor([row + [0] * (length - len(row)) for row in rows])


def weak_loss(energy: LatticeEnergy, regions: Regions, texts: Transcripts, top: int) -> Tensor:
    """Equation 5 for each line [batch]: log Z of the union lattice, less log Z of the text-constrained one.

    The union has each region's `top` characters, and gains each node of a constrained path that is not among them.
    """
    proposed, count = regions.proposals(top), texts.classes.shape[1]
    wanted = texts.classes[:, None].expand(-1, proposed.shape[1], -1)
    nodes = energy.nodes(regions, torch.cat([wanted, proposed], 2))
    already = _at((wanted[..., None] == proposed[:, :, None]).any(3), regions.peaks)
    left_out = pad(already | ~_on_a_path(regions, texts), (0, proposed.shape[2]))
    union = free_log_partition(nodes.masked_fill(left_out, IMPOSSIBLE), regions.gaps)
    constrained = text_log_partition(nodes[..., :count], regions.gaps, texts.labels, texts.lengths)
    return (union - constrained) * (constrained > IMPOSSIBLE / 2)


def _on_a_path(regions: Regions, texts: Transcripts) -> Tensor:
    """Which nodes [batch, frames, widths, classes] of the texts leave a frame for each character before and after."""
    device, lengths = texts.labels.device, texts.lengths[:, None, None]
    last = torch.arange(regions.peaks.shape[1], device=device)[:, None]
    frames = regions.possible[..., 0].sum(1)[:, None, None]
    seen = pad(one_hot(texts.labels, texts.classes.shape[1]).cumsum(1), (0, 0, 1, 0))
    earliest = (lengths - (frames - last)).clamp(min=0).minimum(lengths).expand_as(regions.peaks)
    beyond = (last - torch.arange(WIDTHS, device=device) + 1).clamp(min=0).minimum(lengths)
    return _at(seen, beyond) > _at(seen, earliest)

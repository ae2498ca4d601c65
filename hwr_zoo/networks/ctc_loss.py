"""A batch of training lines through the line encoder, and CTC's loss on what comes out."""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, logsigmoid

from hwr_zoo.networks.line_batches import TrainingLine, frame_count, stacked
from hwr_zoo.networks.line_encoder import ClassScores, Frames, LineEncoder, class_scores
from hwr_zoo.networks.muon import has_fast_bfloat16
from hwr_zoo.ops import ctc

_LARGE_ALPHABET, _CLASSIFIED_SHARE = 500, 0.33
"""With a large alphabet, only this share of the frames is classified: those least likely to be blank."""
_MARK_CLASS_WEIGHT, _MARK_NON_BLANK_WEIGHT, _SMOOTHING = 0.5, 0.1, 0.05
_PRINT_WEIGHT = 1.5
_UNKNOWN, _HANDWRITTEN, _PRINTED = range(3)


class EncodedBatch(NamedTuple):
    """`ink` is the encoder's input, and `marks` [3, count] the lines, frames and symbols of the marked characters."""

    lines: list[TrainingLine]
    ink: Tensor
    frames: Frames
    classes: ClassScores
    marks: Tensor

    @property
    def characters(self) -> int:
        """What a loss is divided by. Empty lines count for a few."""
        return max(sum(len(line.symbols) for line in self.lines), 4 * len(self.lines))


def encoded(encoder: LineEncoder, lines: list[TrainingLine]) -> EncodedBatch:
    device = encoder.downwards.device
    ink = stacked([line.image for line in lines], device)
    places = np.concatenate([np.insert(line.marks, 0, row, 1) for row, line in enumerate(lines)])
    marks = torch.from_numpy(places).to(device).T
    with torch.autocast(device.type, torch.bfloat16) if has_fast_bfloat16(device) else nullcontext():
        frames = encoder(ink, lines[0].vertical)
        merit = frames.non_blank.detach().index_put((marks[0], marks[1]), frames.non_blank.new_full((), torch.inf))
        share = _CLASSIFIED_SHARE if encoder.names.out_features > _LARGE_ALPHABET else 1.0
        chosen = merit.flatten().topk(int(share * merit.numel()), sorted=False).indices
        return EncodedBatch(lines, ink, frames, class_scores(encoder.names, frames, chosen), marks)


def ctc_loss(batch: EncodedBatch, space: int) -> Tensor:
    """The sum over lines. Where it is known, being print or not is a part of each character but the `space`.

    It is taken over the batch's own characters, with one column for all others.
    """
    frames, device = batch.frames, batch.ink.device
    texts = [np.array(line.symbols, int) * 3 + _kinds(line, space, frames.printed is not None) for line in batch.lines]
    columns = np.unique(np.concatenate(texts))
    symbols, kinds = torch.from_numpy(np.stack(np.divmod(columns, 3))).to(device)
    scores = batch.classes.table[:, symbols - 1][batch.classes.rows]
    if frames.printed is not None:
        of_kinds = [torch.zeros_like(frames.printed), logsigmoid(-frames.printed), logsigmoid(frames.printed)]
        scores = scores + torch.stack(of_kinds, 2)[..., kinds]
    others = (1 - scores.exp().sum(2, keepdim=True)).clamp(min=1e-6).log()
    scores = torch.cat([-frames.non_blank[..., None], scores, others], 2).log_softmax(2)
    lengths = [frame_count(line.image) for line in batch.lines]
    return ctc.total_loss(scores, lengths, [columns.searchsorted(text) + 1 for text in texts])


def _kinds(line: TrainingLine, space: int, tells_print: bool) -> np.ndarray | int:
    if line.printed is None or not tells_print:
        return _UNKNOWN
    return np.where(np.array(line.symbols) == space, _UNKNOWN, np.where(line.printed, _PRINTED, _HANDWRITTEN))


def mark_loss(batch: EncodedBatch) -> Tensor:
    """Where a character's place is known, that frame is taught its class directly, which spares a long search among
    thousands of classes."""
    lines, frames, symbols = batch.marks
    marked = batch.classes.table[batch.classes.rows[lines, frames]]
    right = (1 - _SMOOTHING) * marked.gather(1, symbols[:, None] - 1).sum() + _SMOOTHING * marked.mean(1).sum()
    non_blank = logsigmoid(batch.frames.non_blank[lines, frames]).sum()
    return -_MARK_CLASS_WEIGHT * right - _MARK_NON_BLANK_WEIGHT * non_blank


def print_loss(batch: EncodedBatch, space: int) -> Tensor | float:
    """Where every character of a line is marked, its frames are taught directly whether they are print. An encoder that
    has learnt to disregard the style of a character is slow to learn this from CTC alone."""
    places = [
        np.column_stack([np.full(len(printed), row), line.marks[:, 0], printed])
        for row, line in enumerate(batch.lines)
        if line.printed is not None and len(printed := line.printed[np.array(line.symbols) != space]) == len(line.marks)
    ]
    if batch.frames.printed is None or not places:
        return 0.0
    rows, frames, truths = torch.from_numpy(np.concatenate(places)).to(batch.ink.device).T
    logits = batch.frames.printed[rows, frames]
    return _PRINT_WEIGHT * binary_cross_entropy_with_logits(logits, truths.float(), reduction="sum")

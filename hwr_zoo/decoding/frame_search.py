"""From normalised lines to readings. A line is read by itself, so the rest of its batch cannot change the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.capitalisation import Capitalisation
from hwr_zoo.compiled import thread_map
from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.decoding.print_runs import is_caption, print_runs, with_spaces
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.decoding.recombination import Edit, edited, edits
from hwr_zoo.decoding.text_scores import CTCScores, MeanScores, Text
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.line_batches import FRAME, frame_count, stacked
from hwr_zoo.networks.line_encoder import ClassScores, Frames, class_scores
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu import prefix_search
from hwr_zoo.ops.cpu.prefix_search import Beam
from hwr_zoo.ops.lexicons import best_texts
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.line_normalisation import FINER, network_view
from hwr_zoo.preprocessing.records import LineFeatures
from hwr_zoo.preprocessing.rows import other_crops

Grammar = Automaton | Callable[[np.ndarray, int], Automaton]
"""Or what makes one for a line, from each character's merit there and how many of a class to keep."""
CLASSIFIED_FROM = -7.0
"""Frames with a lower non-blank logit give every class the same probability."""
_KEPT_OF_A_CLASS, _KEPT_FOR_A_FRAME = 32, 2
_BEAMS = Beam(32, 8, 1e-7, 2e-5), Beam(16, 6, 1e-4, 2e-5)
"""For the first view and for a further one, which has only to propose what it sees clearly."""
_RECOMBINING_BEAMS = Beam(48, 10, 1e-5, 1e-3), Beam(8, 3, 1e-3, 5e-3)
_SURELY_BLANK, _MAYBE_WRITTEN = -20.0, 0.05
_CLEARER = 1.3
"""Another row of a crop is read in place of the fullest if it has this many times as much legible handwriting."""
_DOUBT_POWER, _LEAST_LEGIBLE = 3, 1.0
_PROPOSED = 10
"""Texts, by each view."""


class Augmentation(NamedTuple):
    """At test time: a line whose best text leads by under `margin` nats is also read at these `scales`. If it
    `stops_early`, that ends when one of them gives the same text."""

    scales: Sequence[float] = ()
    margin: float = 0.0
    stops_early: bool = False


class Scored(NamedTuple):
    total: float
    likelihood: float


@dataclass(frozen=True)
class EncodedLine:
    """A line as a batch of one: the encoder's input `ink` [1, ROWS, columns], and what comes out.

    `written` [frames] is the probability of a character, before any print was left out. `handwritten` [frames] says
    which frames are not print, if the encoder can tell.
    """

    ink: Tensor
    frames: Frames
    classes: ClassScores
    columns: int
    vertical: bool
    written: np.ndarray
    handwritten: np.ndarray | None

    @property
    def is_print(self) -> bool | None:
        if self.handwritten is None:
            return None
        return bool(self.written[~self.handwritten].sum() > self.written[self.handwritten].sum())

    def legible_handwriting(self, spell: Callable[[Text], str]) -> float:
        """About how many frames hold a handwritten letter or digit whose class is beyond doubt. Signs do not count,
        since a dashed rule by itself is a plain row of them."""
        scores, classes = (values[self.classes.rows[0]].cpu().numpy() for values in self.classes.table.max(1))
        sureness = np.exp(_DOUBT_POWER * scores) * [spell((best + 1,)).isalnum() for best in classes.tolist()]
        return float((self.written * sureness)[... if self.handwritten is None else self.handwritten].sum())

    def frame_scores(self) -> FrameScores:
        classified = self.classes.rows[0] < len(self.classes.table) - 1
        return FrameScores(self.frames.non_blank[0], classified, self.classes.table[:-1], self.columns)


@dataclass(frozen=True)
class FrameSearch:
    """A beam search proposes texts, which are then ranked by their exact scores from the `scorer`.

    `weight` scales the `mixture`'s log probabilities, and each symbol adds its entry of `bonuses`. One that
    `recombines` its candidates suits long lines of letters, which also repay a wider beam.
    """

    encoder: FrozenEncoder
    mixture: prefix_search.Mixture
    weight: float
    bonuses: np.ndarray
    spell: Callable[[Text], str]
    scorer: Callable[[EncodedLine], CTCScores] = lambda line: CTCScores(line.frame_scores())
    augmentation: Augmentation = field(default_factory=Augmentation)
    capitalisation: Capitalisation | None = None
    recombines: bool = False

    def read_each(
        self, batch: list[LineFeatures], decodings: Sequence[Decoding], grammars: Sequence[Grammar | None]
    ) -> list[list[Reading]]:
        lines = thread_map(torch.no_grad()(lambda features: self.read(features, decodings, grammars)), batch)
        return [list(readings) for readings in zip(*lines)]

    def read(
        self, features: LineFeatures, decodings: Sequence[Decoding], grammars: Sequence[Grammar | None]
    ) -> list[Reading]:
        """One line under each of `decodings`, which must agree about print."""
        features, line = self._handwritten_row(features, decodings[0])
        (scores, free), readings = self._scores_and_texts(features, line, decodings[0]), []
        image = LineImage(features["image"], features["lift"], features["to_source"])
        for decoding, grammar in zip(decodings, grammars):
            texts = free if grammar is None else self.allowed_texts(scores.frames, grammar, decoding)
            readings.append(self.reading(image, scores, texts, decoding))
            readings[-1].printed = line.is_print
        return readings

    def _scores_and_texts(
        self, features: LineFeatures, line: EncodedLine, decoding: Decoding
    ) -> tuple[CTCScores, list[Text]]:
        """The line's scores and its unconstrained candidates, from further views too if the first leaves doubt."""
        scores = self.scorer(line)
        found = self.free_texts(scores.frames)
        texts, totals = list(found)[: max(_PROPOSED, decoding.candidates)], list(found.values())
        if len(totals) > 1 and totals[0] - totals[1] < self.augmentation.margin:
            views = [scores]
            for scale in self.augmentation.scales:
                views.append(self.scorer(self.encoded(features, decoding, scale)))
                texts += (proposed := list(self.free_texts(views[-1].frames, further=True))[:_PROPOSED])
                if self.augmentation.stops_early and proposed[0] == texts[0]:
                    break
            scores = MeanScores(views)
        if features["from_pen"][0]:
            texts = [text for text in texts if text] or texts
        return scores, texts

    def _handwritten_row(self, features: LineFeatures, decoding: Decoding) -> tuple[LineFeatures, EncodedLine]:
        """The crop's fullest row, or another crop if that has clearly more handwriting, as under a caption."""
        rows = [features, *(other_crops(features) if decoding.print != "keep" else [])]
        lines = [self.encoded(row, decoding) for row in rows]
        if len(rows) == 1:
            return features, lines[0]
        first, *others = (line.legible_handwriting(self.spell) for line in lines)
        best = np.argmax([max(_CLEARER * first, _LEAST_LEGIBLE), *others])
        return rows[best], lines[best]

    def encoded(self, features: LineFeatures, decoding: Decoding, scale: float = 1.0) -> EncodedLine:
        """The line without the print that `decoding` leaves out."""
        image, vertical = network_view(features["image"], scale), bool(features["vertical"][0])
        ink, count, handwritten = stacked([image], self.encoder.device), frame_count(image), None
        non_blank, embeddings, print_logits = self.encoder(ink, vertical)
        ink, non_blank = ink[..., : count * FRAME], non_blank[:, :count]
        if features["from_pen"][0]:  # Strokes hold no form lines, so 一 or 口 is never an empty field.
            non_blank = non_blank - non_blank.max().clamp(max=0)
        written = non_blank[0].sigmoid().cpu().numpy()
        if print_logits is not None and not features["from_pen"][0]:
            runs = print_runs(print_logits[0, :count].cpu().numpy(), written)
            handwritten, crop_frames = ~runs, scale * float(features["crop_columns"][0]) / FINER / FRAME
            if decoding.print == "drop" or (decoding.print == "caption" and is_caption(runs, written, crop_frames)):
                runs = with_spaces(runs, self._characters(embeddings[0], written)) if runs.any() else runs
                dropped = torch.from_numpy(runs).to(ink.device)
                non_blank, ink = non_blank.masked_fill(dropped, _SURELY_BLANK), ink * ~dropped.repeat_interleave(FRAME)
        frames = Frames(non_blank, embeddings[:, :count].float(), None)
        classes = class_scores(self.encoder.names, frames, (non_blank[0] > CLASSIFIED_FROM).nonzero()[:, 0])
        return EncodedLine(ink, frames, classes, image.shape[1], vertical, written, handwritten)

    def _characters(self, embeddings: Tensor, written: np.ndarray) -> dict[int, str]:
        """The likeliest character of each frame that may hold one."""
        frames = np.flatnonzero(written > _MAYBE_WRITTEN)
        classes = self.encoder.names(embeddings[torch.from_numpy(frames).to(embeddings.device)]).argmax(1)
        return {frame: self.spell((best + 1,)) for frame, best in zip(frames.tolist(), classes.tolist())}

    def free_texts(self, frames: FrameScores, further: bool = False) -> dict[Text, float]:
        """Texts and their totals, best first, by the first view or a `further` one."""
        beam = (_RECOMBINING_BEAMS if self.recombines else _BEAMS)[further]
        spelt, totals = prefix_search.search(
            *frames.likely_frames(), self.mixture, float(self.weight), self.bonuses, beam
        )
        texts = dict[Text, float]()
        for index in np.argsort(-totals, kind="stable"):
            text = spelt[index][spelt[index] > 0].tolist()
            while text and self.mixture.kinds[text[-1]] == prefix_search.SPACE:
                text.pop()
            texts.setdefault(tuple(text), totals[index])
        return texts

    @staticmethod
    def allowed_texts(frames: FrameScores, grammar: Grammar, decoding: Decoding) -> list[Text]:
        scores = frames.scores(range(1, frames.classes.shape[1] + 1))
        if callable(grammar):
            most = _KEPT_OF_A_CLASS + _KEPT_FOR_A_FRAME * len(frames.classes)
            grammar = grammar(scores[:, 1:].amax(0).cpu().numpy(), most)
        spans = np.arange(len(scores))[:, None] + (0, 1)
        found = best_texts(spans, scores, grammar, decoding.exact, True, decoding.candidates)
        return list(dict.fromkeys(tuple(text) for text, _ in found if text))

    def prior(self, text: Text) -> float:
        score = prefix_search.text_score(self.mixture, symbols := np.array(text, np.int64))
        if self.capitalisation is not None:
            score += self.capitalisation.score(text)
        return self.weight * score + float(self.bonuses[symbols].sum())

    def _with_priors(self, scores: CTCScores, texts: list[Text]) -> dict[Text, Scored]:
        """In recombining, the best text is also tried with each change that another suggests, and with its words'
        more usual capitals; and then with all of those that help."""

        def add(candidates: list[Text]) -> None:
            if new := [text for text in dict.fromkeys(candidates) if text not in scored]:
                for text, likelihood in zip(new, scores.log_likelihoods(new).tolist()):
                    scored[text] = Scored(likelihood + self.prior(text), likelihood)

        scored: dict[Text, Scored] = {}
        add(texts)
        if self.recombines:
            best = max(scored, key=scored.__getitem__)
            changes = [edit for text in scored for edit in edits(best, text)]
            if self.capitalisation is not None:
                changes += [Edit(at, at + 1, (symbol,)) for at, symbol in self.capitalisation.changes(best).items()]
            # Only a search may propose that there is no text.
            singly = {edit: text for edit in changes if (text := edited(best, [edit]))}
            add(list(singly.values()))
            helpful = [edit for edit, text in singly.items() if scored[text] > scored[best]]
            add([edited(best, sorted(helpful, key=lambda edit: scored[singly[edit]], reverse=True)) or best])
        return scored

    def reading(self, image: LineImage, scores: CTCScores, texts: list[Text], decoding: Decoding) -> Reading:
        if not texts:
            return Reading.nothing()
        scored = _by_likelihood(scores, texts) if decoding.constrained else self._with_priors(scores, texts)
        ranked = sorted(scored, key=lambda text: -scored[text].total)[: decoding.candidates]
        best, likelihood = ranked[0], scored[ranked[0]].likelihood
        spelt, totals = list(map(self.spell, ranked)), np.array([scored[text].total for text in ranked])
        reading = Reading(spelt, totals, likelihood / max(1, len(best)), [], likelihood=likelihood)
        if best:
            scores = scores.aligner(best)
            middles = scores.middles(best)
            reading.boxes = [image.box(*sides) for sides in scores.sides(best, spelt[0], middles, image.image)]
            language = prefix_search.symbol_scores(self.mixture, np.array(best, np.int64))
            reading.fits = np.column_stack([scores.frames.fits(best, middles), language])
        return reading


def _by_likelihood(scores: CTCScores, texts: list[Text]) -> dict[Text, Scored]:
    return {text: Scored(score, score) for text, score in zip(texts, scores.log_likelihoods(texts).tolist())}

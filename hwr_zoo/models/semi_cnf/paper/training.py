"""The line reader's stages: the classifier first, then the lattice weights on lines that it has not seen."""

from functools import cached_property, partial

import numpy as np
import torch
from torch import Tensor

from hwr_zoo import processes
from hwr_zoo.core.reuse import reusable
from hwr_zoo.core.stages import GradientStage, ReferenceStage, Rng, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.module import Problem
from hwr_zoo.errors import InputError
from hwr_zoo.features.regions import Regions
from hwr_zoo.models.semi_cnf.paper.alignments import boundary_costs, posteriors, span_costs
from hwr_zoo.models.semi_cnf.paper.energy import Graph, Language, describe
from hwr_zoo.models.semi_cnf.paper.nodes import tokens, union
from hwr_zoo.models.semi_cnf.paper.parts import Parts
from hwr_zoo.models.semi_cnf.paper.pretraining import GlyphSamples, kanjivg_glyphs
from hwr_zoo.ops.lattice import log_partition
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus

_MOST_LATTICE_LINES = 5000
_CHARACTERS_A_STEP = 128
_LINES_SCORED_AT_ONCE = 16
_SHORTER_WHEN_SHIPPED = 4


def lattice_pairs(model: Parts, batch: list[Example], weak: bool) -> list[tuple[Graph, Graph] | None]:
    """Each line's union lattice and its text-constrained one; None if the text has no path."""
    options, features, sizes = model.options, model.features_of(batch), model.usual_sizes.cpu().numpy()
    pairs: list[tuple[Graph, Graph] | None] = []
    for line, cut, scored in zip(batch, features, model.classifier.score(features) if batch else []):
        if not weak and line.sample.boxes:
            costs = boundary_costs(cut, scored.regions, line.sample.boxes(), model.derived["vertical"])
            nodes = scored.text_nodes(model.encode(line.text), 0.0, costs + 1e-5 * np.arange(costs.shape[1]) ** 0.5)
        else:
            nodes = scored.text_nodes(model.encode(line.text), options.margin)
        if nodes is None:
            pairs.append(None)
        else:
            everything = union(scored.free_nodes(options.top_characters, options.margin), nodes)
            pairs.append((describe(scored, everything, sizes), describe(scored, nodes, sizes)))
    return pairs


def pair_losses(model: Parts, graphs: list[Graph], language: Language) -> Tensor:
    """Equation 5 for each pair of `graphs`: log Z of the union lattice, less log Z of the text-constrained one."""
    totals = log_partition(*model.energy(graphs, language))
    return totals[::2] - totals[1::2]


class Training:
    def __init__(self, model: Parts, corpus: Corpus, train: list[Example]) -> None:
        self.model, self.options, self.corpus = model, model.options, corpus
        self.route, self.tuning = model.derived["route"], model.options.init is not None
        if self.options.supervision == "full" and not all(example.sample.boxes for example in train):
            raise InputError(f"{corpus.name} has no character boundaries; use model.supervision=weak")
        shuffled = [train[index] for index in np.random.default_rng(0).permutation(len(train))]
        # Lattice weights fitted on the classifier's own lines would overtrust it. Fine-tuning keeps the old weights.
        spare = len(train) if self.route == "glyphs" else 0 if self.tuning else min(500, -(-len(train) // 10))
        self.lines = shuffled[spare:] or shuffled
        self.lattice_lines = shuffled[
            : min(_MOST_LATTICE_LINES, max(bool(spare), round(spare * self.options.lattice_share)))
        ]
        self._graphs: dict[bytes, tuple[Graph, Graph] | None] = {}
        self._unaligned: list[Problem] = []

    def stages(self) -> list[Stage]:
        options, derived = self.options, self.model.derived
        lattice = [self._lattice_stage()] if self.lattice_lines else []
        if self.tuning:
            return [*self._line_stages(), *lattice]
        if derived.get("shipped"):
            # More pretraining in one hand would cost the shipped classifier what it knows of others.
            glyphs = [self._glyph_stage()] if self.route == "glyphs" and derived["unshipped"] else []
            return [*glyphs, *(self._line_stages() if self.route == "both" else []), *lattice]
        settings: list[object] = [derived["alphabet"], self.route, derived["network"], options.glyphs]
        settings.append(sorted(self._in_use))
        if self.route != "glyphs":
            settings += [
                options.line_epochs,
                options.max_pieces,
                options.max_width,
                [(line.key, line.text) for line in self.lines],
            ]

        def classifier() -> list[Stage]:
            glyphs = [self._glyph_stage()] if self.route != "lines" else []
            return glyphs + (self._line_stages() if self.route != "glyphs" else [])

        return [*reusable(self.model, "classifier", ("classifier",), settings, classifier), *lattice]

    @cached_property
    def _in_use(self) -> set[str]:
        return set("".join([*(self.corpus.language or []), *(sample.text for sample in self.corpus.train)]))

    @cached_property
    def _glyphs(self) -> GlyphSamples:
        offered, derived = self.corpus.glyphs if isinstance(self.corpus, EndlessCorpus) else None, self.model.derived
        glyphs = offered or kanjivg_glyphs(self.model.alphabet)
        return GlyphSamples(self.model.alphabet, glyphs, self._in_use, derived["size"], derived["vertical"])

    def _glyph_stage(self) -> Stage:
        count = self.options.glyphs or int(np.clip(150 * len(self._glyphs), 40_000, 440_000))
        shipped = self.model.derived.get("shipped")
        count = count // _SHORTER_WHEN_SHIPPED if shipped else count
        epochs, classifier = -(-count // 60_000), self.model.classifier
        return GradientStage(
            name="classifier on glyphs",
            items=range(count // epochs),
            batch_size=int(np.clip(count // 500, 32, 256)),
            epochs=epochs,
            module=classifier,
            loss=lambda batch, rng: classifier.loss(*self._glyphs.batch(max(2, len(batch)), rng)),
            learning_rate=1e-3 if shipped else 4e-3,
            weight_decay=0.05,
        )

    def _line_stages(self) -> list[Stage]:
        """Align and train, twice. From scratch the first alignment is an HMM's."""
        model, characters = self.model, sum(len(line.text) for line in self.lines)
        scratch = self.route == "lines" and not self.tuning
        usual = np.clip(500_000 // characters, 6, 80) if scratch else np.clip(60_000 // characters, 2, 40)
        epochs = self.options.line_epochs or int(usual)
        first = max(1, epochs // 3)
        stages = model.aligner.stages(self.lines, model.encode) if scratch else []
        for done, count in ((0, first), (first, epochs - first)) if epochs > first else ((0, first),):
            align = partial(self._align, by_hmm=scratch and not done)
            numbers = range(len(self.lines))
            stages.append(
                ReferenceStage(name="alignment", items=numbers, batch_size=16, collect=align, fit=self._store)
            )
            stages.append(
                GradientStage(
                    name="classifier on lines",
                    items=numbers,
                    batch_size=max(1, round(_CHARACTERS_A_STEP * len(self.lines) / characters / (1 if scratch else 2))),
                    epochs=count,
                    span=(done / epochs, (done + count) / epochs),
                    module=model.classifier,
                    loss=self._line_loss,
                    learning_rate=4e-3 if scratch else 1.5e-3,
                    weight_decay=0.1 if scratch else 0.0,
                )
            )
        stages[-1].after = lambda epoch: model.alignments.store([]) if epoch + 1 == stages[-1].epochs else None
        return stages

    def _symbols(self, line: Example) -> np.ndarray:
        return tokens(self.model.encode(line.text), self.model.classifier.space)[0]

    def _align(self, numbers: list[int], by_hmm: bool) -> list[np.ndarray]:
        model, lines = self.model, [self.lines[number] for number in numbers]
        batch = model.features_of(lines)
        regions = [model.classifier.regions(features) for features in batch]
        if by_hmm:
            spans = model.aligner.spans(batch, [model.encode(line.text) for line in lines])
            letters = [spread[[character != " " for character in line.text]] for spread, line in zip(spans, lines)]
            return [posteriors(found.spans, -span_costs(found, places)) for found, places in zip(regions, letters)]
        wanted = [self._near_alignment(number, found) for number, found in zip(numbers, regions)]
        subsets = [Regions(found.spans[mask], found.geometry[mask]) for found, mask in zip(regions, wanted)]
        results = []
        for line, found, mask, scored in zip(lines, regions, wanted, model.classifier.score(batch, subsets)):
            scores = np.full((len(symbols := self._symbols(line)), len(mask)), -np.inf)
            # The floor lets a character that the classifier has yet to learn take any region.
            scores[:, mask] = (scored.scores[:, symbols].clip(-12) + scored.whole[:, None]).T
            results.append(posteriors(found.spans, scores))
        return results

    def _near_alignment(self, number: int, regions: Regions) -> np.ndarray:
        """Scoring every region again would cost as much as several epochs, so a realignment moves one cut at a time."""
        if len(self.model.alignments.starts) == 1 or not len(rows := self.model.alignments.of(number)):
            return np.ones(len(regions.spans), bool)
        return np.abs(regions.spans[:, None] - regions.spans[rows[:, 0].astype(int)]).sum(2).min(1) <= 1

    def _store(self, alignments: list[np.ndarray]) -> None:
        self.model.alignments.store(alignments)
        if not len(self.model.alignments.rows):
            raise InputError(f"{self.corpus.name}: no training line can be cut into the characters of its text")
        self.model.data.report([self._problem(line) for line, rows in zip(self.lines, alignments) if not len(rows)])

    @staticmethod
    def _problem(line: Example) -> Problem:
        return Problem("train", line.sample.source, "the cutter's pieces cannot be aligned with the text", True)

    def _line_loss(self, numbers: list[int], rng: Rng) -> Tensor:
        model = self.model
        numbers = [number for number in numbers if len(model.alignments.of(number))]
        aligned = [self.lines[number] for number in numbers]
        lines = list(zip(numbers, model.features_of(aligned), map(self._symbols, aligned)))
        parts = [model.alignments.batch(model.classifier, lines, rng)] if lines else []
        if self.route == "both":
            # Glyphs keep alive the characters that the lines lack.
            parts.append(self._glyphs.batch(_CHARACTERS_A_STEP, rng))
        if sum(len(part[0]) for part in parts) < 2:
            return torch.zeros(())
        return model.classifier.loss(*map(np.concatenate, zip(*parts)))

    def _lattice_stage(self) -> Stage:
        paper = self.options.optimizer == "sgd"
        size = 64 if paper else 16
        # The few lines that a classifier can spare are soon learnt.
        updates = 400 if self.route == "glyphs" else 200
        epochs = self.options.lattice_epochs or int(np.clip(updates * size // len(self.lattice_lines), 2, 24))
        return GradientStage(
            name="lattice",
            items=self.lattice_lines,
            batch_size=size,
            epochs=epochs,
            validate_every=-(-epochs // 4) if paper else max(2, -(-epochs // 2)),
            module=self.model.energy,
            loss=self._lattice_loss,
            learning_rate=0.02 if paper else 0.04,
            sgd=paper,
            after=self._report_unaligned,
        )

    @cached_property
    def _language(self) -> Language:
        """The n-gram without the lattice's own lines."""
        if self.corpus.language is None:
            return self.model.language_of(self.model.count_grams([], 2))
        held_out = {line.text for line in self.lattice_lines}
        texts = [*self.corpus.language, *(sample.text for sample in self.corpus.train)]
        return self.model.language_of(self.model.count_grams((text for text in texts if text not in held_out), 2))

    def _prepare(self, batch: list[Example]) -> None:
        """The classifier is fixed by now, so each line's two lattices are built once."""
        for line, graphs in zip(batch, lattice_pairs(self.model, batch, self.options.supervision == "weak")):
            if graphs is None:
                self._unaligned.append(self._problem(line))
            self._graphs[line.key + line.text.encode()] = graphs

    def _lattice_loss(self, batch: list[Example], rng: Rng) -> Tensor:
        if not self._graphs:
            # In fixed groups: the classifier's rounding depends on its batch, and a resumed run must get the same.
            for start in range(0, len(self.lattice_lines), _LINES_SCORED_AT_ONCE):
                self._prepare(self.lattice_lines[start : start + _LINES_SCORED_AT_ONCE])
        graphs = [graph for line in batch for graph in self._graphs[line.key + line.text.encode()] or ()]
        if not graphs:
            return torch.zeros(())
        return pair_losses(self.model, graphs, self._language).mean()

    def _report_unaligned(self, epoch: int) -> None:
        self.model.data.report(list(dict.fromkeys(processes.gathered(self._unaligned))))

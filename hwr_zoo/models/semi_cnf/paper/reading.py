"""From scored lines to texts: candidates first, then each one's exact score over its own lattice."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch

from hwr_zoo.compiled import thread_map
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.models.semi_cnf.options import Options
from hwr_zoo.models.semi_cnf.paper.alignments import region_boxes
from hwr_zoo.models.semi_cnf.paper.energy import Energy, Language, describe
from hwr_zoo.models.semi_cnf.paper.nodes import Nodes, ScoredLine
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.lattice import best_paths, log_partition, node_marginals
from hwr_zoo.ops.lexicons import best_texts
from hwr_zoo.preprocessing.records import CutFeatures

_Text = tuple[int, ...]
_RESCORING_MARGIN = 7.0
_LEXICON_BONUS = 1.0


class _FreeLattice(NamedTuple):
    """A line's candidate lattice: its nodes, their marginals, and the texts of its best paths."""

    nodes: Nodes
    marginals: np.ndarray
    texts: list[_Text]


@dataclass
class LatticeReader:
    """`grammar` proposes further candidates, and `prior` gives what a text's score should gain beyond the bigram."""

    energy: Energy
    language: Language
    usual_sizes: np.ndarray
    options: Options
    spell: Callable[[_Text], str]
    grammar: Automaton | None
    prior: Callable[[_Text], float]

    def read(self, batch: list[CutFeatures], lines: list[ScoredLine], decoding: Decoding) -> list[Reading]:
        free = [] if decoding.constrained else self._free_lattices(lines, decoding.candidates)

        def candidates(number: int) -> list[tuple[_Text, Nodes]]:
            line, texts = lines[number], free[number].texts if free else []
            if self.grammar is not None:
                spans, scores = line.segments()
                on_device = torch.as_tensor(scores, dtype=torch.float32).to(self.language.bigram.device)
                found = best_texts(spans, on_device, self.grammar, decoding.exact, False, decoding.candidates)
                texts = texts + [tuple(text) for text, _ in found]
            constrained = ((text, line.text_nodes(list(text), _RESCORING_MARGIN)) for text in dict.fromkeys(texts))
            return [(text, nodes) for text, nodes in constrained if nodes is not None]

        # Only the grammar's search is long enough to gain from threads.
        spread = map if self.grammar is None else thread_map
        readings = self._rescored(batch, lines, list(spread(candidates, range(len(lines)))), decoding)
        for (reading, best), line, lattice in zip(readings, lines, free):
            if best is not None:
                reading.certainties = _certainties(line, best, lattice.nodes, lattice.marginals)
        return [reading for reading, _ in readings]

    def _free_lattices(self, lines: list[ScoredLine], count: int) -> list[_FreeLattice]:
        free = [line.free_nodes(self.options.top_characters, self.options.margin) for line in lines]
        graphs = [describe(line, nodes, self.usual_sizes) for line, nodes in zip(lines, free)]
        lattice, scores = self.energy(graphs, self.language)
        firsts = np.cumsum([0, *(len(graph.symbol) for graph in graphs)])
        marginals, results = np.split(node_marginals(lattice, scores)[0].cpu().numpy(), firsts[1:-1]), []
        for nodes, paths, first, probabilities in zip(free, best_paths(lattice, scores), firsts, marginals):
            texts: dict[_Text, None] = {}
            for _, path in islice(paths, 6 * count):
                texts[self._text(nodes, np.array(path) - first)] = None
                if len(texts) == count:
                    break
            results.append(_FreeLattice(nodes, probabilities[:-2], list(texts)))
        return results

    def _text(self, nodes: Nodes, path: np.ndarray) -> _Text:
        pairs = zip(nodes.symbol[path].tolist(), nodes.spaced[path].tolist())
        return tuple(
            item for symbol, spaced in pairs for item in ((self.language.space, symbol) if spaced else (symbol,))
        )

    def _bonus(self, text: _Text, decoding: Decoding) -> float:
        """The lattice's bigram charges for each character, but a lexicon's long words are as likely as its short."""
        if decoding.lexicon:
            return _LEXICON_BONUS * len(text)
        return 0.0 if decoding.constrained else self.prior(text)

    def _rescored(
        self,
        batch: list[CutFeatures],
        lines: list[ScoredLine],
        candidates: list[list[tuple[_Text, Nodes]]],
        decoding: Decoding,
    ) -> list[tuple[Reading, Nodes | None]]:
        """Each line's reading by equation 6, and the nodes of its best path."""
        graphs = [
            describe(line, nodes, self.usual_sizes)
            for line, hypotheses in zip(lines, candidates)
            for _, nodes in hypotheses
        ]
        if not graphs:
            return [(Reading.nothing(), None) for _ in lines]
        lattice, scores = self.energy(graphs, self.language)
        totals, paths = log_partition(lattice, scores).cpu().numpy(), best_paths(lattice, scores)
        firsts = np.cumsum([0, *(len(graph.symbol) for graph in graphs)])
        results: list[tuple[Reading, Nodes | None]] = []
        start = 0
        for features, line, hypotheses in zip(batch, lines, candidates):
            if not hypotheses:
                results.append((Reading.nothing(), None))
                continue
            total = totals[start : start + len(hypotheses)] + [self._bonus(text, decoding) for text, _ in hypotheses]
            order = np.argsort(-total, kind="stable")[: decoding.candidates]
            path = np.array(next(paths[start + order[0]])[1]) - firsts[start + order[0]]
            best = Nodes(*(array[path] for array in hypotheses[order[0]][1][:3]))  # type: ignore[index]
            fit = float((line.scores[best.region, best.symbol] + line.whole[best.region]).mean())
            boxes = _with_spaces(region_boxes(features, line.regions.spans[best.region]).tolist(), best.spaced)
            texts, likelihood = [self.spell(hypotheses[index][0]) for index in order], float(totals[start + order[0]])
            results.append((Reading(texts, total[order], fit, boxes, likelihood=likelihood), best))
            start += len(hypotheses)
        return results


def _with_spaces(boxes: list[list[int]], spaced: np.ndarray) -> list[tuple[int, int, int, int]]:
    """A space gets the box between its neighbours."""
    result = []
    for index, (x0, y0, x1, y1) in enumerate(boxes):
        if spaced[index]:
            corners = np.sort(np.reshape(boxes[index - 1 : index + 1], (4, 2)), axis=0)
            result.append((int(corners[1, 0]), int(corners[1, 1]), int(corners[2, 0]), int(corners[2, 1])))
        result.append((x0, y0, x1, y1))
    return result


def _certainties(line: ScoredLine, best: Nodes, nodes: Nodes, marginals: np.ndarray) -> list[float]:
    """A character's marginal: the probability that its middle piece is read as that character, however it is cut."""
    spans, chosen = line.regions.spans[nodes.region], line.regions.spans[best.region]
    # A node covers the middles of the characters from `first` up to `last`.
    first, last = np.searchsorted((chosen.sum(1) - 1) // 2, spans).T
    letters = np.zeros(len(chosen))
    for step in range((last - first).max()):
        covered = np.minimum(first + step, len(chosen) - 1)
        letters += np.bincount(
            covered, marginals * ((first + step < last) & (nodes.symbol == best.symbol[covered])), len(chosen)
        )
    spaces = np.bincount(spans[:, 0], marginals * nodes.spaced, chosen[-1, 1])[chosen[:, 0]]
    return (
        np.column_stack([spaces, letters])[np.column_stack([best.spaced, np.ones(len(chosen), bool)])]
        .clip(0, 1)
        .tolist()
    )

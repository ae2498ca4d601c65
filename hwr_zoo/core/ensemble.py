"""Several trained models as one: each scores the union of all their candidates."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.calibrating import calibration_stages
from hwr_zoo.core.derived import DerivedConfig
from hwr_zoo.core.languages import Language
from hwr_zoo.core.line_reader import LineReader
from hwr_zoo.core.reader import Reader
from hwr_zoo.core.registry import model_class
from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.data.cache import Example, Extractor, Features
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.writing import Writing

_FARTHEST = 30.0
_FROM_EACH = 6
_NGRAM_WEIGHT, _LENGTH_BONUS = 0.3, 0.5
"""Before fitting: the members have n-grams of their own, and the bonus offsets what this one charges for length."""
_Evidence = tuple[list[str], np.ndarray]
"""A sample's candidates, and their terms [candidates, members + 2]."""


class EnsembleFacts(DerivedConfig):
    """Each member's name and hyperparameters."""

    members: list[tuple[str, dict[str, Any]]]


@dataclass(frozen=True)
class Options:
    pass


@dataclass(frozen=True)
class _Extractors:
    members: tuple[Extractor, ...]

    def __call__(self, writing: Writing) -> Features:
        parts = [extractor(writing) for extractor in self.members]
        return (
            {f"{number}/{name}": array for number, part in enumerate(parts) for name, array in part.items()}
            if all(parts)
            else {}
        )


def _pooled(proposals: list[Reading], decoding: Decoding) -> list[str]:
    most = max(_FROM_EACH, decoding.top // 2)
    return list(dict.fromkeys(text for reading in proposals for text in reading.texts[:most]))


class Ensemble(Reader[EnsembleFacts, Features]):
    """`weights` has a row for free and one for constrained decoding: a weight for each member's calibrated
    score, then, for free decoding, those of the first member's n-gram and of the text's length."""

    name = "ensemble"
    options_type = Options
    weights: Tensor

    @classmethod
    def of(cls, members: Sequence[Reader]) -> "Ensemble":
        if len({member.reads_lines for member in members}) > 1:
            raise InputError("models of lines and models of isolated characters cannot be combined")
        lexicon = next((member.lexicon for member in members if member.lexicon), [])
        ensemble = cls({"members": [(member.name, dict(member.hparams)) for member in members], "lexicon": lexicon})
        ensemble.members = nn.ModuleList(members)
        return ensemble.to(members[0].device).eval()

    def build(self) -> None:
        self.members: Any = nn.ModuleList(model_class(name)(**settings) for name, settings in self.derived["members"])
        self.reads_lines = bool(self.members[0].reads_lines)
        self.prefers_lexicon = any(member.prefers_lexicon for member in self.members)
        shares = [1 / len(self.members)] * len(self.members)
        self.register_buffer("weights", torch.tensor([[*shares, _NGRAM_WEIGHT, _LENGTH_BONUS], [*shares, 0, 0]]))

    @property
    def extractor(self) -> Extractor:
        return _Extractors(tuple(member.extractor for member in self.members))

    def unknown_characters(self, text: str) -> str:
        return min((member.unknown_characters(text) for member in self.members), key=len)

    def grammar(self, decoding: Decoding) -> Any:
        return [member.grammar(decoding) for member in self.members]

    def with_settings(self, language: Language | None = None, direction: str | None = None) -> Self:
        """As `LineReader.with_settings`, for every member."""
        if not self.reads_lines:
            raise InputError("models of isolated characters have no choice of language or direction")
        model = copy.copy(self)
        model._modules = dict(self._modules)
        model.members = nn.ModuleList(member.with_settings(language, direction) for member in self.members)
        return model

    def _evidence(self, batch: list[Features], decodings: Sequence[Decoding]) -> list[list[_Evidence]]:
        """[batch][decodings]."""
        proposals = [
            member.read_each([self._share(features, number) for features in batch], decodings)
            for number, member in enumerate(self.members)
        ]
        results = []
        for index, features in enumerate(batch):
            lists = [
                _pooled([proposal[way][index] for proposal in proposals], decoding)
                for way, decoding in enumerate(decodings)
            ]
            opinions = zip(*(self._restricted(number, features, lists) for number in range(len(self.members))))
            results.append(list(zip(lists, map(self._terms, lists, opinions, decodings))))
        return results

    def _terms(self, texts: list[str], opinions: Sequence[Reading], decoding: Decoding) -> np.ndarray:
        terms = np.zeros((len(texts), len(self.members) + 2))
        for number, (member, reading) in enumerate(zip(self.members, opinions)):
            temperature = float(member.calibration.terms[1, 0])
            scores = dict(zip(reading.texts, (reading.scores - reading.scores[:1]) / temperature))
            # One model's certainty must not be able to overrule all the others.
            terms[:, number] = [_FARTHEST * np.tanh(scores.get(text, -np.inf) / _FARTHEST) for text in texts]
        if isinstance(first := self.members[0], LineReader) and not decoding.constrained and texts:
            known = ["".join(c for c in text if not first.unknown_characters(c)) for text in texts]
            terms[:, -2:] = [(first.language_score(first.encode(text)), len(text)) for text in known]
        return terms

    @staticmethod
    def _share(features: Features, number: int) -> Features:
        return {name.partition("/")[2]: array for name, array in features.items() if name.startswith(f"{number}/")}

    def _restricted(self, number: int, features: Features, lists: list[list[str]]) -> list[Reading]:
        """Member `number`'s reading of one sample under each of `lists`."""
        member = self.members[number]
        known = [tuple(text for text in texts if text and not member.unknown_characters(text)) for texts in lists]
        asked = {texts: Decoding(len(texts), texts, exact=member.reads_lines) for texts in known if texts}
        found = dict(zip(asked, member.read_each([self._share(features, number)], [*asked.values()]))) if asked else {}
        return [found[texts][0] if texts else Reading.nothing() for texts in known]

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[Features], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        each: list[list[Reading]] = [[] for _ in decodings]
        for features, evidence in zip(batch, self._evidence(batch, decodings)):
            for readings, (texts, terms), decoding in zip(each, evidence, decodings):
                scores = terms @ self.weights[int(decoding.constrained)].cpu().numpy()
                order = np.argsort(-scores, kind="stable")
                readings.append(Reading([texts[index] for index in order], scores[order]))
            self._add_boxes(features, [readings[-1] for readings in each])
        return each

    def _add_boxes(self, features: Features, readings: list[Reading]) -> None:
        """From the first member that can align each winner."""
        for number in range(len(self.members)):
            pairs = list(zip(readings, self._restricted(number, features, [reading.texts[:1] for reading in readings])))
            for reading, aligned in pairs:
                if aligned.texts:
                    reading.boxes, reading.fit, reading.likelihood = aligned.boxes, aligned.fit, aligned.likelihood
            readings = [reading for reading, aligned in pairs if not aligned.texts]

    def plan(self) -> list[Stage]:
        """The members stay as they are; the weights and the confidence are fitted on the validation part."""
        corpus = self.data.corpus
        val = self.data.examples("val", self.extractor, self.screening)
        written = [example for example in val if example.features()]

        def weighing(decoding: Decoding) -> Stage:
            def collect(batch: list[Example]) -> list[_Evidence]:
                return [found for (found,) in self._evidence([example.features() for example in batch], [decoding])]

            def fit(results: list[_Evidence]) -> None:
                cases = [(terms, texts.index(e.text)) for (texts, terms), e in zip(results, written) if e.text in texts]
                self._weigh(cases, self.weights[int(decoding.constrained)])

            return ReferenceStage(name="weights", items=written, batch_size=32, collect=collect, fit=fit)

        return [
            *(weighing(decoding) for _, decoding in self.decodings(corpus, "val")),
            *calibration_stages(self, corpus, val),
        ]

    @staticmethod
    def _weigh(cases: list[tuple[np.ndarray, int]], weights: Tensor) -> None:
        from scipy.optimize import minimize
        from scipy.special import log_softmax

        start = weights.double().cpu().numpy()

        def loss(trial: np.ndarray) -> float:
            # The 1% floor keeps wrong labels from setting the weights.
            chances = np.exp([log_softmax(terms @ trial)[truth] for terms, truth in cases])
            return 5 * ((trial - start) ** 2).sum() - np.log(0.01 + chances).sum()

        weights.copy_(torch.from_numpy(minimize(loss, start, bounds=[(0, None)] * (len(start) - 1) + [(None, None)]).x))

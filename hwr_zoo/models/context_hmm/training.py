"""The stages of training: single Gaussians, then mixtures, then the paper's contexts."""

from collections.abc import Callable, Sequence
from functools import partial

from torch import Tensor

from hwr_zoo.core.stages import EMStage, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.models.context_hmm.contexts import ContextDependentHMMs
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.models.context_hmm.projection_network import BottleneckHistograms, network_stage
from hwr_zoo.networks.character_hmm.baum_welch import BaumWelch, Sums
from hwr_zoo.networks.character_hmm.front_end import FrontEnd
from hwr_zoo.ops import subset_em
from hwr_zoo.ops.mixtures import Tiles

_WANTED_CHARACTERS, _MOST_COPIES = 120_000, 10
"""Augmented copies bring a small set up to this size, which fills the mixtures."""
_LEAST_PRIOR = 1e-4


class Training:
    def __init__(
        self,
        hmms: ContextDependentHMMs,
        front: FrontEnd,
        lines: Sequence[Example],
        texts: list[list[int]],
        options: Options,
        report: Callable[[list[Example]], None],
    ) -> None:
        """`report` is told of the lines that have too few frames for their states."""
        self.hmms, self.front, self.options = hmms, front, options
        usual = min(_WANTED_CHARACTERS // sum(map(len, texts)), _MOST_COPIES)
        copies = usual if options.copies is None else options.copies
        self.baum_welch = BaumWelch(hmms, front, lines, texts, copies, report)

    def single_gaussians(self) -> list[Stage]:
        baum_welch, projection = self.baum_welch, self.options.projection
        stages: list[Stage] = [EMStage(**arguments) for arguments in baum_welch.flat_start(projection != "none")]
        if projection in ("none", "pca"):
            return stages
        stages += [EMStage(**arguments) for arguments in baum_welch.discriminant_start()]
        if isinstance(self.front, BottleneckHistograms):
            last = baum_welch.discriminant(baum_welch.one_copy, self.front.bottleneck)
            return [*stages, network_stage(baum_welch, self.front), EMStage(**last)]
        return [*stages, EMStage(**baum_welch.discriminant(baum_welch.one_copy))]

    def mixtures(self) -> list[Stage]:
        passes = self.baum_welch.mixtures(self.options.gaussians, self.options.growth == "by_one")
        return [EMStage(**arguments) for arguments in passes]

    def contexts(self) -> list[Stage]:
        options, baum_welch = self.options, self.baum_welch
        if options.contexts == "cim":
            return []

        def add_contexts(epoch: int) -> None:
            if not epoch:
                self.hmms.add_contexts(baum_welch.texts)

        update = self._tie if options.contexts == "stm" else self._cluster
        arguments = baum_welch.alignment("contexts", baum_welch.all_copies, options.context_epochs, update)
        return [EMStage(**arguments, before=add_contexts)]

    def _set_weights(self, usage: Tensor, prior: Tensor) -> None:
        usage[:, 0] = 0
        self.hmms.weights = subset_em.context_weights(usage, prior, self.options.smoothing).float()

    def _tie(self, epoch: int) -> None:
        """State-tied mixtures: each context weighs all G Gaussians in its own way."""
        for _ in range(self.options.context_steps):
            sums = self.baum_welch.mixture_sums()
            self._set_weights(sums["usage"], self.baum_welch.estimate(sums))

    def _cluster(self, epoch: int) -> None:
        """The G-choose-M EM. After a realignment it goes on from the Gaussians, and finds a and b afresh."""
        hmms, options, baum_welch = self.hmms, self.options, self.baum_welch
        usage = baum_welch.mixture_sums()["usage"].float()
        members = subset_em.subsets(usage, min(options.subset, options.gaussians), options.max_subsets)
        (priors, mixing), seen = subset_em.start(members, hmms.weights[:, 0]), usage.sum(2) > 0

        def context_scores(tiles: Tiles, terms: Tensor, mixing: Tensor) -> Sums:
            return {"scores": subset_em.context_scores(tiles, terms, mixing, seen.shape[1])}

        for _ in range(options.context_steps):
            terms = hmms.terms
            scores = baum_welch.summed(partial(context_scores, terms=terms, mixing=mixing))["scores"]
            chosen, _ = subset_em.memberships(scores, priors, seen)
            sums = baum_welch.summed(partial(subset_em.statistics, terms=terms, mixing=mixing, chosen=chosen))
            baum_welch.estimate(sums)
            priors, mixing = subset_em.update(chosen, sums["mixing"], priors, mixing)
        self._set_weights(sums["usage"], (priors[..., None] * mixing).sum(1) + _LEAST_PRIOR)

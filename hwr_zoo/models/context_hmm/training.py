"""Embedded Baum-Welch from a flat start.

Aligning the words is the costly part, so each epoch aligns them once, sets the occupancies aside on
disk, and then runs several EM steps of the mixtures on them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hwr_zoo import processes
from hwr_zoo.compiled import thread_map
from hwr_zoo.core.stages import EMStage, GradientStage, Rng, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.spool import Spool
from hwr_zoo.errors import InputError
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.models.context_hmm.characters import CharacterHMMs
from hwr_zoo.models.context_hmm.front_end import FrontEnd
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.ops import hmm, mixtures, projections, subset_em
from hwr_zoo.ops.mixtures import Tiles

Item = tuple[int, int]
"""A line's number, and which distorted copy of it; copy 0 is the line itself."""
_Sums = dict[str, Tensor]
_FLOOR, _PRIOR = 0.08, 12.0
_LEAST_OCCUPANCY = 0.03
_FLAT_START_LINES = 1500
_WANTED_CHARACTERS, _MOST_COPIES = 120_000, 10
"""Distorted copies bring a small set up to this size, which fills the mixtures."""
_AMPLE_CHARACTERS = 20_000
"""From here on, one version of each word is enough for all but the last estimates."""
_NETWORK_CHARACTERS, _MOST_PASSES, _NETWORK_EPOCHS = 300_000, 20, 5
"""The projection network sees about as many characters whatever the set's size."""
_FRAMES_IN_MEMORY = 400_000


class BaumWelch:
    def __init__(
        self,
        hmms: CharacterHMMs,
        front: FrontEnd,
        lines: Sequence[Example],
        texts: list[list[int]],
        options: Options,
        report: Callable[[list[Example]], None] = lambda lines: None,
    ) -> None:
        """`report` is told of the lines that have too few frames for their states."""
        self.hmms, self.front, self.options = hmms, front, options
        self.lines, self.texts, self.report = lines, texts, report
        self._frames, self._tiles = Spool(), Spool()
        self._pending: list[tuple[Tensor, ...]] = []
        self._unaligned: list[int] = []

    def stages(self) -> tuple[list[Stage], list[Stage], list[Stage]]:
        """Those that give single Gaussians, those that grow the mixtures, and those that add contexts."""
        options, characters = self.options, sum(map(len, self.texts))
        copies = min(_WANTED_CHARACTERS // characters, _MOST_COPIES) if options.copies is None else options.copies
        # Words of like length share a batch, which saves padding.
        numbers = sorted(range(len(self.lines)), key=lambda number: len(self.texts[number]))
        some = [(number, 0) for number in numbers[:: -(-len(numbers) // _FLAT_START_LINES)]]
        everything = [(number, copy) for number in numbers for copy in range(copies + 1)]
        mixed = (
            [(number, number % (copies + 1)) for number in numbers] if characters > _AMPLE_CHARACTERS else everything
        )
        sizes = [min(2**power, options.gaussians) for power in range(1, (options.gaussians - 1).bit_length() + 1)]

        def stage(name: str, items: list[Item], epochs: int, update: Callable[[int], None], **others: Any) -> Stage:
            finish = partial(self._finish, update)
            return EMStage(
                name=name, items=items, batch_size=32, epochs=epochs, statistics=self._align, update=finish, **others
            )

        def projecting(name: str, items: list[Item], kind: str) -> Stage:
            statistics, update = partial(self._scatter, kind), partial(self._project, kind)
            return EMStage(name=name, items=items, batch_size=32, statistics=statistics, update=update)

        stages = [
            projecting("principal axes", some, "pca"),
            stage("flat start", some, 6, lambda epoch: self._refine(1)),
        ]
        if options.projection != "pca":
            stages += [
                projecting("discriminant axes", some, "lda"),
                stage("realignment", some, 2, lambda epoch: self._refine(1)),
            ]
            if options.projection == "network":
                stages.append(self._network_stage(characters))
            stages.append(projecting("discriminant axes", mixed, options.projection))
        growth = [stage("mixtures", mixed, len(sizes), partial(self._grow, sizes))] * bool(sizes)
        contexts = stage(
            "contexts",
            everything,
            1,
            self._tie if options.contexts == "stm" else self._cluster,
            before=self._add_contexts,
        )
        return (
            stages,
            [*growth, stage("all copies", everything, 1, lambda epoch: self._refine(3))],
            [contexts] * (options.contexts != "cim"),
        )

    def _network_stage(self, characters: int) -> Stage:
        passes = int(np.clip(_NETWORK_CHARACTERS // characters, 1, _MOST_PASSES))
        epochs = min(passes, _NETWORK_EPOCHS)
        return GradientStage(
            name="projection network",
            items=[*range(len(self.lines))] * (passes // epochs),
            lengths=np.array([len(text) for text in self.texts] * (passes // epochs)),
            batch_size=12,
            epochs=epochs,
            module=self.front.network,
            loss=self._network_loss,
            learning_rate=3e-3,
            weight_decay=0.05,
        )

    def _raw(self, items: list[Item]) -> list[Tensor]:
        def image(job: tuple[np.ndarray, Item]) -> np.ndarray:
            return distorted_strip(job[0], np.random.default_rng(job[1]), 0.8) if job[1][1] else job[0]

        return self.front.raw(thread_map(image, [(self.lines[item[0]].features()["image"], item) for item in items]))

    def _projected(self, items: list[Item]) -> list[Tensor]:
        if missing := [item for item in items if item not in self._frames]:
            for item, frames in zip(missing, self.front(self._raw(missing))):
                self._frames[item] = {"frames": frames.half().cpu().numpy()}
        return [torch.from_numpy(self._frames[item]["frames"]).to(self.hmms.means) for item in items]

    def _best_states(self, raw: list[Tensor], numbers: list[int]) -> Tensor:
        """Each frame's state on its word's best path; -1 throughout a word that has none."""
        chains = self.hmms.chains([self.texts[number] for number in numbers])
        scores, paths = hmm.viterbi(*self.hmms.trellis(self.front(raw), chains))
        states = chains.states.gather(1, paths).masked_fill(scores[:, None].isinf(), -1)
        return torch.cat([row[: len(own)] for row, own in zip(states, raw)])

    def _network_loss(self, numbers: list[int], rng: Rng) -> Tensor:
        raw = self._raw([(number, int(rng.integers(100, 2**31))) for number in numbers])
        with torch.no_grad():
            states = self._best_states(raw, numbers)
        # Neighbouring frames are much alike, so half of them teach as much.
        frames, states, network = torch.cat(raw)[::2], states[::2], self.front.network
        losses = torch.nn.functional.cross_entropy(
            network.head(network.body(frames)), states, ignore_index=-1, reduction="none"
        )
        return losses.mean()

    def _scatter(self, kind: str, items: list[Item]) -> _Sums:
        raw = self._raw(items) if items else [self.front.mean[None][:0]]
        features = self.front.network.body(torch.cat(raw)) if kind == "network" else torch.cat(raw)
        classes = torch.zeros_like(features[:, 0], dtype=torch.long)
        if kind != "pca" and items:
            classes = self._best_states(raw, [number for number, _ in items])
        return projections.scatter_statistics(features[classes >= 0], classes[classes >= 0], len(self.hmms.means))

    def _project(self, kind: str, sums: _Sums, epoch: int) -> None:
        hmms, front, dimensions = self.hmms, self.front, self.front.axes.shape[1]
        self._frames.clear()
        if kind == "pca":
            front.mean, front.axes = projections.principal_axes(sums, dimensions)
            return
        front.mean, front.axes = projections.discriminant_axes(sums, dimensions, 0.002)
        centred = (sums["sums"] - sums["counts"][:, None] * front.mean) / (sums["counts"][:, None] + 1)
        hmms.means, hmms.variances = (centred.float() @ front.axes)[:, None], torch.ones_like(hmms.variances)

    def _align(self, items: list[Item]) -> _Sums:
        moves, totals = torch.zeros_like(self.hmms.transitions), self.hmms.means.new_zeros(2)
        if items:
            frames, chains = self._projected(items), self.hmms.chains([self.texts[number] for number, _ in items])
            trellis = self.hmms.trellis(frames, chains)
            posterior = hmm.forward_backward(*trellis)
            word, frame, link = (posterior.occupancy > _LEAST_OCCUPANCY).nonzero().T
            own = pad_sequence(frames, batch_first=True)[word, frame].half()
            self._pending.append(
                (own, chains.states[word, link], posterior.occupancy[word, frame, link], chains.contexts[word, link])
            )
            if sum(len(entries[0]) for entries in self._pending) > _FRAMES_IN_MEMORY:
                self._set_aside()
            moves.index_add_(0, chains.states.flatten(), posterior.moves.flatten(0, 1))
            possible = posterior.log_likelihood.isfinite()
            totals = torch.stack([posterior.log_likelihood[possible].sum(), trellis[2][possible].sum()])
            self._unaligned += [number for (number, copy), ok in zip(items, possible.tolist()) if not ok and not copy]
        return {"moves": moves, "totals": totals}

    def _set_aside(self) -> None:
        if self._pending:
            tiles, self._pending = mixtures.tile(*map(torch.cat, zip(*self._pending))), []
            for start in range(0, len(tiles.state), 256):
                self._tiles[len(self._tiles)] = {
                    name: part[start : start + 256].cpu().numpy() for name, part in tiles._asdict().items()
                }

    def _each_tiles(self) -> Iterator[Tiles]:
        device, none = self.hmms.means.device, torch.zeros(0, dtype=torch.long)
        # An empty batch first, so that a process with no words still has sums to share.
        yield Tiles(
            *(
                part.to(device)
                for part in mixtures.tile(torch.zeros(0, self.hmms.means.shape[2]), none, none.float(), none)
            )
        )
        for key in self._tiles:
            tiles = Tiles(**{name: torch.from_numpy(array).to(device) for name, array in self._tiles[key].items()})
            yield tiles._replace(frames=tiles.frames.float())

    def _summed(self, statistics: Callable[[Tiles], _Sums]) -> _Sums:
        sums: _Sums = {}
        for tiles in self._each_tiles():
            for name, value in statistics(tiles).items():
                sums[name] = sums[name].add_(value) if name in sums else value.double()
        return {name: processes.summed(value) for name, value in sums.items()}

    def _finish(self, update: Callable[[int], None], sums: _Sums, epoch: int) -> float:
        """Gives the negative log likelihood of a frame."""
        self.report([self.lines[number] for number in sorted(set(processes.gathered(self._unaligned)))])
        if not sums["totals"][1]:
            raise InputError("every word has too few frames for its states; raise model.frames_per_character")
        self._set_aside()
        moves = sums["moves"] + torch.tensor([2.0, 2.0, 0.3 * self.options.skips]).to(sums["moves"])
        self.hmms.transitions = (moves / moves.sum(1, keepdim=True)).log().float()
        update(epoch)
        self._tiles.clear()
        return float(-sums["totals"][0] / sums["totals"][1])

    def _estimate(self, sums: _Sums) -> Tensor:
        """Update the Gaussians, and give the context-independent weights [states, G]."""
        hmms = self.hmms
        hmms.means, hmms.variances = mixtures.estimate(sums["moments"], hmms.means, hmms.variances, _FLOOR, _PRIOR)
        counts = sums["moments"][..., -1] + 0.5
        return (counts / counts.sum(1, keepdim=True)).float()

    def _tied_sums(self) -> _Sums:
        return self._summed(partial(mixtures.tied_statistics, terms=self.hmms.terms, weights=self.hmms.weights))

    def _refine(self, steps: int) -> None:
        for _ in range(steps):
            self.hmms.weights = self._estimate(self._tied_sums())[:, None]

    def _grow(self, sizes: list[int], epoch: int) -> None:
        """One Gaussian at a time, as the paper does, would need an epoch for each; here their number doubles."""
        hmms = self.hmms
        self._refine(1)
        hmms.means, hmms.variances, weights = mixtures.split(
            hmms.means, hmms.variances, hmms.weights[:, 0], sizes[epoch] - hmms.means.shape[1]
        )
        hmms.weights = weights[:, None]
        self._refine(3)

    def _add_contexts(self, epoch: int) -> None:
        if not epoch:
            self.hmms.add_contexts(self.texts)

    def _set_weights(self, usage: Tensor, prior: Tensor) -> None:
        usage[:, 0] = 0
        self.hmms.weights = subset_em.context_weights(usage, prior, self.options.smoothing).float()

    def _tie(self, epoch: int) -> None:
        for _ in range(3):
            sums = self._tied_sums()
            self._set_weights(sums["usage"], self._estimate(sums))

    def _cluster(self, epoch: int) -> None:
        hmms, options = self.hmms, self.options
        usage = self._tied_sums()["usage"].float()
        members = subset_em.subsets(usage, min(options.subset, options.gaussians), options.max_subsets)
        (priors, mixing), seen = subset_em.start(members, hmms.weights[:, 0]), usage.sum(2) > 0
        for _ in range(3):
            terms, contexts = hmms.terms, seen.shape[1]
            score = partial(subset_em.context_scores, terms=terms, mixing=mixing, contexts=contexts)
            chosen, _ = subset_em.memberships(self._summed(lambda tiles: {"": score(tiles)})[""], priors, seen)  # noqa: B023
            sums = self._summed(partial(subset_em.statistics, terms=terms, mixing=mixing, chosen=chosen))
            self._estimate(sums)
            priors, mixing = subset_em.update(chosen, sums["mixing"], priors, mixing)
        self._set_weights(sums["usage"], (priors[..., None] * mixing).sum(1) + 1e-4)

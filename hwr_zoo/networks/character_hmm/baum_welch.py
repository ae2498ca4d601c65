"""Embedded Baum-Welch from a flat start.

Aligning the words is the costly part, so each epoch aligns them once, keeps the frames with their occupancies, and
then runs several EM steps of the mixtures on them.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypedDict

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hwr_zoo import processes
from hwr_zoo.compiled import thread_map
from hwr_zoo.data.cache import Example
from hwr_zoo.errors import InputError
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.networks.character_hmm.front_end import FrontEnd
from hwr_zoo.networks.character_hmm.hmms import CharacterHMMs
from hwr_zoo.networks.character_hmm.store import TensorStore
from hwr_zoo.ops import hmm, mixtures, projections
from hwr_zoo.ops.mixtures import Tiles

Item = tuple[int, int]
"""A line's number, and which augmented copy of it; copy 0 is the line itself."""
Sums = dict[str, Tensor]
Transform = Callable[[list[Tensor]], list[Tensor]]
_VARIANCE_FLOOR, _PRIOR_FRAMES = 0.08, 12.0
_LEAST_OCCUPANCY = 0.03
_FLAT_START_LINES = 1500
_AMPLE_CHARACTERS = 20_000
"""From here on, one version of each word is enough for all but the last estimates."""
_BATCH, _PENDING_FRAMES = 32, 400_000
_TILES_AT_ONCE = {True: 256, False: 4096}
"""On a CPU, few enough to stay in its cache; elsewhere, enough to keep the device busy."""
_AUGMENTATION, _SHRINKAGE = 0.8, 0.002


class EMPass(TypedDict):
    """The arguments of an `EMStage`."""

    name: str
    items: list[Item]
    batch_size: int
    epochs: int
    statistics: Callable[[list[Item]], Sums]
    update: Callable[[Sums, int], float | None]


class BaumWelch:
    """Its passes go over `few` lines as they are, over `one_copy` of each line, or over `all_copies`."""

    def __init__(
        self,
        hmms: CharacterHMMs,
        front: FrontEnd,
        lines: Sequence[Example],
        texts: list[list[int]],
        copies: int = 0,
        report: Callable[[list[Example]], None] = lambda lines: None,
    ) -> None:
        """`report` is told of the lines that have too few frames for their states."""
        self.hmms, self.front, self.lines, self.texts, self.report = hmms, front, lines, texts, report
        self._raw, self._frames, self._tiles = TensorStore(), TensorStore(), TensorStore()
        self._pending: list[tuple[Tensor, ...]] = []
        self._aligned: list[tuple[list[Item], Tensor]] = []
        # Words of like length share a batch, which saves padding.
        numbers = sorted(range(len(lines)), key=lambda number: len(texts[number]))
        self.few = [(number, 0) for number in numbers[:: -(-len(numbers) // _FLAT_START_LINES)]]
        self.one_copy = self.all_copies = [(number, copy) for number in numbers for copy in range(copies + 1)]
        if sum(map(len, texts)) > _AMPLE_CHARACTERS:
            self.one_copy = [(number, number % (copies + 1)) for number in numbers]

    def flat_start(self, decorrelate: bool = True) -> list[EMPass]:
        """Single Gaussians on the frames' principal components, or else on the frames as they are."""
        statistics, fit = partial(self._scatter, self.front.features, False), partial(self._standardise, decorrelate)
        return [
            EMPass(
                name="principal axes", items=self.few, batch_size=_BATCH, epochs=1, statistics=statistics, update=fit
            ),
            self.alignment("flat start", self.few, 6, lambda epoch: self._refine(1)),
        ]

    def discriminant_start(self) -> list[EMPass]:
        """After the flat start: a first discriminant projection, and better alignments through it."""
        return [self.discriminant(self.few), self.alignment("realignment", self.few, 2, lambda epoch: self._refine(1))]

    def discriminant(self, items: list[Item], features: Transform | None = None) -> EMPass:
        """Fit the projection that best separates the states, from the front end's `features` or others."""
        statistics, fit = partial(self._scatter, features or self.front.features, True), self._discriminate
        return EMPass(
            name="discriminant axes", items=items, batch_size=_BATCH, epochs=1, statistics=statistics, update=fit
        )

    def mixtures(self, gaussians: int, by_one: bool = False) -> list[EMPass]:
        """Split Gaussians until each state has so many. Their number doubles in an epoch, or grows `by_one`."""
        doubling = [min(2**power, gaussians) for power in range(1, (gaussians - 1).bit_length() + 1)]
        sizes = list(range(2, gaussians + 1)) if by_one else doubling
        last = self.alignment("all copies", self.all_copies, 1, lambda epoch: self._refine(3))
        if not sizes:
            return [last]
        return [self.alignment("mixtures", self.one_copy, len(sizes), lambda epoch: self._grow(sizes[epoch])), last]

    def alignment(self, name: str, items: list[Item], epochs: int, update: Callable[[int], None]) -> EMPass:
        """Each epoch aligns `items`, updates the transitions, and leaves the mixtures to `update`."""
        finish = partial(self._finish, update)
        return EMPass(name=name, items=items, batch_size=_BATCH, epochs=epochs, statistics=self._align, update=finish)

    def summed(self, statistics: Callable[[Tiles], Sums]) -> Sums:
        """`statistics` of the latest alignment, over all its frames and all processes."""
        sums: Sums = {}
        for tiles in self._each_tiles():
            for name, value in statistics(tiles).items():
                sums[name] = sums[name].add_(value) if name in sums else value.double()
        return {name: processes.summed(value) for name, value in sums.items()}

    def mixture_sums(self) -> Sums:
        """The E-step of the mixtures as they are."""
        return self.summed(partial(mixtures.tied_statistics, terms=self.hmms.terms, weights=self.hmms.weights))

    def estimate(self, sums: Sums) -> Tensor:
        """Update the Gaussians, and give the context-independent weights [states, G]."""
        hmms, moments = self.hmms, sums["moments"]
        hmms.means, hmms.variances = mixtures.estimate(
            moments, hmms.means, hmms.variances, _VARIANCE_FLOOR, _PRIOR_FRAMES
        )
        counts = moments[..., -1] + 0.5
        return (counts / counts.sum(1, keepdim=True)).float()

    def extract(self, items: list[Item]) -> list[Tensor]:
        """The front end's raw frames. A copy is augmented in the same way whenever it is asked for."""

        def augmented(job: tuple[np.ndarray, Item]) -> np.ndarray:
            image, item = job
            return distorted_strip(image, np.random.default_rng(item), _AUGMENTATION) if item[1] else image

        return self.front.raw(
            thread_map(augmented, [(self.lines[item[0]].features()["image"], item) for item in items])
        )

    def _raw_frames(self, items: list[Item]) -> list[Tensor]:
        return _kept(self._raw, items, self.extract) if self.front.is_costly else self.extract(items)

    def _scatter(self, features: Transform, by_state: bool, items: list[Item]) -> Sums:
        # A process with no words must still have sums of the right shapes to share.
        read = items or self.few[:1]
        raw = self._raw_frames(read)
        values = torch.cat(features(raw))
        if by_state:
            states = self.hmms.best_states(self.front(raw), [self.texts[number] for number, _ in read])
        else:
            states = torch.zeros_like(values[:, 0], dtype=torch.long)
        counted = (states >= 0) & bool(items)
        return projections.scatter_statistics(values[counted], states[counted], len(self.hmms.means))

    def _standardise(self, decorrelate: bool, sums: Sums, epoch: int) -> None:
        self._frames.clear()
        if decorrelate:
            self.front.mean, self.front.axes = projections.principal_axes(sums, self.front.axes.shape[1])
        else:
            self.front.mean, self.front.axes = projections.standard_axes(sums)

    def _discriminate(self, sums: Sums, epoch: int) -> None:
        hmms, front = self.hmms, self.front
        self._frames.clear()
        front.mean, front.axes = projections.discriminant_axes(sums, front.axes.shape[1], _SHRINKAGE)
        centred = (sums["sums"] - sums["counts"][:, None] * front.mean) / (sums["counts"][:, None] + 1)
        hmms.means, hmms.variances = (centred.float() @ front.axes)[:, None], torch.ones_like(hmms.variances)

    def _align(self, items: list[Item]) -> Sums:
        moves = torch.zeros_like(self.hmms.transitions)
        if not items:
            return {"moves": moves, "totals": moves.new_zeros(2)}
        frames = _kept(self._frames, items, lambda missing: self.front(self._raw_frames(missing)))
        chains = self.hmms.chains([self.texts[number] for number, _ in items])
        trellis = self.hmms.trellis(frames, chains)
        posterior = hmm.forward_backward(*trellis)
        word, frame, link = (posterior.occupancy > _LEAST_OCCUPANCY).nonzero().T
        occupied, occupancy = pad_sequence(frames, True)[word, frame].half(), posterior.occupancy[word, frame, link]
        self._pending.append((occupied, chains.states[word, link], occupancy, chains.contexts[word, link]))
        if sum(len(entries[0]) for entries in self._pending) > _PENDING_FRAMES:
            self._tile_pending()
        possible = posterior.log_likelihood.isfinite()
        self._aligned.append((items, possible))
        return {
            "moves": moves.index_add_(0, chains.states.flatten(), posterior.moves.flatten(0, 1)),
            "totals": torch.stack([posterior.log_likelihood, trellis[2]]).masked_fill(~possible, 0).sum(1),
        }

    def _tile_pending(self) -> None:
        if self._pending:
            tiles, self._pending = mixtures.tile(*map(torch.cat, zip(*self._pending))), []
            for group in zip(*(field.split(_TILES_AT_ONCE[field.is_cpu]) for field in tiles)):
                self._tiles[len(self._tiles)] = tuple(field.clone() for field in group)

    def _each_tiles(self) -> Iterator[Tiles]:
        # An empty batch first, so that a process with no words still has sums to share.
        frames = self.hmms.means[:0, 0]
        numbers = torch.zeros_like(frames[:, 0], dtype=torch.long)
        yield mixtures.tile(frames, numbers, frames[:, 0], numbers)
        for key in self._tiles:
            tiles = Tiles(*self._tiles[key])
            yield tiles._replace(frames=tiles.frames.float())

    def _report_unaligned(self) -> None:
        items = [item for batch, _ in self._aligned for item in batch]
        possible = torch.cat([flags for _, flags in self._aligned]).tolist() if items else []
        numbers = [number for (number, copy), aligned in zip(items, possible) if not aligned and not copy]
        self.report([self.lines[number] for number in sorted(set(processes.gathered(numbers)))])
        self._aligned = []

    def _finish(self, update: Callable[[int], None], sums: Sums, epoch: int) -> float:
        """Gives the negative log likelihood of a frame."""
        self._report_unaligned()
        log_likelihood, frames = sums["totals"].tolist()
        if not frames:
            raise InputError("every word has too few frames for its states; raise model.frames_per_character")
        self._tile_pending()
        moves = sums["moves"] + torch.tensor([2.0, 2.0, 0.3 if self.hmms.skips else 0.0]).to(sums["moves"])
        self.hmms.transitions = (moves / moves.sum(1, keepdim=True)).log().float()
        update(epoch)
        self._tiles.clear()
        return -log_likelihood / frames

    def _refine(self, steps: int) -> None:
        for _ in range(steps):
            self.hmms.weights = self.estimate(self.mixture_sums())[:, None]

    def _grow(self, gaussians: int) -> None:
        hmms = self.hmms
        self._refine(1)
        hmms.means, hmms.variances, weights = mixtures.split(
            hmms.means, hmms.variances, hmms.weights[:, 0], gaussians - hmms.means.shape[1]
        )
        hmms.weights = weights[:, None]
        self._refine(3)


def _kept(store: TensorStore, items: list[Item], compute: Callable[[list[Item]], list[Tensor]]) -> list[Tensor]:
    """Each item's frames, which are computed once and kept in half precision."""
    if missing := [item for item in items if item not in store]:
        for item, frames in zip(missing, compute(missing)):
            store[item] = (frames.half(),)
    stored = [store[item][0] for item in items]
    return list(torch.cat(stored).float().split([len(frames) for frames in stored]))

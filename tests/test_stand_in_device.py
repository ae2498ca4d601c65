"""What the stand-in device counts and refuses, and that the methods give it nothing to count or refuse."""

import sys
from pathlib import Path

import pytest
import tiny
import torch
from stand_in_device import measured, stand_in_device

from hwr_zoo.models.global_dp.appearance import extent_spreads

sys.path.append(str(Path(__file__).parents[1] / "scripts"))
from benchmarks.devices import costs  # noqa: E402


@pytest.fixture
def deterministic():
    torch.use_deterministic_algorithms(True)
    yield
    torch.use_deterministic_algorithms(False)


@pytest.mark.parametrize(
    ("work", "transfers"),
    [
        (lambda values: (2 * values).sum().masked_fill(values[0] > 0, 1), 0),
        (lambda values: values.cpu(), 1),
        (lambda values: values.tolist(), 1),
        (lambda values: [float(value) for value in values], 3),
        (lambda values: values[values > 1], 1),
        (lambda values: values.unique(), 1),
        (lambda values: bool(values.any()), 1),
    ],
)
def test_transfers_are_counted(work, transfers):
    with stand_in_device() as device:
        values = torch.tensor([1.0, 2.0, 2.0], device=device)
        with measured() as usage:
            work(values)
    assert usage.transfers == transfers


def test_the_spread_of_sizes_is_a_median_that_a_deterministic_gpu_allows(deterministic):
    extents, labels = torch.randn(10, 3, generator=torch.Generator().manual_seed(0)), torch.zeros(10, dtype=torch.long)
    with stand_in_device() as device:
        with pytest.raises(RuntimeError, match="no deterministic form"):
            extents.to(device).median(0)
        spreads = extent_spreads(extents.to(device), labels.to(device), 1).cpu()
    torch.testing.assert_close(spreads, (extents - extents.mean(0)).abs().median(0).values)


@pytest.mark.parametrize("name", ["context_hmm", "directional_hmm", "elman", "global_dp"])
def test_transfers_do_not_grow_with_the_batch(name, deterministic, monkeypatch, tmp_path):
    monkeypatch.setenv("HWR_CACHE", str(tmp_path))
    corpus = tiny.lines(tiny.LETTERS[:3], 4) if name == "context_hmm" else tiny.characters(tiny.KANJI[:4], 2)
    for work, cost in costs(name, corpus, 4, **tiny.QUICK[name]):
        assert cost.transfers[1] <= cost.transfers[0], work

import sys
from types import SimpleNamespace

import numpy as np
import pytest
import tiny
import torch
from omegaconf import OmegaConf
from stand_in_device import stand_in_device

import hwr_zoo
from hwr_zoo.core.ensemble import Ensemble
from hwr_zoo.core.stages import GradientStage
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.models import MODELS, model_class
from hwr_zoo.recognizer import Recognizer


def texts(recognizer, corpus, **options):
    return [p.text for p in recognizer.predict([sample.content.load() for sample in corpus.test[:3]], **options)]


def test_the_stand_in_device_refuses_what_a_gpu_would():
    with stand_in_device() as device:
        there = torch.tensor([1.0, 2.0], device=device)
        assert (2 * there)[torch.tensor([1])].cpu().tolist() == [4.0]
        for mistake in (there.numpy, lambda: there + torch.ones(2), lambda: torch.ones(2)[there.long() - 1]):
            with pytest.raises((RuntimeError, TypeError)):
                mistake()


@pytest.mark.parametrize("name", [*MODELS, "ensemble"])
def test_reads_on_another_device_as_on_the_cpu(name, trained):
    runs = [trained(member) for member in (("crnn", "context_hmm") if name == "ensemble" else (name,))]
    corpus, recognizer = runs[0][0], hwr_zoo.load([folder for _, folder in runs])
    assert isinstance(recognizer.model, Ensemble) == (name == "ensemble")
    ways = [{}, {"lexicon": [sample.text for sample in corpus.test], "exact": True}]
    expected = [texts(recognizer, corpus, **way) for way in ways]
    with stand_in_device() as device:
        recognizer.model.to(device)
        assert [texts(recognizer, corpus, **way) for way in ways] == expected


@pytest.mark.parametrize(
    ("name", "options"),
    [*tiny.QUICK.items(), ("semi_cnf", tiny.QUICK["semi_cnf"] | {"classifier": "lines"}), *tiny.BRIEF.items()],
)
def test_every_stage_steps_on_another_device(name, options, monkeypatch, tmp_path):
    monkeypatch.setenv("HWR_CACHE", str(tmp_path))
    monkeypatch.setattr(sys.modules["torch.optim.adam"], "_device_dtype_check_for_fused", lambda parameter: None)
    model, rng = model_class(name)(**options), np.random.default_rng(0)
    if options in tiny.BRIEF.values():
        corpus = tiny.brief_corpus(name, tmp_path / "pages")
    else:
        corpus = tiny.lines(tiny.KANJI[:3], 3) if model.reads_lines else tiny.characters(tiny.KANJI[:3], 2)
    corpus.val, corpus.test = corpus.val[:2] if name in MODELS else corpus.val, corpus.test[:1]
    model.trainer = SimpleNamespace(datamodule=HandwritingData(corpus), loggers=[], logger=None, is_global_zero=True)
    stages = model.plan()
    with stand_in_device() as device:
        model.to(device).eval()
        for stage in stages:
            if trains := isinstance(stage, GradientStage):
                stage.make_optimizer()
            stage.before(0)
            losses = [stage.step(batch, rng, 0.5) for batch in stage.batches(rng)[: 1 if trains else None]]
            assert np.isfinite([loss for loss in (*losses, stage.finish(0)) if loss is not None]).all(), stage.name
        assert {tensor.device for tensor in model.state_dict().values()} == {device}
        if name in MODELS:
            assert len(texts(Recognizer(model), corpus)) == 1 and "val/cer" in model.derived["validation"]
        else:
            assert "val/f1" in model.page_scores(corpus, "val")


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("name", MODELS)
def test_cuda_trains_and_reads_as_the_cpu_does(name, trained):
    corpus, folder = trained(name)
    assert texts(hwr_zoo.load(folder, "cuda"), corpus) == texts(hwr_zoo.load(folder), corpus)
    model = tiny.fit(name, corpus, trainer=OmegaConf.create({"accelerator": "cuda", "devices": 1}))
    assert model.derived["validation"]["val/cer"] < 0.4

"""Trains every tiny model under trainer=ddp_cpu. Each process saves its own copy into the folder that is named."""

import sys
from pathlib import Path

import tiny
from omegaconf import OmegaConf

from hwr_zoo import processes
from hwr_zoo.cli.hydra_app import CONFIGS
from hwr_zoo.models import MODELS

if __name__ == "__main__":
    for name in MODELS:
        model = tiny.fit(name, tiny.corpus_for(name), trainer=OmegaConf.load(CONFIGS / "trainer/ddp_cpu.yaml"))
        model.save(Path(sys.argv[1]) / f"{name}{processes.rank()}.ckpt")
    for name in tiny.BRIEF:
        corpus = tiny.brief_corpus(name, Path(sys.argv[1]) / f"pages{processes.rank()}")
        model = tiny.fit(name, corpus, trainer=OmegaConf.load(CONFIGS / "trainer/ddp_cpu.yaml"), settings=tiny.BRIEF)
        model.save(Path(sys.argv[1]) / f"brief_{name}{processes.rank()}.ckpt")

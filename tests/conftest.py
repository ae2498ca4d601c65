import os
from pathlib import Path

import pytest
import torch


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests never read or fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HWR_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Tiny models gain nothing from threads, and their training must not depend on the machine's cores."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OMP_NUM_THREADS", "1")
        torch.set_num_threads(1)
        yield


@pytest.fixture(params=["auto", "tensor"])
def kernels(request, monkeypatch):
    """Runs a test on the compiled twins and on the tensor code, with the work shared between two threads."""
    monkeypatch.setenv("HWR_KERNELS", request.param)
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(1)


@pytest.fixture(scope="session")
def shared():
    """A path relative to HWR_DATA, or a skip."""

    def find(name):
        if not os.environ.get("HWR_DATA") or not (path := Path(os.environ["HWR_DATA"]) / name).exists():
            pytest.skip(f"needs {name} under HWR_DATA")
        return path

    return find


@pytest.fixture(scope="session")
def trained(tmp_path_factory, private_cache):
    """Gives a model's tiny corpus and run folder, training it on first use."""
    import tiny

    runs = {}

    def get(name):
        if name not in runs:
            corpus, folder = tiny.corpus_for(name), tmp_path_factory.mktemp(name)
            options = {"classifier": "glyphs"} if name == "semi_cnf" else {}
            tiny.fit(name, corpus, folder, **options).save(folder / "model.ckpt")
            runs[name] = corpus, folder
        return runs[name]

    return get

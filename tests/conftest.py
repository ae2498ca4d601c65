import os
from functools import cache
from pathlib import Path

import pytest
import torch
from filelock import FileLock


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory):
    """A temporary folder that all of pytest-xdist's workers share."""
    folder = tmp_path_factory.getbasetemp()
    return folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(common_folder):
    """Tests never read or fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HWR_CACHE", str(common_folder / "cache"))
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
def trained(common_folder, private_cache):
    """Gives a model's tiny corpus and run folder, training it on first use."""
    import tiny

    @cache
    def get(name):
        corpus, folder = tiny.corpus_for(name), common_folder / f"trained_{name}"
        with FileLock(folder.with_suffix(".lock")):
            if not (finished := folder / "finished").exists():
                tiny.fit(name, corpus, folder).save(folder / "model.ckpt")
                finished.touch()
        return corpus, folder

    return get

"""The package as users get it. Dependencies come from the test environment; hwr_zoo itself does not."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr[-3000:]
    return result.stdout


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """Folders that pip has installed into, from a wheel and from a git URL."""
    folder = tmp_path_factory.mktemp("install")
    for name in ("hwr_zoo", "configs"):
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder / "source")
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test"],
    ):
        run("git", *arguments, cwd=folder / "source")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, folder / "source")
    for name, source in (("wheel", next(folder.glob("*.whl"))), ("git", f"git+{(folder / 'source').as_uri()}")):
        run(
            sys.executable,
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-index",
            "--no-build-isolation",
            "--no-compile",
            "--target",
            folder / name,
            source,
        )
    return folder


def test_a_git_install_has_the_same_files_as_the_wheel(installs):
    wheel, git = (
        {
            path.relative_to(install): path.read_bytes()
            for path in install.glob("hwr_zoo/**/*.*")
            if path.suffix in (".py", ".yaml")
        }
        for install in (installs / "wheel", installs / "git")
    )
    assert wheel == git and Path("hwr_zoo/configs/model/semi_cnf.yaml") in wheel
    environment = os.environ | {"PYTHONPATH": str(installs / "git")}
    assert str(installs / "git") in run(
        installs / "git/bin/hwr-train", "--info", "searchpath", cwd=installs, env=environment
    )


def test_the_installed_commands_work_outside_the_checkout(installs, tmp_path):
    rows = [
        {"text": text, "strokes": [[[0, 0], [x, y + shake]]]}
        for shake in range(8)
        for text, x, y in (("-", 50, 0), ("|", 0, 50))
    ]
    (tmp_path / "pen.json").write_text(json.dumps(rows))
    options, commands = (
        {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installs / "wheel")}},
        installs / "wheel/bin",
    )
    run(
        commands / "hwr-train",
        "model=global_dp",
        "model.matching=euclidean",
        "data=files",
        "data.train=pen.json",
        "run_dir=r",
        "trainer.devices=2",
        "-m",
        **options,
    )
    (checkpoint,) = tmp_path.glob("r/*/model.ckpt")
    assert (
        json.loads(run(commands / "hwr-evaluate", f"checkpoint={checkpoint}", "data.test=pen.json", **options))[
            "test/accuracy"
        ]
        == 1
    )
    assert run(commands / "hwr-predict", checkpoint, "pen.json", **options).split("\t")[1] == "-"


def test_the_readmes_command_trains_and_reads_the_sample_at_small_size(tmp_path):
    assert re.search(r"^make demo\b", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    small = "data.characters=30 data.train_lines=40 data.val_lines=4 data.test_lines=4"
    small += " model.glyphs=8000 model.width=16 model.lattice_epochs=2"
    # -o: the environment is the one that is running this test.
    output = run(
        "make",
        "-s",
        "-o",
        "install",
        "demo",
        f"BIN={Path(sys.executable).parent}",
        f"RUN={tmp_path}",
        f"TRAIN={small}",
        cwd=ROOT,
    )
    assert output.splitlines()[-1].split("\t")[:2] == ["docs/sample.png", "山田美奈子"]

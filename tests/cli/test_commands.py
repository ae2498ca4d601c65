import csv
import inspect
import io
import json
import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest
import tiny
import torch
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from PIL import Image

from hwr_zoo.cli import evaluate, predict, results, train
from hwr_zoo.cli.hydra_app import CONFIGS, quoted
from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.io.reading import read_samples
from hwr_zoo.runs.configs import target_of

ROOT = Path(__file__).parents[2]


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, from an empty folder. Gives its exit status or message, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(logging.getLogger("hwr_zoo"), name, getattr(logging.getLogger("hwr_zoo"), name))

    def run(program, *arguments):
        monkeypatch.setattr(sys, "argv", ["hwr", *map(str, arguments)])
        capsys.readouterr()
        try:
            program.main()
        except SystemExit as exit:
            return exit.code, *capsys.readouterr()
        return 0, *capsys.readouterr()

    return run


def write_manifest(path, samples):
    path.parent.mkdir(exist_ok=True, parents=True)
    for number, sample in enumerate(samples):
        Image.fromarray(sample.content.load()).save(path.parent / f"{path.stem}{number}.png")
    path.write_text(
        "path,text\n" + "".join(f"{path.stem}{n}.png,{s.text}\n" for n, s in enumerate(samples)), encoding="utf-8"
    )
    return path


def write_strokes(path, samples):
    rows = (
        {"text": s.text, "writer": s.writer, "strokes": [stroke.tolist() for stroke in s.content.load()]}
        for s in samples
    )
    path.write_text("\n".join(map(json.dumps, rows)))
    return path


def composed(*overrides):
    with initialize_config_dir(str(CONFIGS), version_base="1.3"):
        return compose("train", list(overrides))


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}={path.stem}")
def test_every_config_builds(path):
    config = composed(f"{path.parent.name}={path.stem}")
    for changes in (config.variants or {"": {}}).values():
        kind, options = target_of(OmegaConf.merge(config, changes).model)
        model = kind(**options)
    if path.parent.name != "experiment":
        assert model.options == kind().options, "the config and the class have different defaults"
    for section in [config.data, *([config.table] if config.table else [])]:
        function, arguments = target_of(section)
        inspect.signature(function).bind_partial(**arguments)


@pytest.mark.parametrize(
    "value", ["氏名/a.csv", "Straße.csv", "a (1).csv", "epoch=3.ckpt", "[x] it's.csv", "a,b.csv", "C:\\scans\\", "007"]
)
def test_override_values_need_only_the_shells_quoting(value):
    once = quoted(f"data.train={value}", sweeping=False)
    assert composed("data=files", once).data.train == value and quoted(once, sweeping=False) == once


def test_help_and_import_do_not_load_torch():
    program = """
import sys, contextlib, hwr_zoo
from hwr_zoo.cli import train, evaluate, predict
for command in train, evaluate, predict:
    sys.argv = ["hwr", "--help"]
    with contextlib.suppress(SystemExit):
        command.main()
sys.exit("torch" in sys.modules)"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 0 and "semi_cnf" in result.stdout and "--lexicon" in result.stdout


def test_a_run_leaves_its_folder_and_is_never_overwritten_unasked(command, tmp_path):
    data = write_strokes(tmp_path / "筆 (1).jsonl", tiny.characters().train)
    arguments = "model=global_dp", "data=files", f"data.train={data}", "run_dir=a=b"
    status, output, messages = command(train, *arguments)
    assert status == 0 and json.loads(output)["test/accuracy"] > 0.8 and "by writer" in messages
    assert {"model.ckpt", "last.ckpt", "config.yaml", "tensorboard", "report.html", "metrics.json"} <= set(
        os.listdir("a=b")
    )
    assert command(train, *arguments)[:2] == (0, output)
    assert "overwrite=true" in command(train, *arguments, "model.points=9")[0]
    assert (
        command(train, *arguments, "model.points=9", "overwrite=true")[0] == 0 and load_model("a=b").options.points == 9
    )
    write_strokes(data, tiny.characters().train[1:])
    assert "other settings or data" in command(train, *arguments, "model.points=9")[0]


def test_sweeps_and_experiments_get_a_folder_for_each_run(command, tmp_path):
    data = "data=files", f"data.train={write_strokes(tmp_path / 'a.jsonl', tiny.characters().train)}"
    assert command(train, "-m", "model=global_dp", *data, "model.points=8,9", "run_dir=sweep")[0] == 0
    assert sorted(load_model(path).options.points for path in Path("sweep").iterdir()) == [8, 9]
    status, table, _ = command(train, "experiment=global_dp", *data, "model.points=8")
    assert (
        status == 0
        and "| alpha_0.4 |" in table
        and table.strip() == Path("runs/global_dp/table.md").read_text("utf-8").strip()
    )


def test_seeds_give_a_mean_and_a_spread_unless_a_variant_has_its_own(command, tmp_path):
    data = "data=files", f"data.train={write_strokes(tmp_path / 'a.jsonl', tiny.characters().train)}"
    status, table, _ = command(train, "experiment=elman", *data, "model.steps=2", "seeds=2", "run_dir=seeded")
    rows = {row.split("|")[1].strip(): row.split("|")[2] for row in table.strip().splitlines()}
    files = (Path("seeded", name, "metrics.json") for name in ("6_steps", "6_steps_seed1"))
    scores = [100 * json.loads(path.read_text("utf-8"))["train/accuracy"] for path in files]
    assert status == 0 and scores[0] != scores[1] and "±" not in rows["euclidean"]
    assert rows["6_steps"] == f" {sum(scores) / 2:.2f} ± {abs(scores[0] - scores[1]) / 2**0.5:.2f} "


def test_results_keep_finished_runs_and_replace_only_their_own_tables(command):
    Path("runs/results/pendigits").mkdir(parents=True)
    Path("runs/results/pendigits/metrics.json").write_text('{"test/accuracy": 0.1234, "test/samples": 5}')
    other = "prose\n<!-- experiment=elman -->\nkept\n<!-- end -->\n"
    Path("page.md").write_text(f"<!-- default settings -->\nstale\n<!-- end -->\n{other}")
    status, output, _ = command(results, "--only", "pendigits", "--update", "page.md")
    row, page = "| pendigits | pendigits | 5 | 12.34 |", Path("page.md").read_text()
    assert status == 0 and row in output and row in page and "stale" not in page and page.endswith(other)


def test_bad_input_is_one_line(command):
    assert command(train, "data=files", "data.train=gone.csv")[0] == "error: gone.csv: No such file or directory"
    assert (
        "global_dp reads pen strokes"
        in command(train, "model=global_dp", "data.train_lines=1", "data.characters=60")[0]
    )


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("sed=1", "Did you mean seed?"),
        ("+sed=1", "Did you mean seed?"),
        ("modle=crnn", "Did you mean model?"),
        ("model=crn", "Did you mean model=crnn?"),
        ("model.pionts=9", "Did you mean model.points?"),
        ("+model.pionts=9", "model.points?"),
        ("points=9", "Did you mean model.points?"),
        ("data.trian=a", "Did you mean data.train?"),
        ("+data.lexikon=a", "Did you mean data.lexicon?"),
        ("data.hand=34", "only with data=dhsd"),
        ("trainer.max_time=1", "+trainer.max_time="),
        ("+trainer.max_tme=1", "Did you mean trainer.max_time?"),
        ("+trainer.max_time=5", "00:02:30:00"),
        ("+trainer.precision=bf16-mixed", "32 bits"),
        ("+trainer.gradient_clip_val=1", "clips its own"),
        ("+trainer.max_steps=5", "length of training"),
        ("trainer.accelerator=mps", "no float64"),
    ],
)
def test_a_bad_key_or_setting_is_explained_before_the_data_is_read(typed, advice, command):
    assert advice in command(train, "model=global_dp", "data=files", "data.train=gone.csv", typed)[0]


def test_a_run_stopped_by_max_time_resumes_to_the_same_model(command, tmp_path):
    data = write_strokes(tmp_path / "a.jsonl", tiny.characters().train)
    arguments = "model=global_dp", "model.points=8", "data=files", f"data.train={data}"
    status, output, messages = command(train, *arguments, "run_dir=cut", "+trainer.max_time=00:00:00:00")
    assert (status, output) == (0, "") and "resume" in messages and not Path("cut/metrics.json").exists()
    assert "train label(s) from the JSON strokes' texts" in messages
    assert "Resuming" in command(train, *arguments, "run_dir=cut")[2]
    command(train, *arguments, "run_dir=whole")
    torch.testing.assert_close(*(load_model(folder).state_dict() for folder in ("cut", "whole")))


def test_right_to_left_lines_are_not_trained_on(command, tmp_path):
    (tmp_path / "a.csv").write_text("path,text\na.png,שלום\nb.png,עולם\n", encoding="utf-8")
    assert "right-to-left" in command(train, "model=crnn", "data=files", "data.train=a.csv")[0]


def test_corrected_predictions_train_as_they_are(command, trained, tmp_path, monkeypatch):
    corpus, folder = trained("semi_cnf")
    write_manifest(tmp_path / "scans" / "a.csv", corpus.test[:2])
    rows = list(csv.reader(io.StringIO(command(predict, folder, "scans", "--format", "csv")[1])))
    rows[1][1], rows[2][1] = "'007", "Köln; Süd"
    (tmp_path / "desk").mkdir()
    monkeypatch.chdir("desk")
    with open("checked.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows(rows)
    samples = read_samples(Path("checked.csv"))
    assert [sample.text for sample in samples] == ["007", "Köln; Süd"]
    assert samples[1].content.load().tolist() == corpus.test[1].content.load().tolist()


def test_evaluate_and_predict_on_a_users_manifest(command, trained, tmp_path):
    corpus, folder = trained("semi_cnf")
    manifest = write_manifest(tmp_path / "scans" / "名簿.csv", corpus.test)
    status, output, _ = command(evaluate, f"checkpoint={folder / 'model.ckpt'}", "data=files", f"data.test={manifest}")
    assert status == 0 and json.loads(output)["test/cer"] < 0.25
    status, output, messages = command(
        predict, folder, "scans/名簿1.png", "gone.png", manifest, "--format", "jsonl", "--min-confidence", "1"
    )
    first, failed, *others = map(json.loads, output.splitlines())
    assert (
        status == 1
        and set(failed) == {"source", "error"}
        and "gone.png" in messages
        and len(others) == len(corpus.test)
    )
    assert set(first) == {"source", "text", "confidence", "alternatives", "characters", "words", "check"}
    assert first["check"]
    assert set(first["characters"][0]) == {"text", "box", "confidence"} and others[1]["text"] == first["text"]
    aligned = command(predict, folder, manifest, "--align")[1]
    assert [line.split("\t")[1] for line in aligned.splitlines()] == [sample.text for sample in corpus.test]


def test_output_formats(command, trained, tmp_path):
    corpus, folder = trained("semi_cnf")
    Image.fromarray(corpus.test[0].content.load()).save("=cmd.png")
    text = command(predict, folder, "=cmd.png")[1].split("\t")[1]
    table = command(predict, folder, "=cmd.png", "--format", "csv")[1]
    assert table[0] == "\ufeff" and list(csv.reader(io.StringIO(table)))[1][:2] == ["'=cmd.png", text]
    assert (
        Image.open(command(predict, folder, "=cmd.png", "--format", "overlay", "--output", "out")[1].strip()).mode
        == "RGB"
    )
    # The ALTO that is written is itself an input, whose lines are then filled in.
    alto = command(predict, folder, "=cmd.png", "--format", "alto", "--output", "out")[1].strip()
    again = command(predict, folder, alto, "--format", "alto", "--output", "out")[1].strip()
    assert again != alto and [read_samples(Path(file))[0].text for file in (alto, again)] == [text, text]
    assert Path(again).read_text("utf-8").count("<Glyph ") == len(text)


def test_checkpoints_combine_into_one(command, trained, tmp_path):
    (corpus, first), (_, second) = trained("context_hmm"), trained("crnn")
    parts = [
        f"data.{part}={write_manifest(tmp_path / f'{part}.csv', getattr(corpus, part))}" for part in ("val", "test")
    ]
    status, output, _ = command(evaluate, f"checkpoint=[{first},{second}]", *parts, "run_dir=both")
    assert status == 0 and json.loads(output)["test/cer"] < 0.15
    result = json.loads(command(predict, "both/model.ckpt", "test0.png", "--format", "jsonl")[1])
    assert (
        result["text"] == json.loads(Path("both/predictions.jsonl").read_text().splitlines()[0])["text"]
        and result["characters"]
    )


def test_two_processes_give_the_one_process_result(command, tmp_path):
    corpus = tiny.lines(tiny.LETTERS, 37)
    parts = [
        f"data.{part}={write_manifest(tmp_path / f'{part}.csv', getattr(corpus, part)[:size])}"
        for part, size in (("train", 37), ("val", 5), ("test", 7))
    ]
    arguments = (
        "model=context_hmm",
        "data=files",
        *parts,
        "model.gaussians=2",
        "model.subset=1",
        "model.copies=0",
        "model.dimensions=8",
        "model.projection=lda",
    )
    alone = json.loads(command(train, *arguments, "run_dir=one")[1])
    result = subprocess.run(
        [sys.executable, ROOT / "scripts/train.py", *arguments, "trainer=ddp_cpu", "run_dir=two (2)"],
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    shared = json.loads(Path("two (2)/metrics.json").read_text())
    assert (shared["test/samples"], shared["test/cer"]) == (7, alone["test/cer"])
    torch.testing.assert_close(
        *(load_model(folder).hmms.state_dict() for folder in ("one", "two (2)")), atol=0.05, rtol=0.05
    )

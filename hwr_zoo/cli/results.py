"""`scripts/results.py`: run everything that the manual reports, and print its tables."""

import argparse
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hwr_zoo.cli.hydra_app import CONFIGS
from hwr_zoo.evaluation.summary import summary_tables


def spliced(page: str, tables: dict[str, str], runs: list[str]) -> str:
    """`page` with each table between its `<!-- title -->` and the next `<!-- end -->`.

    A row that begins with one of `runs` stays, unless the new table has that run too.
    """

    def block(match: re.Match[str]) -> str:
        if match[1] not in tables:
            return match[0]
        lines = tables[match[1]].strip().splitlines()
        kept = [line for line in match[2].splitlines() if _run_of(line) in set(runs) - set(map(_run_of, lines))]
        if kept:
            lines[2:] = sorted(lines[2:] + kept, key=lambda line: runs.index(_run_of(line)))
        return "\n".join([f"<!-- {match[1]} -->", "", *lines, "", "<!-- end -->"])

    return re.sub(r"<!-- ([^\n]+?) -->(.*?)<!-- end -->", block, page, flags=re.DOTALL)


def _run_of(row: str) -> str:
    return row.removeprefix("| ").partition(" ")[0]


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Rebuild the results. Finished runs are kept, and an interrupted one goes on."
    )
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where the runs go")
    parser.add_argument("--only", nargs="*", metavar="NAME", help="run just these; with no name, only print the tables")
    parser.add_argument("--update", type=Path, metavar="PAGE", help="put the tables into this page: docs/results.md")
    arguments = parser.parse_args()
    plan: Any = OmegaConf.to_container(OmegaConf.load(CONFIGS / "results.yaml"))
    jobs = plan["runs"] | {name: f"train experiment={name}" for name in plan["experiments"]}
    if unknown := set(arguments.only or ()) - set(jobs):
        parser.error(f"there is no run {', '.join(sorted(unknown))}; choose from {', '.join(jobs)}")
    failed = []
    for name in jobs if arguments.only is None else arguments.only:
        if not any((arguments.runs / name / file).exists() for file in ("metrics.json", "table.md")):
            program, *overrides = (word.format(runs=arguments.runs) for word in jobs[name].split())
            command = [
                sys.executable,
                "-c",
                f"from hwr_zoo.cli.{program} import main; main()",
                *overrides,
                f"run_dir={arguments.runs / name}",
            ]
            failed += [name] * bool(subprocess.run(command, stdout=sys.stderr).returncode)
    tables = summary_tables(plan["runs"], arguments.runs)
    for name in plan["experiments"]:
        if (path := arguments.runs / name / "table.md").exists():
            tables[f"experiment={name}"] = path.read_text("utf-8")
    print("\n".join(f"### {title}\n\n{table}" for title, table in tables.items()))
    if arguments.update:
        arguments.update.write_text(spliced(arguments.update.read_text("utf-8"), tables, list(plan["runs"])), "utf-8")
    sys.exit(f"error: these runs failed: {', '.join(failed)}" if failed else 0)

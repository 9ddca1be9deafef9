"""Solves models by PDHG on several numbers of MPI ranks, and compares their time for a step and their peak memory.

Needs `cargo build --release --features mpi`, Open MPI, and a Unix system. Each rank has one thread, and presolve and
crossover are off. An answer that claims a status is verified by `dikin check`, on one process.
Arguments after `--` go to the solve.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

PROVEN = {"optimal", "infeasible", "unbounded", "infeasible_or_unbounded"}
ITERATION = re.compile(r"^ *(\d+)(?: +\S+){5} +([\d.]+)$", re.MULTILINE)


@dataclass(frozen=True)
class Run:
    status: str
    steps: int
    seconds: float
    step_seconds: float
    megabytes: float
    grid: str


def run_and_report_memory(command: list[str]) -> None:
    """Stands between the launcher and a rank, and adds the rank's peak memory to the log."""
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    # One write, so that the launcher does not mix the ranks' lines.
    os.write(2, f"peak {usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10)}\n".encode())
    # An exit status of one is a limit, and would make the launcher kill the ranks that have yet to report.
    sys.exit(0 if os.waitstatus_to_exitcode(status) in (0, 1) else 2)


def solve(dikin: str, model: Path, ranks: int, flags: list[str], answer: Path) -> Run:
    plain = ["--method", "pdhg", "--presolve", "off", "--crossover", "off", "--threads", "1", "--json", "--relax"]
    command = [sys.executable, __file__, "--as-rank", dikin, str(model), *plain, "--solution", str(answer), *flags]
    launcher = ["mpirun", "--oversubscribe", "-n", str(ranks)]
    done = subprocess.run([*launcher, *command], capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        sys.exit(done.stderr)
    summary = json.loads(done.stdout)
    status, check = summary["status"], [dikin, "check", "--relax", str(model), str(answer)]
    if status in PROVEN:
        verdict = subprocess.run(
            [*check, "--tolerance", str(summary["tolerance"] or 1e-8)], capture_output=True, check=False
        )
        status += ", FAILS THE CHECK" if verdict.returncode else ", checked"
    # The time from the first line of the log to the last leaves out the scaling and the exchange of blocks.
    lines = [(int(steps), float(seconds)) for steps, seconds in ITERATION.findall(done.stderr)] or [(0, 0.0)]
    step_seconds = (lines[-1][1] - lines[0][1]) / max(1, lines[-1][0] - lines[0][0])
    peak = max(map(float, re.findall(r"^peak (\S+)$", done.stderr, re.MULTILINE)))
    grid = "".join(re.findall(r"^Grid: (.*)", done.stderr, re.MULTILINE)[:1])
    return Run(status, summary["iterations"], summary["seconds"]["solve"], step_seconds, peak, grid)


def main() -> None:
    words = sys.argv[1:]
    if words[:1] == ["--as-rank"]:
        run_and_report_memory(words[1:])
    cut = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path, help="MPS files")
    parser.add_argument("--ranks", default="1,2,4", help="the numbers of ranks; ratios are to the first (1,2,4)")
    parser.add_argument("--dikin", default="target/release/dikin", help="the binary (target/release/dikin)")
    arguments = parser.parse_args(words[:cut])
    with tempfile.TemporaryDirectory() as folder:
        for model in arguments.models:
            first = None
            for ranks in map(int, arguments.ranks.split(",")):
                run = solve(arguments.dikin, model, ranks, words[cut + 1 :], Path(folder, "answer.json"))
                first = first or run
                gain = first.step_seconds / run.step_seconds if run.step_seconds else float("nan")
                time = f"{run.steps:8} steps {run.seconds:7.1f} s, {gain:.2f} times as fast"
                memory = f"{run.megabytes:6.0f} MB, {run.megabytes / first.megabytes:4.0%}"
                print(f"{model.name:22.22}{ranks:3} ranks {time} {memory}  {run.status}  {run.grid}", flush=True)


if __name__ == "__main__":
    main()

"""Models with known optima, and the judgement of a solve on the device."""

import csv
import json
import os
from functools import cache
from pathlib import Path
from subprocess import CompletedProcess
from typing import NamedTuple

from . import native
from .tools import FOLDER, Failure, output_of


class Model(NamedTuple):
    name: str
    file: Path
    optimum: float


class Solve(NamedTuple):
    model: Model
    method: str
    precision: str

    def __str__(self) -> str:
        return f"{self.model.name} by {self.method} in {self.precision}"

    def arguments(self, file: Path | None = None) -> list[str]:
        # Without crossover the answer is the device's own.
        flags = f"--device gpu --method {self.method} --precision {self.precision} --crossover off --json"
        return ["solve", str(file or self.model.file), *flags.split()]

    def judge(self, done: CompletedProcess[str], backend: str) -> str:
        """Describes a right solve, and raises for any other. Wine can lose an exit status, so this reads the output."""
        # The validation layer prints a line of its own.
        reports = [line for line in done.stdout.splitlines() if line.startswith("{")]
        if not reports:
            raise Failure(f"{self} gave no report:\n{done.stdout}{done.stderr}")
        report = json.loads(reports[0])
        total, on_device = report.get("iterations", 0), (report.get("gpu") or {}).get("iterations", 0)
        optimum = self.model.optimum
        if report["status"] != "optimal":
            fault = f"ended {report['status']}"
        elif not abs(report["objective"] - optimum) <= 1e-7 * (1 + abs(optimum)):
            fault = f"ended at {report['objective']}, and the optimum is {optimum}"
        elif not 0 < total <= on_device:
            fault = f"took {on_device} of its {total} iterations on the device"
        elif f"({backend})" not in done.stderr:
            fault = f"did not run on {backend}"
        else:
            return f"{self}: optimal in {total} iterations, all on the device"
        raise Failure(f"{self} {fault}:\n{done.stderr}")


def in_both_precisions(*models: Model) -> list[Solve]:
    return [Solve(model, "primal-dual", precision) for model in models for precision in ["f32", "df64"]]


@cache
def generated(family: str, nonzeros: int) -> Model:
    """A generated model, with the optimum that the CPU finds."""
    program, file = native.build().program, FOLDER / f"{family}-{nonzeros}.mps"
    output_of([program, "generate", family, file, "--size", str(nonzeros)])
    return Model(
        family, file, json.loads(output_of([program, "solve", file, "--device", "cpu", "--json"]))["objective"]
    )


def of_generated_models() -> list[Solve]:
    # The first has a sparse factor of many panels, and the second a dense one.
    interior = in_both_precisions(generated("multicommodity", 3000), generated("regression", 3000))
    return [*interior, Solve(generated("transport", 300), "pdhg", "auto")]


def of_netlib_models() -> list[Solve]:
    """Empty unless `DIKIN_MODELS` names their folder."""
    if not os.environ.get("DIKIN_MODELS"):
        return []
    manifest = Path(os.environ["DIKIN_MODELS"]).resolve() / "corpus/manifest.tsv"
    if not manifest.is_file():
        raise Failure(f"DIKIN_MODELS is set, but there is no {manifest}")
    rows = csv.DictReader(manifest.read_text().splitlines(), delimiter="\t")
    listed = {row["name"]: row for row in rows if row["set"] == "netlib"}

    def model(name: str) -> Model:
        if name not in listed:
            raise Failure(f"{manifest} does not list {name}")
        return Model(name, manifest.parent / listed[name]["file"], float(listed[name]["objective"]))

    return [*in_both_precisions(*map(model, ["israel", "adlittle", "25fv47"])), Solve(model("afiro"), "pdhg", "auto")]

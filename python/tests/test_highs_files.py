"""The command reads the files that HiGHS writes, and HiGHS reads those that the command writes."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import highspy
import pytest

OK = highspy.HighsStatus.kOk
RAW_STYLE, SPARSE_STYLE = 0, 4


def run(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "dikin", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def answer(*arguments: object) -> Any:
    done = run(*arguments, "--json")
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def loaded(model: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(model)) == OK
    return highs


def solved(model: Path) -> highspy.Highs:
    highs = loaded(model)
    highs.run()
    return highs


@pytest.fixture(params=["bakery", "dispatch", "regression"])
def model(request: pytest.FixtureRequest, data: Path, tmp_path: Path) -> Path:
    """A maximum, and two minima that have equations, and columns that are bounded or free."""
    if request.param == "bakery":
        return data / "bakery.mps"
    assert run("generate", request.param, tmp_path / "model.mps", "--size", 2000).returncode == 0
    return tmp_path / "model.mps"


def test_dikin_checks_and_starts_from_the_files_of_highs(model: Path, tmp_path: Path) -> None:
    highs, solution, basis = solved(model), tmp_path / "highs.sol", tmp_path / "highs.bas"
    objective = pytest.approx(highs.getObjectiveValue(), rel=1e-9)
    highs.writeSolution(str(solution), RAW_STYLE)
    highs.writeBasis(str(basis))
    verdict = answer("check", model, solution)
    assert (verdict["passed"], verdict["status"], verdict["objective"]) == (True, "optimal", objective)
    for file in (basis, solution):
        warm = answer(model, "--basis", file)
        assert (warm["iterations"], warm["pivots"], warm["objective"]) == (0, 0, objective)
    started = answer(model, "--method", "pdhg", "--start", solution, "--iteration-limit", 0, "--crossover", "off")
    assert started["objective"] == objective

    highs.writeSolution(str(solution), SPARSE_STYLE)
    verdict = answer("check", model, solution)
    assert (verdict["passed"], verdict["status"], verdict["objective"]) == (True, "feasible", objective)


def test_highs_reads_the_files_of_dikin(model: Path, tmp_path: Path) -> None:
    solution, basis = tmp_path / "solution.highs", tmp_path / "basis.highs"
    ours = answer(model, "--solution", solution, "--write-basis", basis)
    highs = loaded(model)
    assert highs.readBasis(str(basis)) == OK
    highs.run()
    assert highs.getInfo().simplex_iteration_count == 0
    assert highs.getObjectiveValue() == pytest.approx(ours["objective"], rel=1e-9)

    reader = loaded(model)
    assert reader.readSolution(str(solution), RAW_STYLE) == OK
    for part in ("col_value", "row_value", "col_dual", "row_dual"):
        assert getattr(reader.getSolution(), part) == pytest.approx(getattr(highs.getSolution(), part), abs=1e-7)


def test_a_wrong_answer_of_highs_fails_the_check(data: Path, tmp_path: Path) -> None:
    highs, path = loaded(data / "bakery.mps"), tmp_path / "highs.sol"
    highs.changeColBounds(1, 0, 100)
    highs.run()
    highs.writeSolution(str(path), RAW_STYLE)
    assert not answer("check", data / "bakery.mps", path)["passed"]

    solved(data / "overbooked.mps").writeSolution(str(path), RAW_STYLE)
    verdict = answer("check", data / "overbooked.mps", path)
    assert verdict["status"] == "infeasible" and "Farkas" in verdict["fault"]


def test_the_files_of_a_model_without_names_are_matched_by_place(data: Path, tmp_path: Path) -> None:
    lp = loaded(data / "bakery.mps").getLp()
    lp.col_names_, lp.row_names_ = [], []
    highs, path = highspy.Highs(), tmp_path / "highs.sol"
    highs.silent()
    highs.passModel(lp)
    highs.run()
    highs.writeSolution(str(path), RAW_STYLE)
    assert "bread" not in path.read_text() and answer("check", data / "bakery.mps", path)["passed"]


@pytest.mark.parametrize(("style", "name"), [(-1, "old style"), (1, "pretty style"), (2, "GLPK"), (3, "GLPK")])
def test_the_other_styles_are_refused_by_name(style: int, name: str, data: Path, tmp_path: Path) -> None:
    solved(data / "bakery.mps").writeSolution(str(tmp_path / "highs.sol"), style)
    done = run("check", data / "bakery.mps", tmp_path / "highs.sol")
    assert done.returncode == 2 and name in done.stderr

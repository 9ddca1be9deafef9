import pulp
import pytest
from numpy.testing import assert_allclose

import dikin
from dikin.pulp import Dikin, to_model

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def answer(plan, sense, solver):
    gains, usage, stocks = plan
    problem = pulp.LpProblem("plan", sense)
    x = [problem.add_variable(f"x{column:02}", 0, 2) for column in range(12)]
    problem += pulp.lpDot(list(-sense * gains), x) + 7
    rows = [pulp.lpDot(list(line), x) for line in usage]
    for row in [*(rows[row] <= stocks[row] for row in range(5)), rows[5] == stocks[5], x[0] + x[1] >= 3]:
        problem += row
    assert problem.solve(solver) == pulp.LpStatusOptimal
    return {
        "objective": pulp.value(problem.objective),
        "values": [variable.varValue for variable in x],
        "prices": [variable.dj for variable in x] + [row.pi for row in problem.constraints()],
        "slacks": [row.slack for row in problem.constraints()],
    }


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_values_and_duals_are_highs(plan, sense):
    ours, right = answer(plan, sense, Dikin(msg=False)), answer(plan, sense, pulp.HiGHS(msg=False))
    assert_allclose([ours["objective"], *ours["values"]], [right["objective"], *right["values"]], atol=1e-7)
    # PuLP has HiGHS minimise in both senses, and does not turn the duals back.
    assert_allclose(ours["prices"], [sense * price for price in right["prices"]], atol=1e-7)


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_signs_are_those_of_pulps_default_solver(plan, sense):
    ours, right = answer(plan, sense, Dikin(msg=False).copy()), answer(plan, sense, pulp.PULP_CBC_CMD(msg=False))
    assert_allclose(ours["prices"] + ours["slacks"], right["prices"] + right["slacks"], atol=1e-5)


def test_statuses_are_pulps_and_leave_no_stale_values():
    problem = pulp.LpProblem("small", pulp.LpMaximize)
    x = problem.add_variable("x", 0)
    problem += x
    assert problem.solve(Dikin(msg=False)) == pulp.LpStatusUnbounded
    problem += x <= 1
    assert (problem.solve(Dikin(msg=False)), x.varValue) == (pulp.LpStatusOptimal, 1)
    assert problem.solve(Dikin(msg=False, timeLimit=0)) == pulp.LpStatusNotSolved
    problem += x >= 2
    assert (problem.solve(Dikin(msg=False)), x.varValue) == (pulp.LpStatusInfeasible, None)


@pytest.mark.parametrize(("need", "found"), [(0, pulp.LpSolutionIntegerFeasible), (5, pulp.LpSolutionNoSolutionFound)])
def test_a_huge_bound_does_not_make_the_point_at_a_limit_feasible(need, found):
    problem = pulp.LpProblem("huge")
    x, y = problem.add_variable("x", 0, 9), problem.add_variable("y", 1e9, 1e9)
    problem += -x
    problem += y >= 1
    problem += x >= need
    problem.solve(Dikin(msg=False, timeLimit=0))
    assert problem.sol_status == found


def test_integers_are_refused_unless_relaxed_and_the_objective_may_be_missing():
    problem = pulp.LpProblem("whole")
    x = problem.add_variable("x", 0, cat=pulp.LpInteger)
    problem += 2 * x == 3
    assert (problem.solve(Dikin(mip=False, msg=False)), x.varValue) == (pulp.LpStatusOptimal, 1.5)
    with pytest.raises(pulp.PulpSolverError, match="mip=False"):
        problem.solve(Dikin())


@pytest.mark.parametrize("keyword", ["gapRel", "gapAbs", "maxNodes", "warmStart", "keepFiles", "options"])
def test_a_keyword_of_other_solvers_is_taken_with_a_warning(plan, keyword):
    with pytest.warns(dikin.OptionWarning, match=keyword):
        answer(plan, pulp.LpMinimize, Dikin(msg=False, **{keyword: ["cuts off"] if keyword == "options" else 1}).copy())


@pytest.mark.filterwarnings("error::dikin.OptionWarning")
def test_the_log_goes_to_its_path_and_to_a_function(plan, tmp_path, capfd):
    answer(plan, pulp.LpMinimize, Dikin(logPath=tmp_path / "log", warmStart=False, threads=0))
    assert "primal objective" in (tmp_path / "log").read_text() and capfd.readouterr() == ("", "")
    lines = []
    answer(plan, pulp.LpMinimize, Dikin(logPath=tmp_path / "log", log=lines.append))
    assert lines and (tmp_path / "log").read_text() == "\n".join([*lines, ""])


@pytest.mark.parametrize("name", ["DIKIN", "HiGHS"])
def test_it_is_chosen_by_name_as_highs_is(plan, tmp_path, name):
    solver = pulp.getSolver(name, msg=False, timeLimit=60, presolve="off")
    solver.toJson(tmp_path / "solver.json")
    expected = answer(plan, pulp.LpMinimize, pulp.HiGHS(msg=False))["objective"]
    for other in (solver, pulp.getSolverFromDict(solver.toDict()), pulp.getSolverFromJson(tmp_path / "solver.json")):
        assert (other.name, other.timeLimit, other.optionsDict) == (name, 60, {"presolve": "off"})
        assert answer(plan, pulp.LpMinimize, other)["objective"] == pytest.approx(expected)
    assert name in pulp.listSolvers(onlyAvailable=True)


def test_the_names_reach_explain_and_the_result(conflict):
    problem = pulp.LpProblem("named")
    bread, twin, other_twin = (problem.add_variable(name, 0, 5) for name in ("bread", "twin", "twin"))
    problem += twin + other_twin <= 9
    problem += bread >= 6, "order"
    assert conflict(to_model(problem)) == {"order", "bread"}
    assert problem.solve(Dikin(msg=False)) == pulp.LpStatusInfeasible
    assert problem.solverModel.row_names == ("_C1", "order") and "bread" in problem.solverModel.column_names


def test_resolve_starts_from_the_last_basis(plan):
    gains, usage, stocks = plan
    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    x = [problem.add_variable(f"x{column:02}", 0, 2) for column in range(12)]
    problem += pulp.lpDot(list(gains), x)
    for line, stock in zip(usage, stocks, strict=True):
        problem += pulp.lpDot(list(line), x) <= stock
    problem.solve(Dikin(msg=False))
    first = pulp.value(problem.objective)
    # The new column sorts before the others.
    problem += problem.add_variable("a", 0, 1) + x[0] <= 9
    assert problem.resolve() == pulp.LpStatusOptimal and pulp.value(problem.objective) == pytest.approx(first)
    assert (problem.solverModel.method, problem.solverModel.pivots) == ("simplex", 0)
    problem.constraints()[0].changeRHS(2)
    problem.resolve()
    objective, method = pulp.value(problem.objective), problem.solverModel.method
    problem.solve(pulp.HiGHS(msg=False))
    assert method == "simplex" and first > objective == pytest.approx(pulp.value(problem.objective))

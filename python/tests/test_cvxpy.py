import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from numpy.testing import assert_allclose

import dikin
from dikin.cvxpy import Dikin, to_model


@pytest.mark.parametrize("sign", [1, -1])
def test_values_and_duals_are_highs(plan, sign):
    gains, usage, stocks = plan

    def answer(solver):
        x = cp.Variable(12, bounds=[0, 2])
        rows = [usage[:5] @ x <= stocks[:5], usage[5] @ x == stocks[5], x[0] >= 0.25]
        gain = gains @ x + 7 - cp.abs(x[1] - x[2] - 0.1)
        problem = cp.Problem(cp.Maximize(gain) if sign > 0 else cp.Minimize(-gain), rows)
        problem.solve(solver=solver)
        assert problem.status == cp.OPTIMAL
        return [problem.value, problem.solution.opt_val, x.value, *(row.dual_value for row in rows)]

    for ours, right in zip(answer(Dikin()), answer(cp.HIGHS), strict=True):
        assert_allclose(ours, right, atol=1e-7)


def test_statuses_are_cvxpys():
    x = cp.Variable()
    rows = [x >= 2, x <= 1]
    infeasible, unbounded = cp.Problem(cp.Minimize(x), rows), cp.Problem(cp.Minimize(x))
    assert (infeasible.solve(solver=Dikin()), infeasible.status) == (float("inf"), cp.INFEASIBLE)
    assert rows[0].dual_value == rows[1].dual_value > 0
    assert (unbounded.solve(solver=Dikin()), unbounded.status) == (-float("inf"), cp.UNBOUNDED)


def test_options_reach_the_solver(plan):
    gains, usage, stocks = plan
    x = cp.Variable(12, nonneg=True)
    problem = cp.Problem(cp.Maximize(gains @ x), [usage @ x <= stocks])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=Dikin(method="pdhg"), iteration_limit=2)
    assert (problem.status, problem.solver_stats.extra_stats.method) == (cp.USER_LIMIT, "pdhg")


def test_what_is_not_linear_is_refused_unless_relaxed():
    x, y = cp.Variable(integer=True), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Maximize(x + y), [2 * x <= 3])
    with pytest.raises(cp.SolverError, match="relax=True"):
        problem.solve(solver=Dikin())
    problem.solve(solver=Dikin(relax=True))
    assert problem.value == pytest.approx(2.5)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.norm(cp.Variable(2) - 1))).solve(solver=Dikin())


def test_new_parameters_are_solved_for_from_the_last_basis(plan):
    gains, usage, stocks = plan
    x, price, weight = cp.Variable(12, bounds=[0, 2]), cp.Parameter(12, value=gains), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Maximize(price @ x), [usage @ x <= stocks, weight * cp.sum(x) <= 8 + weight])
    problem.solve(solver=Dikin())
    for price.value, weight.value in [(gains[::-1], 1.0), (gains, 2.0), (gains, 0.0), (gains, 3.0)]:
        objective = problem.solve(solver=Dikin())
        assert problem.solver_stats.extra_stats.method == "simplex"
        assert objective == pytest.approx(cp.Problem(problem.objective, problem.constraints).solve(solver=cp.HIGHS))
    problem.solve(solver=Dikin(), warm_start=False)
    assert problem.solver_stats.extra_stats.method == "primal-dual"


def test_a_later_solve_keeps_to_its_options():
    x = cp.Variable(3, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= 3])
    for _ in range(2):
        problem.solve(solver=Dikin())
    problem.solve(solver=Dikin(), crossover="off", presolve=False)
    assert_allclose(x.value, 1, atol=1e-6)
    problem.solve(solver=Dikin())
    with pytest.raises(dikin.DeviceError):
        problem.solve(solver=Dikin(), device="gpu", adapter="abacus")


@pytest.mark.parametrize(
    "solver", [lambda: cp.HIGHS, lambda: "DIKIN", lambda: "dikin", Dikin, lambda: Dikin(time_limit=60, log=print)]
)
def test_a_problem_is_compiled_once_as_for_highs(plan, monkeypatch, solver):
    gains, usage, stocks = plan
    compilations, compile = [], ConeMatrixStuffing.apply
    monkeypatch.setattr(ConeMatrixStuffing, "apply", lambda *given: compilations.append(1) or compile(*given))
    x, scale = cp.Variable(12, nonneg=True), cp.Parameter()
    problem, objectives = cp.Problem(cp.Maximize(gains @ x), [usage @ x <= scale * stocks]), []
    for scale.value in (1, 2, 3):
        objectives.append(problem.solve(solver=solver()) / scale.value)
    assert len(compilations) == 1
    assert_allclose(objectives, objectives[0])


def test_it_is_chosen_by_name_and_takes_a_method_in_a_dictionary():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x[0] + 2 * x[1] >= 2, 2 * x[0] + x[1] >= 2])
    assert problem.solve(solver="DIKIN", dikin_options={"method": "pdhg"}, presolve="off") == pytest.approx(4 / 3)
    assert (problem.solver_stats.solver_name, problem.solver_stats.extra_stats.method) == ("DIKIN", "pdhg")
    assert "DIKIN" in cp.installed_solvers()
    problem.solve()
    assert problem.solver_stats.solver_name != "DIKIN"


def test_the_names_reach_explain(conflict):
    ship = cp.Variable((2, 3), name="ship", nonneg=True)
    spare = cp.Variable(name="spare")
    rows = [(ship <= np.array([[9, 9, 1], [9, 9, 9]])).set_label("lane"), ship[1, 0] == spare, ship[0, 2] >= 2]
    problem = cp.Problem(cp.Maximize(cp.sum(ship) - cp.abs(spare - 20) + 5), rows)
    model = to_model(problem)
    assert conflict(model) == {"lane[0,2]", "constraint2"} and "ship[0,2]" in str(dikin.explain(model))
    feasible = cp.Problem(problem.objective, rows[:2])
    result = dikin.solve(to_model(feasible))
    assert result.objective == pytest.approx(feasible.solve(solver=cp.HIGHS))
    assert dict(zip(result.column_names, result.values, strict=True))["ship[0,2]"] == ship.value[0, 2] == 1

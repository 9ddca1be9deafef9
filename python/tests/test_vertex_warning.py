"""Users of the modelling tools get a vertex, and anyone who gets none is told."""

import warnings

import cvxpy as cp
import linopy
import pulp
import pyomo.environ as pyo
import pytest

import dikin
import dikin._solve
import dikin.cvxpy
import dikin.linopy
import dikin.optlang
import dikin.pulp
import dikin.pyomo


def by_cvxpy(options):
    cp.Problem(cp.Minimize(cp.Variable(bounds=[1, 2]))).solve(solver="DIKIN", **options)


def by_pulp(options):
    problem = pulp.LpProblem()
    problem += problem.add_variable("x", 1, 2)
    problem.solve(dikin.pulp.Dikin(msg=False, **options))


def by_pyomo(options):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x)
    pyo.SolverFactory("dikin").solve(model, options=options)


def by_linopy(options):
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(1, 2))
    model.solve("dikin", **options)


def by_optlang(options):
    model = dikin.optlang.Model()
    model.objective = dikin.optlang.Objective(dikin.optlang.Variable("x", lb=1, ub=2))
    model.configuration.options = options
    model.optimize()


@pytest.mark.parametrize("solve", [by_cvxpy, by_pulp, by_pyomo, by_linopy, by_optlang])
def test_each_adapter_crosses_over_unless_told_otherwise(solve, monkeypatch):
    # A model on which crossover's budget runs out would take seconds for each tool, so the options are watched.
    seen, for_core = [], dikin._solve.for_core
    for module in ("dikin._solve", "dikin._solver"):
        monkeypatch.setattr(
            f"{module}.for_core", lambda options, model: seen.append(options) or for_core(options, model)
        )
    for options, expected in [({}, "on"), ({"crossover": "auto"}, "auto"), ({"crossover": False}, False)]:
        solve(options)
        assert seen[-1]["crossover"] == expected


@pytest.mark.parametrize(
    "solve",
    [
        dikin.solve,
        lambda model, **options: dikin.Solver(model, **options).solve(),
        lambda model, **options: next(dikin.solve_many([model], **options)).result,
    ],
)
def test_an_optimum_without_a_vertex_warns_unless_crossover_is_off(solve, bakery):
    # The start is optimal as it stands, and no time is left to cross over from it.
    options = {"method": "pdhg", "start": dikin.solve(bakery), "time_limit": 0}
    with pytest.warns(dikin.VertexWarning) as seen:
        result = solve(bakery, **options)
    assert result.status == "optimal" and result.basis is None
    assert len(seen) == 1 and seen[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(bakery, crossover="off", **options).basis is None
        assert solve(bakery).basis is not None

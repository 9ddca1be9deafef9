"""Options mean the same through every adapter, and have the same defaults."""

import cvxpy
import linopy
import pulp
import pyomo.environ as pyo
import pytest

import dikin._solve
import dikin.cvxpy
import dikin.linopy
import dikin.optlang
import dikin.pulp
import dikin.pyomo


def with_cvxpy(options):
    x = cvxpy.Variable()
    cvxpy.Problem(cvxpy.Minimize(x), [x >= 1]).solve(solver="DIKIN", **options)


def with_pulp(options):
    problem = pulp.LpProblem()
    problem += problem.add_variable("x", 1)
    problem.solve(dikin.pulp.Dikin(msg=False, **options))


def with_pyomo(options):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x)
    pyo.SolverFactory("dikin").solve(model, options=options)


def with_linopy(options):
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(lower=1))
    model.solve("dikin", **options)


def with_optlang(options):
    model = dikin.optlang.Model()
    model.objective = dikin.optlang.Objective(dikin.optlang.Variable("x", lb=1), direction="min")
    model.configuration.options = options
    model.optimize()


each_adapter = pytest.mark.parametrize("solve", [with_cvxpy, with_pulp, with_pyomo, with_linopy, with_optlang])


@pytest.mark.filterwarnings("error::dikin.OptionWarning")
@each_adapter
def test_no_option_is_passed_over_in_silence(solve):
    solve({"presolve": "off", "memory-limit": "4G", "threads": 0})
    with pytest.warns(dikin.OptionWarning, match="`theta` has no effect"):
        solve({"theta": 0.5})
    with pytest.raises(TypeError, match="run_crossover"):
        solve({"run_crossover": "off"})


@each_adapter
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

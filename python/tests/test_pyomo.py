import io
import math

import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoFeasibleSolutionError

import dikin.pyomo


def build(plan, sense):
    gains, usage, stocks = plan
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), bounds=(0, 2))
    model.x[11].fix(0.5)
    model.least = pyo.Param(initialize=3, mutable=True)
    rows = [sum(float(entry) * model.x[column] for column, entry in enumerate(line)) for line in [gains, *usage]]
    model.gain = pyo.Objective(expr=-int(sense) * rows[0] + 7, sense=sense)
    model.stock = pyo.Constraint(range(5), rule=lambda _, row: (1, rows[1 + row], float(stocks[row])))
    model.block = pyo.Block()
    model.block.exact = pyo.Constraint(expr=rows[6] == float(stocks[5]))
    model.block.order = pyo.Constraint(expr=model.x[0] + model.x[1] + 1 >= model.least + 1)
    model.off = pyo.Constraint(expr=model.x[0] >= 9)
    model.off.deactivate()
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_and_duals_are_highs(plan, sense):
    def answer(name):
        model = build(plan, sense)
        results = pyo.SolverFactory(name).solve(model)
        pyo.assert_optimal_termination(results)
        duals = [model.dual[row] for row in model.component_data_objects(pyo.Constraint, active=True)]
        free = [model.x[column] for column in range(11)]
        return [
            results.problem.upper_bound,
            model.gain(),
            *duals,
            *(x.value for x in free),
            *(model.rc[x] for x in free),
        ]

    assert_allclose(answer("dikin"), answer("highs"), atol=1e-7)


def test_statuses_are_pyomos(plan, capsys):
    model, solver = build(plan, pyo.maximize), pyo.SolverFactory("dikin")
    stopped = solver.solve(model, load_solutions=False, options={"iteration_limit": 1}, tee=True)
    assert stopped.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "primal objective" in capsys.readouterr().out
    model.off.activate()
    for name in ("dikin", "highs"):
        results = pyo.SolverFactory(name).solve(model, load_solutions=False)
        assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
        with pytest.raises(NoFeasibleSolutionError):
            pyo.SolverFactory(name).solve(model)


def test_the_new_interface_works_too():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.gain = pyo.Objective(expr=model.x)
    solver = SolverFactory("dikin")
    results = solver.solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert isinstance(solver, dikin.pyomo.Dikin) and results.termination_condition == TerminationCondition.unbounded
    model.x.setlb(2)
    assert (solver.solve(model).incumbent_objective, model.x.value) == (2, 2)


def test_what_is_not_linear_is_refused_unless_relaxed():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], domain=pyo.Binary)
    model.gain = pyo.Objective(expr=model.x[1] + model.x[2], sense=pyo.maximize)
    model.room = pyo.Constraint(expr=2 * model.x[1] <= 1)
    solver = pyo.SolverFactory("dikin")
    with pytest.raises(IncompatibleModelError, match="relax"):
        solver.solve(model)
    solver.solve(model, options={"relax": True})
    assert model.gain() == 1.5
    for name, part in [
        ("SOS", pyo.SOSConstraint(var=model.x, sos=1)),
        ("linear", pyo.Constraint(expr=model.x[1] ** 2 <= 1)),
    ]:
        model.add_component(name, part)
        with pytest.raises(IncompatibleModelError, match=name):
            solver.solve(model)
        part.deactivate()


def test_a_variable_with_a_zero_coefficient_gets_a_value():
    model = pyo.ConcreteModel()
    model.x, model.weight = pyo.Var([1, 2], bounds=(1, 2)), pyo.Param(initialize=0, mutable=True)
    model.cost = pyo.Objective(expr=model.x[1] + model.weight * model.x[2])
    pyo.SolverFactory("dikin").solve(model)
    assert model.cost() == 1 and 1 <= model.x[2].value <= 2


def test_one_solver_follows_every_change_from_its_last_basis(plan):
    model, solver = build(plan, pyo.maximize), SolverFactory("dikin")
    model.price = pyo.Param(initialize=0, mutable=True)
    model.extra = pyo.Expression(expr=model.price * model.x[2] + model.x[11] * model.x[3])
    model.cap = pyo.Constraint(expr=model.extra + model.x[4] <= model.least - 2)
    changes = [
        lambda: model.least.set_value(2.5),
        lambda: model.price.set_value(4),
        lambda: model.x[11].fix(0.25),
        lambda: model.x[5].fix(0.5),
        lambda: model.x[5].unfix(),
        lambda: model.x[0].setub(1.5),
        lambda: model.extra.set_value(3 * model.x[0] - model.x[6]),
        lambda: model.stock[1].deactivate(),
        lambda: model.block.order.set_value(model.x[0] + model.x[7] >= model.least / 2),
        lambda: model.gain.set_value(model.gain.expr + model.price * model.x[8]),
        lambda: model.gain.set_sense(pyo.minimize),
    ]
    objectives = [solver.solve(model).incumbent_objective]
    for change in changes:
        change()
        results = solver.solve(model)
        objectives.append(results.incumbent_objective)
        assert results.extra_info.result.method == "simplex" and model.gain() == pytest.approx(objectives[-1])
        assert objectives[-1] == pytest.approx(SolverFactory("highs").solve(model.clone()).incumbent_objective)
    assert len(set(objectives)) > 7 and solver.solve(model).extra_info.result.pivots == 0
    model.x[11].unfix()
    model.extra.set_value(model.x[11] * model.x[3])
    with pytest.raises(IncompatibleModelError, match="cap is not linear"):
        solver.solve(model)


@pytest.mark.parametrize("name", ["dikin", "highs"])
def test_timing_is_reported_as_for_highs(plan, capsys, name):
    pyo.SolverFactory(name).solve(build(plan, pyo.maximize), report_timing=True)
    assert {"set_instance", "optimize"} <= set(capsys.readouterr().out.split())
    timer, model, solver = HierarchicalTimer(), build(plan, pyo.maximize), SolverFactory(name)
    for _ in range(2):
        timing = solver.solve(model, timer=timer, threads=0).timing_info
    assert timing.timer is timer and timing.start_timestamp is not None and timing.wall_time > 0
    assert [timer.get_num_calls(stage) for stage in ("set_instance", "update", "optimize")] == [1, 1, 2]


@pytest.mark.parametrize("name", ["dikin", "highs"])
def test_the_log_is_kept_as_for_highs(plan, capfd, name):
    assert "objective" in SolverFactory(name).solve(build(plan, pyo.maximize)).solver_log.lower()
    assert capfd.readouterr() == ("", "")
    stream = io.StringIO()
    log = SolverFactory(name).solve(build(plan, pyo.maximize), tee=stream).solver_log
    assert log and stream.getvalue().endswith(log)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_fixed_variable_has_the_reduced_cost_of_a_column_with_equal_bounds(plan, sense):
    ours, right = build(plan, sense), build(plan, sense)
    pyo.SolverFactory("dikin").solve(ours)
    # By default, Pyomo gives HiGHS an empty column for a fixed variable, whose reduced cost is always 0.
    pyo.SolverFactory("highs", treat_fixed_vars_as_params=False).solve(right)
    assert ours.rc[ours.x[11]] == pytest.approx(right.rc[right.x[11]]) != 0
    assert ours.x[11].fixed and ours.x[11].value == 0.5


def test_a_fixed_variable_may_be_whole_a_coefficient_or_a_bound():
    model = pyo.ConcreteModel()
    model.x, model.open = pyo.Var(), pyo.Var(domain=pyo.Binary)
    model.rate, model.least = pyo.Var(bounds=(0, 1)), pyo.Var()
    for variable, value in ((model.open, 1), (model.rate, 2), (model.least, 3)):
        variable.fix(value, skip_validation=True)
    model.gain = pyo.Objective(expr=model.x + model.rate, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=model.rate * model.x <= 10 * model.open)
    model.range = pyo.Constraint(expr=(model.least, model.x, 100))
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = SolverFactory("dikin")
    assert solver.solve(model).incumbent_objective == 7 and model.rc[model.open] == 5
    assert math.isnan(model.rc[model.rate]) and math.isnan(model.rc[model.least])
    solver.solve(model, solver_options={"method": "primal-dual", "presolve": False, "crossover": "off"})
    assert (model.open.value, model.rate.value, model.x.value) == (1, 2, pytest.approx(5))
    model.open.unfix()
    with pytest.raises(IncompatibleModelError, match="relax"):
        solver.solve(model)


def test_the_names_reach_explain_and_the_result(plan, conflict):
    model = build(plan, pyo.maximize)
    result = SolverFactory("dikin").solve(model).extra_info.result
    assert "block.order" in result.row_names and "x[3]" in result.column_names
    model.stock.deactivate()
    model.block.exact.deactivate()
    model.off.activate()
    assert conflict(dikin.pyomo.to_model(model)) == {"off", "x[0]"}


@pytest.mark.parametrize("keyword", [{"keepfiles": True}, {"solnfile": "plan.sol"}])
def test_a_keyword_for_files_is_taken_with_a_warning(plan, keyword):
    with pytest.warns(dikin.OptionWarning, match=next(iter(keyword))):
        pyo.assert_optimal_termination(pyo.SolverFactory("dikin").solve(build(plan, pyo.maximize), **keyword))

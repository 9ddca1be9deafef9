import copy
import math
import pickle

import optlang.glpk_interface
import pytest
from numpy.testing import assert_allclose

import dikin.optlang


def build(plan, interface):
    gains, usage, stocks = plan
    model = interface.Model()
    x = [interface.Variable(f"x{column}", lb=0, ub=2) for column in range(12)]
    rows = [sum(float(entry) * x[column] for column, entry in enumerate(line)) for line in [gains, *usage]]
    model.add([interface.Constraint(rows[1 + row] + 1, ub=stocks[row] + 1, name=f"r{row}") for row in range(6)])
    model.objective = interface.Objective(rows[0] + 7, direction="max")
    return model


def answer(model):
    assert model.optimize() == "optimal"
    vectors = model.primal_values, model.reduced_costs, model.constraint_values, model.shadow_prices
    return [model.objective.value, *(vector[name] for vector in vectors for name in sorted(vector))]


def answers_after_changes(plan, interface):
    model = build(plan, interface)
    x, rows = [model.variables[f"x{column}"] for column in range(12)], list(model.constraints)
    yield answer(model)
    x[0].set_bounds(0.5, 1)
    rows[1].ub = 4
    yield answer(model)
    model.objective.set_linear_coefficients({x[3]: 9, x[4]: 0})
    rows[2].set_linear_coefficients({x[3]: 2.5})
    yield answer(model)
    extra = interface.Variable("extra", lb=-1, ub=3)
    model.add(interface.Constraint(extra + x[3] - 0.3 * x[5], lb=1, ub=1, name="link"))
    model.objective = interface.Objective(model.objective.expression + 0.7 * extra)
    yield answer(model)
    model.remove([x[3], rows[0]])
    yield answer(model)
    assert x[3] not in rows[2].expression.free_symbols
    model.objective.direction = "min"
    yield answer(model)


def test_answers_are_glpks_after_each_change(plan):
    ours, right = (answers_after_changes(plan, interface) for interface in (dikin.optlang, optlang.glpk_interface))
    for found, expected in zip(ours, right, strict=True):
        assert_allclose(found, expected, atol=1e-7)


def test_solves_start_from_the_last_basis(plan):
    model = build(plan, dikin.optlang)
    model.optimize()
    assert model.result.pivots > 0
    model.add(dikin.optlang.Constraint(model.variables[0], ub=9))
    assert model.optimize() == "optimal" and model.result.pivots == 0
    value = model.objective.value
    model.objective *= 2
    assert model.optimize() == "optimal" and model.result.pivots == 0
    assert model.objective.value == pytest.approx(2 * value)


def test_clones_and_copies_keep_the_model_and_its_settings(plan):
    theirs = build(plan, optlang.glpk_interface)
    theirs.configuration.timeout = 50
    model = dikin.optlang.Model.clone(theirs)
    for other in (model, copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert other.configuration.timeout == 50
        assert_allclose(answer(other), answer(theirs), atol=1e-7)
    assert_allclose(answer(optlang.glpk_interface.Model.clone(model)), answer(theirs), atol=1e-7)


def test_statuses_are_optlangs_and_leave_no_stale_values(plan):
    model = build(plan, dikin.optlang)
    x = model.variables[0]
    assert x.primal is None and model.optimize() == "optimal"
    x.set_bounds(1000, None)
    assert model.optimize() == "infeasible" and math.isnan(x.primal) and math.isnan(model.objective.value)
    model.remove(list(model.constraints))
    assert model.optimize() == "unbounded"


def test_a_variable_is_known_for_an_integer_however_it_joins_or_changes():
    model, x = dikin.optlang.Model(), dikin.optlang.Variable("x", lb=0, ub=2, type="integer")
    model.objective = dikin.optlang.Objective(0)
    model.objective.set_linear_coefficients({x: 1})
    for kind in ("integer", "binary"):
        x.type = kind
        with pytest.raises(dikin.IntegerError, match="configuration.options"):
            model.optimize()
        x.type = "continuous"
        assert model.optimize() == "optimal" and not model.result.relaxed


def test_what_is_no_linear_program_is_refused():
    model, x = dikin.optlang.Model(), dikin.optlang.Variable("x", lb=0, ub=2, type="integer")
    model.objective = dikin.optlang.Objective(x)
    with pytest.raises(ValueError, match="relax"):
        model.optimize()
    model.configuration.options["relax"] = True
    assert model.optimize() == "optimal" and x.primal == 2
    model.objective = dikin.optlang.Objective(x**2)
    with pytest.raises(ValueError, match="not linear"):
        model.optimize()


def two_variables():
    model = dikin.optlang.Model()
    x, y = (dikin.optlang.Variable(name, lb=0, ub=10) for name in "xy")
    model.add(dikin.optlang.Constraint(x + y, ub=15))
    model.objective = dikin.optlang.Objective(2 * x + y, direction="max")
    assert (model.optimize(), model.objective.value) == ("optimal", 25)
    return model, x


def test_bounds_that_a_type_sets_reach_the_solver():
    model, x = two_variables()
    x.type = "binary"
    x.type = "continuous"
    assert (model.optimize(), model.objective.value) == ("optimal", 12)


def test_a_solve_that_raises_leaves_no_answer():
    model, x = two_variables()
    x.ub = 1
    model.configuration.options["method"] = "guessing"
    with pytest.raises(ValueError, match="guessing"):
        model.optimize()
    assert (model.status, x.primal, model.objective.value) == (None, None, None)


def test_the_names_reach_explain_and_the_result(plan, conflict):
    for interface in (optlang.glpk_interface, dikin.optlang):
        model = interface.Model()
        uptake = interface.Variable("uptake", lb=0, ub=2)
        model.add(interface.Constraint(3 * uptake, lb=7, name="growth"))
        assert conflict(dikin.optlang.to_model(model)) == {"uptake", "growth"}
    model.optimize()
    uptake.name = "glucose"
    model.optimize()
    assert (model.result.column_names, model.result.row_names) == (("glucose",), ("growth",))
    model = build(plan, dikin.optlang)
    assert dikin.solve(dikin.optlang.to_model(model)).objective == pytest.approx(answer(model)[0])


def test_each_setting_has_an_effect_or_a_warning(plan, capfd):
    model = build(plan, dikin.optlang)
    model.configuration.lp_method, model.configuration.verbosity = "barrier", 2
    model = copy.deepcopy(model)
    assert model.optimize() == "optimal" and model.result.method == "primal-dual"
    assert "primal objective" in capfd.readouterr().err
    for name, value in (("lp_method", "network"), ("qp_method", "primal")):
        with pytest.warns(dikin.OptionWarning, match=name):
            setattr(model.configuration, name, value)

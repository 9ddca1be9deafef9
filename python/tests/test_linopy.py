import highspy
import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import dikin.linopy

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def build(plan, sense, **settings):
    gains, usage, stocks = plan
    model, items = linopy.Model(**settings), pd.RangeIndex(12, name="item")
    x = model.add_variables(0, 2, coords=[items], name="x", mask=pd.Series(items != 4, items))
    coordinates = {"stock": range(7), "item": items}
    used = (xr.DataArray(usage, coordinates) * x).sum("item")
    limits = xr.DataArray(stocks, {"stock": range(7)})
    model.add_constraints(used <= limits, name="stock", mask=limits.stock != 2)
    model.add_constraints(x.loc[0] + x.loc[1] >= 3, name="order")
    model.add_constraints(x.loc[2] - x.loc[3] == 0.5, name="link")
    model.add_objective((1 if sense == "max" else -1) * (pd.Series(gains, items) * x).sum(), sense=sense)
    return model


@pytest.mark.parametrize(("sense", "io_api"), [("min", None), ("max", "direct"), ("max", "mps")])
def test_values_and_duals_are_highs(plan, sense, io_api):
    ours, right = build(plan, sense), build(plan, sense)
    assert ours.solve("dikin", io_api=io_api) == right.solve("highs", output_flag=False) == ("ok", "optimal")
    assert_allclose(ours.objective.value, right.objective.value)
    xr.testing.assert_allclose(ours.solution, right.solution, atol=1e-7)
    for name in right.constraints:
        xr.testing.assert_allclose(ours.constraints[name].dual, right.constraints[name].dual, atol=1e-7)


def test_statuses_are_linopys(plan, tmp_path):
    model = build(plan, "max")
    assert model.solve("dikin", iteration_limit=0, log_fn=tmp_path / "log") == ("warning", "iteration_limit")
    assert "Presolved" in (tmp_path / "log").read_text() and isinstance(model.solver, dikin.linopy.Dikin)
    model.add_constraints(model.variables["x"].loc[0] >= 9)
    assert model.solve("dikin") == ("warning", "infeasible")


def test_integers_are_refused_unless_relaxed():
    model = linopy.Model()
    x, y = model.add_variables(0, 1.5, integer=True), model.add_variables(binary=True)
    model.add_objective(x + y, sense="max")
    with pytest.raises(ValueError, match="relax=True"):
        model.solve("dikin")
    model.solve("dikin", relax=True)
    assert model.objective.value == 2.5


def test_a_pypsa_network_gets_highs_cost_and_prices():
    def optimised(solver):
        random, network = np.random.default_rng(2), pypsa.Network()
        network.set_snapshots(range(24))
        network.add("Carrier", "AC")
        for bus in range(3):
            network.add("Bus", f"bus{bus}", carrier="AC")
            network.add("Load", f"load{bus}", bus=f"bus{bus}", p_set=random.uniform(50, 150, 24))
            gas = {"p_nom": 300, "marginal_cost": random.uniform(40, 90, 24)}
            network.add("Generator", f"gas{bus}", bus=f"bus{bus}", **gas)
            wind = {"p_nom_extendable": True, "capital_cost": 500 + 40 * bus, "p_max_pu": random.uniform(0, 1, 24)}
            network.add("Generator", f"wind{bus}", bus=f"bus{bus}", **wind)
        for bus in range(3):
            network.add("Line", f"line{bus}", bus0=f"bus{bus}", bus1=f"bus{(bus + 1) % 3}", x=0.1, r=0.01, s_nom=30)
        assert network.optimize(solver_name=solver, log_to_console=False) == ("ok", "optimal")
        return network

    ours, right = optimised("dikin"), optimised("highs")
    assert_allclose(ours.objective, right.objective)
    assert_allclose(ours.generators.p_nom_opt, right.generators.p_nom_opt, atol=1e-5)
    assert_allclose(ours.buses_t.marginal_price, right.buses_t.marginal_price, atol=1e-5)


def test_a_basis_file_starts_the_solve_of_a_larger_model(plan, tmp_path):
    model = build(plan, "max")
    model.solve("dikin", basis_fn=tmp_path / "plan.bas")
    objective = model.objective.value
    model.add_constraints(model.variables["x"].loc[0] <= 9)
    assert model.solve("dikin", warmstart_fn=tmp_path / "plan.bas", log_fn=tmp_path / "log") == ("ok", "optimal")
    assert "Warm start: 0 pivots" in (tmp_path / "log").read_text()
    assert_allclose(model.objective.value, objective)


def broken_network():
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="h"))
    network.add("Carrier", "AC")
    network.add("Bus", ["north", "south"], carrier="AC")
    network.add("Generator", "gas", bus="north", p_nom=200, marginal_cost=50)
    network.add("Line", "cable", bus0="north", bus1="south", x=0.1, r=0.01, s_nom=100)
    network.add("Load", "town", bus="south", p_set=[60, 80, 120, 70])
    return network


def test_a_broken_network_names_the_bus_and_the_hour_as_with_highs(conflict):
    reports = []
    for solver in ("highs", "dikin"):
        network = broken_network()
        assert network.optimize(solver_name=solver, log_to_console=False) == ("warning", "infeasible")
        reports.append(network.model.format_infeasibilities())
    assert reports[0] == reports[1] and "south" in reports[1] and "02:00" in reports[1]
    names = conflict(dikin.linopy.to_model(network.model))
    assert len(names) == 2 and all("2030-01-01 02:00:00" in name for name in names)
    assert any("nodal_balance" in name and "south" in name for name in names)


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("arguments", [{}, {"io_api": "direct"}, {"explicit_coordinate_names": True}])
def test_rows_are_known_by_their_labels_when_some_are_masked(conflict, arguments, frozen):
    model, hours = linopy.Model(freeze_constraints=frozen), pd.RangeIndex(6, name="hour")
    x = model.add_variables(0, 9, coords=[hours], name="x", mask=pd.Series(hours != 0, hours))
    cap = model.add_constraints(x <= 5, name="cap", mask=pd.Series(hours > 2, hours))
    need = model.add_constraints(x >= pd.Series([0, 0, 0, 0, 7, 0], hours), name="need", mask=x.mask)
    model.add_objective(x.sum())
    labels = [cap.labels.sel(hour=4).item(), need.labels.sel(hour=4).item()]
    for solver in ("highs", "dikin"):
        assert model.solve(solver, log_to_console=False, **arguments) == ("warning", "infeasible")
        assert model.compute_infeasibilities() == labels
    if "explicit_coordinate_names" in arguments:
        assert conflict(model.solver_model) == {f"cap(4)#{labels[0]}", f"need(4)#{labels[1]}"}
    else:
        assert conflict(model.solver_model) == {f"c{label}" for label in labels}
    assert conflict(dikin.linopy.to_model(model)) == {"cap[4]", "need[4]"}


def test_an_iis_is_empty_or_refused_where_there_is_none(plan):
    model = build(plan, "max")
    model.solve("dikin")
    assert model.compute_infeasibilities() == []
    model.solve("dikin", time_limit=0)
    with pytest.raises(RuntimeError, match="time_limit"):
        model.compute_infeasibilities()


@pytest.mark.parametrize("solver", ["dikin", "highs"])
@pytest.mark.parametrize(
    ("io_api", "problem", "solution"),
    [(None, "plan.lp", "plan.sol"), ("mps", "plan.mps", "plan.txt"), (None, None, None)],
)
def test_files_are_kept_as_for_highs(plan, tmp_path, solver, io_api, problem, solution):
    model = build(plan, "max", solver_dir=tmp_path)
    paths = {"problem_fn": problem and tmp_path / problem, "solution_fn": solution and tmp_path / solution}
    model.solve(solver, io_api=io_api, log_to_console=False, **paths)
    assert list(tmp_path.iterdir()) == []
    model.solve(solver, io_api=io_api, log_to_console=False, keep_files=True, **paths)
    kept = {path.suffix in (".lp", ".mps"): path for path in tmp_path.iterdir()}
    assert len(list(tmp_path.iterdir())) == len(kept) == 2
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(kept[True]))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(model.objective.value)
    written = next(line.split()[1] for line in kept[False].read_text().splitlines() if line.startswith("x5 "))
    assert float(written) == pytest.approx(model.solution.x.sel(item=5).item())


@pytest.mark.parametrize("solver", ["dikin", "highs"])
def test_options_are_spelt_as_for_highs(plan, solver):
    assert build(plan, "max").solve(solver, threads=0, presolve="off", log_to_console=False) == ("ok", "optimal")


def test_the_log_goes_to_its_file_and_to_the_console(plan, tmp_path, capfd):
    with pytest.warns(dikin.OptionWarning, match="env"):
        build(plan, "max").solve("dikin", log_fn=tmp_path / "log", log_to_console=True, env={})
    assert "" != (tmp_path / "log").read_text() in capfd.readouterr().err


def test_a_basis_file_of_highs_starts_a_solve(plan, tmp_path):
    model = build(plan, "max")
    model.solve("highs", basis_fn=tmp_path / "plan.bas", log_to_console=False)
    model.solve("dikin", warmstart_fn=tmp_path / "plan.bas", log_fn=tmp_path / "log")
    assert "Warm start: 0 pivots" in (tmp_path / "log").read_text()


def test_the_files_of_an_infeasible_model_are_kept_too(plan, tmp_path):
    model = build(plan, "max", solver_dir=tmp_path)
    model.add_constraints(model.variables["x"].loc[0] >= 9)
    assert model.solve("dikin", keep_files=True, solution_fn=tmp_path / "plan.json") == ("warning", "infeasible")
    assert dikin.check(model.solver_model, dikin.Result.read(tmp_path / "plan.json")) is None
    assert model.solve("dikin", keep_files=True) == ("warning", "infeasible")
    assert "infeasible" in next(tmp_path.glob("*.sol")).read_text()

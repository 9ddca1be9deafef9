"""Options as the command spells them, the callback, and the warnings for options that have no effect."""

import pickle
import threading

import highspy
import pytest

import dikin

pytestmark = pytest.mark.filterwarnings("error::dikin.OptionWarning")


@pytest.fixture(params=["solve", "Solver", "Solver.solve", "solve_many"])
def solve(request):
    """Each way in which options reach a solve."""
    return {
        "solve": dikin.solve,
        "Solver": lambda model, **options: pickle.loads(pickle.dumps(dikin.Solver(model, **options))).solve(),
        "Solver.solve": lambda model, **options: dikin.Solver(model).solve(**options),
        "solve_many": lambda model, **options: next(dikin.solve_many([model], **options)).result,
    }[request.param]


def test_options_are_taken_as_the_command_spells_them(bakery, solve):
    assert solve(bakery, ranging="on").ranging is not None and solve(bakery, ranging="off").ranging is None
    assert solve(bakery, **{"iteration-limit": "2"}).status == "iteration_limit"
    assert solve(bakery, **{"time-limit": "0"}).status == "time_limit"
    assert solve(bakery, method="primal-dual", memory_limit="1B").status == "memory_limit"
    assert solve(bakery, method="primal-dual", memory_limit="4G", threads="1").status == "optimal"
    assert solve(bakery, tolerance="1e-5", threads=0).tolerance == 1e-5
    assert solve(bakery, method="affine", theta="0.1").iterations > 3 * solve(bakery, method="affine").iterations


@pytest.mark.parametrize(("word", "flag"), [("on", True), ("off", False)])
def test_presolve_takes_a_word_or_a_bool(bakery, word, flag):
    for value in (word, flag):
        lines = []
        dikin.solve(bakery, presolve=value, log=lines.append)
        assert any(line.startswith("Presolved") for line in lines) == flag


def test_a_basis_is_taken_by_its_path(bakery, tmp_path):
    first = dikin.solve(bakery)
    first.basis.write(tmp_path / "bakery.bas", bakery)
    first.write(tmp_path / "bakery.json")
    for path in (tmp_path / "bakery.bas", str(tmp_path / "bakery.json")):
        results = dikin.solve(bakery, basis=path), dikin.Solver(bakery, basis=path).solve()
        for result in (*results, dikin.Solver(bakery).solve(basis=path)):
            assert (result.objective, result.iterations, result.pivots) == (332, 0, 0)
    with pytest.warns(dikin.ReadWarning, match="croissants") as caught:
        dikin.solve(bakery.replace(column_names=["bread", "bagels", "buns"]), basis=tmp_path / "bakery.bas")
    assert caught[0].filename == __file__
    with pytest.raises(FileNotFoundError):
        dikin.solve(bakery, basis="absent.bas")


def test_a_start_is_taken_by_its_path(bakery, solve, tmp_path):
    first = dikin.solve(bakery)
    first.write(tmp_path / "bakery.json")
    counts = [solve(bakery, method="pdhg", start=it).iterations for it in (tmp_path / "bakery.json", first, None)]
    assert counts[0] == counts[1] < counts[2]


def test_a_rerun_of_many_reads_options_that_are_text(bakery, tmp_path):
    def is_skipped(**options):
        return next(dikin.solve_many([bakery], folder=tmp_path, **options)).skipped

    assert not is_skipped() and is_skipped(ranging="off", tolerance="1e-6") and not is_skipped(ranging="on")


@pytest.fixture(params=[dikin.solve, lambda model, **options: dikin.Solver(model).solve(**options)])
def watched(request):
    """Each kind of solve that takes a callback."""
    return request.param


@pytest.mark.parametrize("method", ["primal-dual", "affine"])
def test_the_callback_gets_every_iteration_on_the_calling_thread(bakery, watched, method):
    seen, threads = [], set()

    def callback(iteration):
        seen.append(iteration)
        threads.add(threading.current_thread())
        return len(seen)

    result = watched(bakery, method=method, callback=callback)
    assert result.status == "optimal" and threads == {threading.current_thread()}
    assert [it.number for it in seen if it.number] == list(range(1, result.iterations + 1))
    assert seen[-1].primal_objective == pytest.approx(332) and seen[-1].gap < 1e-6 < seen[0].gap


@pytest.mark.parametrize("method", ["pdhg", "simplex"])
def test_the_callback_gets_the_last_of_many_cheap_steps(bakery, watched, method):
    seen = []
    result = watched(bakery, method=method, callback=seen.append)
    assert seen[-1].number == result.iterations > 0


def test_the_callback_stops_the_solve_at_the_iteration_that_it_has_seen(bakery, watched, endless):
    result = watched(bakery, callback=lambda iteration: iteration.number == 5, **endless)
    assert (result.status, result.iterations) == ("interrupted", 5)
    with pytest.raises(ZeroDivisionError) as caught:
        watched(bakery, callback=lambda iteration: 1 / (iteration.number - 3), **endless)
    assert caught.value.result.iterations == 3
    with pytest.raises(TypeError, match="callback"):
        watched(bakery, callback=True)


def test_a_path_is_not_taken_for_a_log_in_silence(bakery):
    with pytest.warns(dikin.OptionWarning, match="names no file"):
        dikin.solve(bakery, log="solve.log")


def test_explain_has_a_log(data):
    lines = []
    dikin.explain(dikin.read(data / "overbooked.mps"), log=lines.append, memory_limit="1G")
    assert any("conflict" in line for line in lines)


@pytest.mark.parametrize(
    ("options", "unused"),
    [
        ({"theta": 0.5}, "theta"),
        ({"start": [1, 1, 1]}, "start"),
        ({"method": "simplex", "crossover": "off"}, "crossover"),
        ({"device": "cpu", "precision": "f32"}, "precision"),
    ],
)
def test_an_option_without_effect_gives_a_warning_though_the_log_is_off(bakery, solve, options, unused):
    with pytest.warns(dikin.OptionWarning, match=f"`{unused}` has no effect") as caught:
        assert solve(bakery, **options).status == "optimal"
    assert len(caught) == 1


def test_the_warning_points_to_the_call(bakery):
    with pytest.warns(dikin.OptionWarning, match="ranging") as caught:
        dikin.explain(bakery, ranging=True)
    assert caught[0].filename == __file__


def test_a_basis_passes_to_highs_and_back(plan, tmp_path):
    gains, usage, stocks = plan
    model = dikin.Model(gains, usage, row_upper=stocks, maximize=True)
    model.write(tmp_path / "plan.mps")
    dikin.solve(model).basis.write(tmp_path / "plan.highs", model)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "plan.mps"))
    assert highs.readBasis(str(tmp_path / "plan.highs")) == highs.run() == highspy.HighsStatus.kOk
    highs.writeBasis(str(tmp_path / "theirs.bas"))
    result = dikin.solve(model, basis=tmp_path / "theirs.bas")
    assert (highs.getInfo().simplex_iteration_count, result.iterations, result.pivots) == (0, 0, 0)

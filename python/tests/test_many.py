import multiprocessing
import os
import shutil
import signal
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import dikin


def demand(amount):
    return dikin.Model([1, 2], [[1, 1]], row_lower=amount)


def by_name(outcomes):
    return {outcome.name: outcome for outcome in outcomes}


@pytest.fixture
def files(data, tmp_path):
    (tmp_path / "broken.mps").write_text("ROWS\n Q r\n")
    return [shutil.copy(data / "bakery.mps", tmp_path), tmp_path / "broken.mps", tmp_path / "absent.lp.gz"]


def test_a_bad_model_stops_no_other_and_a_rerun_skips_what_is_written(files, tmp_path):
    first = by_name(dikin.solve_many([*files, demand(3)], folder=tmp_path / "out"))
    assert isinstance(first["broken"].error, dikin.FormatError) and isinstance(first["absent"].error, OSError)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["3.json", "bakery.json"]

    second = by_name(dikin.solve_many([*files, demand(3)], folder=tmp_path / "out"))
    assert {name for name, outcome in second.items() if outcome.skipped} == {"bakery", "3"}
    assert second["bakery"].result.objective == first["bakery"].result.objective == pytest.approx(332)


def test_a_rerun_solves_again_what_has_changed_or_is_unproven(files, tmp_path):
    models = {"file": files[0], "changed": demand(3), "stopped": demand(1), "empty": demand(2)}
    list(dikin.solve_many(models, folder=tmp_path))
    dikin.solve(models["stopped"], time_limit=0).write(tmp_path / "stopped.json")
    (tmp_path / "empty.json").write_text("")
    dikin.read(files[0]).replace(costs=[1, 1, 1]).write(files[0])
    again = by_name(dikin.solve_many(models | {"changed": demand(4)}, folder=tmp_path))
    assert not any(outcome.skipped for outcome in again.values()) and again["changed"].result.objective == 4
    assert next(dikin.solve_many({"changed": demand(4)}, folder=tmp_path, tolerance=None)).skipped
    assert next(dikin.solve_many({"changed": demand(4)}, folder=tmp_path, ranging=True)).result.ranging is not None
    assert not next(dikin.solve_many({"changed": demand(4).replace(row_names=["d"])}, folder=tmp_path)).skipped


def test_a_file_that_is_no_result_is_left_alone(tmp_path):
    (tmp_path / "notes.json").write_text('{"author": "me"}')
    outcomes = by_name(dikin.solve_many({"notes": demand(1), "other": demand(2)}, folder=tmp_path))
    assert isinstance(outcomes["notes"].error, FileExistsError) and outcomes["other"].result.objective == 2
    assert (tmp_path / "notes.json").read_text() == '{"author": "me"}'


@pytest.mark.parametrize(
    ("first", "second"), [({}, {"ranging": True}), ({"tolerance": 1e-3, "crossover": "off"}, {"tolerance": 1e-12})]
)
def test_a_stop_does_not_replace_a_proof(bakery, tmp_path, first, second):
    (stored,) = dikin.solve_many([bakery], folder=tmp_path, **first)
    before = stored.path.read_bytes()
    (stopped,) = dikin.solve_many([bakery], folder=tmp_path, time_limit=0, **second)
    assert stopped.path is None and not stopped.skipped and stored.path.read_bytes() == before


@pytest.mark.parametrize("ranging", [True, False])
def test_stored_ranges_are_those_of_the_model_as_it_stands(tmp_path, ranging):
    # The second row's bound leaves the optimum and its duals alone, but ends the range of the first.
    model = dikin.Model([1, 2], [[1, 1], [1, 0]], row_lower=[3, 0], row_upper=[float("inf"), 9])
    changed = model.replace(row_upper=[float("inf"), 5])
    list(dikin.solve_many([model], folder=tmp_path, ranging=True))
    assert next(dikin.solve_many([model], folder=tmp_path, ranging=ranging)).skipped
    (outcome,) = dikin.solve_many([changed], folder=tmp_path, ranging=ranging)
    assert outcome.result.ranging.sides[0, 2] == dikin.Result.read(outcome.path).ranging.sides[0, 2] == 5


def test_a_stored_relaxation_serves_only_where_one_is_asked_for(tmp_path):
    models = [demand(2.5).replace(integer_columns=[0])]
    assert next(dikin.solve_many(models, folder=tmp_path, relax=True)).result.relaxed
    assert next(dikin.solve_many(models, folder=tmp_path, relax=True)).skipped
    assert isinstance(next(dikin.solve_many(models, folder=tmp_path)).error, dikin.IntegerError)


def test_results_arrive_as_they_finish_and_leaving_stops_the_rest(bakery):
    # Presolve alone solves the second, and the first never ends.
    options = {"method": "affine", "theta": 1e-9, "iteration_limit": 10**15}
    with ThreadPoolExecutor(2) as threads:
        outcomes = dikin.solve_many({"endless": bakery, "quick": dikin.Model([1])}, executor=threads, **options)
        assert next(outcomes).name == "quick"
        outcomes.close()


def test_names_must_be_distinct_files(tmp_path):
    with pytest.raises(ValueError, match="two models"):
        dikin.solve_many(["a/m.mps", "b/m.lp"])
    with pytest.raises(ValueError, match="name of a file"):
        dikin.solve_many({"../m": demand(1)}, folder=tmp_path)


def test_processes_take_files_and_models(files):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        outcomes = by_name(dikin.solve_many([*files, demand(3)], executor=processes))
    assert outcomes["3"].result.objective == 3 and "line 2" in str(outcomes["broken"].error)


def test_a_broken_pool_gives_errors_as_outcomes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        processes.submit(os._exit, 1).exception()
        errors = [outcome.error for outcome in dikin.solve_many([demand(1), demand(2)], executor=processes)]
    assert len(errors) == 2 and all(isinstance(error, BrokenExecutor) for error in errors)


def test_a_dask_cluster_finishes_though_a_worker_is_killed(bakery, files, tmp_path):
    # Short steps make each solve last, so that the worker dies with one in hand.
    models = {f"plan{scale}": bakery.replace(costs=scale * bakery.costs) for scale in range(1, 25)}
    options = {"method": "affine", "theta": 1e-3, "presolve": False}
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, local_directory=tmp_path, **settings) as cluster, Client(cluster) as client:
        victim, identity = next(iter(client.run(os.getpid).items()))
        outcomes = dikin.solve_many(models | {"broken": files[1]}, executor=client, folder=tmp_path / "out", **options)
        found = [next(outcomes)]
        assert client.processing()[victim]
        os.kill(identity, getattr(signal, "SIGKILL", signal.SIGTERM))
        found = by_name([*found, *outcomes])
        assert victim not in client.nthreads()
    assert isinstance(found.pop("broken").error, dikin.FormatError)
    for scale in range(1, 25):
        assert dikin.Result.read(found[f"plan{scale}"].path).objective == pytest.approx(332 * scale)

import dataclasses
import doctest
import os
import pickle
import signal
import subprocess
import sys
import threading
import typing
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import dikin


@pytest.mark.parametrize("module", ["", "._model", "._solve", "._solver", "._many", "._linprog"])
def test_the_examples_in_docstrings_hold(module):
    outcome = doctest.testmod(sys.modules["dikin" + module])
    assert outcome.attempted > 0 and outcome.failed == 0


def test_a_file_gives_arrays_in_the_models_order(bakery):
    result = dikin.solve(bakery, ranging=True)
    assert result.status == "optimal" and result.column_names == ("bread", "bagels", "croissants")
    assert_allclose(result.values, [60, 160, 80])
    assert_allclose(bakery.costs - bakery.matrix.T @ result.duals, result.reduced_costs, atol=1e-12)
    assert_allclose(result.ranging.sides[0], [60, 55, 80])
    assert list(result.basis.rows) == ["upper", "upper", "upper", "basic"]
    assert dikin.check(bakery, result) is None
    assert "flour_kg" in dikin.check(bakery.replace(row_upper=bakery.row_upper - [1, 0, 0, 0]), result)


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, sparse.csr_array, sparse.coo_matrix, sparse.lil_array])
def test_every_form_of_matrix_gives_the_same_model(form):
    dense = np.array([[0, 2, 1], [3, 0, 0]])
    model = dikin.Model(np.arange(6)[::2], form(dense))
    assert_array_equal(model.matrix.toarray(), dense)
    assert_array_equal(model.costs, [0, 2, 4])


def test_repeated_entries_are_summed_and_the_given_matrix_is_left_alone():
    given = sparse.csc_array(([1.0, 2.0, 4.0], [1, 0, 1], [0, 3]), shape=(2, 1))
    assert_array_equal(dikin.Model([1], given).matrix.toarray(), [[2], [5]])
    assert_array_equal(given.indices, [1, 0, 1])


def test_certificates_come_as_arrays(data):
    assert len(dikin.solve(dikin.read(data / "overbooked.mps")).farkas) > 0
    result = dikin.solve(dikin.Model([1], maximize=True))
    assert (result.status, result.ray.tolist(), len(result.duals)) == ("unbounded", [1], 0)
    assert "flour_kg" in str(dikin.explain(dikin.read(data / "overbooked.mps")))


@pytest.mark.parametrize(
    ("call", "kind", "mention"),
    [
        (lambda: dikin.read("absent.mps"), FileNotFoundError, "absent.mps"),
        (lambda: dikin.read(__file__), dikin.FormatError, "test_core.py"),
        (lambda: dikin.Result.read(__file__), dikin.FormatError, "test_core.py"),
        (lambda: dikin.Result.read("absent.json"), FileNotFoundError, "absent.json"),
        (lambda: dikin.Model([1, np.nan]), ValueError, "column 1"),
        (lambda: dikin.Model([1j]), TypeError, "real"),
        (lambda: dikin.Model([[1, 2]]), ValueError, "costs"),
        (lambda: dikin.Model([1, 2], [[1]]), ValueError, "2 costs"),
        (lambda: dikin.Model([1], [[1]], row_upper=[1, 2]), ValueError, "row_upper"),
        (lambda: dikin.Model([1, 2], column_names=["a", "a"]), ValueError, "taken"),
        (lambda: dikin.Model([1, 2], integer_columns=[False, True]), TypeError, "mask"),
        (lambda: dikin.linprog([1], integrality=2, options={"relax": True}), ValueError, "semi-continuous"),
        (lambda: dikin.solve("model.mps"), TypeError, "dikin.read"),
        (lambda: dikin.solve(dikin.Model([1]), tolerence=1e-6), TypeError, "tolerence"),
        (lambda: dikin.solve(dikin.Model([1]), method="ellipsoid"), ValueError, "primal-dual"),
        (lambda: dikin.solve(dikin.Model([1]), threads=-1), ValueError, "threads"),
        (lambda: dikin.solve(dikin.Model([1]), time_limit=[60]), TypeError, "time_limit"),
        (lambda: dikin.solve(dikin.Model([1]), time_limit="soon"), ValueError, "time_limit"),
        (lambda: dikin.solve(dikin.Model([1]), time_limit=-1), ValueError, "seconds"),
        (lambda: dikin.solve(dikin.Model([1]), theta=2), ValueError, "theta"),
        (lambda: dikin.solve(dikin.Model([1]), device="gpu", adapter="abacus"), dikin.DeviceError, "adapter"),
    ],
)
def test_faults_raise_ordinary_exceptions(call, kind, mention):
    with pytest.raises(kind, match=mention) as caught:
        call()
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_integer_columns_are_refused_unless_relaxed():
    model = dikin.Model([3], [[4]], row_upper=10, maximize=True, integer_columns=[0])
    for call in (dikin.solve, dikin.explain, lambda it: dikin.Solver(it).solve()):
        with pytest.raises(dikin.IntegerError, match=r"1 integer column,.*`relax`"):
            call(model)
    result = dikin.Solver(model, relax=True).solve()
    assert (result.relaxed, result.objective, dikin.check(model, result)) == (True, 7.5, None)
    assert "integer column x0" in dikin.check(model, dataclasses.replace(result, relaxed=False))
    assert not dikin.solve(model.replace(integer_columns=()), relax=True).relaxed


def test_models_and_results_pickle_and_survive_files(bakery, tmp_path):
    model = bakery.replace(constant=3, integer_columns=[1])
    model.write(tmp_path / "a.lp")
    pickle.loads(pickle.dumps(dikin.read(tmp_path / "a.lp"))).write(tmp_path / "b.lp")
    assert (tmp_path / "a.lp").read_bytes() == (tmp_path / "b.lp").read_bytes()

    results = [dikin.solve(it, ranging=True, relax=True) for it in (model, model.replace(column_lower=999))]
    for name, result in enumerate(results):
        first, second = tmp_path / f"{name}.json", tmp_path / f"{name}-again.json"
        result.write(first)
        pickle.loads(pickle.dumps(dikin.Result.read(first))).write(second)
        assert first.read_bytes() == second.read_bytes()
        assert dikin.check(model.replace(column_lower=999) if name else model, dikin.Result.read(second)) is None


def test_the_typed_options_are_those_of_the_table() -> None:
    def words(hint: object) -> list[str]:
        return [hint] if isinstance(hint, str) else [word for part in typing.get_args(hint) for word in words(part)]

    typed = {name: words(hint) for name, hint in typing.get_type_hints(dikin.Options).items()}
    assert typed == dict(dikin._core.OPTIONS)


def test_a_result_needs_only_the_keys_that_the_command_needs(tmp_path: Path) -> None:
    path = tmp_path / "short.json"
    path.write_text('{"status": "stalled", "columns": [{"name": "y", "value": 2}, {"name": "x", "value": 3}]}')
    result = dikin.Result.read(path)
    assert (result.column_names, result.row_names, result.values.tolist()) == (("y", "x"), (), [2, 3])
    path.write_text(path.read_text().replace('"y"', '"x"'))
    with pytest.raises(dikin.FormatError, match="twice"):
        dikin.Result.read(path)


def test_a_result_warm_starts_the_next_solve(bakery):
    first = dikin.solve(bakery)
    assert dikin.solve(bakery, basis=first.basis).iterations == 0
    assert dikin.solve(bakery, method="pdhg", start=first).iterations == 0
    assert dikin.solve(bakery, method="affine", start=[50, 10, 10]).status == "optimal"


def test_the_gpu_path_is_inside(bakery):
    try:
        result = dikin.solve(bakery, device="gpu", presolve=False)
    except dikin.DeviceError as error:
        if "DIKIN_REQUIRE_GPU" in os.environ:
            raise
        pytest.skip(str(error))
    assert result.gpu.iterations == result.iterations > 0 and result.objective == pytest.approx(332)


def test_it_prints_only_when_asked(bakery, capfd):
    dikin.solve(bakery)
    assert capfd.readouterr() == ("", "")
    dikin.solve(bakery, log=True)
    assert "primal objective" in capfd.readouterr().err


def test_another_thread_runs_during_a_solve_and_can_stop_it(bakery, endless):
    has_begun, stop = threading.Event(), threading.Event()
    threading.Thread(target=lambda: has_begun.wait() and stop.set()).start()
    result = dikin.solve(bakery, log=lambda _: has_begun.set(), stop=stop, **endless)
    assert result.status == "interrupted" and len(result.values) == 3


def test_ctrl_c_raises_with_the_best_point(bakery, endless, request):
    # A shell starts its background jobs with SIGINT ignored, and Python keeps it so.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt) as caught:
        timer.start()
        dikin.solve(bakery, **endless)
    assert caught.value.result.status == "interrupted" and caught.value.result.iterations > 0


def test_the_command_is_inside(data):
    def command(*arguments):
        return subprocess.run([sys.executable, "-m", "dikin", *arguments], capture_output=True, text=True, check=False)

    assert "Objective   332" in command(data / "bakery.mps").stdout
    assert command(Path("absent.mps")).returncode == 2
    assert command("--version").stdout.split() == ["dikin", dikin.__version__]


FORKED_SOLVES = """
import multiprocessing, sys, dikin

def solve(device):
    try:
        result = dikin.solve(model, device=device)
    except dikin.DeviceError as error:
        return str(error)
    return round(result.objective) if dikin.check(model, result) is None else "a failed check"

def in_a_child(device):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(solve, [device]).get(timeout=120)

model = dikin.read(sys.argv[1])
print(in_a_child("gpu"), solve("gpu"), in_a_child("gpu"), in_a_child("auto"), solve("gpu"), sep="\\n")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_child_answers_or_says_why_it_has_no_gpu(data):
    # A process of its own, whose first child comes before any use of the GPU.
    done = subprocess.run(
        [sys.executable, "-c", FORKED_SOLVES, data / "bakery.mps"], capture_output=True, text=True, check=True
    )
    early_child, parent, late_child, on_auto, parent_again = done.stdout.splitlines()
    if "no GPU adapter" in parent and "DIKIN_REQUIRE_GPU" not in os.environ:
        pytest.skip(parent)
    assert [early_child, parent, on_auto, parent_again] == ["332"] * 4
    assert "forked" in late_child and "spawn" in late_child


def test_an_explanation_has_the_whole_conflict_as_text_and_as_a_model():
    count = 200
    chain = np.eye(count, count + 1, 1) - np.eye(count, count + 1)
    explanation = dikin.explain(dikin.Model(np.zeros(count + 1), chain, row_lower=1, column_upper=count - 1))
    assert all(f"r{row}:" in explanation.full_report for row in range(count))
    assert len(explanation.report) < len(explanation.full_report)
    assert explanation.conflict.matrix.shape[0] == count
    assert dikin.solve(explanation.conflict).status == "infeasible"
    assert dikin.explain(dikin.Model([1])).conflict is None

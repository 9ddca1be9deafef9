"""Solves under Open MPI's `mpirun`. `tests/mpi/run.py` builds the binary and runs this."""

import json
import os
import signal
import subprocess
from itertools import product
from pathlib import Path

import pytest

RAY = "NAME\nROWS\n N c\n L r\n G s\nCOLUMNS\n x c -1 r 1\n x s 1\n y r -2 s 1\n z c 1 s 1\nRHS\n b r 3 s 1\nENDATA\n"
WHOLE = RAY.replace("ENDATA", "BOUNDS\n UI b y 2\nENDATA")
# A tolerance that no point can meet, so that only a limit or a signal ends the solve.
ENDLESS = "--tolerance 1e-300 --time-limit 300"


@pytest.fixture
def model(dikin):
    assert dikin("generate dispatch model.mps.gz --size 5e3").returncode == 0
    return Path("model.mps.gz").absolute()


def answer(name="answer.json"):
    return {**json.loads(Path(name).read_text(encoding="utf-8")), "seconds": None}


def assert_proves(dikin, model, status, ranks, flags="--device cpu", launcher=()):
    done = dikin(f"{model} --method pdhg --solution answer.json {flags}", ranks, launcher)
    assert (done.returncode, done.stdout.count("Status"), answer()["status"]) == (0, 1, status), done.stderr
    assert dikin(f"check {model} answer.json").returncode == 0
    return done.stderr


def wait_for(process, text):
    assert any(text in line for line in process.stderr), f"the job has ended before its log had {text!r}"


def ranks_of(model):
    """The living processes that solve `model`."""
    found = subprocess.run(["pgrep", "-f", f"^[^ ]*/dikin {model} "], capture_output=True, text=True, check=False)
    return [int(pid) for pid in found.stdout.split()]


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_each_status_passes_the_check_of_one_process(dikin, model, ranks):
    Path("ray.mps").write_text(RAY, encoding="utf-8")
    assert_proves(dikin, "ray.mps", "unbounded", ranks)
    assert_proves(dikin, "data/overbooked.mps", "infeasible", ranks)
    log = assert_proves(dikin, model, "optimal", ranks)
    assert (log.count("Read "), log.count("Presolve and crossover are off")) == (1, int(ranks > 1))
    first = answer()
    assert_proves(dikin, model, "optimal", ranks, "--device cpu --threads 2")
    assert answer() == first


@pytest.mark.parametrize(
    ("words", "mention"),
    [
        ("absent.mps", "absent.mps"),
        ("cut.mps", "no ENDATA"),
        ("twice.mps", "twice.mps, line 11"),
        ("whole.mps", "1 integer column"),
        ("model.lp", "only MPS files"),
        ("ray.mps --method simplex", "use pdhg"),
        ("ray.mps --ranging", "no crossover"),
        ("ray.mps --solution absent/answer.json", "absent/answer.json"),
        ("ray.mps --options cut.mps", "cut.mps, line 1"),
        ("ray.mps --start absent.sol", "absent.sol"),
        ("ray.mps --checkpoint cut.mps", "not a checkpoint"),
        ("ray.mps --device gpu --adapter nonesuch", ""),
    ],
)
def test_bad_input_gives_one_error(dikin, words, mention):
    twice = RAY.replace(" z c 1 s 1\n", " z c 1 s 1\n z s 2\n")
    files = {"ray.mps": RAY, "cut.mps": RAY[:-7], "twice.mps": twice, "whole.mps": WHOLE, "model.lp": "Min\n x\nEnd\n"}
    for name, text in files.items():
        Path(name).write_text(text, encoding="utf-8")
    done = dikin(words, 3)
    assert (done.returncode, done.stderr.count("error: "), done.stdout) == (2, 1, ""), done.stderr
    assert mention in done.stderr


@pytest.mark.parametrize("flags", ["--method simplex", "--basis ray.mps", "--tolerance 1e-3", "--ranging", "--theta 7"])
def test_ranks_with_different_options_give_one_error(dikin, flags):
    Path("ray.mps").write_text(RAY, encoding="utf-8")
    for first, second in [("", flags), (flags, "")]:
        done = dikin(f"ray.mps {first} : -n 1 {dikin.binary} ray.mps {second}", 1)
        assert (done.returncode, done.stdout) == (2, "") and done.stderr.count("error: ") == 1, done.stderr


def test_ranks_may_differ_in_their_threads_and_limits(dikin):
    Path("ray.mps").write_text(RAY, encoding="utf-8")
    done = dikin(f"ray.mps --json --threads 1 : -n 1 {dikin.binary} ray.mps --threads 2 --time-limit 500", 1)
    assert json.loads(done.stdout)["status"] == "unbounded", done.stderr


def test_a_relaxed_answer_says_so(dikin):
    Path("whole.mps").write_text(WHOLE, encoding="utf-8")
    assert json.loads(dikin("whole.mps --relax --json", 2).stdout)["relaxed"]


@pytest.mark.parametrize(
    ("flag", "status"), [("--time-limit 1", "time_limit"), ("--iteration-limit 99", "iteration_limit")]
)
def test_a_limit_writes_the_best_point(dikin, model, flag, status):
    done = dikin(f"{model} --tolerance 1e-300 {flag} --solution answer.json", 2)
    assert (done.returncode, answer()["status"]) == (1, status) and answer()["objective"] > 0


@pytest.mark.parametrize(
    ("target", "number"),
    [*product(["the launcher", "one rank"], [signal.SIGINT, signal.SIGTERM]), ("the launcher", signal.SIGUSR1)],
)
def test_a_signal_stops_all_ranks_and_writes_the_best_point(dikin, model, number, target):
    is_version_4 = " 4." in subprocess.check_output(["mpirun", "--version"], text=True)
    if target == "the launcher" and number != signal.SIGUSR1 and not is_version_4:
        pytest.skip("this launcher kills the ranks after a quarter of a second, which a busy machine can miss")
    patience = [] if number == signal.SIGUSR1 else ["--mca", "odls_base_sigkill_timeout", "5"]
    job = dikin.start(f"{model} {ENDLESS} --solution answer.json", 2, patience)
    wait_for(job, "primal objective")
    os.kill(job.pid if target == "the launcher" else max(ranks_of(model)), number)
    assert dikin.finish(job).returncode != 0 and ranks_of(model) == []
    assert answer()["status"] == "interrupted" and answer()["objective"] > 0


def assert_survives_a_lost_rank(dikin, model, launcher=()):
    job = dikin.start(f"{model} {ENDLESS} --checkpoint run --checkpoint-interval 0.3", 2, launcher)
    wait_for(job, "Saved the checkpoint")
    os.kill(max(ranks_of(model)), signal.SIGKILL)
    assert dikin.finish(job).returncode != 0 and ranks_of(model) == []
    assert "Going on from run" in assert_proves(dikin, model, "optimal", 2, "--checkpoint run", launcher)


def test_a_lost_rank_ends_the_job_and_the_checkpoint_finishes_it_on_any_number(dikin, model):
    assert_survives_a_lost_rank(dikin, model)
    for ranks in [None, 3]:
        assert "Going on from run" in assert_proves(dikin, model, "optimal", ranks, "--checkpoint run")


def test_independent_ranks_each_solve_alone(dikin, monkeypatch):
    monkeypatch.setenv("DIKIN_INDEPENDENT", "1")
    assert dikin("data/bakery.mps", 2).stdout.count("Vertex") == 2


@pytest.fixture
def two_hosts():
    """The launcher's flags for two network namespaces that a virtual cable joins, with no memory shared by MPI."""
    names = [f"dikin{os.getpid()}{end}" for end in "ab"]
    addresses = ["10.213.0.1", "10.213.0.2"]
    commands = [f"netns add {name}" for name in names]
    commands.append(f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
    for name, address in zip(names, addresses, strict=True):
        commands += [
            f"-n {name} {it}" for it in [f"addr add {address}/30 dev cable", "link set cable up", "link set lo up"]
        ]
    # This stands in for ssh. The second host gets a name of its own, by which MPI tells hosts apart.
    agent = Path("agent").absolute()
    enter = f"ip netns exec {names[1]} unshare --uts"
    agent.write_text(f'#!/bin/sh\nshift\nexec {enter} sh -c "hostname second; $*"\n', encoding="utf-8")
    agent.chmod(0o755)
    try:
        for command in commands:
            subprocess.run(["ip", *command.split()], check=True)
        flags = (
            f"--host {','.join(addresses)} --bind-to none --mca plm_rsh_agent {agent} --mca btl tcp,self --mca pml ob1"
        )
        yield names[0], flags.split()
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], check=False)


@pytest.mark.full
def test_two_hosts_solve_and_survive_a_lost_rank(dikin, model, two_hosts):
    dikin.prefix, launcher = ["ip", "netns", "exec", two_hosts[0]], two_hosts[1]
    assert_proves(dikin, model, "optimal", 2, launcher=launcher)
    counter = [*dikin.prefix, "cat", "/sys/class/net/cable/statistics/rx_bytes"]
    assert int(subprocess.check_output(counter)) > 1000 * answer()["iterations"], "the vectors have crossed the cable"
    assert_survives_a_lost_rank(dikin, model, launcher)


@pytest.mark.full
def test_each_rank_uses_a_gpu(dikin, model):
    assert_proves(dikin, model, "optimal", 2, "--device gpu")
    assert answer()["gpu"]["iterations"] > 0.9 * answer()["iterations"]

"""Times Dikin beside HiGHS on every MPS file in some folders, one solve at a time, each in its own process.

Needs `cargo build --release` and `pip install 'highspy[extras]==1.16.0'`, and a Unix system for the peak memory.
Both sides use every core, and stop at an interior optimum unless `--crossover` is given. A solve without a proven
status costs the time limit.

With `--crossover`, only the peer that is fastest without it runs with it. A solve that gives no basis then costs the
time limit too, except for HiGHS's PDLP, which has no crossover.

Two peers are Dikin itself. `primal-dual` is that method without the race. `one-thread` is the same solve on one thread,
from which follows the serial share of a whole solve, by Karp and Flatt's formula.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

# Added to both times, so that millisecond solves do not decide a mean.
SHIFT_SECONDS = 0.01
PROVEN = {"optimal", "infeasible", "unbounded", "infeasible_or_unbounded"}
OWN_PEERS = {"primal-dual": {"--method": "primal-dual"}, "one-thread": {"--threads": "1"}}
CORES = os.cpu_count() or 1
HIGHS_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible_or_unbounded",
}


@dataclass(frozen=True)
class Run:
    status: str
    objective: float | None
    read: float
    solve: float
    megabytes: float


def answer_as_highs(path: str, solver: str, crossover: str, limit: float) -> None:
    """Prints HiGHS's answer in Dikin's JSON format."""
    import highspy

    highs = highspy.Highs()
    options: dict[str, bool | int | float | str] = {
        "output_flag": False,
        "solver": solver,
        "solve_relaxation": True,
        "run_crossover": crossover,
        "threads": CORES,
    }
    if solver == "pdlp":
        options["kkt_tolerance"] = 1e-6
    for name, value in options.items():
        highs.setOptionValue(name, value)
    began = time.perf_counter()
    highs.readModel(path)
    loaded = time.perf_counter()
    # Set only now, since it would cut the reading short too.
    highs.setOptionValue("time_limit", limit)
    highs.run()
    seconds = {"read": loaded - began, "solve": time.perf_counter() - loaded}
    status = HIGHS_STATUSES.get(highs.getModelStatus().name, "stalled")
    objective, vertex = highs.getObjectiveValue(), highs.getBasis().valid
    print(json.dumps({"status": status, "objective": objective, "vertex": vertex, "seconds": seconds}))


def measure(command: list[str], limit: float, needs_vertex: bool) -> Run:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout is not None
        answers = [line for line in process.stdout if line.startswith("{")]
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if not answers:
        return Run("failed", None, limit, limit, peak)
    answer = json.loads(answers[-1])
    status = "no basis" if needs_vertex and answer["status"] == "optimal" and not answer["vertex"] else answer["status"]
    solve = answer["seconds"]["solve"] if status in PROVEN else limit
    return Run(status, answer["objective"], answer["seconds"]["read"], solve, peak)


def disagree(ours: Run, theirs: Run) -> bool:
    if ours.status != "optimal" or theirs.status != "optimal" or ours.objective is None or theirs.objective is None:
        return False
    return abs(ours.objective - theirs.objective) > 1e-6 * (1 + abs(theirs.objective))


def speedup(ours: float, theirs: float) -> float:
    return (theirs + SHIFT_SECONDS) / (ours + SHIFT_SECONDS)


def serial_share(gain: float) -> float:
    """The share s in Amdahl's law, 1 / gain = s + (1 - s) / cores."""
    return (CORES / gain - 1) / (CORES - 1)


def solve(path: Path, peer: str | None, needs_vertex: bool, arguments: argparse.Namespace) -> Run:
    """Solves by `peer`, or by Dikin as the arguments ask if that is `None`."""
    crossover, limit = "on" if needs_vertex else "off", str(arguments.time_limit)
    if peer is None or peer in OWN_PEERS:
        flags = {"--method": arguments.method, "--device": "cpu", "--crossover": crossover, "--time-limit": limit}
        flags |= OWN_PEERS[peer] if peer else {}
        command = [arguments.dikin, "solve", str(path), "--json", "--relax"]
        command += [word for flag in flags.items() for word in flag]
    else:
        command = [sys.executable, __file__, "--as", peer, str(path), crossover, limit]
    return measure(command, arguments.time_limit, needs_vertex and peer != "pdlp")


def summarise(name: str, pairs: list[tuple[Run, Run]]) -> None:
    """Prints the geometric means of Dikin's runs beside a peer's. Reading and memory count where the peer finished."""
    mean = statistics.geometric_mean
    solving = mean(speedup(ours.solve, theirs.solve) for ours, theirs in pairs)
    line = f"{name}, {len(pairs)} models: solving {solving:.2f} times as fast"
    if finished := [(ours, theirs) for ours, theirs in pairs if theirs.status in PROVEN]:
        reading = mean(theirs.read / ours.read for ours, theirs in finished)
        memory = mean(ours.megabytes / theirs.megabytes for ours, theirs in finished)
        line += f", reading {reading:.2f} times as fast, in {memory:.2f} of the memory"
    print(line)
    if name == "one-thread" and CORES > 1:
        print(f"The serial share on {CORES} cores is {serial_share(solving):.0%}")


def compare(paths: list[Path], arguments: argparse.Namespace) -> None:
    pairs: dict[str, list[tuple[Run, Run]]] = {}
    for path in paths:
        peers = arguments.peers.split(",")
        if arguments.crossover and len(peers) > 1:
            trials = {peer: solve(path, peer, False, arguments).solve for peer in peers}
            peers = [min(trials, key=trials.__getitem__)]
        ours = solve(path, None, arguments.crossover, arguments)
        theirs = {peer: solve(path, peer, arguments.crossover, arguments) for peer in peers}
        fastest = min(theirs.values(), key=lambda run: run.solve)
        for name, run in {"The fastest peer": fastest, **theirs}.items():
            pairs.setdefault(name, []).append((ours, run))
        runs = {"dikin": ours, **theirs}
        cells = "".join(f"{name:>12}{run.solve:8.3f} s{run.megabytes:5.0f} MB" for name, run in runs.items())
        remark = "  objectives differ" if any(disagree(ours, run) for run in theirs.values()) else ""
        ratio = speedup(ours.solve, fastest.solve)
        print(f"{path.name:26.26}{cells}  speed-up {ratio:5.2f}  {ours.status}{remark}", flush=True)

    print("\nDikin beside each peer, in the geometric mean:")
    for name, results in pairs.items():
        summarise(name, results)


def main() -> None:
    if sys.argv[1:2] == ["--as"]:
        answer_as_highs(sys.argv[3], sys.argv[2], sys.argv[4], float(sys.argv[5]))
        return
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("places", nargs="+", type=Path, help="folders of .mps or .mps.gz files, or such files")
    parser.add_argument("--method", default="auto", help="Dikin's method (auto)")
    parser.add_argument("--peers", default="ipx,hipo", help="HiGHS's solvers or Dikin's own, with commas (ipx,hipo)")
    parser.add_argument("--crossover", action="store_true", help="run crossover to a basis on both sides")
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each solve (60)")
    parser.add_argument("--dikin", default="target/release/dikin", help="the binary (target/release/dikin)")
    arguments = parser.parse_args()
    found = (path for place in arguments.places for path in (sorted(place.iterdir()) if place.is_dir() else [place]))
    paths = [path for path in found if path.name.lower().endswith((".mps", ".mps.gz"))]
    if not paths:
        parser.error("no MPS file was found")
    compare(paths, arguments)


if __name__ == "__main__":
    main()

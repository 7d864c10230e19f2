"""Runs `auto` and SimOpt's solvers on SimOpt's problems, and judges every final solution on the
same fresh scenarios. The solvers run in SimOpt itself, where they have its gradients."""

import contextlib
import json
import statistics
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from saexp import ROOT, markdown, read, run

FOLDER = ROOT / "problems" / "simopt"
sys.path.insert(0, str(FOLDER))
import adapter  # noqa: E402

CONTINUOUS = ["RNDSRCH", "NELDMD", "ASTRODF", "STRONG"]
# The solvers that suit each problem, and how many scenarios judge a solution.
PROBLEMS = {
    "MM1-1": (CONTINUOUS, 1000),
    "CNTNEWS-1": (CONTINUOUS, 20_000),
    "SSCONT-1": (CONTINUOUS, 4000),
    "SAN-1": (CONTINUOUS, 10_000),
    "DUALSOURCING-1": (["RNDSRCH"], 1000),
}
# Above every seed that sa-exp gives out, and every stream that SimOpt uses.
FRESH = 2**32
Solution = Sequence[float]


def ours(name: str, replications: int) -> list[Solution]:
    command = json.dumps([sys.executable, "adapter.py", name])
    settings = [f"problem.command={command}", "evaluation_samples=2"]
    flags = [word for setting in settings for word in ("--set", setting)]
    spec = FOLDER / f"{name.lower()}.toml"
    out = run(spec, Path("out"), "--no-report", "--replications", replications, *flags)
    return [[float(word) for word in row["x"].split()] for row in read(out / "final.csv")]


def theirs(name: str, solver: str, replications: int) -> list[Solution]:
    from simopt.experiment_base import ProblemSolver

    experiment = ProblemSolver(solver, name, create_pickle=False)
    experiment.run(replications)
    return [solutions[-1] for solutions in experiment.all_recommended_xs]


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    return statistics.fmean(values), statistics.stdev(values) / len(values) ** 0.5


def judge(name: str, x: Solution) -> tuple[float, float]:
    problem = adapter.load(name)
    seeds = range(FRESH, FRESH + PROBLEMS[name][1])
    return mean_and_error([adapter.observe(problem, x, seed) for seed in seeds])


def compare(name: str, replications: int, solvers: bool) -> list[str]:
    finals = {"auto": ours(name, replications)}
    for solver in PROBLEMS[name][0] if solvers else []:
        finals[solver] = theirs(name, solver, max(replications // 2, 2))
    distinct = list({tuple(x) for solutions in finals.values() for x in solutions})
    with ProcessPoolExecutor() as pool:
        values = dict(zip(distinct, pool.map(judge, [name] * len(distinct), distinct), strict=True))
    cells = {}
    for solver, solutions in finals.items():
        mean, error = mean_and_error([values[tuple(x)][0] for x in solutions])
        cells[solver] = f"{mean:.5g} ({error:.2g})"
    shared = statistics.fmean(values[tuple(x)][1] for x in finals["auto"])
    return [name, *(cells.get(solver, "") for solver in ["auto", *CONTINUOUS]), f"{shared:.2g}"]


def customers_per_second() -> float:
    problem, began = adapter.load("MM1-1"), time.process_time()
    for seed in range(200):
        adapter.observe(problem, [5], seed)
    customers: int = problem.model.factors["warmup"] + problem.model.factors["people"]
    return 200 * customers / (time.process_time() - began)


def report(work: Path, names: Sequence[str], replications: int, solvers: bool) -> None:
    if unknown := set(names) - set(PROBLEMS):
        raise SystemExit(f"no spec for {', '.join(unknown)}; there are {', '.join(PROBLEMS)}")
    # SimOpt writes into the working directory.
    with contextlib.chdir(work):
        rows = [compare(name, replications, solvers) for name in names or PROBLEMS]
    print("Mean final value (standard error over replications)\n")
    print(markdown(["Problem", "`auto`", *CONTINUOUS, "Shared error of judging"], rows))
    print(f"simoptlib's MM1 model simulates {customers_per_second():,.0f} customers per second.")

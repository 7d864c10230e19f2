"""What the Python package costs: its import, a call, and a whole search beside Optuna's."""

import functools
import random
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import optuna

import sa_exp
from saexp import markdown

VARIABLES = ["a", "b", "c", "d", "e"]
CALLS = 20_000
IMPORT = "import time; t = time.perf_counter(); import sa_exp; print(time.perf_counter() - t)"


def trivial(a: float, b: float, c: float, d: float, e: float) -> float:
    return sum((x - 1) ** 2 for x in (a, b, c, d, e)) + random.gauss(0, 0.1)


def least_seconds(works: list[Callable[[], object]], rounds: int) -> list[float]:
    """They take turns, so that a busy moment of the machine does not favour one."""

    def seconds(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    turns = [[seconds(work) for work in works] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def search(out: Path, budget: int) -> object:
    variables = {name: sa_exp.Real(-5, 5) for name in VARIABLES}
    return sa_exp.optimize(trivial, variables, budget=budget, out=out, overwrite=True, quiet=True)


def by_optuna(budget: int) -> None:
    def objective(trial: optuna.Trial) -> float:
        return trivial(*(trial.suggest_float(name, -5, 5) for name in VARIABLES))

    optuna.create_study().optimize(objective, n_trials=budget)


def calls(out: Path, count: int, workers: int) -> object:
    """Every other call is at a new point, and the search itself does next to nothing."""
    return sa_exp.optimize(
        lambda x: x,
        {"x": sa_exp.Real(0, 1)},
        budget=count,
        evaluation_samples=2,
        algorithm="random-search",
        workers=workers,
        out=out,
        overwrite=True,
        quiet=True,
        no_report=True,
    )


def report(scratch: Path, quick: bool) -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    rounds = 1 if quick else 5
    imports = [subprocess.check_output([sys.executable, "-c", IMPORT]) for _ in range(5)]
    rows = [["`import sa_exp`", f"{min(map(float, imports)):.3f} s", "", ""]]
    for workers, place in [(1, "in this process"), (2, "in worker processes")]:
        # Two budgets, so that starting and ending drop out.
        works = [functools.partial(calls, scratch, 100 + more, workers) for more in (0, CALLS)]
        few, many = least_seconds([*works], rounds)
        rows.append([f"A call {place}", f"{1e6 * (many - few) / CALLS:.0f} microseconds", "", ""])
    for budget in [200] if quick else [200, 1000]:
        ours, theirs = least_seconds(
            [functools.partial(search, scratch, budget), functools.partial(by_optuna, budget)],
            rounds,
        )
        times = [f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}"]
        rows.append([f"A search of {budget:,} calls", *times])
    print(markdown(["What", "sa-exp", "Optuna", "Ratio"], rows), end="")

"""Checks that each peer does through algorithms/peers.py what it does when run as its docs show.

Each must take the same path from the same seed and values. Optuna's mean gaps on other seeds are
compared too, and with --slow those of every peer, which takes minutes.
"""

import contextlib
import io
import json
import math
import os
import statistics
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"

import cma
import nevergrad as ng
import numpy as np
import optuna
import pybads
import skopt
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Objective, RepResult
from simopt.directory import problem_directory, solver_directory

from saexp import ROOT, read, run

SIZE, LOW, HIGH, BEST = 5, -2.0, 3.0, 1.2
REPLICATIONS = 16
Function = Callable[[Any], float]
# The adapter, with every line that it reads or sends written down.
RECORDER = f"""
import sys
sys.path.insert(0, {str(ROOT / "algorithms")!r})
import json, peers
log, send = open("transcript", "w", buffering=1), peers.Problem.send
class Input:
    def readline(self):
        line = sys.__stdin__.readline()
        log.write(line)
        return line
def logged(self, **message):
    print(json.dumps(message), file=log)
    send(self, **message)
sys.stdin, peers.Problem.send = Input(), logged
peers.main()
"""


def run_optuna(f: Function, start: list[float], seed: int, budget: int) -> Any:
    names = [f"x{i}" for i in range(SIZE)]
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(dict(zip(names, start, strict=True)))
    study.optimize(lambda trial: f([trial.suggest_float(n, LOW, HIGH) for n in names]), budget)
    return [study.best_params[name] for name in names]


def run_pybads(f: Function, start: list[float], seed: int, budget: int) -> Any:
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "random_seed": seed}
    box = [np.full(SIZE, end) for end in (LOW, HIGH, LOW, HIGH)]
    quiet = {"display": "off", "show_tips": False}
    return pybads.BADS(f, np.array(start), *box, options=options | quiet).optimize()["x"]


def run_pycma(f: Function, start: list[float], seed: int, budget: int) -> Any:
    """Its `maxfevals` can be passed, so this takes the last mean that the budget has paid for."""
    answers, calls = [start], []

    def counted(x: Any) -> float:
        calls.append(x)
        if len(calls) > budget:
            raise TimeoutError
        return f(x)

    options = {"bounds": [LOW, HIGH], "seed": seed, "verbose": -9, "CMA_stds": [HIGH - LOW] * SIZE}
    with contextlib.suppress(TimeoutError):
        cma.fmin2(
            counted,
            start,
            0.25,
            options,
            noise_handler=True,
            callback=lambda strategy: answers.append(strategy.result.xfavorite),
        )
    return answers[-1]


def run_nevergrad(f: Function, start: list[float], seed: int, budget: int) -> Any:
    np.random.seed(seed)
    space = ng.p.Array(init=np.array(start), lower=LOW, upper=HIGH)
    space.function.deterministic = False
    space.random_state = np.random.RandomState(seed)
    return ng.optimizers.NGOpt(space, budget).minimize(f).value


def run_skopt(f: Function, start: list[float], seed: int, budget: int) -> Any:
    box = [(LOW, HIGH)] * SIZE
    found = skopt.gp_minimize(
        f, box, n_calls=budget, n_initial_points=9, x0=start, random_state=seed
    )
    return skopt.expected_minimum(found, random_state=seed)[0]


def run_astrodf(f: Function, start: list[float], seed: int, budget: int) -> Any:
    class Bowl(problem_directory["EXAMPLE-1"]):
        gradient_available = False
        lower_bounds, upper_bounds = (LOW,) * SIZE, (HIGH,) * SIZE

        def replicate(self, x):
            return RepResult([Objective(f(x))])

        def get_random_solution(self, rng):
            return tuple(rng.uniform(LOW, HIGH) for _ in range(SIZE))

    problem = Bowl(fixed_factors={"initial_solution": tuple(start), "budget": budget})
    solver = solver_directory["ASTRODF"](fixed_factors={"crn_across_solns": False})
    streams = [MRG32k3a(s_ss_sss_index=[seed, i, 0]) for i in range(4)]
    solver.attach_rngs(streams[:3])
    solver.solution_progenitor_rngs = streams[3:]
    return solver.run(problem)["solution"].iloc[-1]


# With a budget on which each has clearly left its start.
DIRECT = {
    "optuna": (run_optuna, 60),
    "pybads": (run_pybads, 80),
    "pycma": (run_pycma, 150),
    "nevergrad": (run_nevergrad, 150),
    "skopt": (run_skopt, 20),
    "simopt:ASTRODF": (run_astrodf, 300),
}


def gap(x: Any) -> float:
    return float(np.sum((np.asarray(x) - BEST) ** 2))


def through_adapter(name: str, replications: int, sense: str = "max") -> list[list[float]]:
    """The final points. It maximizes the negative, so that the adapter must mind the sense."""
    Path("recorder.py").write_text(RECORDER)
    script = "recorder.py" if replications == 1 else str(ROOT / "algorithms" / "peers.py")
    command = [sys.executable, script, name]
    Path("s.toml").write_text(
        f"budget = {DIRECT[name][1]}\nreplications = {replications}\n"
        f"[algorithm]\nkind = 'command'\ncrn = false\ncommand = {json.dumps(command)}\n"
        f"[problem]\nkind = 'formula'\nsense = '{sense}'\ntruth = '-sum((x - {BEST})^2)'\n"
        f"objective = 'normal(0, 0.5) - sum((x - {BEST})^2)'\n"
        f"variables = [{{ name = 'x', size = {SIZE}, min = {LOW}, max = {HIGH} }}]\n"
    )
    rows = read(run(Path("s.toml"), Path("out"), "--no-report") / "final.csv")
    return [[float(word) for word in row["x"].lstrip("'").split()] for row in rows]


def check_same_path(name: str) -> None:
    """Given the same seed and values, it asks for the same points and gives the same answer."""
    [answer] = through_adapter(name, 1)
    opening, *lines = map(json.loads, Path("transcript").read_text().splitlines())
    calls = [
        (point["x"], -value)
        for request, reply in zip(lines, lines[1:], strict=False)
        if "values" in reply
        for point, values in zip(request["observe"], reply["values"], strict=True)
        for value in values
    ]
    direct, budget = DIRECT[name]
    assert len(calls) > 0.8 * budget, name

    def replay(x: Any) -> float:
        # The adapter is refused a generation that the budget pays only a part of.
        asked, loss = calls.pop(0) if calls else (x, 0.0)
        assert np.allclose(x, asked, atol=1e-6), f"{name} asks for {x}, not {asked}"
        return loss

    found = direct(replay, opening["start"]["x"], opening["seed"], budget)
    assert not calls and np.allclose(found, answer, atol=1e-6), f"{name}: {found}, not {answer}"


def errors_apart(name: str, sense: str) -> float:
    """How many standard errors lie between the mean log gaps, on independent seeds and noise."""
    (direct, budget), rng = DIRECT[name], np.random.default_rng(0)

    def noisy(x: Any) -> float:
        return gap(x) + rng.normal(0, 0.5)

    starts = rng.uniform(LOW, HIGH, (REPLICATIONS, SIZE)).tolist()
    samples = [
        [math.log(gap(x)) for x in points]
        for points in (
            through_adapter(name, REPLICATIONS, sense),
            [direct(noisy, start, seed, budget) for seed, start in enumerate(starts, 1)],
        )
    ]
    ours, theirs = map(statistics.fmean, samples)
    error = math.sqrt(sum(map(statistics.variance, samples)) / REPLICATIONS)
    print(
        f"{name}, {sense}: a typical gap of {math.exp(ours):.3g} through the adapter and"
        f" {math.exp(theirs):.3g} directly, {abs(ours - theirs) / error:.1f} errors apart",
        file=sys.stderr,
    )
    return abs(ours - theirs) / error


warnings.simplefilter("ignore")
optuna.logging.set_verbosity(optuna.logging.WARNING)
with (
    tempfile.TemporaryDirectory() as folder,
    contextlib.chdir(folder),
    contextlib.redirect_stdout(io.StringIO()),
):
    for peer in DIRECT:
        check_same_path(peer)
        if peer == "optuna" or "--slow" in sys.argv:
            assert errors_apart(peer, "max") < 4
    # An adapter that had the sense wrong would be found out.
    assert errors_apart("optuna", "min") > 4

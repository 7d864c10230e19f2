"""Runs a well-known optimizer as an algorithm of sa-exp, at the optimizer's defaults.

    [[algorithm]]
    label = "Optuna"
    kind = "command"
    command = ["python3", "peers.py", "optuna"]

The last word is one of optuna, optuna-nsga2, optuna-nsga3, pybads, pycma, pycma-plain, nevergrad,
skopt and botorch, or simopt:SOLVER, as in simopt:ASTRODF. Only the package of that peer has to be
installed. Only Optuna's samplers take several objectives.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from peers_problem import Axis, Finished, Point, Problem
from peers_simopt import run_simopt

# Choosing a list takes time, so it is done again when the observations have grown by this factor.
LISTING_GROWTH = 1.1


def run_optuna(problem: Problem, sampler: str = "TPESampler") -> None:
    """No sampler can be told of noise. The answer is the study's best trial, or of its best trials
    those that add most hypervolume."""
    import optuna

    def suggest(trial: Any, name: str, axis: Axis) -> Any:
        if axis.count is None:
            return trial.suggest_float(name, *axis.ends)
        if axis.is_choice:
            return trial.suggest_categorical(name, range(axis.count))
        return trial.suggest_int(name, 0, axis.count - 1)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        sampler=getattr(optuna.samplers, sampler)(seed=problem.seed),
        directions=["minimize"] * len(problem.signs),
    )
    listed_at = 0
    axes = {f"x{at}": axis for at, axis in enumerate(problem.axes)}
    study.enqueue_trial(dict(zip(axes, problem.start, strict=True)))
    while True:
        trials = [study.ask() for _ in range(problem.batch_size())]
        points = [[suggest(trial, *named) for named in axes.items()] for trial in trials]
        for trial, [observation] in zip(trials, problem.observe(points), strict=True):
            for at, excess in enumerate(observation.excesses):
                trial.set_constraint(str(at), excess)
            study.tell(trial, observation.losses)
        spent = problem.budget - problem.remaining
        if len(problem.signs) == 1:
            # There is no best trial until one has met the constraints.
            with contextlib.suppress(ValueError):
                best = study.best_params
                problem.recommend([best[name] for name in axes])
        elif spent >= LISTING_GROWTH * listed_at or problem.remaining <= 1:
            listed_at, front = spent, study.best_trials
            points = [[trial.params[name] for name in axes] for trial in front]
            problem.recommend_front(points, [trial.values for trial in front])


def run_pybads(problem: Problem) -> None:
    """With uncertainty handling. The answer is its result, which its model chooses."""
    import numpy as np
    from pybads import BADS

    options = {
        "uncertainty_handling": problem.noisy,
        "max_fun_evals": problem.budget,
        "random_seed": problem.seed,
        "display": "off",
        "show_tips": False,
        "output_fcn": lambda x, *_: problem.recommend(np.ravel(x).tolist()),
    }
    box = map(np.array, (problem.start, problem.lows, problem.highs, problem.lows, problem.highs))
    result = BADS(problem.loss, *box, options=options).optimize()
    problem.recommend(np.ravel(result["x"]).tolist())


def run_pycma(problem: Problem, handles_noise: bool = True) -> None:
    """With steps of a quarter of each range. With noise the answer is the distribution's mean, and
    without it the best point. Its noise handler widens the steps, and does not average."""
    import cma

    def recommend(strategy: Any) -> None:
        problem.recommend(strategy.result.xfavorite if problem.noisy else strategy.result.xbest)

    options = {
        "bounds": [problem.lows, problem.highs],
        "CMA_stds": [high - low for low, high in zip(problem.lows, problem.highs, strict=True)],
        "integer_variables": [at for at, axis in enumerate(problem.axes) if axis.count],
        "seed": problem.seed,
        "verbose": -9,
    }
    cma.fmin2(
        problem.loss,
        problem.start,
        0.25,
        options,
        parallel_objective=problem.losses,
        noise_handler=cma.NoiseHandler if problem.noisy and handles_noise else None,
        callback=recommend,
    )


def run_nevergrad(problem: Problem) -> None:
    """NGOpt, told whether the function is deterministic. The answer is its recommendation."""
    import nevergrad as ng
    import numpy as np

    def parameter(at: int) -> Any:
        axis = problem.axes[at]
        if axis.is_choice:
            choice = ng.p.Choice(range(axis.count or 0))
            choice.value = problem.start[at]
            return choice
        whole = ng.p.Scalar(problem.start[at], lower=0, upper=(axis.count or 0) - 1)
        return whole.set_integer_casting()

    def point(candidate: Any) -> Point:
        numbers = iter(candidate.value.get("reals", []))
        values = enumerate(problem.axes)
        return [candidate.value[str(at)] if axis.count else next(numbers) for at, axis in values]

    # Some of the methods that NGOpt chooses draw from NumPy's global generator.
    np.random.seed(problem.seed)
    parts = {str(at): parameter(at) for at, axis in enumerate(problem.axes) if axis.count}
    if reals := [at for at, axis in enumerate(problem.axes) if not axis.count]:
        start, lows, highs = np.array([problem.start, problem.lows, problem.highs])[:, reals]
        parts["reals"] = ng.p.Array(init=start, lower=lows, upper=highs)
    space = ng.p.Dict(**parts)
    space.function.deterministic = not problem.noisy
    space.random_state = np.random.RandomState(problem.seed)
    optimizer = ng.optimizers.NGOpt(space, problem.budget, num_workers=problem.batch_size())
    while True:
        candidates = [optimizer.ask() for _ in range(problem.batch_size())]
        losses = problem.losses([point(candidate) for candidate in candidates])
        for candidate, loss in zip(candidates, losses, strict=True):
            optimizer.tell(candidate, loss)
        problem.recommend(point(optimizer.recommend()))


def run_skopt(problem: Problem) -> None:
    """gp_minimize, which fits the noise. With noise the answer is the model's least mean: over the
    points observed while it runs, and over the whole space at the end."""
    import skopt

    def dimension(axis: Axis) -> Any:
        if axis.count is None:
            return skopt.space.Real(*axis.ends)
        if axis.is_choice:
            return skopt.space.Categorical(range(axis.count))
        return skopt.space.Integer(0, axis.count - 1)

    def recommend(result: Any) -> None:
        if problem.noisy and result.models:
            means = result.models[-1].predict(result.space.transform(result.x_iters))
            problem.recommend(result.x_iters[means.argmin()])
        else:
            problem.recommend(result.x)

    result = skopt.gp_minimize(
        problem.loss,
        [dimension(axis) for axis in problem.axes],
        n_calls=problem.budget,
        # With the start, these are its default ten.
        n_initial_points=min(9, problem.budget - 1),
        x0=problem.start,
        noise="gaussian" if problem.noisy else 1e-10,
        random_state=problem.seed,
        callback=recommend,
    )
    if problem.noisy and result.models:
        problem.recommend(skopt.expected_minimum(result, random_state=problem.seed)[0])


def run_botorch(problem: Problem) -> None:
    """Log noisy expected improvement on a SingleTaskGP, after a Sobol design of two points for
    each variable, within a fifth of the budget. The answer is as for scikit-optimize."""
    import torch
    from botorch import acquisition, fit_gpytorch_mll, models, optim
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(problem.seed)
    dimension = len(problem.axes)
    box = torch.tensor([problem.lows, problem.highs], dtype=torch.double)

    def maximize(function: Any, count: int) -> list[Point]:
        best, _ = optim.optimize_acqf(function, box, count, num_restarts=10, raw_samples=512)
        return list(best.tolist())

    def rounded(x: Point) -> Point:
        return [axis.position(axis.value(t)) for axis, t in zip(problem.axes, x, strict=True)]

    size = min(max(5, min(2 * dimension, problem.budget // 5)), problem.budget)
    design = torch.quasirandom.SobolEngine(dimension, scramble=True).draw(size, dtype=torch.double)
    batch: list[Point] = [problem.start, *(box[0] + design[1:] * (box[1] - box[0])).tolist()]
    points: list[Point] = []
    gains: list[list[float]] = []
    while True:
        points += map(rounded, batch)
        gains += [[-loss] for loss in problem.losses(points[len(gains) :])]
        x, y = (torch.tensor(rows, dtype=torch.double) for rows in (points, gains))
        scaling = models.transforms.Normalize(dimension, bounds=box)
        variances = None if problem.noisy else torch.zeros_like(y)
        model = models.SingleTaskGP(x, y, variances, input_transform=scaling)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        problem.recommend(points[(model.posterior(x).mean if problem.noisy else y).argmax()])
        if problem.remaining == 0 and problem.noisy:
            problem.recommend(maximize(acquisition.PosteriorMean(model), 1)[0])
        count = problem.batch_size()
        batch = maximize(acquisition.qLogNoisyExpectedImprovement(model, x), count)


@dataclass(frozen=True)
class Peer:
    run: Callable[..., None]
    # What to give to `pip install`.
    packages: str
    heeds_outputs: bool = False
    finds_fronts: bool = False


def optuna_with(sampler: str) -> Peer:
    run = functools.partial(run_optuna, sampler=sampler)
    return Peer(run, "'optuna>=5'", heeds_outputs=True, finds_fronts=True)


PEERS = {
    "optuna": optuna_with("TPESampler"),
    "optuna-nsga2": optuna_with("NSGAIISampler"),
    "optuna-nsga3": optuna_with("NSGAIIISampler"),
    "pybads": Peer(run_pybads, "'pybads>=1.5'"),
    "pycma": Peer(run_pycma, "cma"),
    "pycma-plain": Peer(functools.partial(run_pycma, handles_noise=False), "cma"),
    "nevergrad": Peer(run_nevergrad, "nevergrad fcmaes"),
    "skopt": Peer(run_skopt, "scikit-optimize"),
    "botorch": Peer(run_botorch, "botorch 'torch==2.8.*'"),
    "simopt": Peer(run_simopt, "simoptlib==1.2.4", heeds_outputs=True),
}


def main() -> None:
    name, *solver = sys.argv[-1].split(":", 1)
    if len(sys.argv) != 2 or name not in PEERS or bool(solver) != (name == "simopt"):
        sys.exit(__doc__)
    # Replications already use every core, and the number of threads could change the sums.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Whatever a peer prints goes to stderr, where it cannot be taken for a request.
    requests = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    peer, problem = PEERS[name], Problem(sys.stdin, requests)
    if not peer.heeds_outputs:
        problem.refuse_output_constraints(name)
    if len(problem.signs) > 1 and not peer.finds_fronts:
        sys.exit(f"{name} is not given several objectives; use optuna or optuna-nsga2")
    problem.recommend(problem.start)
    try:
        with contextlib.suppress(Finished):
            peer.run(problem, *solver)
    except ImportError as error:
        sys.exit(f"{error}; install it with: {sys.executable} -m pip install {peer.packages}")


if __name__ == "__main__":
    main()

"""Trials of what a `fit` says of its parameters, where the data are one run of the model."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmark.claims.models import best
from benchmark.claims.tally import Claim, Finding, Trial, interval
from benchmark.fits import MODELS, Model
from saexp import ask

BUDGETS = [100, 400]


def with_random_steps(epidemic: Model) -> Model:
    """An early accident then shifts all later weeks, so the errors are correlated."""
    steps = ["s0 = 1000 - c", "i0 = c"]
    for t in range(28):
        steps += [
            f"n{t} = min(s{t}, poisson(s{t} * (1 - exp(-a * i{t} / 2000))))",
            f"s{t + 1} = s{t} - n{t}",
            f"i{t + 1} = max(i{t} - poisson(i{t} * b / 2), 0) + n{t}",
        ]
    return replace(epidemic, name="Random epidemic", definitions=steps, noise="{m}")


def trial(model: Model, budget: int, seed: int, folder: Path) -> Iterator[Finding]:
    spec = model.write(folder, [0] * len(model.means))
    x = " ".join(map(str, model.truth))
    outputs = ask("eval", spec, "--x", x, "--samples=1", "--threads=1", f"--set=seed={seed}")
    spec = model.write(folder, [output["mean"] for output in outputs["outputs"].values()])
    found = best("optimize", spec, "--no-report", "--budget", budget, "--seed", seed)
    yield Finding(Claim.MISFIT, found["fit"]["misfit"], False)
    for name, truth in zip(model.names, model.truth, strict=True):
        ends = found["parameters"][name] or {}
        yield interval(Claim.PARAMETER, ends.get("low"), ends.get("high"), truth)


def trials(seeds: int) -> Iterator[Trial]:
    models = [*MODELS, with_random_steps(MODELS[0])]
    for seed, (_, model, budget) in enumerate(itertools.product(range(2 * seeds), models, BUDGETS)):
        labels = {"Fit": model.name, "Budget of a fit": str(budget)}
        yield Trial(labels, partial(trial, model, budget, seed))

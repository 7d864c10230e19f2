"""Trials of what `optimize`, `run` and `eval` say of a solution."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmark.claims import effects
from benchmark.claims.models import BUDGETS, Case, best, cases
from benchmark.claims.tally import Claim, Finding, Trial, interval
from saexp import ask, read, summary

LIMIT = 6
BASELINE = {"a": 15.0, "b": 3.0}
LEVEL = {"a": 'type = "integer", min = 1, max = 5'}


def plan_means(x: dict[str, float]) -> tuple[float, float]:
    """The cost, and the wait. The best plan has a = 10 and b = 1."""
    return x["a"] + (x["b"] - 1) ** 2, 60 / x["a"]


def verdict(found: Any) -> str:
    return str(found["constraints"][0]["verdict"])


def plan(case: Case, folder: Path) -> Iterator[Finding]:
    """The cheapest plan with a short wait, and then a tenth more budget."""
    unit = case.noise.unit
    spec = case.write(
        folder,
        {"a": "min = 1, max = 30", "b": "min = 0, max = 4"},
        {
            "cost": case.outcome("a + (b - 1) * (b - 1)", "1 + b / 4"),
            "wait": case.outcome("60 / a", "1 + a / 30"),
        },
        f'constraints = ["wait <= {LIMIT * unit}"]\nbaseline = {{ a = 15, b = 3 }}',
    )
    found = best("optimize", spec, "--budget", case.budget)
    cost, wait = plan_means(found["x"])
    yield interval(Claim.VALUE, found["low"], found["high"], unit * cost)
    output = found["outputs"]["wait"]
    yield interval(Claim.OUTPUT, output["low"], output["high"], unit * wait)
    yield Finding(Claim.MET, verdict(found) == "met", wait <= LIMIT)
    gain = unit * (plan_means(BASELINE)[0] - cost)
    baseline = found["baseline"] or {"gain_low": None}
    yield Finding(Claim.BEATS, (baseline["gain_low"] or 0) > 0, gain > 0)
    # Where the baseline is kept, the gain that is printed is that of the search's best point.
    if challenger := found["x"] == BASELINE and found.get("challenger"):
        gain = unit * (cost - plan_means(challenger["x"])[0])
        yield interval(Claim.GAIN, challenger["gain_low"], challenger["gain_high"], gain)
    elif found["x"] != BASELINE:
        yield interval(Claim.GAIN, baseline["gain_low"], baseline.get("gain_high"), gain)

    def truth(x: dict[str, float]) -> tuple[float, bool]:
        cost, wait = plan_means(x)
        return unit * cost, wait <= LIMIT

    yield from effects.judge(folder / "out", truth)
    if verdict(found) == "met" and wait <= LIMIT and case.budget <= 1000:
        raised = best("optimize", spec, "--no-report", "--budget", case.budget * 11 // 10 + 10)
        is_no_worse = verdict(raised) == "met" and plan_means(raised["x"])[0] <= cost
        yield Finding(Claim.STANDS, True, is_no_worse)


def on_the_limit(case: Case, folder: Path, excess: float) -> Path:
    """The least wait is over its limit by `excess` standard deviations."""
    wait = case.outcome(f"{LIMIT + excess * case.noise.sd} + (5 - a) * {case.noise.sd / 2}")
    limit = f'constraints = ["wait <= {LIMIT * case.noise.unit}"]'
    return case.write(folder, LEVEL, {"cost": "a", "wait": wait}, limit)


def infeasible(case: Case, folder: Path) -> Iterator[Finding]:
    spec = on_the_limit(case, folder, 0.005)
    found = best("optimize", spec, "--no-report", "--budget", case.budget)
    yield Finding(Claim.MET_INFEASIBLE, verdict(found) == "met", False)


def rare_breach(case: Case, folder: Path) -> Iterator[Finding]:
    """The cheaper the plan, the likelier a large loss. Its mean is over 1 if a is under 20."""
    outputs = {"cost": "a", "loss": "100 * bernoulli(0.2 / a) + normal(0, 0.1)"}
    spec = case.write(folder, {"a": "min = 1, max = 30"}, outputs, 'constraints = ["loss <= 1"]')
    found = best("optimize", spec, "--no-report", "--budget", case.budget)
    is_seen = any(float(row["loss"]) > 50 for row in read(folder / "out" / "observations.csv"))
    claim = Claim.MET_SEEN if is_seen else Claim.MET_UNSEEN
    yield Finding(claim, verdict(found) == "met", found["x"]["a"] >= 20)


def raises(case: Case, folder: Path) -> Iterator[Finding]:
    spec = on_the_limit(case, folder, 0.005)
    looks = (best("optimize", spec, "--no-report", "--budget", 100 * k) for k in range(1, 11))
    yield Finding(Claim.MET_AFTER_RAISES, any(verdict(found) == "met" for found in looks), False)


def evaluation(case: Case, folder: Path) -> Iterator[Finding]:
    """With as many observations as the budget's confirmation would have."""
    spec = on_the_limit(case, folder, -0.005)
    found = ask("eval", spec, "--x=5", "--threads=1", "--samples", case.budget // 5)
    wait = found["outputs"]["wait"]
    truth = case.noise.unit * (LIMIT - 0.005 * case.noise.sd)
    yield interval(Claim.EVAL, wait["low"], wait["high"], truth)
    yield Finding(Claim.VIOLATED, verdict(found) == "violated", False)


def comparison(case: Case, folder: Path) -> Iterator[Finding]:
    """Annealing this hot ends anywhere, whatever its neighborhood."""
    spec = case.write(
        folder,
        {"a": "min = 6, max = 7"},
        {"cost": case.outcome("a", "a - 5")},
        algorithm='kind = "annealing"\ntemperature = 1e99\n'
        'sweep = { neighborhood = ["all", { gaussian = 0.3 }] }',
    )
    sizes = ["--set=iterations=3", "--set=checkpoints=[3]", "--set=evaluation_samples=30"]
    found = best("run", spec, "--no-report", "--replications=10", *sizes)
    yield interval(Claim.RUN_VALUE, found["low"], found["high"], case.noise.unit * found["x"]["a"])
    is_clear = "clearly beat" in summary(folder / "out")["problems"][0]["verdict"]
    yield Finding(Claim.CLEARLY_BEAT, is_clear, False)


def trials(seeds: int) -> Iterator[Trial]:
    for trial in (plan, infeasible, evaluation):
        for case in cases(seeds, BUDGETS):
            yield Trial(case.labels(), partial(trial, case), case.may_mislead)
    for trial in (raises, comparison):
        for case in cases(2 * seeds, [0]):
            yield Trial(case.labels(with_budget=False), partial(trial, case), case.may_mislead)
    for case in cases(4 * seeds, BUDGETS):
        if case.noise.name == "Rare events":
            yield Trial(case.labels(), partial(rare_breach, case), case.may_mislead)

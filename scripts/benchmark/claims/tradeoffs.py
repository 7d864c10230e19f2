"""Trials of fronts and of `what-if`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmark.claims.figures import SHARE, known
from benchmark.claims.models import BUDGETS, Case, best, cases
from benchmark.claims.tally import Claim, Finding, Trial, interval
from saexp import ask, summary

VARIABLES = {"a": "min = 1, max = 12", "b": "min = 0, max = 4"}
# Neither it nor its neighbors are far from the front, so a claim about it is often a close one.
BASELINE = {"a": 5, "b": 2.5}


def means(x: dict[str, float], load: float = 1) -> list[float]:
    return [2 + x["a"] + x["b"] / 2, 2 + 30 * load / (x["a"] + 2) + (x["b"] - 3) ** 2 / 3]


def outputs(case: Case, load: str = "1") -> dict[str, str]:
    return {
        "cost": case.outcome("2 + a + b / 2"),
        "wait": case.outcome(f"2 + 30 * {load} / (a + 2) + (b - 3) * (b - 3) / 3", "1 + a / 12"),
    }


def dominates(ours: dict[str, float], theirs: dict[str, float]) -> bool:
    return all(a <= b for a, b in zip(means(ours), means(theirs), strict=True))


def differences(claim: Claim, found: Any, ours: Any, theirs: Any, unit: float) -> Iterator[Finding]:
    for own, a, b in zip(found, means(ours), means(theirs), strict=True):
        yield interval(claim, own["low"], own["high"], unit * (a - b))


def front(case: Case, folder: Path) -> Iterator[Finding]:
    unit = case.noise.unit
    goal = (
        'objectives = [{ minimize = "cost" }, { minimize = "wait" }]\n'
        f"baseline = {list(BASELINE.values())}\n"
        + (f'constraints = ["wait <= {9 * unit}"]' if case.seed % 2 else "")
    )
    spec = case.write(folder, VARIABLES, outputs(case), goal)
    best("optimize", spec, "--no-report", "--budget", case.budget)
    points = summary(folder / "out")["problems"][0]["front"]["points"]
    for point in points:
        x, step, rival = point["x"], point["step"], point["dominated_by"]
        for own, mean in zip(point["objectives"], means(x), strict=True):
            yield interval(Claim.FRONT, own["low"], own["high"], unit * mean)
        for constraint in point["constraints"]:
            verdict, holds = constraint["verdict"], means(x)[1] <= 9
            yield Finding(Claim.FRONT_MET, verdict == "met", holds)
            yield Finding(Claim.FRONT_VIOLATED, verdict == "violated", not holds)
        yield Finding(Claim.DOMINATED, bool(rival), dominates(points[(rival or 1) - 1]["x"], x))
        if point["from_baseline"] and x != BASELINE:
            yield from differences(Claim.FRONT_STEP, point["from_baseline"], x, BASELINE, unit)
            yield Finding(Claim.FRONT_BEATS, point["beats_baseline"], dominates(x, BASELINE))
        if step:
            before = points[step["from"] - 1]["x"]
            yield from differences(Claim.FRONT_STEP, step["changes"], x, before, unit)
            [cost, wait], rate = (
                (a - b for a, b in zip(means(x), means(before), strict=True)),
                step["rate"] or {},
            )
            yield interval(Claim.RATE, rate.get("low"), rate.get("high"), -cost / wait)


def what_if(case: Case, folder: Path) -> Iterator[Finding]:
    """With as many observations of each plan as the budget."""
    tail = {"spread": f"a * ({case.outcome('6')})"}
    broken, kept = (f"wait <= {k * case.noise.unit * means(BASELINE)[1]}" for k in (0.999, 1.001))
    wrong = {broken: (Claim.WHAT_IF_MET, "met"), kept: (Claim.WHAT_IF_VIOLATED, "violated")}
    goal = (
        f"constraints = {list(wrong)}\n"
        f"baseline = {list(BASELINE.values())}\ncases = {{ busy = {{ load = 1.5 }} }}\n"
        f'measures = {{ tail = "cvar(spread, {SHARE})", level = "quantile(spread, {SHARE})" }}'
    )
    spec = case.write(folder, VARIABLES | {"load": "value = 1"}, outputs(case, "load") | tail, goal)
    flags = ["--change=a += 1", "--x=3 1", "--no-report", "--threads=1", "--out", folder / "out"]
    found = ask("what-if", spec, *flags, "--samples", case.budget)
    plans = {plan["name"]: plan["x"] for plan in found["plans"]}

    def truth(row: Any, x: dict[str, float]) -> float:
        cost, wait = means(x, 1.5 if row["case"] == "busy" else 1)
        figures = known(case.noise.name)
        named = {"tail": x["a"] * figures.cvar, "level": x["a"] * figures.quantile}
        unit = case.noise.unit
        return (named | {"cost": unit * cost, "wait": unit * wait})[row["measure"]]

    for row in found["rows"]:
        if row["measure"] in wrong:
            claim, verdict = wrong[row["measure"]]
            if (row["case"], row["plan"]) == ("nominal", "baseline"):
                yield Finding(claim, row["verdict"] == verdict, False)
            continue
        # Only the wait differs between the cases.
        if row["measure"] != "wait" and (
            row["case"] == "busy" or row["measure"] in ("value", "spread")
        ):
            continue
        own, is_mean = truth(row, plans[row["plan"]]), row["measure"] in ("cost", "wait")
        if is_mean:
            yield interval(Claim.WHAT_IF, row["low"], row["high"], own)
        if row["plan"] != "baseline":
            claim = Claim.WHAT_IF_CHANGE if is_mean else Claim.WHAT_IF_TAIL
            ends = row["difference_low"], row["difference_high"]
            yield interval(claim, *ends, own - truth(row, BASELINE))


def trials(seeds: int) -> Iterator[Trial]:
    for case in cases((seeds + 1) // 2, BUDGETS[1:]):
        yield Trial(case.labels(), partial(front, case), case.may_mislead)
    for case in cases(seeds, BUDGETS[:3]):
        yield Trial(case.labels(), partial(what_if, case), case.may_mislead)

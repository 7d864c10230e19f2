"""Trials of statistics other than the mean."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import NormalDist

from benchmark.claims.models import BUDGETS, Case, best, cases
from benchmark.claims.tally import Claim, Finding, Trial, interval
from saexp import ask

SHARE = 0.9
NORMAL = NormalDist()
Z = NORMAL.inv_cdf(SHARE)


@dataclass(frozen=True)
class Known:
    """The statistics of a noise's outcome, where m is 6 and s is 1."""

    mean: float
    sd: float
    quantile: float
    cvar: float


def counts(chances: list[float]) -> Known:
    """Of whole numbers from 0."""
    mean = sum(count * chance for count, chance in enumerate(chances))
    variance = sum((count - mean) ** 2 * chance for count, chance in enumerate(chances))
    quantile = next(count for count in range(len(chances)) if sum(chances[: count + 1]) >= SHARE)
    excess = sum(max(count - quantile, 0) * chance for count, chance in enumerate(chances))
    return Known(mean, math.sqrt(variance), quantile, quantile + excess / (1 - SHARE))


def known(noise: str) -> Known:
    match noise:
        case "Skewed":
            return Known(6, 1, 5 - math.log(1 - SHARE), 6 - math.log(1 - SHARE))
        case "Heavy tail":
            level, scale = 6 - 0.2 * math.exp(2), 0.2 * math.exp(2)
            tail = level + scale * NORMAL.cdf(2 - Z) / (1 - SHARE)
            return Known(6, scale * math.sqrt(math.expm1(4)), level + 0.2 * math.exp(2 * Z), tail)
        case "Rare events":
            z = NORMAL.inv_cdf(SHARE / 0.98)
            tail = 5 + (0.98 * 0.5 * NORMAL.pdf(z) + 0.02 * 50) / (1 - SHARE)
            return Known(6, math.sqrt(0.25 + 2500 * 0.02 * 0.98), 5 + 0.5 * z, tail)
        case "Yes or no":
            return counts([1 - 6 / 64, 6 / 64])
        case "Discrete":
            return counts([math.exp(-6) * 6**count / math.factorial(count) for count in range(60)])
    return Known(6, 1, 6 + Z, 6 + NORMAL.pdf(Z) / (1 - SHARE))


def evaluation(case: Case, folder: Path) -> Iterator[Finding]:
    """With as many observations as the budget."""
    truth = known(case.noise.name)
    formulas = {
        Claim.SD: ("sd(w)", truth.sd),
        Claim.QUANTILE: (f"quantile(w, {SHARE})", truth.quantile),
        Claim.CVAR: (f"cvar(w, {SHARE})", truth.cvar),
        Claim.RATIO: ("mean(w) / mean(w + other)", truth.mean / (truth.mean + 2)),
        Claim.COMBINED: ("mean(w) + 2 * sd(w)", truth.mean + 2 * truth.sd),
    }
    measures = ", ".join(f'{claim.name} = "{text}"' for claim, (text, _) in formulas.items())
    outputs = {"w": case.outcome("6"), "other": "exponential(a)"}
    spec = case.write(folder, {"a": "min = 1, max = 3"}, outputs, f"measures = {{ {measures} }}")
    found = ask("eval", spec, "--x=2", "--threads=1", "--samples", case.budget)["measures"]
    for claim, (_, value) in formulas.items():
        yield interval(claim, found[claim.name]["low"], found[claim.name]["high"], value)


def plan(case: Case, folder: Path) -> Iterator[Finding]:
    """The least tail of a cost. The bound on a quantile of the wait holds from a = 10."""
    truth = known(case.noise.name)
    outputs = {
        "cost": f"a + (b - 1) * (b - 1) + (1 + b / 4) * ({case.outcome('6')})",
        "wait": f"60 / a + {case.outcome('6')}",
    }
    goal = (
        f'objective = "cvar(cost, {SHARE})"\nbaseline = {{ a = 20, b = 3 }}\n'
        f'constraints = ["quantile(wait, {SHARE}) <= {6 + truth.quantile}"]'
    )
    spec = case.write(folder, {"a": "min = 1, max = 30", "b": "min = 0, max = 4"}, outputs, goal)
    found = best("optimize", spec, "--no-report", "--budget", case.budget)

    def value(x: dict[str, float]) -> float:
        return x["a"] + (x["b"] - 1) ** 2 + (1 + x["b"] / 4) * truth.cvar

    yield interval(Claim.TAIL_VALUE, found["low"], found["high"], value(found["x"]))
    is_met = found["constraints"][0]["verdict"] == "met"
    yield Finding(Claim.TAIL_MET, is_met, found["x"]["a"] >= 10)
    rival = found["challenger"] or found["baseline"]
    gain = abs(value(rival["x"]) - value(found["x"]))
    is_ahead = (value(rival["x"]) > value(found["x"])) != bool(found["challenger"])
    if rival["x"] != found["x"]:
        ends = rival["gain_low"], rival["gain_high"]
        yield interval(Claim.TAIL_GAIN, *ends, gain if is_ahead else -gain)


def trials(seeds: int) -> Iterator[Trial]:
    for case in cases(2 * seeds, BUDGETS):
        yield Trial(case.labels(), partial(evaluation, case), case.may_mislead)
    for case in cases(seeds, BUDGETS[-2:]):
        yield Trial(case.labels(), partial(plan, case), case.may_mislead)

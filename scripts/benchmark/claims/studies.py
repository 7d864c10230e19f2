"""Trials of what `ask` and `tell` say, to someone who loses rows, edits them and cannot wait."""

import csv
import io
import math
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmark.claims import effects
from benchmark.claims.models import Case, cases
from benchmark.claims.searches import BASELINE, LIMIT, plan_means, verdict
from benchmark.claims.tally import Claim, Finding, Trial, interval
from saexp import call, summary

Row = dict[str, Any]
LOST = EDITED = 0.1
EARLIER_ROWS = 15
# Earlier data are too low by so many standard deviations, as if an instrument had been changed.
STALE = 2


def distributions(rng: random.Random) -> dict[str, Callable[..., float]]:
    def poisson(mean: float) -> int:
        count, product = 0, rng.random()
        while product > math.exp(-mean):
            count, product = count + 1, product * rng.random()
        return count

    return {
        "exp": math.exp,
        "normal": rng.gauss,
        "lognormal": rng.lognormvariate,
        "exponential": lambda mean: rng.expovariate(1 / mean),
        "bernoulli": lambda chance: int(rng.random() < chance),
        "poisson": poisson,
    }


class Person:
    """Runs rows by some formulas. Without `crn`, the results ignore their seeds."""

    def __init__(self, case: Case, folder: Path, spec: str, outputs: dict[str, str]) -> None:
        self.case, self.folder, self.outputs = case, folder, outputs
        self.rng = random.Random(case.seed)
        top, problem = spec.split("\n", 1)
        text = f"seed = {case.seed}\n{top}\n[problem]\nkind = 'manual'\noutputs = {list(outputs)}\n"
        (folder / "s.toml").write_text(text + problem)

    def command(self, name: str, *arguments: object) -> str:
        return call(name, self.folder / "s.toml", *arguments, "--out", self.folder / "out")

    def ask(self, *flags: object) -> list[Row]:
        return list(csv.DictReader(io.StringIO(self.command("ask", "--no-report", *flags))))

    def run(self, row: Row, shift: float = 0) -> Row:
        rng = random.Random(row["seed"]) if self.case.crn and "seed" in row else self.rng
        names = distributions(rng) | {name: float(row[name]) for name in "ab"}
        has_failed = rng.random() < self.case.noise.failure_rate
        values = {name: eval(formula, names) + shift for name, formula in self.outputs.items()}
        return row | (dict.fromkeys(values, "failed") if has_failed else values)

    def tell(self, rows: list[Row], *flags: str) -> Any:
        """Returns the best solution."""
        with (self.folder / "t.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, ["call", "a", "b", "seed", *self.outputs])
            writer.writeheader()
            writer.writerows(rows)
        self.command("tell", self.folder / "t.csv", *flags)
        return summary(self.folder / "out")["problems"][0]["best"]


def space(case: Case) -> str:
    return (
        "variables = [{ name = 'a', min = 1, max = 30 }, { name = 'b', min = 0, max = 4 }]\n"
        f"constraints = ['wait <= {LIMIT * case.noise.unit}']\nbaseline = {{ a = 15, b = 3 }}"
    )


def careless(case: Case, folder: Path) -> Iterator[Finding]:
    """The plan of `searches.py`, from earlier data that flatter."""
    unit = case.noise.unit
    outputs = {
        "cost": case.outcome("a + (b - 1) * (b - 1)", "1 + b / 4"),
        "wait": case.outcome("60 / a", "1 + a / 30"),
    }
    person = Person(case, folder, f"budget = {case.budget}\n{space(case)}", outputs)
    rng = person.rng
    old = [{"a": rng.uniform(1, 30), "b": rng.uniform(0, 4)} for _ in range(EARLIER_ROWS)]
    person.tell([person.run(row, -STALE * case.noise.sd * unit) for row in old], "--no-report")
    while rows := person.ask("-n", case.budget // 10):
        rows = [row | {"b": rng.uniform(0, 4)} if rng.random() < EDITED else row for row in rows]
        person.tell([person.run(row) for row in rows if rng.random() > LOST], "--no-report")
    found = person.tell([])
    cost, wait = plan_means(found["x"])
    yield interval(Claim.STUDY_VALUE, found["low"], found["high"], unit * cost)
    yield Finding(Claim.STUDY_MET, verdict(found) == "met", wait <= LIMIT)
    if found["baseline"] and found["x"] != BASELINE:
        ends = found["baseline"]["gain_low"], found["baseline"]["gain_high"]
        yield interval(Claim.STUDY_GAIN, *ends, unit * (plan_means(BASELINE)[0] - cost))

    def truth(x: dict[str, float]) -> tuple[float, bool]:
        return unit * plan_means(x)[0], plan_means(x)[1] <= LIMIT

    names = {Claim.LEEWAY: Claim.STUDY_LEEWAY, Claim.EFFECT: Claim.STUDY_EFFECT}
    for own in effects.judge(folder / "out", truth):
        yield Finding(names[own.claim], own.is_made, own.is_true)


def impatient(case: Case, folder: Path) -> Iterator[Finding]:
    """Nothing is feasible, or better than the baseline. Each pair of rows is told by itself."""
    wait = case.outcome(f"{LIMIT + 0.005 * case.noise.sd}")
    # With shared seeds, equal costs would be equal in every run.
    cost = f"normal(0, 1) if a == {BASELINE['a']} else -normal(0, 1)"
    person = Person(case, folder, f"\n{space(case)}", {"wait": wait, "cost": cost})
    with (folder / "s.toml").open("a") as spec:
        spec.write("\nobjective = 'cost'")
    person.tell([{"a": 5, "b": 1, "cost": 0, "wait": 0}], "--no-report")
    is_met = is_better = False
    for _ in range(2):
        rows = [person.run(row) for row in person.ask("--confirm", "-n", 48)]
        for first in range(0, len(rows), 2):
            found = person.tell(rows[first : first + 2], "--no-report")
            is_met |= found["x"] != BASELINE and verdict(found) == "met"
            is_better |= ((found["baseline"] or {}).get("gain_low") or 0) > 0
    yield Finding(Claim.STUDY_MET_EVER, is_met, False)
    yield Finding(Claim.STUDY_BEATS_EVER, is_better, False)


def rare_breach(case: Case, folder: Path) -> Iterator[Finding]:
    """As in `searches.py`: the mean loss is over its limit if a is under 20."""
    outputs = {"cost": "a", "wait": f"{LIMIT - 1} + 100 * bernoulli(0.2 / a) + normal(0, 0.1)"}
    spec = space(case).rsplit("\n", 1)[0]
    person = Person(case, folder, f"budget = {case.budget}\n{spec}", outputs)
    is_seen = False
    while rows := [person.run(row) for row in person.ask("-n", case.budget // 10)]:
        found = person.tell(rows, "--no-report")
        is_seen |= any(row["wait"] > 50 for row in rows)
    if is_seen:
        yield Finding(Claim.STUDY_MET_SEEN, verdict(found) == "met", found["x"]["a"] >= 20)


def trials(seeds: int) -> Iterator[Trial]:
    for trial, budgets in [(careless, [50, 150]), (impatient, [0]), (rare_breach, [50, 150] * 4)]:
        for case in cases(seeds, budgets):
            if case.is_simulator and (trial != rare_breach or case.noise.name == "Rare events"):
                labels = case.labels(with_budget=bool(case.budget))
                yield Trial(labels, partial(trial, case), case.may_mislead)

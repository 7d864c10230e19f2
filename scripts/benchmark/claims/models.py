"""Kinds of noise around a known mean, each as a formula and as a Python simulator."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from saexp import call, summary

BUDGETS = [30, 100, 300, 1000, 3000]


@dataclass(frozen=True)
class Noise:
    """An outcome whose mean is `unit` times {m}, for m up to 64. {s} is a scale from 1 to 2."""

    name: str
    outcome: str
    # The standard deviation where m is 6 and s is 1, over `unit`.
    sd: float
    unit: float = 1
    failure_rate: float = 0
    # Whether much of its mean comes from outcomes that a whole search may never see.
    has_tail: bool = False


NOISES = [
    Noise("Normal", "{m} + {s} * normal(0, 1)", 1),
    Noise("Skewed", "{m} + {s} * (exponential(1) - 1)", 1),
    Noise("Heavy tail", "{m} + 0.2 * {s} * (lognormal(0, 2) - exp(2))", 10.8, has_tail=True),
    Noise(
        "Rare events",
        "{m} + normal(0, 0.5) + 50 * bernoulli(0.02 / {s}) - 1 / {s}",
        7,
        has_tail=True,
    ),
    Noise("Yes or no", "bernoulli({m} / 64)", 18.7, unit=1 / 64),
    Noise("Discrete", "poisson({m})", 2.4),
    Noise("Uneven", "{m} + {m} * {m} / 36 * normal(0, 1)", 1),
    Noise("Failures", "{m} + {s} * normal(0, 1)", 1, failure_rate=0.15),
]

SIMULATOR = """import os
from math import exp
from random import *
normal, lognormal = gauss, lognormvariate
def exponential(mean): return expovariate(1 / mean)
def bernoulli(chance): return int(random() < chance)
def poisson(mean):
    count, product = 0, random()
    while product > exp(-mean):
        count, product = count + 1, product * random()
    return count
def simulate({names}):
    shift = float(open("shift").read()) if os.path.exists("shift") else 0
    if not {crn}:
        seed(repr((random(), {names})))
    if random() < {failure_rate}:
        raise RuntimeError("crashed")
    return {outputs}
"""


@dataclass(frozen=True)
class Case:
    """One cell of the matrix, and one seed."""

    noise: Noise
    is_simulator: bool
    crn: bool
    budget: int
    seed: int

    @property
    def may_mislead(self) -> bool:
        return self.is_simulator and self.noise.has_tail

    def labels(self, with_budget: bool = True) -> dict[str, str]:
        kind = "Simulator" if self.is_simulator else "Formula"
        labels = {"Noise": self.noise.name, "Model": f"{kind}{'' if self.crn else ', no CRN'}"}
        return labels | ({"Budget": f"{self.budget:,}"} if with_budget else {})

    def write(
        self,
        folder: Path,
        variables: dict[str, str],
        outputs: dict[str, str],
        problem: str = "",
        algorithm: str = 'kind = "auto"',
    ) -> Path:
        """`variables` has each one's keys, and `outputs` formulas that are also Python."""
        if self.is_simulator:
            values = ", ".join(f"{name!r}: {formula}" for name, formula in outputs.items())
            (folder / "model.py").write_text(
                SIMULATOR.format(
                    names=", ".join(variables),
                    crn=self.crn,
                    failure_rate=self.noise.failure_rate,
                    outputs=f"{{{values}}}",
                )
            )
            source = 'kind = "python"\nfunction = "model.py:simulate"\non_failure = "skip"'
        else:
            definitions = [f"{name} = {formula}" for name, formula in outputs.items()]
            source = f'kind = "formula"\nlet = {json.dumps(definitions)}'
        declared = ", ".join(f'{{ name = "{name}", {keys} }}' for name, keys in variables.items())
        spec = folder / "s.toml"
        spec.write_text(
            f"seed = {self.seed}\n[problem]\n{source}\nvariables = [{declared}]\n"
            f"outputs = {json.dumps(list(outputs))}\n{problem}\n"
            f"[algorithm]\n{algorithm}\ncrn = {json.dumps(self.crn)}\n"
        )
        return spec

    def outcome(self, mean: str, scale: str = "1") -> str:
        return self.noise.outcome.format(m=f"({mean})", s=f"({scale})")


def cases(seeds: int, budgets: list[int]) -> Iterator[Case]:
    """Every case has a seed of its own. Only a simulator can fail."""
    numbers = itertools.count()
    both = [False, True]
    for _, noise, is_simulator, crn, budget in itertools.product(
        range(seeds), NOISES, both, both[::-1], budgets
    ):
        if is_simulator or not noise.failure_rate:
            yield Case(noise, is_simulator, crn, budget, next(numbers))


def best(job: str, spec: Path, *arguments: object, out: str = "out") -> Any:
    """The best solution in `summary.json`, after a run that resumes any before it."""
    folder = spec.parent / out
    call(job, spec, "--out", folder, "--resume", "--threads=1", *arguments)
    return summary(folder)["problems"][0]["best"]

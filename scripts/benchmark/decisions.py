"""Measures what a decision rests on: the guarantee of `select`, and the answer's intervals."""

import math
import statistics
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from saexp import call, markdown, read, run, summary

CONFIDENCE = 0.95
NORMAL = statistics.NormalDist()
# The replications for each number of designs.
SELECTIONS = {2: 20_000, 5: 20_000, 12: 10_000, 100: 4_000, 500: 2_000, 10_000: 100}

# The best design is the last, and the noisiest. The indifference is 1.
SELECT = """
checkpoints = [1]
[problem]
kind = "formula"
variables = [{{ name = "n", type = "integer", min = 1, max = {count} }}]
let = ["mean = {mean}"]
objective = "mean + (2 + 4 * (n - 1) / ({count} - 1)) * normal(0, 1)"
truth = "mean"
[algorithm]
kind = "select"
indifference = 1
crn = false
"""


def equal_allocation(count: int) -> int:
    """The fewest observations with the same guarantee, if all variances were known beforehand."""
    *rivals, best = (2 + 4 * at / (count - 1) for at in range(count))
    nodes = [at / 10 for at in range(-60, 61)]

    def chance(each: int) -> float:
        def wins(z: float) -> float:
            return math.prod(NORMAL.cdf((math.sqrt(each) - best * z) / sd) for sd in rivals)

        return sum(wins(z) * NORMAL.pdf(z) / 10 for z in nodes)

    too_few, enough = 0, 1024
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if chance(middle) >= CONFIDENCE else (middle, enough)
    return count * enough


def selection_row(work: Path, count: int, replications: int) -> list[str]:
    cells = [f"{count:,}"]
    for mean in (f"if(n == {count}, 0, 1)", f"if(n == {count}, 0, 1 + 9 * n / {count})"):
        (work / "select.toml").write_text(SELECT.format(count=count, mean=mean))
        out = run(work / "select.toml", work / "out", "--no-report", "--replications", replications)
        ends = read(out / "final.csv")
        right = statistics.fmean(float(end["value"]) == 0 for end in ends)
        spent = statistics.fmean(int(end["observations"]) for end in ends)
        cells += [f"{right:.1%}", f"{spent:,.0f}"]
    return [*cells, f"{equal_allocation(count):,}"]


@dataclass(frozen=True)
class Noise:
    """Added to (x - 1)^2, as a formula and in Python. Its mean does not depend on x."""

    name: str
    formula: str
    python: str
    mean: float


NOISES = [
    Noise("Normal", "normal(0, 1)", "gauss(0, 1)", 0),
    Noise(
        "A 1% event",
        "normal(0, 1) + 100 * bernoulli(0.01)",
        "gauss(0, 1) + 100 * (random() < 0.01)",
        1,
    ),
    Noise("`lognormal(0, 2)`", "lognormal(0, 2)", "lognormvariate(0, 2)", math.exp(2)),
]
# The noise grows with x, so that it does not cancel in the gain.
PROBLEM = """
budget = 1000
evaluation_samples = 200
replications = 2
[problem]
variables = [{ name = "x", min = 0, max = 4 }]
baseline = 4
"""
MODEL = """from random import *
def simulate(x):
    return (x - 1) ** 2 + (1 + x / 4) * ({noise.python} - {noise.mean})
"""


def coverage_row(work: Path, noise: Noise, job: str, kind: str, seeds: int) -> list[str]:
    (work / "model.py").write_text(MODEL.format(noise=noise))
    source = {
        "formula": f'objective = "(x - 1)^2 + (1 + x / 4) * ({noise.formula} - {noise.mean})"',
        "python": 'function = "model.py:simulate"',
    }
    (work / "s.toml").write_text(f'{PROBLEM}kind = "{kind}"\n{source[kind]}\n')

    def outcome(seed: int) -> list[bool]:
        out = work / f"seed-{seed}"
        options = ["--overwrite", "--no-report", "--threads=1", "--set=checkpoints=[1000]"]
        call(job, work / "s.toml", "--out", out, "--seed", seed, *options)
        found: Any = summary(out)
        best, warns = found["problems"][0]["best"], "too narrow" in str(found["warnings"])
        truth = (best["x"]["x"] - 1) ** 2
        value = best["low"] <= truth <= best["high"]
        gain = best["baseline"]["gain_low"] <= 9 - truth <= best["baseline"]["gain_high"]
        return [value, gain, warns, value or warns, gain or warns]

    with ThreadPoolExecutor(2) as pool:
        columns = zip(*pool.map(outcome, range(seeds)), strict=True)
    return [noise.name, f"`{job}`, {kind}", *(f"{statistics.fmean(c):.1%}" for c in columns)]


def report(work: Path, quick: bool) -> None:
    sizes = {5: 200, 500: 4} if quick else SELECTIONS
    header = ["Designs", "Hardest: right", "Observations", "Spread: right", "Observations"]
    rows = [selection_row(work, count, replications) for count, replications in sizes.items()]
    print(markdown([*header, "Equal allocation"], rows), flush=True)
    header = ["Noise", "Job", "Value covered", "Gain covered", "Warned"]
    cases = [(job, kind) for kind in ("formula", "python") for job in ("run", "optimize")]
    seeds = 2 if quick else 400
    rows = [coverage_row(work, noise, *case, seeds) for noise in NOISES for case in cases]
    print(markdown([*header, "Value covered or warned", "Gain covered or warned"], rows))

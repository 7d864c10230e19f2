"""Measures `auto` where the optimum lies on a constraint on a noisy output."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from saexp import ROOT, markdown, numbers, read, run

SPEC = ROOT / "configs" / "auto" / "constrained.toml"


@dataclass(frozen=True)
class Truth:
    """The least mean of a problem, and whether the exact means at a point meet its constraints."""

    optimum: float
    is_feasible: Callable[[Sequence[float]], bool]


@dataclass(frozen=True)
class Outcome:
    """The share of answers that are feasible, and their mean gap as a share of the optimum."""

    feasible: float
    gap: float


# Each optimum follows from the Lagrange conditions; that of the staff is their nearest even split.
SUPPLY = statistics.NormalDist(100, 15).inv_cdf(0.9)
TOLERANCE = statistics.NormalDist(1, 0.01).inv_cdf(0.95)
TRUTHS = {
    "disc-2": Truth(6, lambda x: x[0] ** 2 + x[1] ** 2 <= 8),
    "queue-2": Truth(7, lambda x: 1 / (x[0] - 1) + 2 / (x[1] - 1) <= 2),
    "shortage-3": Truth(100 + SUPPLY - 18.75, lambda x: sum(x) >= SUPPLY),
    "yield-4": Truth(16 * TOLERANCE - 4, lambda x: TOLERANCE * sum(1 / (1 + v) for v in x) <= 1),
    "corner-5": Truth(22, lambda x: sum(x[:3]) >= 6 and x[3] + 2 * x[4] >= 5),
    "staff-8": Truth(78, lambda x: statistics.fmean(1 - math.exp(-n / 6) for n in x) >= 0.8),
}


def measure(work: Path, replications: int, crn: str) -> dict[str, Outcome]:
    settings = ["--replications", replications, "--set", f"algorithm.crn={crn}"]
    finals = read(run(SPEC, work / "out", "--no-report", *settings) / "final.csv")

    def outcome(label: str, truth: Truth) -> Outcome:
        own = [row for row in finals if row["problem"] == label]
        answers = [numbers(row["x"]) for row in own]
        value = statistics.fmean(float(row["value"]) for row in own)
        return Outcome(statistics.fmean(map(truth.is_feasible, answers)), value / truth.optimum - 1)

    return {label: outcome(label, truth) for label, truth in TRUTHS.items()}


def table(work: Path, replications: int) -> str:
    both = [measure(work, replications, crn) for crn in ("false", "true")]

    def cells(outcome: Outcome) -> list[str]:
        return [f"{outcome.feasible:.0%}", f"{outcome.gap:.1%}"]

    rows = [[label, *cells(both[0][label]), *cells(both[1][label])] for label in TRUTHS]
    return markdown(["Problem", "Feasible", "Gap", "With `crn`: feasible", "Gap"], rows)

"""Measures `fit` on known parameters, beside a mean of each run's squared errors."""

import json
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from saexp import markdown, numbers, read, run

BUDGETS = [60, 300]
FUNCTIONS = {"exp": math.exp, "ln": math.log}


@dataclass(frozen=True)
class Model:
    """Its formulas, of a, b, c and so on, are also Python."""

    name: str
    ranges: list[tuple[float, float]]
    truth: list[float]
    means: list[str]
    # One run's value, around a mean {m}.
    noise: str
    definitions: Sequence[str] = ()

    @property
    def names(self) -> str:
        return "abcdefgh"[: len(self.truth)]

    def at(self, x: Sequence[float]) -> list[float]:
        known: dict[str, object] = FUNCTIONS | dict(zip(self.names, x, strict=True))
        exec("\n".join(self.definitions), known)
        return [float(eval(mean, known)) for mean in self.means]

    def write(self, folder: Path, data: Sequence[float], objective: str = "") -> Path:
        """A spec that fits the `data`, unless it is given an `objective`."""
        (folder / "data.csv").write_text("".join(f"{value}\n" for value in ["y", *data]))
        runs = [f"y[{at}] = {self.noise.format(m=f'({m})')}" for at, m in enumerate(self.means, 1)]
        ranges = zip(self.names, self.ranges, strict=True)
        variables = [f'{{ name = "{name}", min = {a}, max = {b} }}' for name, (a, b) in ranges]
        goal = f'objective = "{objective}"' if objective else 'fit = "data.csv"'
        spec = folder / "s.toml"
        spec.write_text(
            f'[problem]\nkind = "formula"\nvariables = [{", ".join(variables)}]\n{goal}\n'
            f"let = {json.dumps([*self.definitions, *runs])}\n"
            f'outputs = [{{ name = "y", size = {len(self.means)} }}]\n'
        )
        return spec


def epidemic_steps() -> list[str]:
    steps = ["s0 = 1000 - c", "i0 = c"]
    for t in range(28):
        steps += [
            f"n{t} = s{t} * (1 - exp(-a * i{t} / 2000))",
            f"s{t + 1} = s{t} - n{t}",
            f"i{t + 1} = i{t} * (1 - b / 2) + n{t}",
        ]
    return steps


def bell(at: float, height: str, middle: str, width: str) -> str:
    return f"{height} * exp(-({at} - {middle}) * ({at} - {middle}) / (2 * {width} * {width}))"


MODELS = [
    Model(
        "Epidemic",
        [(0.5, 3), (0.1, 1.2), (1, 60)],
        [1.3, 0.55, 10],
        [f"n{2 * week} + n{2 * week + 1}" for week in range(14)],
        "poisson({m})",
        epidemic_steps(),
    ),
    Model(
        "Dose and response",
        [(10, 200), (0.1, 20), (0.5, 4)],
        [70, 3.5, 1.8],
        [f"a / (1 + exp(c * ln(b / {dose})))" for dose in (0.3, 0.6, 1, 2, 3, 5, 8, 15, 30, 60)],
        "{m} * lognormal(-0.005, 0.1)",
    ),
    Model(
        "Two decays",
        [(1, 20), (0.5, 5), (1, 20), (0.01, 0.4)],
        [8, 2.1, 5, 0.12],
        [f"a * exp(-b * {t}) + c * exp(-d * {t})" for t in (0, 0.1, 0.2, 0.4, 0.7, 1, 2, 3, 5, 12)],
        "normal({m}, 0.3)",
    ),
    Model(
        "Two peaks",
        [(1, 10), (1, 5), (0.3, 2), (1, 10), (5, 9), (0.3, 2)],
        [6, 3.2, 0.8, 4, 6.5, 1.2],
        [f"{bell(t / 2, 'a', 'b', 'c')} + {bell(t / 2, 'd', 'e', 'f')}" for t in range(21)],
        "normal({m}, 0.4)",
    ),
]


def median_error(model: Model, spec: Path, budget: int, replications: int) -> float:
    sizes = [f"budget={budget}", f"checkpoints=[{budget}]", "evaluation_samples=10"]
    flags = [f"--replications={replications}", *(f"--set={size}" for size in sizes)]
    rows = read(run(spec, spec.parent / "out", "--no-report", *flags) / "final.csv")
    data = model.at(model.truth)
    return statistics.median(math.dist(model.at(numbers(row["x"])), data) ** 2 for row in rows)


def report(work: Path, replications: int) -> str:
    """The data are the true means, so the least sum of squares is 0."""
    rows = []
    for model in MODELS:
        data = model.at(model.truth)
        squares = " + ".join(f"(y[{at}] - {value})^2" for at, value in enumerate(data, 1))
        errors = [
            median_error(model, model.write(work, data, objective), budget, replications)
            for budget in BUDGETS
            for objective in ("", squares)
        ]
        rows.append([f"{model.name}, {len(model.truth)}", *(f"{error:.3g}" for error in errors)])
    header = [f"{way}, {budget}" for budget in BUDGETS for way in ("`fit`", "Each run's")]
    return markdown(["Model, parameters", *header], rows)

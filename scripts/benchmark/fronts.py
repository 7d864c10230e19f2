"""Measures searches for a front, by the hypervolume that their twelve points miss."""

import json
import math
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from saexp import ROOT, markdown, read, run

sys.path.append(str(ROOT / "algorithms"))
from peers_front import hypervolume  # noqa: E402

BUDGETS = [60, 300]
FUNCTIONS = {"exp": math.exp, "sqrt": math.sqrt, "sin": math.sin, "cos": math.cos, "abs": abs}
NAMES = "abcdfghijl"
# The best list that is known is the better of what this finds with noise and without.
LARGE_BUDGET = 20_000
# Each peer's words for `peers.py`.
PEERS = {"Optuna, TPE": "optuna", "Optuna, NSGA-II": "optuna-nsga2"}


@dataclass(frozen=True)
class Model:
    """Its formulas, of the `NAMES`, are also Python. Every objective is minimized."""

    name: str
    ranges: list[tuple[float, float]]
    # For each objective: its mean, its limit, and one run's value around a mean {m}.
    objectives: list[tuple[str, float, str]]
    # The same for each output that a constraint bounds from above.
    bounded: list[tuple[str, float, str]] = field(default_factory=list)
    kind: str = "real"

    def write(self, folder: Path, is_noisy: bool, algorithms: str = "") -> Path:
        outputs = [
            f"y{at} = {(noise if is_noisy else '{m}').format(m=f'({mean})')}"
            for at, (mean, _, noise) in enumerate(self.objectives + self.bounded)
        ]
        limits = [f"y{at} <= {b[1]}" for at, b in enumerate(self.bounded, len(self.objectives))]
        variables = [
            f'{{ name = "{name}", type = "{self.kind}", min = {low}, max = {high} }}'
            for name, (low, high) in zip(NAMES, self.ranges, strict=False)
        ]
        wanted = [f'{{ minimize = "y{i}", limit = {o[1]} }}' for i, o in enumerate(self.objectives)]
        spec = folder / "s.toml"
        spec.write_text(
            f'[problem]\nkind = "formula"\nvariables = [{", ".join(variables)}]\n'
            f"let = {json.dumps(outputs)}\noutputs = {[f'y{at}' for at in range(len(outputs))]}\n"
            f"objectives = [{', '.join(wanted)}]\nconstraints = {json.dumps(limits)}\n{algorithms}"
        )
        return spec

    def true_hypervolume(self, rows: Sequence[dict[str, str]]) -> float:
        """Of rows of front.csv. One that breaks a constraint adds nothing."""
        values = []
        for row in rows:
            known = FUNCTIONS | {name: float(row[name]) for name in NAMES[: len(self.ranges)]}
            if all(eval(mean, known) <= limit for mean, limit, _ in self.bounded):
                values.append([eval(mean, known) for mean, _, _ in self.objectives])
        return hypervolume(values, [limit for _, limit, _ in self.objectives])


def squares(centre: Sequence[float], names: str = NAMES) -> str:
    return " + ".join(f"({n} - {c}) * ({n} - {c})" for n, c in zip(names, centre, strict=False))


def relative(spread: float) -> str:
    return f"{{m}} * lognormal({-spread * spread / 2}, {spread})"


ZDT = "(1 + 9 * (b + c + d + f + g) / 5)"
STOCKS = list(zip(NAMES, [4, 7, 10, 13, 16, 19, 5, 8], [1, 2, 3, 4, 1, 2, 3, 4], strict=False))
MODELS = [
    Model(
        "Zitzler, Deb and Thiele's first",
        [(0, 1)] * 6,
        [("a", 1.1, "normal({m}, 0.05)"), (f"{ZDT} - sqrt(a * {ZDT})", 3, "normal({m}, 0.2)")],
    ),
    Model(
        "Fonseca and Fleming's",
        [(-2, 2)] * 3,
        [(f"1 - exp(-({squares([at] * 3)}))", 1, "normal({m}, 0.05)") for at in (0.577, -0.577)],
    ),
    Model(
        "A front in pieces",
        [(0, 1)] * 3,
        [
            ("a", 1, "normal({m}, 0.02)"),
            (
                f"1 - a - a * sin(14 * a) / 3 + 2 * ({squares([0.7, 0.2], 'bc')})",
                1.2,
                relative(0.1),
            ),
        ],
    ),
    Model(
        "Staff against waiting, in integers",
        [(3, 20), (6, 25), (4, 20), (2, 15)],
        [
            ("3 * a + 2 * b + 4 * c + 5 * d", 130, "{m}"),
            ("9 / (a - 2.7) + 20 / (b - 5.5) + 14 / (c - 3.2) + 6 / (d - 1.6)", 30, relative(0.5)),
        ],
        kind="integer",
    ),
    Model(
        "Stock against shortage",
        [(0, 60)] * 8,
        [
            (" + ".join(f"{cost} * {n}" for n, _, cost in STOCKS), 450, "{m}"),
            (" + ".join(f"{d} * exp(-{n} / {d})" for n, d, _ in STOCKS), 50, relative(0.2)),
        ],
    ),
    Model(
        "Two places, outside a circle",
        [(0, 1)] * 3,
        [(squares(at), 0.8, "normal({m}, 0.04)") for at in ([0.1, 0.3, 0.5], [0.9, 0.6, 0.4])],
        [(f"0.3 - sqrt({squares([0.5, 0.4, 0.5])})", 0, "normal({m}, 0.04)")],
    ),
    Model(
        "Four places",
        [(0, 1)] * 3,
        [
            (f"sqrt(0.01 + {squares(at)})", 0.9, relative(0.1))
            for at in ([0.1, 0.2, 0.2], [0.9, 0.3, 0.3], [0.4, 0.9, 0.2], [0.5, 0.5, 0.9])
        ],
    ),
]


def hypervolumes(model: Model, spec: Path, budget: int, replications: int) -> list[float]:
    sizes = [f"budget={budget}", f"checkpoints=[{budget}]", "evaluation_samples=200"]
    flags = [f"--replications={replications}", *(f"--set={size}" for size in sizes)]
    rows = read(run(spec, spec.parent / "out", "--no-report", *flags) / "front.csv")
    numbers = [str(number + 1) for number in range(replications)]
    return [model.true_hypervolume([r for r in rows if r["replication"] == n]) for n in numbers]


def report(work: Path, replications: int, with_peers: bool) -> str:
    """Nobody gets common random numbers, which the peers cannot use."""
    adapter = [sys.executable, str(ROOT / "algorithms" / "peers.py")]
    algorithms = {"`auto`": 'kind = "auto"'} | {
        name: f'kind = "command"\ncommand = {json.dumps([*adapter, word])}'
        for name, word in PEERS.items()
        if with_peers
    }
    rows = []
    for model in MODELS:
        best = max(
            max(hypervolumes(model, model.write(work, is_noisy), LARGE_BUDGET, 2))
            for is_noisy in (False, True)
        )
        row = [f"{model.name}, {len(model.ranges)}"]
        for budget in BUDGETS:
            for keys in algorithms.values():
                spec = model.write(work, True, f"[algorithm]\ncrn = false\n{keys}\n")
                found = statistics.fmean(hypervolumes(model, spec, budget, replications))
                row.append(f"{100 * (1 - found / best):.1f}")
        rows.append(row)
    header = [f"{name}, {budget}" for budget in BUDGETS for name in algorithms]
    return markdown(["Model, variables", *header], rows)

"""Trials of the report's effects and leeways, on responses whose shape misleads a smooth model."""

import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmark.claims.models import best
from benchmark.claims.tally import Claim, Finding, Trial, interval
from saexp import summary

# The mean objective at a solution, and whether it meets the constraints.
Truth = Callable[[dict[str, float]], tuple[float, bool]]
NUMBER = r"-?[\d.]+(?:e-?\d+)?"


def judge(out: Path, truth: Truth) -> Iterator[Finding]:
    """Each variable is an occasion for a band, and for two ends."""
    found = summary(out)["problems"][0]["best"]
    x: dict[str, float] = found["x"]
    page = out / "tables" / "effects.md"
    table = page.read_text(encoding="utf-8").replace("\\", "") if page.exists() else ""
    rows = {row[0]: row for line in table.splitlines() if (row := line[2:-2].split(" | "))}
    allowed = re.search(f"at a cost of less than ({NUMBER})", table)
    for name in x:
        row = rows.get(name, [""] * 6)
        if band := re.search(rf"\[({NUMBER}), ({NUMBER})\]", row[4]):
            change = truth(x | {name: float(row[3])})[0] - truth(x)[0]
            yield interval(Claim.EFFECT, float(band[1]), float(band[2]), change)
        else:
            yield Finding(Claim.EFFECT, False, True)
        stated = re.fullmatch(f"({NUMBER}) to ({NUMBER})", row[5])
        for side, end in enumerate(["low", "high"], 1):
            if not (stated and allowed):
                yield Finding(Claim.LEEWAY, False, True)
                continue
            # The table's ends are rounded, and those of `summary.json` are not.
            value = (found.get("leeway") or {}).get(name, {}).get(end, float(stated[side]))
            cost, is_feasible = truth(x | {name: value})
            yield Finding(
                Claim.LEEWAY, True, is_feasible and cost - truth(x)[0] <= float(allowed[1])
            )


def judge_steps(out: Path, excess: Callable[[dict[str, float]], float]) -> Iterator[Finding]:
    """Each row of the table of what holds the answer back."""
    x: dict[str, float] = summary(out)["problems"][0]["best"]["x"]
    page = out / "tables" / "constraints.md"
    table = page.read_text(encoding="utf-8") if page.exists() else ""
    rows = re.findall(rf"(x\d+) \| \S+ \| ({NUMBER}) \| \S+ \[({NUMBER}), ({NUMBER})\]", table)
    for name, value, low, high in rows:
        yield interval(Claim.BINDING, float(low), float(high), excess(x | {name: float(value)}))
    yield from [Finding(Claim.BINDING, False, True)] * (0 if rows else 2 * len(x))


@dataclass(frozen=True)
class Shape:
    """Formulas of x1, x2 and so on, each from 0 to 10. They are Python too."""

    name: str
    size: int
    cost: str
    # It must be at most 0.
    excess: str = ""


def total(term: str, size: int) -> str:
    return " + ".join(term.format(x=f"x{at}", i=at, next=f"x{at + 1}") for at in range(1, size + 1))


SHAPES = [
    Shape("Bowl", 8, total("{i} / 8 * ({x} - 4) * ({x} - 4)", 4)),
    Shape("Kinks", 4, total("max({x} - 5, 3 * {i} * (5 - {x}))", 4)),
    Shape("Cliff", 3, "x1 + abs(x2 - 5) + 30 * (x1 < 3) + 10 * (x3 > 8)"),
    Shape(
        "Valley",
        4,
        total("2 * ({next} - {x} * {x} / 8) * ({next} - {x} * {x} / 8)", 3) + " + abs(x1 - 6)",
    ),
    Shape("Queues", 5, total("{x}", 5), total("{i} / (0.2 + {x})", 5) + " - 4"),
    Shape("Bottleneck", 6, total("{x}", 6), "5 - min(min(x1 + x2, 2 * x3), min(x4 + 1, x5 + x6))"),
    Shape("Stocks", 20, total("{x}", 20), total("exp(-{x} * (0.4 + {i} / 20))", 20) + " - 1.5"),
]


def shape_trial(shape: Shape, budget: int, crn: bool, seed: int, folder: Path) -> Iterator[Finding]:
    def truth(x: dict[str, float]) -> tuple[float, bool]:
        names = {"exp": math.exp} | x
        return eval(shape.cost, names), eval(shape.excess or "0", names) <= 0

    # Noise that goes with the phase of a fast wave does not cancel between solutions.
    phase = f"1e4 * ({total('{x}', shape.size)})"
    noise = "normal(0, 1)" if crn else f"sin({phase}) * normal(0, 1) + cos({phase}) * normal(0, 1)"
    outputs = {"cost": f"{shape.cost} + {noise}"}
    # An output that stays positive is modelled by its logarithm.
    limit = 6 * (seed // 2 % 2)
    outputs |= {"excess": f"{limit} + {shape.excess} + 0.3 * ({noise})"} if shape.excess else {}
    variables = ", ".join(
        f'{{ name = "x{at + 1}", min = 0, max = 10 }}' for at in range(shape.size)
    )
    (folder / "s.toml").write_text(
        f'seed = {seed}\n[problem]\nkind = "formula"\nvariables = [{variables}]\n'
        f"let = {json.dumps([f'{name} = {text}' for name, text in outputs.items()])}\n"
        f"outputs = {json.dumps(list(outputs))}\n"
        + (f'constraints = ["excess <= {limit}"]' if shape.excess else "")
    )
    best("optimize", folder / "s.toml", "--budget", budget)
    yield from judge(folder / "out", truth)
    if shape.excess:
        yield from judge_steps(
            folder / "out", lambda x: limit + eval(shape.excess, {"exp": math.exp} | x)
        )


def trials(seeds: int) -> Iterator[Trial]:
    settings = [(budget, crn) for budget in (100, 300, 1000, 3000) for crn in (True, False)]
    for seed, (budget, crn) in enumerate(settings * ((seeds + 1) // 2)):
        for shape in SHAPES:
            yield Trial({"Shape": shape.name}, partial(shape_trial, shape, budget, crn, seed))

"""Measures `ask` and `tell`: against Optuna's, and against `auto` with many workers."""

import json
import math
import os
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmark.suite import Gap, Problem, measure, problems
from saexp import markdown, program

EARLIER, BATCHES, BATCH = 15, 4, 6
PARALLEL = 8
PEERS = {"optuna": "Optuna", "optuna-gp": "Optuna's `GPSampler`"}
# A problem, and the gaps of ask and tell and of a rival.
Duel = tuple[Problem, Gap, Gap]


def driven(who: str, earlier: int, batch: int) -> str:
    """The keys of an algorithm."""
    os.environ["SA_EXP"] = program()
    words = [sys.executable, Path(__file__).with_name("study_driver.py"), who, earlier, batch]
    return f'kind = "command"\ncommand = {json.dumps([str(word) for word in words])}'


def ratio(duels: Sequence[Duel]) -> tuple[float, str]:
    """The geometric mean, and that with its 95% interval. No gap is under its `tolerance`."""
    floored = [
        [(max(gap.mean, problem.keys["tolerance"]), gap.error) for gap in gaps]
        for problem, *gaps in duels
    ]
    mean = statistics.geometric_mean(ours / theirs for (ours, _), (theirs, _) in floored)
    variance = sum((error / gap) ** 2 for pair in floored for gap, error in pair)
    reach = math.exp(1.96 * math.sqrt(variance) / len(duels))
    return mean, f"{mean:.2f} [{mean / reach:.2f}, {mean * reach:.2f}]"


def duels(chosen: Sequence[Problem], ours: dict[str, Gap], theirs: dict[str, Gap]) -> list[Duel]:
    return [(problem, ours[problem.label], theirs[problem.label]) for problem in chosen]


def by_problem(held: Sequence[Duel]) -> str:
    return "; ".join(f"{own.label} {a.mean:.3g} / {b.mean:.3g}" for own, a, b in held)


def from_earlier_data(
    work: Path, half: str, kind: str, seeds: int, peers: Sequence[str]
) -> tuple[float, list[str]]:
    """The ratio to the first peer, and a row of the table."""
    chosen = [own for own in problems(half, kind) if 3 <= int(own.label.rsplit("-")[-1]) <= 6]
    budget = EARLIER + BATCHES * BATCH
    ours, *others = (
        measure(chosen, driven(who, EARLIER, BATCH), budget, seeds, work / f"{half}-{kind}-{who}")
        for who in ["sa-exp", *peers]
    )
    held = [duels(chosen, ours, theirs) for theirs in others]
    if half == "development":
        print(f"{kind}: {by_problem(held[0])}", file=sys.stderr, flush=True)
    row = [f"{kind}, {half}", str(len(chosen)), *(ratio(own)[1] for own in held)]
    return ratio(held[0])[0], row


def against_workers(work: Path, budget: int, seeds: int) -> tuple[float, list[str]]:
    chosen = problems("development", "core")
    ours = measure(chosen, driven("sa-exp", 0, PARALLEL), budget, seeds, work / f"asked-{budget}")
    theirs = measure(chosen, 'kind = "auto"', budget, seeds, work / f"auto-{budget}", PARALLEL)
    held = duels(chosen, ours, theirs)
    print(f"{budget}: {by_problem(held)}", file=sys.stderr, flush=True)
    mean, words = ratio(held)
    return mean, [str(budget), words]


def report(work: Path, seeds: int, has_gp: bool, quick: bool) -> None:
    """A `quick` one fails if ask and tell have clearly lost their lead."""
    peers = list(PEERS)[: 1 + has_gp]
    halves = ["development"] if quick else ["development", "held-out"]
    sets = [(half, kind) for kind in ["lab", "core"][: 2 - quick] for half in halves]
    leads, rows = zip(*(from_earlier_data(work, *own, seeds, peers) for own in sets), strict=True)
    print(markdown(["Set", "Problems", *(f"Over {PEERS[who]}" for who in peers)], rows), flush=True)
    budgets = [48] if quick else [48, 200]
    losses, rows = zip(*(against_workers(work, own, seeds) for own in budgets), strict=True)
    print(markdown(["Rows that search", f"Over `parallel = {PARALLEL}`"], rows))
    if quick and (leads[0] > 0.5 or losses[0] > 2):
        raise SystemExit("ask and tell have fallen behind")

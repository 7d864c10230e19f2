"""Measures `optimize` on the cheapest plan that keeps within limits on noisy outputs."""

import json
import runpy
import statistics
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from os import cpu_count
from pathlib import Path

from benchmark.suite import FOLDER, mean_and_error
from saexp import call, markdown, summary

MODELS = FOLDER / "plans.py"
PLANS = runpy.run_path(str(MODELS))["PLANS"]


@dataclass(frozen=True)
class Answer:
    # As a share of the optimum.
    gap: float
    is_met: bool
    is_feasible: bool


def search(label: str, seed: int, work: Path) -> Answer:
    plan, out = PLANS[label], work / f"{label}-{seed}"
    outputs = [f"y{at}" for at in range(len(plan.limits) + 1)]
    limits = [f"{y} <= {limit}" for y, limit in zip(outputs[1:], plan.limits, strict=True)]
    x = f"{{ name = 'x', size = {label.rsplit('-', 1)[1]}, {plan.variable} }}"
    spec = out.with_suffix(".toml")
    spec.write_text(
        f"seed = {seed}\nbudget = {plan.budget}\nparallel = 1\n[problem]\nkind = 'python'\n"
        f"function = {json.dumps(f'{MODELS}:simulate')}\noutputs = {outputs}\n"
        f"variables = [{x}, {{ name = 'plan', value = '{label}' }}]\nconstraints = {limits}\n",
        encoding="utf-8",
    )
    call("optimize", spec, "--out", out, "--overwrite", "--no-report", "--threads", 1)
    best = summary(out)["problems"][0]["best"]
    answer = best["x"]["x"]
    is_met = all(constraint["verdict"] == "met" for constraint in best["constraints"])
    return Answer(plan.means(answer)[0] / plan.optimum - 1, is_met, plan.is_feasible(answer))


def measure(label: str, seeds: int, work: Path) -> list[Answer]:
    with ThreadPoolExecutor(cpu_count()) as pool:
        return list(pool.map(lambda seed: search(label, seed, work), range(1, seeds + 1)))


def row(label: str, answers: Sequence[Answer]) -> list[str]:
    gap, error = mean_and_error([answer.gap for answer in answers])
    met = statistics.fmean(answer.is_met for answer in answers)
    feasible = statistics.fmean(answer.is_feasible for answer in answers)
    budget = f"{PLANS[label].budget:,}"
    return [label, budget, f"{gap:.1%} ({error:.1%})", f"{met:.0%}", f"{feasible:.0%}"]


def report(half: str, seeds: int, work: Path) -> str:
    labels = [label for label, plan in PLANS.items() if plan.half == half]
    rows = [row(label, measure(label, seeds, work)) for label in labels]
    return markdown([f"The plans, {half}", "Budget", "Gap", "`met`", "Feasible"], rows)

"""Holds `auto` to its bounds on cases that mislead a search, and on constrained problems."""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmark import constrained, tours
from saexp import read, run

CASES = Path(sys.argv[1]).resolve() / "cases"


def finals(spec, work, replications, *settings):
    flags = [f"--replications={replications}", *(f"--set={setting}" for setting in settings)]
    rows = read(run(spec, work / "out", "--no-report", *flags) / "final.csv")
    return [row for row in rows if row["algorithm"] == "auto"]


def values(name, work, replications, *settings):
    return [float(row["value"]) for row in finals(CASES / name, work, replications, *settings)]


def check(name, figure, holds):
    print(f"{name}: {figure:.4g}", flush=True)
    assert holds, name


def check_rare_losses(work):
    for budget, bound in ((50_000, 13.5), (2_000, 14)):
        mean = statistics.fmean(values("rare-loss.toml", work, 40, f"budget={budget}"))
        check(f"a rare loss, with {budget}", mean, mean < bound)
    spares = [int(row["x"]) for row in finals(CASES / "rare-loss-command.toml", work, 10)]
    mean = statistics.fmean(n + 100 * 0.7**n for n in spares)
    check("a rare loss, in a program", mean, mean < 13.5)


def check_small_budgets(work):
    before = float("inf")
    for budget in (20, 30, 50, 80, 100):
        mean = statistics.fmean(values("small-budget.toml", work, 200, f"budget={budget}"))
        check(f"a budget of {budget}", mean, mean < before and (budget < 30 or mean < 0.1))
        before = mean


def check_good_start(work):
    found = values("good-start.toml", work, 60)
    mean, worse = statistics.fmean(found), statistics.fmean(value > 0.4 for value in found)
    check("a good start", mean, mean < 0.3)
    check("the share that is worse than the start", worse, worse <= 0.05)


def check_policies(work):
    plain = (CASES / "either-policy.toml").read_text("utf-8")
    conditional = plain
    for name, policy in (("pace", "flow"), ("lot", "batch"), ("pause", "batch")):
        named = f'name = "{name}",'
        conditional = conditional.replace(named, f"{named} when = \"policy == '{policy}'\",")
    assert conditional.count("when =") == 3
    for name, text in (("without", plain), ("with", conditional)):
        (work / "policy.toml").write_text(text, "utf-8")
        rate = statistics.fmean(
            float(r["value"]) < 0.9 for r in finals(work / "policy.toml", work, 60)
        )
        check(f"two policies, {name} `when`", rate, rate >= 0.95)


def check_constraints(work):
    outcomes = constrained.measure(work, 20, "true")
    for label, outcome in outcomes.items():
        check(f"feasible on {label}", outcome.feasible, outcome.feasible >= 0.9)
    gap = statistics.fmean(outcome.gap for outcome in outcomes.values())
    check("their mean gap", gap, gap < 0.1)


def check_tours(work):
    for noise, bound in ((0.0, 0.02), (tours.NOISE, 0.05)):
        excess = tours.measure(work, CASES.parent / "tsplib", tours.PR1002, 20_000_000, noise, 2)
        check(f"pr1002 with noise of {noise}", excess.mean, 0 <= excess.mean < bound)


with tempfile.TemporaryDirectory() as folder:
    for part in (
        check_rare_losses,
        check_small_budgets,
        check_good_start,
        check_policies,
        check_constraints,
        check_tours,
    ):
        part(Path(folder))

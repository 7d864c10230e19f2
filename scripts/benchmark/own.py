"""Measures `auto` on the built-in problems, and against hand-set methods on a wider suite."""

import statistics
from pathlib import Path
from typing import Any

from benchmark import constrained
from saexp import ROOT, markdown, read, run, summary

BUILT_IN = [
    ("mm1", "false", 200),
    ("mm1", "true", 100),
    ("tsp", "true", 5000),
    ("peaks", "false", 3000),
]
WORKERS = (2, 4, 8, 16)


def run_auto(work: Path, problem: str, crn: str, budget: int, replications: int) -> Any:
    spec = work / "auto.toml"
    spec.write_text(
        f"seed = 1\nreplications = {replications}\nbudget = {budget}\n"
        f'[problem]\n{problem}\n[algorithm]\nkind = "auto"\ncrn = {crn}\n',
        encoding="utf-8",
    )
    return summary(run(spec, work / "out", "--no-report"))["problems"][0]["algorithms"][0]


def interval(result: Any, name: str, middle: str, form: str) -> str:
    mean, low, high = (format(result[f"{name}_{end}"], form) for end in (middle, "low", "high"))
    return f"{mean} [{low}, {high}]"


def built_in(work: Path, replications: int, tour: Path | None) -> str:
    rows = []
    for kind, crn, budget in BUILT_IN:
        result = run_auto(work, f'kind = "{kind}"', crn, budget, replications)
        rows.append([kind, crn, budget, "success " + interval(result, "success", "rate", ".1%")])
    if tour:
        problem = f"kind = 'tsp'\ncosts = '''{tour.resolve()}'''"
        result = run_auto(work, problem, "true", 500_000, max(replications // 4, 2))
        rows.append([tour.stem, "", 500_000, "mean " + interval(result, "value", "mean", ".0f")])
    return markdown(["Problem", "`crn`", "Budget", "Result [95%]"], rows)


def verdict(problem: Any, comparisons: list[dict[str, str]]) -> list[str]:
    """The means of auto and of each other kind's best setting, and how auto fares."""
    auto, *others = problem["algorithms"]
    rivals = [
        min((a for a in others if a["label"].startswith(kind)), key=lambda a: a["value_mean"])
        for kind in ("random-search", "annealing")
    ]
    best = min(rivals, key=lambda a: a["value_mean"])
    key = [problem["label"], "auto", best["label"]]
    duel = next(row for row in comparisons if list(row.values())[:3] == key)
    word = "better" if float(duel["high"]) < 0 else "worse" if float(duel["low"]) > 0 else "tie"
    return [*(f"{a['value_mean']:.4g}" for a in (auto, *rivals)), word]


def suite(work: Path, replications: int, crn: str) -> str:
    rows = []
    for name in ("small", "large", "discrete"):
        spec = ROOT / "configs" / "auto" / f"suite-{name}.toml"
        settings = ["--replications", replications, "--set", f"algorithm.crn={crn}"]
        out = run(spec, work / "out", "--no-report", *settings)
        comparisons = read(out / "comparisons.csv")
        rows += [[p["label"], *verdict(p, comparisons)] for p in summary(out)["problems"]]
    return markdown(["Problem", "`auto`", "Random search", "Annealing", "`auto` is"], rows)


def with_workers(work: Path, replications: int) -> str:
    """auto's mean value over that with one worker, as a geometric mean over the small suite."""
    whole = (ROOT / "configs" / "auto" / "suite-small.toml").read_text(encoding="utf-8")
    spec = work / "alone.toml"
    spec.write_text("seed = 2\n" + whole[whole.index("[[problem]]") :], encoding="utf-8")
    rows = []
    for budget in (240, 2000):
        for crn in ("false", "true"):
            means = []
            for parallel in (1, *WORKERS):
                settings = [f"budget={budget}", f"parallel={parallel}", f"algorithm.crn={crn}"]
                flags = [f"--replications={replications}", *(f"--set={s}" for s in settings)]
                problems = summary(run(spec, work / "out", "--no-report", *flags))["problems"]
                # Differences far below the noise, which is about 1, are of no account.
                means.append([p["algorithms"][0]["value_mean"] + 0.01 for p in problems])
            ratios = [[a / b for a, b in zip(row, means[0], strict=True)] for row in means[1:]]
            figures = (f"{statistics.geometric_mean(row):.2f}" for row in ratios)
            rows.append([budget, crn, *figures])
    return markdown(["Budget", "`crn`", *(f"`parallel` = {count}" for count in WORKERS)], rows)


def report(work: Path, quick: bool, tour: Path | None) -> None:
    print(built_in(work, 4 if quick else 1000, tour), flush=True)
    print(constrained.table(work, 2 if quick else 100), flush=True)
    print(with_workers(work, 2 if quick else 30), flush=True)
    for crn in ("false", "true"):
        print(f"crn = {crn}\n\n{suite(work, 2 if quick else 50, crn)}")

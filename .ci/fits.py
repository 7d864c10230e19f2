"""Holds `fit` to its targets against the peers, and a tail to its known optimum."""

import csv
import json
import math
import statistics
import sys
import tempfile
from pathlib import Path

from saexp import numbers, read, run

SHARED = Path(sys.argv[1]).resolve()
REPLICATIONS = int(sys.argv[2])
sys.path.insert(0, str(SHARED / "benchmark"))
sys.dont_write_bytecode = True
from development import FITS  # noqa: E402

MODEL = f"""import sys
sys.path.insert(0, {json.dumps(str(SHARED / "benchmark"))})
from development import FITS
def simulate(x, seed):
    return FITS[NAME].observe(x, seed)
"""
# For each budget, the most that the median error may be over the best peer's.
TARGETS = {60: 1, 300: 0.03}


def best_peer(name, budget):
    with (SHARED / "benchmark" / "peers.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["task"], r["budget"]) == (name, str(budget))]
    peers = {row["peer"] for row in rows} - {"prototype"}
    return min(statistics.median(float(r["gap"]) for r in rows if r["peer"] == p) for p in peers)


def finals(spec, work, budget, replications):
    sizes = [f"budget={budget}", f"checkpoints=[{budget}]", "evaluation_samples=6"]
    flags = [f"--replications={replications}", *(f"--set={size}" for size in sizes)]
    return [
        numbers(r["x"]) for r in read(run(spec, work / "out", "--no-report", *flags) / "final.csv")
    ]


def median_error(name, budget, work):
    task = FITS[name]
    (work / "model.py").write_text(MODEL.replace("NAME", repr(name)))
    (work / "data.csv").write_text("".join(f"{value}\n" for value in ["y", *task.observed]))
    low, high = map(list, zip(*task.bounds, strict=True))
    (work / "s.toml").write_text(
        '[problem]\nkind = "python"\nfunction = "model.py:simulate"\nfit = "data.csv"\n'
        f'variables = [{{ name = "x", min = {low}, max = {high} }}]\n'
        f'outputs = [{{ name = "y", size = {len(task.observed)} }}]\n'
    )
    return statistics.median(map(task.gap, finals(work / "s.toml", work, budget, REPLICATIONS)))


def check_tail(work):
    found = finals(SHARED / "faults" / "worst-five-percent.toml", work, 3200, 200)
    # Under 60, the tail is another formula, and far from the optimum.
    share = statistics.fmean(
        q > 60 and q + 1600 * math.exp(-q / 20) < 1.02 * 107.6 for [q] in found
    )
    print(f"the worst five percent: {share:.0%} of searches end within 2%", flush=True)
    assert share > 0.7


with tempfile.TemporaryDirectory() as folder:
    work = Path(folder)
    check_tail(work)
    for budget, target in TARGETS.items():
        ratios = {name: median_error(name, budget, work) / best_peer(name, budget) for name in FITS}
        ratio = statistics.geometric_mean(ratios.values())
        print(
            f"fits with {budget}: {ratio:.3g}",
            *(f"{n} {r:.3g}" for n, r in ratios.items()),
            sep="; ",
        )
        assert ratio <= target

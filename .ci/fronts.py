"""Holds the search for a front to its targets against the peers."""

import csv
import json
import statistics
import sys
import tempfile
from pathlib import Path

from saexp import read, run

SHARED = Path(sys.argv[1]).resolve()
REPLICATIONS = int(sys.argv[2])
sys.path.insert(0, str(SHARED / "benchmark"))
sys.dont_write_bytecode = True
from development import FRONTS  # noqa: E402

MODEL = f"""import sys
sys.path.insert(0, {json.dumps(str(SHARED / "benchmark"))})
from development import FRONTS
def simulate(x, seed):
    return FRONTS[NAME].observe(x, seed)
"""
# For each budget, the most that the mean gap may be over the best peer's.
TARGETS = {60: 0.8, 300: 0.2}


def best_peer(name, budget):
    with (SHARED / "benchmark" / "peers.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["task"], r["budget"]) == (name, str(budget))]
    peers = {row["peer"] for row in rows} - {"prototype"}
    return min(statistics.fmean(float(r["gap"]) for r in rows if r["peer"] == p) for p in peers)


def mean_gap(name, budget, work):
    task = FRONTS[name]
    (work / "model.py").write_text(MODEL.replace("NAME", repr(name)))
    low, high = map(list, zip(*task.bounds, strict=True))
    wanted = [f'{{ minimize = "y[{at}]", limit = {x} }}' for at, x in enumerate(task.limits, 1)]
    (work / "s.toml").write_text(
        f"budget = {budget}\ncheckpoints = [{budget}]\nevaluation_samples = 2\n"
        f'[problem]\nkind = "python"\nfunction = "model.py:simulate"\n'
        f'variables = [{{ name = "x", min = {low}, max = {high} }}]\n'
        f'outputs = [{{ name = "y", size = {len(wanted)} }}]\nobjectives = [{", ".join(wanted)}]\n'
    )
    out = run(work / "s.toml", work / "out", "--no-report", f"--replications={REPLICATIONS}")
    fronts = {}
    for row in read(out / "front.csv"):
        point = [float(row[f"x[{at + 1}]"]) for at in range(len(low))]
        fronts.setdefault(row["replication"], []).append(point)
    assert len(fronts) == REPLICATIONS
    return statistics.fmean(map(task.gap, fronts.values()))


with tempfile.TemporaryDirectory() as folder:
    for budget, target in TARGETS.items():
        ratios = {n: mean_gap(n, budget, Path(folder)) / best_peer(n, budget) for n in FRONTS}
        ratio = statistics.geometric_mean(ratios.values())
        each = (f"{name} {own:.3g}" for name, own in ratios.items())
        print(f"fronts with {budget}: {ratio:.3g}", *each, sep="; ", flush=True)
        assert ratio <= target

"""The benchmark's tasks in the folder that the first argument names, against the peers' results."""

import csv
import json
import statistics
import sys
from pathlib import Path

SHARED = Path(sys.argv[1]).resolve()
sys.path.insert(0, str(SHARED / "benchmark"))
sys.dont_write_bytecode = True
import development  # noqa: E402


def write_model(kind, name, work):
    """Writes model.py for a task of FITS or FRONTS. Returns the task, and its spec's first keys."""
    (work / "model.py").write_text(
        f"import sys\nsys.path.insert(0, {json.dumps(str(SHARED / 'benchmark'))})\n"
        f"from development import {kind}\n"
        f"def simulate(x, seed):\n    return {kind}[{name!r}].observe(x, seed)\n"
    )
    task = getattr(development, kind)[name]
    low, high = map(list, zip(*task.bounds, strict=True))
    return task, (
        '[problem]\nkind = "python"\nfunction = "model.py:simulate"\n'
        f'variables = [{{ name = "x", min = {low}, max = {high} }}]\n'
    )


def best_peer(name, budget, average):
    with (SHARED / "benchmark" / "peers.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["task"], r["budget"]) == (name, str(budget))]
    peers = {row["peer"] for row in rows} - {"prototype"}
    return min(average(float(r["gap"]) for r in rows if r["peer"] == p) for p in peers)


def check_targets(kind, targets, gaps, average, work):
    """By budget, `targets` has the most that the `average` gap may be over the best peer's."""
    for budget, target in targets.items():
        ratios = {
            name: average(gaps(name, budget, work)) / best_peer(name, budget, average)
            for name in getattr(development, kind)
        }
        ratio = statistics.geometric_mean(ratios.values())
        each = (f"{name} {own:.3g}" for name, own in ratios.items())
        print(f"{kind.lower()} with {budget}: {ratio:.3g}", *each, sep="; ", flush=True)
        assert ratio <= target

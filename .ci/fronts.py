"""Holds the search for a front to its targets against the peers."""

import statistics
import sys
import tempfile
from pathlib import Path

from shared_tasks import check_targets, write_model

from saexp import read, run

REPLICATIONS = int(sys.argv[2])
# For each budget, the most that the mean gap may be over the best peer's.
TARGETS = {60: 0.8, 300: 0.2}


def gaps(name, budget, work):
    task, problem = write_model("FRONTS", name, work)
    wanted = [f'{{ minimize = "y[{at}]", limit = {x} }}' for at, x in enumerate(task.limits, 1)]
    (work / "s.toml").write_text(
        f"budget = {budget}\ncheckpoints = [{budget}]\nevaluation_samples = 2\n{problem}"
        f'outputs = [{{ name = "y", size = {len(wanted)} }}]\nobjectives = [{", ".join(wanted)}]\n'
    )
    out = run(work / "s.toml", work / "out", "--no-report", f"--replications={REPLICATIONS}")
    fronts = {}
    for row in read(out / "front.csv"):
        point = [float(row[f"x[{at + 1}]"]) for at in range(len(task.bounds))]
        fronts.setdefault(row["replication"], []).append(point)
    assert len(fronts) == REPLICATIONS
    return map(task.gap, fronts.values())


with tempfile.TemporaryDirectory() as folder:
    check_targets("FRONTS", TARGETS, gaps, statistics.fmean, Path(folder))

"""Holds `fit` to its targets against the peers, and a tail to its known optimum."""

import math
import statistics
import sys
import tempfile
from pathlib import Path

from shared_tasks import SHARED, check_targets, write_model

from saexp import numbers, read, run

REPLICATIONS = int(sys.argv[2])
# For each budget, the most that the median error may be over the best peer's.
TARGETS = {60: 1, 300: 0.03}


def finals(spec, work, budget, replications):
    sizes = [f"budget={budget}", f"checkpoints=[{budget}]", "evaluation_samples=6"]
    flags = [f"--replications={replications}", *(f"--set={size}" for size in sizes)]
    return [
        numbers(r["x"]) for r in read(run(spec, work / "out", "--no-report", *flags) / "final.csv")
    ]


def errors(name, budget, work):
    task, problem = write_model("FITS", name, work)
    (work / "data.csv").write_text("".join(f"{value}\n" for value in ["y", *task.observed]))
    (work / "s.toml").write_text(
        f'{problem}fit = "data.csv"\noutputs = [{{ name = "y", size = {len(task.observed)} }}]\n'
    )
    return map(task.gap, finals(work / "s.toml", work, budget, REPLICATIONS))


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
    check_targets("FITS", TARGETS, errors, statistics.median, work)

"""Trials of "Guaranteed" and of "exact"."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmark.claims.models import Case, best, cases
from benchmark.claims.tally import Claim, Finding, Trial
from saexp import program

DESIGNS = {"d": 'type = "integer", min = 1, max = 6'}


def selection(case: Case, folder: Path, best_design: str) -> Path:
    """One design leads by just the indifference. Its rivals are noisier, so can seem better."""
    lead = max(0.5, case.noise.sd / 6)
    is_rival = f"(d != {best_design})"
    cost = case.outcome(f"6 + {lead} * {is_rival}", f"1 + {is_rival}")
    algorithm = f'kind = "select"\nindifference = {lead * case.noise.unit}'
    return case.write(folder, DESIGNS, {"cost": cost}, algorithm=algorithm)


def guarantee(case: Case, folder: Path) -> Iterator[Finding]:
    # The budget only keeps a heavy tail from taking minutes.
    found = best("optimize", selection(case, folder, "4"), "--no-report", "--budget=30000")
    yield Finding(Claim.GUARANTEED, found["guaranteed"], found["x"]["d"] == 4)


def changed(case: Case, folder: Path) -> Iterator[Finding]:
    """The simulator reads which design is best from a file that sa-exp does not know."""
    spec = selection(case, folder, "4 - shift")
    best("optimize", spec, "--no-report", "--budget=30000", out="old")
    (folder / "shift").write_text("2")
    found = best("optimize", spec, "--no-report", "--budget=30000", "--reuse", folder / "old")
    yield Finding(Claim.GUARANTEED_REUSED, found["guaranteed"], found["x"]["d"] == 2)


def exact(case: Case, folder: Path) -> Iterator[Finding]:
    spec = case.write(folder, DESIGNS, {"cost": case.outcome("5 + d")}, "deterministic = true")
    line = [program(), "optimize", str(spec), "--budget=30", "--no-report", "--out", f"{folder}/o"]
    said = subprocess.run(line, capture_output=True, text=True).stdout
    yield Finding(Claim.EXACT, "(exact)" in said, False)


def trials(seeds: int) -> Iterator[Trial]:
    for case in cases(3 * seeds, [0]):
        labels = case.labels(with_budget=False)
        yield Trial(labels, partial(guarantee, case))
    for case in cases(2 * seeds, [0]):
        labels = case.labels(with_budget=False)
        if case.is_simulator:
            yield Trial(labels, partial(changed, case))
            yield Trial(labels, partial(exact, case), case.noise.name == "Yes or no")

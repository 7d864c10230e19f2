"""The audit of claims: how often each thing that sa-exp can print is said, and is false.

To add a claim, name it in `tally.py`, and yield a `Finding` for it from a trial.
"""

from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmark.claims import effects, figures, parameters, searches, selections, studies, tradeoffs
from benchmark.claims.tally import Finding, Tally, Trial


def report(scratch: Path, seeds: int, quick: bool, only: list[str]) -> None:
    """Prints the tables, and fails if a claim is clearly false more often than it may be."""
    parts = {"searches": searches, "selections": selections, "effects": effects}
    parts |= {"figures": figures, "parameters": parameters, "tradeoffs": tradeoffs}
    parts |= {"studies": studies}
    trials: list[Trial] = []
    for name in only or parts:
        trials += parts[name].trials(seeds)
    if quick:
        # A prime stride meets every model, budget and kind of trial.
        trials = trials[::7]

    def run(trial: Trial) -> list[Finding]:
        with TemporaryDirectory(dir=scratch) as folder:
            return list(trial.run(Path(folder)))

    tally = Tally()
    with ThreadPoolExecutor(cpu_count()) as pool:
        for trial, findings in zip(trials, pool.map(run, trials), strict=True):
            tally.add(trial, findings)
    print(tally.tables(), end="")
    if faults := tally.faults():
        raise SystemExit("false too often: " + "; ".join(faults))

"""The peers, and the committed table of their results."""

import csv
import importlib.metadata
import itertools
import json
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmark.suite import FOLDER, HALVES, SETS, Gap, Problem, digest, measure, problems
from saexp import ROOT, read

TABLE = FOLDER / "peers.csv"
# Each replication starts a Python, and a peer takes seconds to import.
SLICE_REPLICATIONS = 10


@dataclass(frozen=True)
class Peer:
    label: str
    # The argument of algorithms/peers.py.
    name: str
    package: str
    # For each set and budget that it is given. The slower it is, the fewer.
    replications: dict[str, dict[int, int]]

    def keys(self) -> str:
        command = [sys.executable, str(ROOT / "algorithms" / "peers.py"), self.name]
        return f'kind = "command"\ncommand = {json.dumps(command, ensure_ascii=False)}'

    def version(self) -> str:
        try:
            return importlib.metadata.version(self.package)
        except importlib.metadata.PackageNotFoundError:
            raise SystemExit(
                f"{self.package} is missing; see algorithms/requirements.txt"
            ) from None


PYCMA_REPLICATIONS = {
    "core": {50: 20, 200: 20, 1000: 20},
    "awkward": {200: 10, 1000: 10, 5000: 5},
    "failing": {200: 10},
    "large": {5000: 3, 50_000: 2},
}
PYBADS_REPLICATIONS = {
    "core": {50: 20, 200: 10, 1000: 5},
    "awkward": {200: 4, 1000: 2},
    "failing": {200: 4},
}
PEERS = [
    Peer("Optuna", "optuna", "optuna", {"core": {50: 20, 200: 10, 1000: 3}}),
    Peer("PyBADS", "pybads", "pybads", PYBADS_REPLICATIONS),
    Peer("pycma", "pycma-plain", "cma", PYCMA_REPLICATIONS),
    Peer("pycma with its noise handler", "pycma", "cma", PYCMA_REPLICATIONS),
    Peer("Nevergrad", "nevergrad", "nevergrad", {"core": {50: 20, 200: 10, 1000: 5}}),
    Peer("ASTRO-DF", "simopt:ASTRODF", "simoptlib", {"core": {50: 20, 200: 10, 1000: 10}}),
    Peer("scikit-optimize", "skopt", "scikit-optimize", {"core": {50: 3}}),
    Peer("BoTorch", "botorch", "botorch", {"core": {50: 3}}),
]


@dataclass(frozen=True)
class Result:
    problem: str
    checksum: str
    budget: int
    peer: str
    version: str
    gap: Gap


def load() -> list[Result]:
    def result(row: dict[str, str]) -> Result:
        gap = Gap(int(row["replications"]), float(row["gap"]), float(row["gap_se"]))
        budget = int(row["budget"])
        return Result(row["problem"], row["checksum"], budget, row["peer"], row["version"], gap)

    return [result(row) for row in read(TABLE)] if TABLE.exists() else []


def results_on(problem: Problem, budget: int, table: Sequence[Result]) -> list[Result]:
    """One for each peer that is given this budget."""
    found = [r for r in table if (r.checksum, r.budget) == (problem.checksum, budget)]
    given = {peer.name for peer in PEERS if budget in peer.replications.get(problem.kind, {})}
    missing = given - {r.peer for r in found}
    if missing:
        raise SystemExit(
            f"{TABLE.name} lacks results for {problem.label} as it is now;"
            f" run: scripts/run-benchmark peers {' '.join(sorted(missing))}"
        )
    return found


def store(new: Iterable[Result]) -> None:
    """Replaces earlier results of the same runs, and drops those of problems that have changed."""
    order = [p.checksum for kind in SETS for half in HALVES for p in problems(half, kind)]
    kept = {(r.checksum, r.budget, r.peer): r for r in [*load(), *new] if r.checksum in order}
    with TABLE.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            ["problem", "checksum", "budget", "peer", "version", "replications", "gap", "gap_se"]
        )
        for r in sorted(kept.values(), key=lambda r: (order.index(r.checksum), r.budget, r.peer)):
            figures = [r.gap.replications, f"{r.gap.mean:.4g}", f"{r.gap.error:.2g}"]
            writer.writerow([r.problem, r.checksum, r.budget, r.peer, r.version, *figures])


def renew(peer: Peer, work: Path, least_replications: int) -> None:
    """Runs a peer on both halves. The table is written after each run, so it can be interrupted."""
    version = peer.version()
    adapter = [path.read_text("utf-8") for path in sorted((ROOT / "algorithms").glob("peers*.py"))]
    for half, (kind, budgets) in itertools.product(HALVES, peer.replications.items()):
        for budget, planned in budgets.items():
            print(f"{peer.label}, {half}, {kind}, a budget of {budget}", flush=True)
            chosen = problems(half, kind)
            # Finished replications are kept only while nothing that made them has changed.
            origin = digest([version, adapter, [problem.checksum for problem in chosen]])
            folder = work / f"{half}-{peer.name.split(':')[0]}-{budget}-{origin}"
            gaps = measure(chosen, peer.keys(), budget, max(planned, least_replications), folder)
            store(
                Result(p.label, p.checksum, budget, peer.name, version, gaps[p.label])
                for p in chosen
            )


def check_slice(work: Path) -> None:
    """Runs the quick peers on one problem, and insists that they do as the table says."""
    # Gaps vary least in many variables, so a change shows most clearly there.
    [problem], budget = problems("development", "core", ["sphere-20"]), 50
    stored = {result.peer: result for result in results_on(problem, budget, load())}
    for peer in (peer for peer in PEERS if 1000 in peer.replications["core"]):
        then = stored[peer.name]
        if peer.version() != then.version:
            raise SystemExit(f"the table is of {peer.package} {then.version}, not {peer.version()}")
        folder = work / peer.name.split(":")[0]
        gaps = measure([problem], peer.keys(), budget, SLICE_REPLICATIONS, folder)
        now = gaps[problem.label]
        print(f"{peer.label} on {problem.label}: {now.mean:.4g}, in the table {then.gap.mean:.4g}")
        if abs(now.mean - then.gap.mean) > 4 * math.hypot(now.error, then.gap.error):
            raise SystemExit(f"they differ; run: scripts/run-benchmark peers {peer.name}")

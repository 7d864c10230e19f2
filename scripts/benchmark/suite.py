"""The benchmark's problems, and an algorithm's mean gap to the optimum on each."""

import hashlib
import json
import runpy
import shutil
import statistics
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from saexp import ROOT, Row, call, numbers, read

HALVES = ("development", "held-out")
FOLDER = ROOT / "configs" / "benchmark"
# Each set of problems has its budgets. For each, the replications of `auto`: short searches are
# quick, and their gaps vary most.
SETS = {
    "core": {50: 200, 200: 40, 1000: 40},
    "awkward": {200: 40, 1000: 20, 5000: 20},
    # A worker is replaced after each failure, which takes too long for larger budgets.
    "failing": {200: 20},
    "large": {5000: 6, 50_000: 6},
}


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:8]


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    return statistics.fmean(values), statistics.stdev(values) / len(values) ** 0.5


@dataclass(frozen=True)
class Problem:
    # Its set.
    kind: str
    seed: int
    # Its table in the spec, as text and as values.
    text: str
    keys: dict[str, Any]

    @property
    def label(self) -> str:
        return str(self.keys["label"])

    @property
    def checksum(self) -> str:
        """Changes with anything that changes a result on it."""
        keys = {key: value for key, value in self.keys.items() if key != "tolerance"}
        return digest([self.seed, keys])

    def gap(self, final: Row) -> float:
        """Of a replication's answer."""
        value = float(final["value"])
        if function := self.keys.get("function"):
            exact = runpy.run_path(str(FOLDER / "failing.py"))["EXACT"][function.split(":")[1]]
            value = exact(numbers(final["x"]))
        gap = float(value - self.keys["optimum"]) * (-1 if self.keys.get("sense") == "max" else 1)
        if gap < -1e-6:
            raise SystemExit(f"{self.label}: the value {value} beats its `optimum`; correct that")
        return max(gap, 0)


@dataclass(frozen=True)
class Gap:
    replications: int
    mean: float
    error: float

    @staticmethod
    def of(gaps: Sequence[float]) -> "Gap":
        return Gap(len(gaps), *mean_and_error(gaps))


def problems(half: str, kind: str, labels: Sequence[str] = ()) -> list[Problem]:
    """Those of a half in the set of this `kind`, or with `labels` only the named ones."""
    name = half if kind == "core" else f"{half}-{kind}"
    text = (FOLDER / f"{name}.toml").read_text(encoding="utf-8")
    spec, texts = tomllib.loads(text), text.split("[[problem]]")[1:]
    return [
        Problem(kind, spec["seed"], "[[problem]]" + table, keys)
        for table, keys in zip(texts, spec["problem"], strict=True)
        if not labels or keys["label"] in labels
    ]


def measure(
    chosen: Sequence[Problem],
    algorithm: str,
    budget: int,
    replications: int,
    folder: Path,
    parallel: int = 1,
) -> dict[str, Gap]:
    """Runs the keys of an `algorithm` table on problems of one half, with independent noise.

    It goes on from whatever the folder holds.
    """
    spec = folder.with_name(folder.name + ".toml")
    spec.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(FOLDER / "failing.py", spec.parent)
    spec.write_text(
        f"seed = {chosen[0].seed}\nreplications = {replications}\nbudget = {budget}\n"
        f"checkpoints = [{budget}]\nevaluation_samples = 2\nparallel = {parallel}\n\n"
        f"[algorithm]\n{algorithm}\ncrn = false\n\n" + "".join(problem.text for problem in chosen),
        encoding="utf-8",
    )
    call("run", spec, "--out", folder, "--resume", "--no-report")
    rows = read(folder / "final.csv")
    return {
        p.label: Gap.of([p.gap(row) for row in rows if row["problem"] == p.label]) for p in chosen
    }

"""Runs `auto` and SimOpt's solvers on SimOpt's problems, and judges every final solution on the
same fresh scenarios. The solvers run in SimOpt itself, where they have its gradients. They are
slow, so their results are kept in a table."""

import contextlib
import csv
import json
import math
import statistics
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from benchmark.suite import mean_and_error
from saexp import ROOT, markdown, read, run

FOLDER = ROOT / "problems" / "simopt"
TABLE = ROOT / "configs" / "benchmark" / "simopt.csv"
sys.path.insert(0, str(FOLDER))
import adapter  # noqa: E402

# Every problem that the adapter serves, and the scenarios that judge a solution in half a second.
SCENARIOS = {
    "AMBULANCE-1": 60,
    "AMUSEMENTPARK-1": 10,
    "CHESS-1": 150,
    "CNTNEWS-1": 5000,
    "CONTAM-1": 2500,
    "CONTAM-2": 4000,
    "DUALSOURCING-1": 80,
    "DYNAMNEWS-1": 600,
    "EXAMPLE-1": 1000,
    "EXAMPLE-2": 1000,
    "FACSIZE-1": 3000,
    "FACSIZE-2": 4000,
    "FIXEDSAN-1": 2500,
    "HOTEL-1": 20,
    "IRONORE-1": 250,
    "IRONORECONT-1": 250,
    "MM1-1": 60,
    "NETWORK-1": 70,
    "PARAMESTI-1": 4000,
    "RMITD-1": 4000,
    "SAN-1": 2000,
    "SAN-2": 2000,
    "SSCONT-1": 700,
    "TABLEALLOCATION-1": 400,
}
# Above every seed that sa-exp gives out, and every stream that SimOpt uses.
FRESH = 2**32
# Standard errors by which a constraint must be broken, or one mean be behind another.
CLEAR = 2
# Means within this share of each other are level, however precise they are.
LEVEL = 0.001
# `auto` is behind by this share in any case: a failed run must not hide in the error that it makes.
BEHIND = 0.05
Solution = Sequence[float]


@dataclass(frozen=True)
class Result:
    """One solver's final solutions on one problem."""

    problem: str
    solver: str
    replications: int
    feasible: int
    value: float
    error: float

    @property
    def is_feasible(self) -> bool:
        return 2 * self.feasible > self.replications

    def cell(self) -> str:
        note = f", {self.feasible} of {self.replications} feasible"
        return f"{self.value:.5g} ({self.error:.2g}){note * (self.feasible < self.replications)}"


def solvers_for(name: str) -> list[str]:
    problem = adapter.load(name)
    if problem.variable_type.name != "CONTINUOUS":
        return ["RNDSRCH"]
    others = {"STOCHASTIC": ["FCSA"], "DETERMINISTIC": []}
    boxed = ["NELDMD", "ASTRODF", "STRONG", "ADAM"]
    return ["RNDSRCH", *others.get(problem.constraint_type.name, boxed)]


def ours(name: str, replications: int) -> list[Solution]:
    spec = FOLDER / f"{name.lower()}.toml"
    if not spec.exists():
        spec = Path("spec.toml")
        spec.write_text("seed = 1\n" + adapter.spec(name, adapter.load(name)), encoding="utf-8")
    command = json.dumps([sys.executable, str(FOLDER / "adapter.py"), name])
    # `auto` leaves the slack that this sample needs to confirm a constraint. Judging is done here.
    samples = 1000 if adapter.load(name).n_stochastic_constraints else 2
    settings = [f"problem.command={command}", f"evaluation_samples={samples}", "checkpoints=[0]"]
    flags = [word for setting in settings for word in ("--set", setting)]
    out = run(spec, Path("out"), "--no-report", "--replications", replications, *flags)
    words = (row["x"].lstrip("'").split() for row in read(out / "final.csv"))
    return [[float(word) for word in x] for x in words]


def theirs(name: str, solver: str, replications: int) -> list[Solution]:
    """Empty if the solver crashes."""
    from simopt.experiment_base import ProblemSolver

    try:
        experiment = ProblemSolver(solver, name, create_pickle=False)
        experiment.run(replications)
    except Exception as error:
        print(f"{solver} crashed on {name}: {error!r}", file=sys.stderr)
        return []
    return [solutions[-1] for solutions in experiment.all_recommended_xs]


def judge(name: str, x: Solution) -> tuple[float, bool]:
    """The mean value, and whether no constraint is clearly broken."""
    problem, seeds = adapter.load(name), range(FRESH, FRESH + SCENARIOS[name])
    if not problem.n_stochastic_constraints:
        return statistics.fmean(adapter.observe(problem, x, seed) for seed in seeds), True
    rows = [adapter.observe_outputs(problem, x, seed).values() for seed in seeds]
    (value, _), *excesses = map(mean_and_error, zip(*rows, strict=True))
    return value, all(mean <= CLEAR * error for mean, error in excesses)


def assess(name: str, solver: str, solutions: Sequence[Solution]) -> Result:
    distinct = list({tuple(x) for x in solutions})
    with ProcessPoolExecutor() as pool:
        judged = dict(zip(distinct, pool.map(judge, [name] * len(distinct), distinct), strict=True))
    values, verdicts = zip(*(judged[tuple(x)] for x in solutions), strict=True)
    return Result(name, solver, len(solutions), sum(verdicts), *mean_and_error(values))


def load() -> list[Result]:
    def result(problem: str, solver: str, count: str, feasible: str, *numbers: str) -> Result:
        return Result(problem, solver, int(count), int(feasible), *map(float, numbers))

    return [result(*row.values()) for row in read(TABLE)] if TABLE.exists() else []


def renew(name: str, replications: int) -> None:
    """Runs the solvers on one problem, and replaces its rows of the table."""
    finals = {solver: theirs(name, solver, replications) for solver in solvers_for(name)}
    results = [assess(name, solver, found) for solver, found in finals.items() if found]
    results += [result for result in load() if result.problem != name]
    with TABLE.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in fields(Result))
        for result in sorted(results, key=astuple):
            writer.writerow(f"{v:.7g}" if isinstance(v, float) else v for v in astuple(result))


def compare(auto: Result) -> list[str]:
    """A row of the report. Being feasible in most replications comes before the value."""
    sign = -adapter.load(auto.problem).minmax[0]
    rivals = [result for result in load() if result.problem == auto.problem]
    best = min(rivals, key=lambda rival: (not rival.is_feasible, sign * rival.value))
    lead = sign * (best.value - auto.value)
    reach = max(CLEAR * math.hypot(auto.error, best.error), LEVEL * abs(best.value))
    if auto.is_feasible != best.is_feasible:
        lead = math.inf if auto.is_feasible else -math.inf
    is_behind = lead < -min(reach, BEHIND * abs(best.value))
    verdict = "ahead" if lead > reach else "behind" if is_behind else "level"
    return [
        auto.problem,
        "max" if sign < 0 else "min",
        auto.cell(),
        best.solver,
        best.cell(),
        verdict,
    ]


def customers_per_second() -> float:
    problem, began = adapter.load("MM1-1"), time.process_time()
    for seed in range(200):
        adapter.observe(problem, [5], seed)
    customers: int = problem.model.factors["warmup"] + problem.model.factors["people"]
    return 200 * customers / (time.process_time() - began)


def report(work: Path, names: Sequence[str], replications: int, solvers: bool) -> None:
    """With `solvers`, it runs those and not `auto`."""
    if unknown := set(names) - set(SCENARIOS):
        raise SystemExit(f"no problem {', '.join(unknown)}; there are {', '.join(SCENARIOS)}")
    # SimOpt writes into the working directory.
    with contextlib.chdir(work):
        if solvers:
            for name in names or SCENARIOS:
                renew(name, replications)
            return
        print(
            markdown(["Problem", "Sense", "`auto`", "Best solver", "Its value", "`auto` is"], []),
            end="",
        )
        for name in names or SCENARIOS:
            row = compare(assess(name, "auto", ours(name, replications)))
            print(f"| {' | '.join(row)} |", flush=True)
    print(f"\nsimoptlib's MM1 model simulates {customers_per_second():,.0f} customers per second.")

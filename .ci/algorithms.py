"""Runs the templates of algorithms, the peers on awkward problems, and the benchmark's figure.

Further peers, such as botorch, can be named as arguments.
"""

import contextlib
import json
import math
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmark.suite import HALVES, problems
from saexp import ROOT, call, program, read, run, summary

PEERS = [
    "optuna",
    "pybads",
    "pycma",
    "pycma-plain",
    "nevergrad",
    "skopt",
    "simopt:ASTRODF",
    *sys.argv[1:],
]
AWKWARD = """
[[problem]]
label = "mixed"
kind = "formula"
sense = "max"
variables = [
  { name = "how", type = "choice", values = ["a b", "c", "d"] },
  { name = "n", type = "integer", size = 3, min = [1, 4, -3], max = [9, 4, 3] },
  { name = "size", type = "integer", min = 1, max = 1000, scale = "log" },
  { name = "rate", min = 1e-4, max = 1, scale = "log", when = "how != 'c'" },
  { name = "lot", min = 0.1, max = 1, step = 0.2 },
  { name = "fixed", value = 3 },
]
constraints = ["n[1] + n[3] <= 6"]
objective = "sum(n) - abs(ln(size / 30)) + lot + normal(0, 0.1)"
truth = "sum(n) - abs(ln(size / 30)) + lot"

[[problem]]
label = "exact"
kind = "formula"
variables = [{ name = "x", min = -1, max = 9 }]
objective = "(x - 2)^2"

[[problem]]
label = "fragile"
kind = "python"
function = "fragile.py:f"
on_failure = "skip"
variables = [{ name = "x", size = 2, min = 0, max = 9 }]
"""
FRAGILE = """
import random
def f(x):
    if x[0] > 7: return "infeasible"
    if random.random() < 0.1: raise ValueError
    return sum((v - 3) ** 2 for v in x) + random.random()
"""
BOWL = """
[problem]
kind = "formula"
variables = [{ name = "x", size = 2, min = 0, max = 9 }]
objective = "sum((x - 3)^2) + normal(0, 1)"
"""
CONSTRAINED = """
[problem]
kind = "formula"
variables = [{ name = "x", min = 0, max = 10 }]
let = ["cost = x + normal(0, 0.1)", "service = x / 10 + normal(0, 0.001)"]
outputs = ["cost", "service"]
constraints = ["service >= 0.6"]
truth = "x"
baseline = 9
"""


def write_spec(top: str, peer: str, problem: str) -> Path:
    command = json.dumps([sys.executable, "peers.py", peer])
    spec = Path("s.toml")
    spec.write_text(f"{top}\n[algorithm]\nkind = 'command'\ncommand = {command}\n{problem}")
    return spec


def refuses(spec: Path, words: str) -> None:
    done = subprocess.run([program(), "run", spec, "--overwrite"], capture_output=True, text=True)
    assert done.returncode == 1 and words in done.stderr, done.stderr


def check_templates() -> None:
    for template, spec in [("algorithm", "my_search.toml"), ("peers", "peers.toml")]:
        call("init", template)
        found = summary(run(Path(spec), Path(template), "--threads=2"))
        # The best is 76.8, and a random start has a mean of 165.
        assert all(a["value_mean"] < 135 for a in found["problems"][0]["algorithms"]), found
    run(Path("my_search.toml"), Path("alone"), "--threads=1")
    assert Path("alone/final.csv").read_bytes() == Path("algorithm/final.csv").read_bytes()
    page = (ROOT / "docs" / "algorithms.md").read_text("utf-8")
    assert re.findall(r"```python\n(.*?)```", page, re.S)[0] == Path("my_search.py").read_text()


def check_awkward_problems() -> None:
    Path("fragile.py").write_text(FRAGILE)
    for peer in PEERS:
        budget = {"simopt:ASTRODF": 300, "skopt": 20, "botorch": 20}.get(peer, 60)
        top = f"budget = {budget}\nreplications = 1\nparallel = 2\nevaluation_samples = 20"
        spec = write_spec(top, peer, AWKWARD)
        rows = read(run(spec, Path("out"), "--no-report") / "final.csv")
        values = [float(row["value"]) for row in rows]
        print(f"{peer}: {values}", flush=True)
        # Each is better than the mean of a random feasible point.
        assert values[0] > 7.2 and values[1] < 12.3 and values[2] < 13.8, rows
        assert rows == read(run(spec, Path("out"), "--no-report", "--threads=1") / "final.csv")
    # For one noisy variable, Nevergrad turns to a package that it does not install itself.
    one_variable = BOWL.replace("size = 2", "size = 1")
    run(write_spec("budget = 60\nreplications = 1", "nevergrad", one_variable), Path("out"))


def check_recommendations_under_constraints() -> None:
    """pycma recommends a point that it never observed, which only a broken constraint replaces."""

    def answers(constraints: list[str]) -> list[str]:
        problem = f"{BOWL}constraints = {constraints}"
        spec = write_spec("budget = 80\nreplications = 4", "pycma", problem)
        return [row["x"] for row in read(run(spec, Path("out"), "--no-report") / "final.csv")]

    assert answers([]) == answers(["sum(x) <= 1000"])
    # The best points lie all around a hole, so their mean tends to fall into it.
    outside = [[float(word) for word in x.split()] for x in answers(["sum((x - 3)^2) >= 4"])]
    assert all(math.dist(x, [3, 3]) >= 2 for x in outside), outside


def check_constraints_on_outputs() -> None:
    top = "budget = 300\nreplications = 1"
    for peer in ["optuna", "simopt:RNDSRCH"]:
        [row] = read(run(write_spec(top, peer, CONSTRAINED), Path("out")) / "final.csv")
        assert 5.9 < float(row["x"]) < 9, (peer, row)
    for peer in ["pycma", "simopt:ASTRODF"]:
        refuses(write_spec(top, peer, CONSTRAINED), "is not given constraints on outputs")
    refuses(write_spec(top, "simopt:FCSA", CONSTRAINED), "needs the gradients")
    refuses(write_spec(top, "simopt:ASTRO", CONSTRAINED), "it has ADAM, ALOE")
    refuses(write_spec(top, "optuna", "[problem]\nkind = 'tsp'"), "permutations")
    spec = write_spec(top, "optuna", CONSTRAINED)
    spec.write_text(spec.read_text().replace('"peers.py"', '"-S", "peers.py"'))
    refuses(spec, "-m pip install 'optuna>=5'")


def check_optima() -> None:
    """Each `optimum` of the benchmark is what a long search without noise finds."""
    for half in HALVES:
        chosen = problems(half, "core")
        text = re.sub(r"(?m)^objective = .*\n", "", "".join(problem.text for problem in chosen))
        top = "budget = 50000\nreplications = 8\n"
        Path("s.toml").write_text(top + text.replace("truth =", "objective ="))
        rows = read(run(Path("s.toml"), Path("out"), "--no-report") / "final.csv")
        for problem in chosen:
            finals = [row for row in rows if row["problem"] == problem.label]
            assert min(map(problem.gap, finals)) < 1e-6, problem.label


def column(text: str, half: str, heading: str) -> list[str]:
    """From the first table of that half."""
    table = text[text.index(f"| The core set, {half}") :].split("\n\n")[0]
    rows = [[cell.strip() for cell in line.split("|")] for line in table.splitlines()]
    return [row[rows[0].index(heading)] for row in rows]


def check_published_figures() -> None:
    """The other budgets take minutes, and the pins notice any change to what `auto` asks for."""
    page = (ROOT / "docs" / "benchmark.md").read_text("utf-8")
    for half in HALVES:
        script = [ROOT / "scripts" / "run-benchmark", half, "--set=core", "--budget=200"]
        printed = subprocess.run(script, check=True, capture_output=True, text=True).stdout
        assert column(printed, half, "Budget 200") == column(page, half, "Budget 200"), printed


with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    check_templates()
    check_awkward_problems()
    check_recommendations_under_constraints()
    check_constraints_on_outputs()
    check_optima()
    check_published_figures()

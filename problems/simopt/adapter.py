"""Serves a problem of the simoptlib package (1.2) to sa-exp over the jsonl protocol.

    python3 adapter.py SAN-1           answers requests on stdin
    python3 adapter.py SAN-1 --spec    prints a spec for it, to edit

Variables are taken in the order in which the spec declares them.
"""

import importlib.util
import json
import math
import os
import sys
from collections.abc import Sequence
from typing import Any

if importlib.util.find_spec("mrg32k3a_core"):
    os.environ.setdefault("MRG32K3A_BACKEND", "rust")

try:
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.base import Solution
    from simopt.directory import problem_directory
except ImportError as error:
    sys.exit(f"{error}; install it with: {sys.executable} -m pip install simoptlib==1.2.4")


def load(name: str) -> Any:
    if name not in problem_directory:
        sys.exit(f"simoptlib has no problem {name}; it has {', '.join(sorted(problem_directory))}")
    return problem_directory[name]()


def is_feasible(problem: Any, x: Sequence[float]) -> bool:
    """SimOpt's own check can pass over bounds and integrality, and can refuse its own start."""
    if tuple(x) == tuple(problem.factors["initial_solution"]):
        return True
    bounds = zip(problem.lower_bounds, x, problem.upper_bounds, strict=True)
    whole = problem.variable_type.name != "DISCRETE" or all(value == int(value) for value in x)
    return (
        whole
        and all(low <= value <= high for low, value, high in bounds)
        and bool(problem.check_deterministic_constraints(tuple(x)))
    )


def observe(problem: Any, x: Sequence[float], seed: int) -> float:
    """Each seed has its own stream, and each source of randomness a substream of it."""
    if problem.variable_type.name == "DISCRETE":
        x = [int(value) for value in x]
    solution = Solution(tuple(x), problem)
    streams = [MRG32k3a(s_ss_sss_index=[seed, i, 0]) for i in range(problem.model.n_rngs)]
    solution.attach_rngs(streams, copy=False)
    problem.simulate(solution, 1)
    return float(solution.objectives[0][0])


def answer(problem: Any, request: dict[str, Any]) -> dict[str, Any]:
    x = list(request["x"].values())
    if len(x) != problem.dim:
        return {"error": f"{problem.name} has {problem.dim} variables, and the spec {len(x)}"}
    if not is_feasible(problem, x):
        return {"infeasible": True}
    return {"values": [observe(problem, x, seed) for seed in request["seeds"]]}


def spec(name: str, problem: Any) -> str:
    start = list(problem.factors["initial_solution"])
    kind = "integer" if problem.variable_type.name == "DISCRETE" else "real"
    variables = []
    for i, value in enumerate(start):
        low, high, reach = problem.lower_bounds[i], problem.upper_bounds[i], 5 * abs(value) + 5
        note = "" if math.isfinite(high - low) else "  # unbounded in SimOpt: check this range"
        low = low if math.isfinite(low) else value - reach
        high = high if math.isfinite(high) else value + reach
        variables.append(
            f'  {{ name = "x{i + 1}", type = "{kind}", min = {low}, max = {high} }},{note}\n'
        )
    command = json.dumps(["python3", os.path.abspath(__file__), name], ensure_ascii=False)
    return (
        f'budget = {problem.factors["budget"]}\n\n[problem]\nlabel = "{name}"\nkind = "command"\n'
        f'command = {command}\nprotocol = "jsonl"\n'
        f'sense = "{"max" if problem.minmax[0] > 0 else "min"}"\n'
        f'variables = [\n{"".join(variables)}]\n\n[algorithm]\nkind = "auto"\nstart = {start}'
    )


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--spec"], ["--objective-only"]):
        sys.exit(__doc__)
    problem = load(sys.argv[1])
    if sys.argv[2:] == ["--spec"]:
        print(spec(sys.argv[1], problem))
        return
    if problem.n_stochastic_constraints and not sys.argv[2:]:
        sys.exit(
            f"{sys.argv[1]} has stochastic constraints, which sa-exp cannot enforce; "
            "add --objective-only to the command to optimize without them"
        )
    for line in sys.stdin:
        print(json.dumps(answer(problem, json.loads(line))), flush=True)


if __name__ == "__main__":
    main()

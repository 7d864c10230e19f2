"""Serves a problem of the simoptlib package (1.2) to sa-exp over the jsonl protocol.

    python3 adapter.py SAN-1           answers requests on stdin
    python3 adapter.py SAN-1 --spec    prints a spec for it, to edit

Variables are taken in the order in which the spec declares them. A problem with stochastic
constraints gives the outputs `value`, `excess1`, `excess2` and so on, whose means must not be
above 0. With --objective-only it gives the value alone.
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
    try:
        return problem_directory[name]()
    except FileNotFoundError as error:
        sys.exit(f"{name} needs a data file that simoptlib does not ship: {error.filename}")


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


def simulate(problem: Any, x: Sequence[float], seed: int) -> Any:
    """Each seed has its own stream, and each source of randomness a substream of it."""
    if problem.variable_type.name == "DISCRETE":
        x = [int(value) for value in x]
    solution = Solution(tuple(x), problem)
    streams = [MRG32k3a(s_ss_sss_index=[seed, i, 0]) for i in range(problem.model.n_rngs)]
    solution.attach_rngs(streams, copy=False)
    problem.simulate(solution, 1)
    return solution


def observe(problem: Any, x: Sequence[float], seed: int) -> float:
    return float(simulate(problem, x, seed).objectives[0][0])


def observe_outputs(problem: Any, x: Sequence[float], seed: int) -> dict[str, float]:
    solution = simulate(problem, x, seed)
    values = [solution.objectives[0][0], *solution.stoch_constraints[0]]
    return dict(zip(output_names(problem), map(float, values), strict=True))


def output_names(problem: Any) -> list[str]:
    return ["value", *(f"excess{i + 1}" for i in range(problem.n_stochastic_constraints))]


def answer(problem: Any, request: dict[str, Any], with_outputs: bool) -> dict[str, Any]:
    x = [
        v
        for value in request["x"].values()
        for v in (value if isinstance(value, list) else [value])
    ]
    if len(x) != problem.dim:
        return {"error": f"{problem.name} has {problem.dim} variables, and the spec {len(x)}"}
    if not is_feasible(problem, x):
        return {"infeasible": True}
    each = observe_outputs if with_outputs else observe
    return {"values": [each(problem, x, seed) for seed in request["seeds"]]}


def constraints(name: str, problem: Any) -> list[str]:
    """SimOpt states its rules only as code, so they are written out here."""
    names, factors = [f"x{i + 1}" for i in range(problem.dim)], problem.factors
    model = problem.model.factors

    def weighted(weights: Sequence[float]) -> str:
        return " + ".join(f"{weight} * {x}" for weight, x in zip(weights, names, strict=True))

    excesses = output_names(problem)[1:]
    match name:
        case "AMUSEMENTPARK-1":
            return [f"{' + '.join(names)} == {model['park_capacity']}"]
        case "NETWORK-1":
            return [f"{' + '.join(names)} == 1"]
        case "FACSIZE-2":
            return [
                f"{weighted(factors['installation_costs'])} <= {factors['installation_budget']}"
            ]
        case "TABLEALLOCATION-1":
            return [f"{weighted(model['table_cap'])} <= {model['capacity']}"]
        case "RMITD-1":
            return [" >= ".join(names)]
        # In these an excess is above 0 exactly in a bad scenario, so a chance says the same.
        case "CONTAM-1" | "CONTAM-2":
            chances = zip(excesses, factors["error_prob"], strict=True)
            return [f"prob({excess} > 0) <= {chance}" for excess, chance in chances]
        case "FACSIZE-1":
            return [f"prob(excess1 > 0) <= {factors['epsilon']}"]
    return [f"{excess} <= 0" for excess in excesses]


def spec(name: str, problem: Any) -> str:
    start = list(problem.factors["initial_solution"])
    kind = "integer" if problem.variable_type.name == "DISCRETE" else "real"
    variables = []
    for i, value in enumerate(start):
        low, high, reach = problem.lower_bounds[i], problem.upper_bounds[i], 5 * abs(value) + 5
        note = "" if math.isfinite(high - low) else "  # unbounded in SimOpt: check this range"
        low = low if math.isfinite(low) else value - reach
        # These two refuse the lower bound that they state, and near it CHESS-1 matches no players.
        low += {"CHESS-1": 1, "DYNAMNEWS-1": 1e-6}.get(name, 0)
        high = high if math.isfinite(high) else value + reach
        variables.append(
            f'  {{ name = "x{i + 1}", type = "{kind}", min = {low}, max = {high} }},{note}\n'
        )
    command = json.dumps(["python3", os.path.abspath(__file__), name], ensure_ascii=False)
    rules = constraints(name, problem)
    outputs = f"outputs = {json.dumps(output_names(problem))}\n" * bool(
        problem.n_stochastic_constraints
    )
    outputs += f"constraints = {json.dumps(rules)}\n" * bool(rules)
    return (
        f'budget = {problem.factors["budget"]}\n\n[problem]\nlabel = "{name}"\nkind = "command"\n'
        f'command = {command}\nprotocol = "jsonl"\n'
        f'sense = "{"max" if problem.minmax[0] > 0 else "min"}"\n'
        f"variables = [\n{''.join(variables)}]\n{outputs}\n"
        f'[algorithm]\nkind = "auto"\nstart = {start}'
    )


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--spec"], ["--objective-only"]):
        sys.exit(__doc__)
    problem = load(sys.argv[1])
    if sys.argv[2:] == ["--spec"]:
        print(spec(sys.argv[1], problem))
        return
    with_outputs = bool(problem.n_stochastic_constraints) and not sys.argv[2:]
    for line in sys.stdin:
        print(json.dumps(answer(problem, json.loads(line), with_outputs)), flush=True)


if __name__ == "__main__":
    main()

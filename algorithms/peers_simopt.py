"""SimOpt's solvers, for peers.py."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from peers_problem import Point, Problem

# DASSO, at its defaults, holds a matrix over every point of the space.
MOST_DISCRETE_POINTS = 100_000


class SimoptProblem:
    """As much of a SimOpt problem as its solvers use. It has no gradients."""

    gradient_available = False
    minmax = (-1,)
    model = SimpleNamespace(n_rngs=0)

    def __init__(self, problem: Problem, solver: Any) -> None:
        self.problem = problem
        self.solver = solver
        self.dim = len(problem.axes)
        self.n_stochastic_constraints = len(problem.output_constraints)
        self.factors = {"budget": problem.budget, "initial_solution": tuple(problem.start)}
        self.lower_bounds = tuple(problem.lows)
        self.upper_bounds = tuple(problem.highs)
        if solver.variable_type.name == "DISCRETE":
            if not all(axis.count for axis in problem.axes):
                sys.exit(f"{solver.name} needs discrete variables on a linear scale")
            if math.prod(axis.count or 0 for axis in problem.axes) > MOST_DISCRETE_POINTS:
                sys.exit(f"{solver.name} is given at most {MOST_DISCRETE_POINTS:,} points")
            self.lower_bounds = (0,) * self.dim
            self.upper_bounds = tuple((axis.count or 0) - 1 for axis in problem.axes)

    def vector_to_factor_dict(self, x: Point) -> dict[str, Point]:
        return {"x": x}

    def get_random_solution(self, rng: Any) -> Point:
        return tuple(
            rng.randrange(axis.count) if axis.count else rng.uniform(*axis.ends)
            for axis in self.problem.axes
        )

    def recommend(self) -> None:
        if self.solver.recommended_solns:
            self.problem.recommend(self.solver.recommended_solns[-1].x)

    def simulate(self, solution: Any, num_macroreps: int = 1) -> None:
        from simopt.base import Objective, RepResult, StochasticConstraint

        self.recommend()
        if num_macroreps < 1:
            return
        # SimOpt's common random numbers give every solution's n-th observation the same scenario.
        keys = {"scenario": solution.n_reps} if self.problem.opening["crn"] else {}
        for seen in self.problem.observe([solution.x], samples=int(num_macroreps), **keys)[0]:
            excesses = [StochasticConstraint(excess) for excess in seen.excesses]
            solution.add_replicate_result(RepResult([Objective(seen.loss)], excesses or None))

    def simulate_up_to(self, solutions: Sequence[Any], n_reps: int) -> None:
        for solution in solutions:
            self.simulate(solution, n_reps - solution.n_reps)


def run_simopt(problem: Problem, name: str) -> None:
    """The answer is the solver's last recommended solution."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.directory import solver_directory

    if name not in solver_directory:
        sys.exit(f"SimOpt has no solver `{name}`; it has {', '.join(sorted(solver_directory))}")
    if name == "FCSA":
        sys.exit("FCSA needs the gradients of constraints, which no problem here has; use RNDSRCH")
    solver = solver_directory[name](fixed_factors={"crn_across_solns": problem.opening["crn"]})
    if solver.constraint_type.name != "STOCHASTIC":
        problem.refuse_output_constraints(name)
    solver.attach_rngs([MRG32k3a(s_ss_sss_index=[problem.seed, i, 0]) for i in range(3)])
    for solution in solver.run(SimoptProblem(problem, solver))["solution"].tail(1):
        problem.recommend(solution)

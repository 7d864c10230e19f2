"""Plays the person between a problem and ask and tell, as an algorithm of the kind `command`.

    study_driver.py sa-exp|optuna|optuna-gp EARLIER BATCH

The first EARLIER observations are at uniform points, the same for everyone, and are told as
earlier data. The rest of the budget is asked for in batches.
"""

import csv
import io
import json
import random
import sys
import tempfile
from pathlib import Path
from typing import Any

sys.path[:0] = [str(Path(__file__).parents[1]), str(Path(__file__).parents[2] / "algorithms")]

from peers_problem import Axis, Point, Problem  # noqa: E402
from saexp import call, summary  # noqa: E402


def uniform_points(problem: Problem, count: int) -> list[Point]:
    def draw(axis: Axis, rng: random.Random) -> float:
        return rng.uniform(*axis.ends) if axis.count is None else rng.randrange(axis.count)

    rng = random.Random(problem.seed)
    return [[draw(axis, rng) for axis in problem.axes] for _ in range(count)]


def heading(axis: Axis) -> str:
    name = axis.variable["name"]
    return str(name if axis.element is None else f"{name}[{axis.element + 1}]")


def spec_of(problem: Problem, budget: int | None) -> str:
    def table(variable: dict[str, Any]) -> str:
        return "{" + ", ".join(f"{key} = {json.dumps(own)}" for key, own in variable.items()) + "}"

    variables = ", ".join(map(table, problem.opening["variables"]))
    top = f"seed = {problem.seed}\n" + (f"budget = {budget}\n" if budget else "")
    return f"{top}[problem]\nkind = 'manual'\nvariables = [{variables}]\n"


def drive_study(problem: Problem, earlier: list[Point], batch: int, folder: Path) -> None:
    """Without earlier data it has a budget, of which the part that searches is the problem's."""
    spec, told = folder / "study.toml", folder / "told.csv"
    spec.write_text(spec_of(problem, None if earlier else problem.budget * 5 // 4), "utf-8")
    flags = ["--out", folder / "out", "--no-report", "--quiet"]

    def tell(rows: list[dict[str, Any]], points: list[Point]) -> None:
        with told.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({**rows[0], "value": 0}))
            writer.writeheader()
            losses = problem.losses(points)
            writer.writerows({**row, "value": loss} for row, loss in zip(rows, losses, strict=True))
        call("tell", spec, told, *flags)

    def position(axis: Axis, text: str) -> float:
        if axis.is_choice:
            return [str(value) for value in axis.variable["values"]].index(text)
        return axis.position(float(text))

    if earlier:
        axes = list(enumerate(problem.axes))
        tell([{heading(axis): axis.value(x[at]) for at, axis in axes} for x in earlier], earlier)
    while problem.remaining:
        text = call("ask", spec, "-n", min(batch, problem.remaining), *flags)
        rows = list(csv.DictReader(io.StringIO(text)))
        tell(rows, [[position(axis, row[heading(axis)]) for axis in problem.axes] for row in rows])
    problem.send(recommend=summary(folder / "out")["problems"][0]["best"]["x"])


def drive_optuna(problem: Problem, earlier: list[Point], batch: int, has_model: bool) -> None:
    """Its default sampler, or its Gaussian process. The answer is its best trial."""
    import optuna
    from optuna import distributions

    def distribution(axis: Axis) -> distributions.BaseDistribution:
        if axis.count is None:
            return distributions.FloatDistribution(*axis.ends)
        if axis.is_choice:
            return distributions.CategoricalDistribution(range(axis.count))
        return distributions.IntDistribution(0, axis.count - 1)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = optuna.samplers.GPSampler if has_model else optuna.samplers.TPESampler
    study = optuna.create_study(sampler=sampler(seed=problem.seed))
    space = {heading(axis): distribution(axis) for axis in problem.axes}
    for x, loss in zip(earlier, problem.losses(earlier), strict=True):
        params = dict(zip(space, x, strict=True))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=space, value=loss))
    while problem.remaining:
        trials = [study.ask(space) for _ in range(min(batch, problem.remaining))]
        losses = problem.losses([[trial.params[name] for name in space] for trial in trials])
        for trial, loss in zip(trials, losses, strict=True):
            study.tell(trial, loss)
    problem.recommend([study.best_params[name] for name in space])


def main() -> None:
    who, count, batch = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    problem = Problem(sys.stdin, sys.stdout)
    problem.recommend(problem.start)
    earlier = uniform_points(problem, count)
    if who == "sa-exp":
        with tempfile.TemporaryDirectory() as folder:
            drive_study(problem, earlier, batch, Path(folder))
    else:
        drive_optuna(problem, earlier, batch, has_model=who == "optuna-gp")


if __name__ == "__main__":
    main()

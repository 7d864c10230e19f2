"""Measures `auto` on instances of TSPLIB, by how far its tours are over the optimum."""

from dataclasses import dataclass
from pathlib import Path

from saexp import markdown, run, summary


@dataclass(frozen=True)
class Instance:
    file: str
    cities: int
    optimum: int


@dataclass(frozen=True)
class Excess:
    """The mean excess over the optimum, as a share of it, and the half-width of its interval."""

    mean: float
    margin: float


PR1002 = Instance("pr1002.tsp", 1002, 259_045)
INSTANCES = (
    Instance("ftv33.atsp", 34, 1286),
    Instance("berlin52.tsp", 52, 7542),
    Instance("kroA100.tsp", 100, 21_282),
    Instance("si175.tsp", 175, 21_407),
    Instance("dsj1000.tsp", 1000, 18_660_188),
    PR1002,
)
OBSERVATIONS_PER_CITY = (100, 2000, 20_000)
# The standard deviation of each arc's noise, over the mean arc of the shortest tour.
NOISE = 0.5


def measure(
    work: Path, folder: Path, instance: Instance, budget: int, noise: float, replications: int
) -> Excess:
    spec = work / "tour.toml"
    sd = noise * instance.optimum / instance.cities
    spec.write_text(
        f"seed = 1\nreplications = {replications}\nbudget = {budget}\ncheckpoints = [{budget}]\n"
        f"[problem]\nkind = 'tsp'\ncosts = '''{(folder / instance.file).resolve()}'''\n"
        f"noise = {{ normal = {sd} }}\n",
        encoding="utf-8",
    )
    result = summary(run(spec, work / "out", "--no-report"))["problems"][0]["algorithms"][0]
    mean, high = (result[key] / instance.optimum - 1 for key in ("value_mean", "value_high"))
    return Excess(mean, high - mean)


def report(work: Path, folder: Path, quick: bool) -> None:
    budgets = OBSERVATIONS_PER_CITY[:1] if quick else OBSERVATIONS_PER_CITY
    columns = [(each, 0.0) for each in budgets] + [(each, NOISE) for each in budgets[-2:]]
    rows = []
    for instance in INSTANCES:
        found = (
            measure(work, folder, instance, each * instance.cities, noise, 2 if quick else 10)
            for each, noise in columns
        )
        cells = (f"{100 * excess.mean:.1f} ± {100 * excess.margin:.1f}" for excess in found)
        rows.append([Path(instance.file).stem, *cells])
    header = (f"{each:,}" + (", noisy" if noise else "") for each, noise in columns)
    print(markdown(["Instance", *header], rows), end="")

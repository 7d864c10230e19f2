"""The benchmark's plans: the least cost at which noisy outputs keep within their limits.

Each plan's function is a simulator. Unless it says otherwise, its noise depends on the seed and on
the point, so that common random numbers cancel none of it.
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Point = Sequence[float]


@dataclass(frozen=True)
class Plan:
    half: str
    budget: int
    # The keys of its one variable, `x`.
    variable: str
    # The exact cost, and then the exact mean of each limited output.
    means: Callable[[Point], list[float]]
    # Draws what is observed of those.
    noise: Callable[[list[float], random.Random], list[float]]
    limits: list[float]
    optimum: float
    shares_noise: bool = False

    def observe(self, x: Point, seed: int) -> dict[str, float]:
        draws = random.Random(seed if self.shares_noise else f"{seed} {x}")
        return {f"y{at}": y for at, y in enumerate(self.noise(self.means(x), draws))}

    def is_feasible(self, x: Point) -> bool:
        return all(y <= limit for y, limit in zip(self.means(x)[1:], self.limits, strict=True))


def exponential(means: list[float], draws: random.Random) -> list[float]:
    return [means[0], *(mean * draws.expovariate(1) for mean in means[1:])]


def lognormal(sd: float, first: int = 1) -> Callable[[list[float], random.Random], list[float]]:
    """It keeps each mean, and leaves those before the `first` exact."""
    return lambda means, draws: [
        mean * (draws.lognormvariate(-sd * sd / 2, sd) if at >= first else 1)
        for at, mean in enumerate(means)
    ]


def two_services(x: Point) -> list[float]:
    a, b, c, d = x
    return [a + 2 * b + 3 * c + d, 1 / a + 2 / b + 1 / c, 2 / c + 3 / d]


def stock(x: Point) -> list[float]:
    """A holding cost, and the units short of exponential demands."""
    items = [(level, 1 + i % 4, 4 + 3 * (i % 7)) for i, level in enumerate(x)]
    return [
        sum(price * level for level, price, _ in items),
        sum(demand * math.exp(-level / demand) for level, _, demand in items),
    ]


def stations(x: Point) -> list[float]:
    """Rates of service in a line, and the time through it, which soars as a rate nears its load."""
    return [
        sum((1 + i % 3) * rate for i, rate in enumerate(x)),
        sum((1 + i % 5) / (rate - 1) for i, rate in enumerate(x)),
    ]


def tolerances(x: Point) -> list[float]:
    """Tight tolerances cost more, and their squares add up."""
    return [sum((1 + i) / width for i, width in enumerate(x)), sum(width**2 for width in x)]


def shifts(x: Point) -> list[float]:
    """Wages, and the calls that are lost as the staff of a shift falls short of its load."""
    loads = [8 + 6 * math.sin(i / 3) for i in range(len(x))]
    return [
        sum((3 if i < 6 else 2) * staff for i, staff in enumerate(x)),
        sum(2 * math.log1p(math.exp((load - n) / 2)) for n, load in zip(x, loads, strict=True)),
    ]


def regions(x: Point) -> list[float]:
    """Capacities in three regions, each with a limit on its own delay."""
    delays = [(2 + i % 7) / capacity for i, capacity in enumerate(x)]
    return [sum((1 + i % 4) * v for i, v in enumerate(x)), *(sum(delays[k::3]) for k in range(3))]


# An optimum of reals follows from the Lagrange conditions, and one of integers is the best by
# dynamic programming over the cost.
WHOLE = "type = 'integer', min = 0"
PLANS = {
    "two-services-4": Plan(
        "development", 1000, "min = 0.5, max = 15", two_services, exponential, [1.2, 1], 27.3053
    ),
    "stock-12": Plan("development", 2000, f"{WHOLE}, max = 100", stock, lognormal(0.5), [15], 789),
    "stations-20": Plan(
        "development", 3000, "min = 1.1, max = 30", stations, lognormal(0.3), [15], 179.562, True
    ),
    "stock-40": Plan("development", 6000, f"{WHOLE}, max = 100", stock, lognormal(0.3), [50], 2823),
    "tolerances-8": Plan(
        "held-out", 1500, "min = 0.05, max = 3", tolerances, lognormal(0.2, first=0), [4], 48.3667
    ),
    "shifts-18": Plan("held-out", 3000, f"{WHOLE}, max = 40", shifts, lognormal(0.4), [10], 457),
    "regions-30": Plan(
        "held-out", 6000, "min = 0.5, max = 25", regions, lognormal(0.3), [8, 10, 12], 330.444
    ),
}


def simulate(plan: str, x: Point, seed: int) -> dict[str, float]:
    return PLANS[plan].observe(x, seed)

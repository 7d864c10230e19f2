"""An outbreak in a town, day by day: each person is susceptible, infectious or recovered."""

from __future__ import annotations

import math
import random

PEOPLE = 5000
WEEKS = 14
DAYS_ILL = 5


def binomial(trials: int, chance: float) -> int:
    """How many trials succeed. It skips from one success to the next."""
    successes, trial = -1, 0
    while trial <= trials and chance > 0:
        successes += 1
        trial += 1 + int(math.log(1 - random.random()) / math.log1p(-chance))
    return max(successes, 0)


def simulate(contacts: float, first_cases: int) -> dict[str, list[int]]:
    """An infectious person has `contacts` a day that would pass the illness on."""
    susceptible, infectious = PEOPLE - first_cases, first_cases
    cases = [0] * WEEKS
    for day in range(7 * WEEKS):
        infected = binomial(susceptible, -math.expm1(-contacts * infectious / PEOPLE))
        susceptible -= infected
        infectious += infected - binomial(infectious, 1 / DAYS_ILL)
        cases[day // 7] += infected
    return {"cases": cases}

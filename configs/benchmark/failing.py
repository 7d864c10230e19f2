"""The benchmark's problems whose calls can fail, which those of a formula cannot."""

import random
from collections.abc import Callable, Sequence


def bowl(x: Sequence[float]) -> float:
    return sum((value - 6) ** 2 for value in x)


def trough(x: Sequence[float]) -> float:
    return (x[0] - 4) ** 2 + 3 * (x[1] - x[0] - 3) ** 2 + abs(x[2] - 2) + 0.2 * (x[3] - 8) ** 2


def beyond_an_edge(x: Sequence[float]) -> float:
    if x[0] * x[1] > 40 or random.random() < 0.05:
        raise RuntimeError("diverged")
    return random.gauss(bowl(x), 0.5)


def more_and_more(x: Sequence[float]) -> float:
    if random.random() < (x[1] / 12) ** 4:
        raise RuntimeError("diverged")
    return random.gauss(trough(x), 0.5)


# Each function's mean, where it works.
EXACT: dict[str, Callable[[Sequence[float]], float]] = {
    "beyond_an_edge": bowl,
    "more_and_more": trough,
}

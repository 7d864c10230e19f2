"""Stands in for the laboratory of lab.toml: fills in the results of a table that `ask` wrote.

python3 lab_bench.py study/asked.csv
"""

import csv
import math
import random
import sys


def react(temperature: float, time: float, catalyst: float, solvent: str) -> tuple[float, float]:
    """The mean yield and impurity, in percent."""
    rate = 0.02 * catalyst**0.6 * math.exp((temperature - 70) / 28)
    converted = 1 - math.exp(
        -rate * {"ethanol": 1.0, "toluene": 1.25, "water": 0.5}[solvent] * time
    )
    spoilt = 0.012 * math.exp((temperature - 70) / 17) * (time / 40) * (0.5 + catalyst**2 / 5)
    return 96 * converted * math.exp(-2 * spoilt), 100 * (1 - math.exp(-spoilt))


def fill_in(path: str) -> None:
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        noise = random.Random(row["seed"] + row["call"])
        numbers = [float(row[name]) for name in ("temperature", "time", "catalyst")]
        product, impurity = react(numbers[0], numbers[1], numbers[2], row["solvent"])
        row["yield"] = f"{product + noise.gauss(0, 1):.1f}"
        row["impurity"] = f"{impurity * noise.lognormvariate(0, 0.05):.2f}"
    if rows:
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    fill_in(sys.argv[1])

"""Measures how often `select` is right on normal noise, and with how many observations."""

import math
import statistics
from pathlib import Path

from saexp import markdown, read, run

CONFIDENCE = 0.95
NORMAL = statistics.NormalDist()
# The replications for each number of designs.
SELECTIONS = {2: 20_000, 5: 20_000, 12: 10_000, 100: 4_000, 500: 2_000, 10_000: 100}

# The best design is the last, and the noisiest. The indifference is 1.
SELECT = """
checkpoints = [1]
[problem]
kind = "formula"
variables = [{{ name = "n", type = "integer", min = 1, max = {count} }}]
let = ["mean = {mean}"]
objective = "mean + (2 + 4 * (n - 1) / ({count} - 1)) * normal(0, 1)"
truth = "mean"
[algorithm]
kind = "select"
indifference = 1
crn = false
"""


def equal_allocation(count: int) -> int:
    """The fewest observations with the same guarantee, if all variances were known beforehand."""
    *rivals, best = (2 + 4 * at / (count - 1) for at in range(count))
    nodes = [at / 10 for at in range(-60, 61)]

    def chance(each: int) -> float:
        def wins(z: float) -> float:
            return math.prod(NORMAL.cdf((math.sqrt(each) - best * z) / sd) for sd in rivals)

        return sum(wins(z) * NORMAL.pdf(z) / 10 for z in nodes)

    too_few, enough = 0, 1024
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if chance(middle) >= CONFIDENCE else (middle, enough)
    return count * enough


def selection_row(work: Path, count: int, replications: int) -> list[str]:
    cells = [f"{count:,}"]
    for mean in (f"if(n == {count}, 0, 1)", f"if(n == {count}, 0, 1 + 9 * n / {count})"):
        (work / "select.toml").write_text(SELECT.format(count=count, mean=mean))
        out = run(work / "select.toml", work / "out", "--no-report", "--replications", replications)
        ends = read(out / "final.csv")
        right = statistics.fmean(float(end["value"]) == 0 for end in ends)
        spent = statistics.fmean(int(end["observations"]) for end in ends)
        cells += [f"{right:.1%}", f"{spent:,.0f}"]
    return [*cells, f"{equal_allocation(count):,}"]


def report(work: Path, quick: bool) -> None:
    sizes = {5: 200, 500: 4} if quick else SELECTIONS
    header = ["Designs", "Hardest: right", "Observations", "Spread: right", "Observations"]
    rows = [selection_row(work, count, replications) for count, replications in sizes.items()]
    print(markdown([*header, "Equal allocation"], rows), end="")

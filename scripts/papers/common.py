"""The output folder, figure style and statistics that the reproductions share."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from saexp import Row, read

HERE = Path(__file__).resolve().parent
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#b8569a", "#3d3d3d"]
DASHES = ["-", "--", ":", "-.", (0, (8, 2))]
matplotlib.rcParams.update(
    {
        "svg.fonttype": "none",
        "svg.hashsalt": "sa-exp",
        "font.size": 9,
        "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    }
)


class Output:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def rows(self, run: str, table: str = "convergence") -> list[Row]:
        return read(self.folder / "runs" / run / f"{table}.csv")

    def page(self, name: str, *parts: str) -> None:
        (self.folder / name).write_text("\n".join(parts), encoding="utf-8")

    def data(self, name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
        with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(header.split())
            writer.writerows([f"{v:.7g}" if isinstance(v, float) else v for v in r] for r in rows)

    def figure(self, name: str, figure: Figure, caption: str) -> str:
        """Saves a figure, and returns the Markdown that shows it."""
        figure.savefig(self.folder / f"{name}.svg", metadata={"Date": None, "Creator": None})
        return f"{caption}\n\n![{name}]({name}.svg)\n"


def panels(rows: int, columns: int, height: float = 3.0) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4.2 * columns + 0.8, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def grouped(rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["algorithm"], []).append(row)
    return groups


def swept(label: str) -> str:
    """The 10 of "FVS (samples=10)"."""
    return label.rpartition("=")[2].rstrip(")")


def column(rows: Iterable[Row], name: str) -> list[float]:
    return [float(row[name]) for row in rows]


def band(axes: Any, rows: list[Row], x: str, name: str, middle: str, label: str) -> None:
    """A line with its 95% band."""
    (line,) = axes.plot(column(rows, x), column(rows, f"{name}_{middle}"), label=label)
    low, high = column(rows, f"{name}_low"), column(rows, f"{name}_high")
    axes.fill_between(column(rows, x), low, high, color=line.get_color(), alpha=0.15, lw=0)


def rate(row: Row, digits: int = 1) -> str:
    middle, low, high = (100 * float(row[f"success_{end}"]) for end in ("rate", "low", "high"))
    return f"{middle:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def fisher(successes: int, trials: int, row: Row) -> float:
    """The two-sided p-value of Fisher's exact test, for a published count against ours."""
    ours, total = int(row["replications"]), successes + int(row["successes"])
    ways = [
        math.comb(trials, k) * math.comb(ours, total - k) for k in range(min(trials, total) + 1)
    ]
    return sum(count for count in ways if count <= ways[successes]) / sum(ways)


def verdict(holds: bool) -> str:
    return "agrees" if holds else "**differs**"

"""Homem-de-Mello (2003): Table I, against observations spent."""

from papers.common import HERE, Output, band, fisher, grouped, panels, rate, swept, verdict
from saexp import Row, markdown, read


def findings(runs: dict[str, list[Row]], published: Row) -> str:
    """The published cells cannot be matched, but what the paper concludes from them can."""
    last = {name: rows[-1] for name, rows in runs.items()}
    early = {
        name: next(r for r in rows if r["checkpoint"] == "50000") for name, rows in runs.items()
    }
    checks = []
    for name in ("AVS 10", "AVS 50", "FVS 100", "FFS 100"):
        holds = float(last[name]["success_low"]) > 0.8
        checks.append([f"{name} gets there", "ends above 80%", rate(last[name]), verdict(holds)])
    holds = float(last["FVS 10"]["success_high"]) < 0.8
    checks.append(
        ["FVS 10 keeps losing it", "ends under 80%", rate(last["FVS 10"]), verdict(holds)]
    )
    stuck = last["FFS 10"]
    holds = (
        float(stuck["success_high"]) < 0.8 and fisher(int(published["FFS 10"]), 20, stuck) >= 0.05
    )
    test = f"ends under 80%, and fits the published {published['FFS 10']} of 20"
    checks.append(["FFS 10 can stick at a wrong tour", test, rate(stuck), verdict(holds)])
    for name in ("FVS 500", "FFS 500"):
        holds = float(early[name]["success_high"]) < float(early["AVS 10"]["success_low"])
        figures = f"{rate(early[name])} against {rate(early['AVS 10'])}"
        checks.append([f"{name} is slow", "behind AVS 10 at 50,000", figures, verdict(holds)])
    return markdown(["Finding", "Test", "Success rate (%)", "Verdict"], checks)


def reproduce(out: Output) -> str:
    groups = grouped(out.rows("h03-table1"))
    runs = {f"{label[:3]} {swept(label)}": rows for label, rows in groups.items()}
    published = read(HERE / "published-h03.csv")

    def cell(name: str, row: Row) -> str:
        return rate(row) + (f" ({float(row['sample_size']):.0f})" if "AVS" in name else "")

    lines = [
        [rows[0]["checkpoint"], *map(cell, runs, rows)] for rows in zip(*runs.values(), strict=True)
    ]
    out.page(
        "h03-table1.md",
        "# Homem-de-Mello, Table I\n",
        "The paper counts CPU time on one unpublished sequence of tours, so no cell of one table"
        " has a match in the other. Mean sample sizes are in parentheses.\n",
        f"Ours: the success rate (%) of {runs['AVS 10'][0]['replications']} replications.\n",
        markdown(["Observations", *runs], lines),
        "Published: successes of 20 runs.\n",
        markdown(list(published[0]), [list(row.values()) for row in published]),
    )
    figure, axes = panels(1, 2)
    for name, rows in runs.items():
        band(axes[1 if name.startswith("FFS") else 0], rows, "checkpoint", "success", "rate", name)
    for each in axes:
        each.set(xlabel="Observations", ylabel="Success rate", xscale="log", ylim=(0, 1.02))
        each.legend()
    names = ("checkpoint", "success_rate", "success_low", "success_high", "sample_size")
    data = [[name, *(float(r[key]) for key in names)] for name, rows in runs.items() for r in rows]
    out.data("h03-table1", "method observations rate low high sample_size", data)
    drawn = out.figure("h03-table1", figure, "[Table I](h03-table1.md) as curves.")
    return "\n".join(["## Homem-de-Mello (2003)\n", findings(runs, published[-1]), drawn])

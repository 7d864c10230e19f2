"""Alrefaei and Andradóttir (1999): Tables 2 to 5 and Figures 1 to 5."""

import json

from papers.common import HERE, Output, band, fisher, grouped, panels, rate, swept, verdict
from saexp import markdown, read

SETTINGS = {
    2: "transient, all states are neighbors",
    3: "transient, adjacent states are neighbors",
    4: "steady state, all states are neighbors",
    5: "steady state, adjacent states are neighbors",
}


def table(out: Output, number: int) -> list[object]:
    """Writes one table's page, and returns its row of the summary."""
    name = f"aa-table{number}"
    rows = out.rows(name) + (out.rows(f"{name}-gm-gp") if number > 3 else [])
    ours = {(row["algorithm"], row["checkpoint"]): row for row in rows}
    lines, exact, consistent = [], 0, 0
    for cell in read(HERE / "published-aa.csv"):
        if cell["table"] == str(number):
            row = ours[cell["algorithm"], cell["iteration"]]
            same, p = (
                row["cost"] == cell["customers"],
                fisher(int(cell["successes_of_100"]), 100, row),
            )
            exact, consistent = exact + same, consistent + (p >= 0.05)
            lines.append(
                [cell["algorithm"], cell["iteration"], cell["customers"], row["cost"]]
                + [cell["successes_of_100"], rate(row), f"{p:.2g}", verdict(same and p >= 0.05)]
            )
    header = ["Algorithm", "Iterations", "Customers, published", "Customers, ours"]
    header += ["Successes of 100, published", "Success rate (%), ours", "p", "Verdict"]
    note = f"Ours are from {rows[0]['replications']} replications. A cell agrees when the customers"
    note += " are equal and Fisher's exact test gives p of at least 0.05.\n"
    title = f"# Alrefaei and Andradóttir, Table {number}: {SETTINGS[number]}\n"
    out.page(f"{name}.md", title, note, markdown(header, lines))
    return [f"[Table {number}]({name}.md)", SETTINGS[number], len(lines), exact, consistent]


def values(out: Output) -> str:
    figure, (axes,) = panels(1, 1)
    curves = []
    for run, label in (("aa-table2", "first 100 customers"), ("aa-table4", "steady state")):
        manifest = json.loads((out.folder / "runs" / run / "manifest.json").read_text("utf-8"))
        curves.append(manifest["spec"]["problems"][0]["picture"]["values"])
        axes.plot(range(1, 51), curves[-1], label=label)
    axes.set(xlabel="State", ylabel="Mean time in system")
    figure.legend(loc="outside lower center", ncols=2)
    out.data("aa-figure1", "state transient steady_state", zip(range(1, 51), *curves, strict=True))
    return out.figure("aa-figure1", figure, "Figure 1: the exact value of each state.")


def temperatures(out: Output, number: int) -> str:
    name = f"aa-figure{number}"
    figure, (axes,) = panels(1, 1)
    kept = []
    for label, rows in grouped(out.rows(name)).items():
        rows = rows[:9] + rows[9:99:5] + rows[99::25]
        band(axes, rows, "cost", "value", "mean", f"T = {swept(label)}")
        names = ("cost", "value_mean", "value_low", "value_high")
        kept += [[swept(label), *(float(row[key]) for key in names)] for row in rows]
    axes.set(xlabel="Customers simulated", ylabel="Mean time in system", xscale="log")
    axes.legend()
    out.data(name, "temperature customers value low high", kept)
    neighbors = "all states" if number < 4 else "adjacent states"
    caption = f"Figure {number}: Algorithm {1 + number % 2}, where {neighbors} are neighbors."
    return out.figure(name, figure, caption)


def reproduce(out: Output) -> str:
    header = ["Table", "Setting", "Cells", "Equal customer counts", "Consistent success counts"]
    summary = markdown(header, [table(out, number) for number in SETTINGS])
    remark = "By chance alone, up to one cell in twenty is expected to differ.\n"
    figures = [values(out), *(temperatures(out, number) for number in SETTINGS)]
    return "\n".join(["## Alrefaei and Andradóttir (1999)\n", summary, remark, *figures])

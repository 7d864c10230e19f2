"""Lecchini-Visintini, Lygeros and Maciejowski: Figures 1 and 2 of 2008, and 2 to 6 of 2010."""

import math
from typing import Any

import numpy as np

from papers.common import Output, band, column, grouped, panels, rate, swept, verdict
from saexp import Row, ask, markdown

DELTA, LIPSCHITZ, RADIUS, TAIL = 0.1, 1.725, 3 * math.sqrt(2), 2000
Runs = dict[int, list[Row]]


def surface(steps: int) -> tuple[Any, Any, Any]:
    """U at the centres of a grid of cells."""
    a, b = np.meshgrid(*[(np.arange(steps) + 0.5) * 6 / steps - 3] * 2)
    v = 3 * (1 - a) ** 2 * np.exp(-(a**2) - (b + 1) ** 2) - np.exp(-((a + 1) ** 2) - b**2) / 3
    v -= 10 * (a / 5 - a**3 - b**5) * np.exp(-(a**2) - b**2)
    return a, b, np.abs(v) / 8.10621358944


def by_j(out: Output, run: str, table: str) -> Runs:
    return {int(swept(label)): rows for label, rows in grouped(out.rows(run, table)).items()}


def best_delta(out: Output, name: str, epsilon: float, number: str) -> str:
    grids = {
        "epsilon": np.geomspace(epsilon / 10, min(10 * epsilon, 0.9), 15),
        "alpha": np.geomspace(1e-4, 0.5, 15),
        "sigma": 1 - np.geomspace(1e-4, 0.4, 15),
    }
    figure, axes = panels(3, 2, 2.0)
    data = []
    for at, (key, grid) in enumerate(grids.items()):
        settings = [{"epsilon": epsilon, "alpha": 0.01, "sigma": 0.99, key: x} for x in grid]
        answers = [ask("bounds", *(f"--{k}={v:.7g}" for k, v in s.items())) for s in settings]
        data += [[a[k] for k in (*grids, "delta", "j")] for a in answers]
        x, label = (1 - grid, "1 - sigma") if key == "sigma" else (grid, key)
        for each, (field, title) in enumerate((("delta", "Best delta"), ("j", "J"))):
            axes[2 * at + each].plot(x, [answer[field] for answer in answers])
            axes[2 * at + each].set(xlabel=label, ylabel=title, xscale="log")
    out.data(name, "epsilon alpha sigma delta j", data)
    caption = (
        f"{number}: the best delta and its J, around epsilon {epsilon}, alpha 0.01, sigma 0.99."
    )
    return out.figure(name, figure, caption)


def surfaces(out: Output) -> list[str]:
    a, b, u = surface(48)
    powers = {"U": u} | {f"(U + 0.5)^{j}": (u + 0.5) ** j for j in (3, 6, 20)}
    figure, axes = panels(2, 2)
    for each, (title, height) in zip(axes, powers.items(), strict=True):
        figure.colorbar(each.contourf(a, b, height, 7, cmap="Blues"), ax=each)
        each.set(title=title, xlabel="x1", ylabel="x2", aspect=1)
    cells = [grid[::2, ::2].ravel() for grid in (a, b, *powers.values())]
    out.data("l08-figure1", "x1 x2 u j3 j6 j20", zip(*cells, strict=True))
    out.data("l10-figure3", "x1 x2 u", zip(*cells[:3], strict=True))
    first = out.figure("l08-figure1", figure, "2008, Figure 1: the effect of J, shown on peaks.")
    figure, axes = panels(1, 2)
    axes[0].remove()
    relief = figure.add_subplot(1, 2, 1, projection="3d")
    relief.plot_wireframe(a, b, u, rstride=2, cstride=2, linewidth=0.5)
    relief.set(xlabel="x1", ylabel="x2", title="U")
    axes[1].contour(a, b, u, [0.1, 0.3, 0.5, 0.7], colors="grey", linewidths=0.8)
    mark_success(axes[1])
    return [first, out.figure("l10-figure3", figure, "2010, Figure 3: U, with 0.9 dashed.")]


def mark_success(axes: Any) -> None:
    axes.contour(*surface(150), [0.9], colors="black", linestyles="dashed", linewidths=1)
    axes.set(xlabel="x1", ylabel="x2", aspect=1)


def convergence(out: Output, runs: Runs, m: float, stationary: float) -> str:
    figure, axes = panels(1, 2)
    for j in (1, 10, 100, 200):
        band(axes[0], runs[j][::2], "checkpoint", "success", "rate", f"J = {j}")
    axes[0].set(xlabel="Step", ylabel="Success rate")
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.08))
    steps = np.array(column(runs[100], "checkpoint"))
    gaps, bound = (
        np.abs(stationary - np.array(column(runs[100], "success_rate"))),
        (1 - 1 / m) ** steps,
    )
    axes[1].plot(steps, gaps, label="J = 100")
    axes[1].plot(steps, bound, label="Theorem 7")
    axes[1].set(xlabel="Step", ylabel="Gap to the exact stationary rate", yscale="log")
    axes[1].legend()
    rates = [column(runs[j], "success_rate") for j in (1, 10, 100, 200)]
    out.data(
        "l10-figure4",
        "step j1 j10 j100 j200 gap bound",
        zip(steps, *rates, gaps, bound, strict=True),
    )
    caption = "2010, Figure 4. Theorem 7 bounds Algorithm I, and the noisy chain falls behind it."
    return out.figure("l10-figure4", figure, caption)


def failure_bound(j: int, epsilon: float) -> float:
    """Proposition 5, solved for 1 - sigma."""
    cost = 2 * math.log(LIPSCHITZ * RADIUS / epsilon) + 2 * math.log((1 + DELTA) / DELTA)
    return 1 / (1 + math.exp(j * epsilon / (1 + epsilon + DELTA) - cost))


def failures(out: Output, runs: Runs, chains: Runs, exact: dict[int, float]) -> str:
    curves = {
        "independent runs": [1 - float(rows[-1]["success_rate"]) for rows in runs.values()],
        "one chain": [
            float(np.mean(np.array(column(r[-TAIL:], "value")) < 0.9)) for r in chains.values()
        ],
        "Proposition 5, epsilon 0.1": [failure_bound(j, 0.1) for j in runs],
        "exact, once mixed": [1 - exact[j] for j in runs],
    }
    figure, axes = panels(1, 2, 3.3)
    for label, curve in curves.items():
        axes[0].plot(list(runs), curve, marker=".", label=label)
        axes[1].plot(list(runs), [value or math.nan for value in curve], marker=".")
    axes[0].set(xlabel="J", ylabel="1 - success rate")
    axes[1].set(xlabel="J", ylabel="1 - success rate", yscale="log", ylim=(1e-6, 2))
    figure.legend(loc="outside lower center", ncols=4)
    out.data("l10-figure5", "j runs chain bound exact", zip(runs, *curves.values(), strict=True))
    caption = "2010, Figure 5: after 10,000 steps, and over the last 2,000 steps of one chain."
    return out.figure("l10-figure5", figure, caption + " The log scale leaves out zeros.")


def scatter(out: Output, finals: Runs, chains: Runs) -> str:
    figure, axes = panels(2, 2)
    data = []
    for at, j in enumerate((100, 10)):
        ends, states = [r["x"] for r in finals[j]], [r["current"] for r in chains[j][-TAIL:]]
        for each, (title, texts) in enumerate((("runs", ends), ("one chain", states))):
            points = sorted({tuple(round(float(v), 2) for v in text.split()) for text in texts})
            axes[2 * at + each].plot(*zip(*points, strict=True), ".", markersize=2 + 4 * each)
            axes[2 * at + each].set(title=f"J = {j}, {title}", xlim=(-3, 3), ylim=(-3, 3))
            mark_success(axes[2 * at + each])
            data += [[j, title, *point] for point in points]
    out.data("l10-figure6", "j source x1 x2", data)
    return out.figure("l10-figure6", figure, "2010, Figure 6: where the states lie.")


def reproduce(out: Output) -> str:
    runs, chains = by_j(out, "l10-runs", "convergence"), by_j(out, "l10-single-chain", "trace")
    u = surface(2400)[2]
    exact = {j: float(np.average(u >= 0.9, weights=(u + DELTA) ** j)) for j in runs}
    m = float((1 + DELTA) ** 100 / np.mean((u + DELTA) ** 100))
    bounds = ask("bounds", "--epsilon=0.01", "--alpha=0.01", "--sigma=0.99")
    checks = [
        [name, published, f"{ours:.6g}", verdict(round(ours, digits) == published)]
        for name, published, ours, digits in (
            ("Best delta at epsilon = alpha = 0.01, sigma = 0.99", 0.15, bounds["delta"], 2),
            ("Its J", 1540, bounds["j"], 0),
            ("M of Theorem 7 at J = 100", 1475, m, 0),
        )
    ]
    rates = []
    for j, rows in runs.items():
        low, high, least = (
            float(rows[-1]["success_low"]),
            float(rows[-1]["success_high"]),
            1 - failure_bound(j, 0.1),
        )
        mixed = "yes" if low <= exact[j] <= high + 1e-9 else "no"
        rates.append(
            [
                j,
                rate(rows[-1], 2),
                f"{100 * exact[j]:.3f}",
                mixed,
                f"{100 * least:.3f}",
                verdict(high >= least),
            ]
        )
    header = [
        "J",
        "Success rate (%) at step 10,000",
        "Exact, once mixed",
        "In the interval",
        "Proposition 5: at least",
        "Verdict",
    ]
    parts = [
        markdown(["Quantity", "Published", "Ours", "Verdict"], checks),
        markdown(header, rates),
    ]
    first, third = surfaces(out)
    parts += [first, best_delta(out, "l08-figure2", 0.1, "2008, Figure 2")]
    parts += [best_delta(out, "l10-figure2", 0.01, "2010, Figure 2"), third]
    parts += [convergence(out, runs, m, exact[100]), failures(out, runs, chains, exact)]
    parts.append(scatter(out, by_j(out, "l10-runs", "final"), chains))
    return "\n".join(["## Lecchini-Visintini, Lygeros and Maciejowski (2008, 2010)\n", *parts])

"""Checks runs against the reference values, and TSPLIB's optimal tours against their lengths."""

import math
import sys
import tempfile
from pathlib import Path

from saexp import ask, read, run

SHARED, RUNS = (Path(argument).resolve() for argument in sys.argv[1:])
NAMES = {"algorithm-1": "Algorithm 1", "algorithm-2": "Algorithm 2", "gm-gp": "GM-GP", "fh": "FH"}


def by_cell(folder):
    return {(row["algorithm"], row["checkpoint"]): row for row in read(folder / "convergence.csv")}


def compare(name, pairs):
    """Every rate must be within four standard errors of its reference."""
    scores = []
    for reference, row in pairs:
        p, n = float(reference["reference_rate"]), int(reference["reference_replications"])
        q, m = float(row["success_rate"]), int(row["replications"])
        pooled = (p * n + q * m) / (n + m)
        scores.append(0 if p == q else (q - p) / math.sqrt(pooled * (1 - pooled) * (1 / n + 1 / m)))
        assert m >= 2000 and abs(scores[-1]) < 4, (reference, row)
    spread = math.sqrt(sum(z * z for z in scores) / len(scores))
    print(
        f"{name}: {len(scores)} cells pass; max |z| {max(map(abs, scores)):.2f}, rms {spread:.2f}"
    )


def queue():
    for reference in read(SHARED / "reference" / "mm1.csv"):
        apart = reference["algorithm"] == "gm-gp" and reference["table"] in "45"
        rows = by_cell(RUNS / f"aa-table{reference['table']}{'-gm-gp' if apart else ''}")
        row = rows[NAMES[reference["algorithm"]], reference["iteration"]]
        assert row["cost"] == reference["customers"], (reference, row)
        yield reference, row


def peaks():
    rows = by_cell(RUNS / "l10-runs")
    for reference in read(SHARED / "reference" / "peaks.csv"):
        yield reference, rows[f"Algorithm II (j={reference['j']})", reference["iteration"]]


def tours(work):
    top = "replications = 2000\niterations = 3000\ncheckpoints = [100, 1000, 3000]\n"
    top += "[problem]\nkind = 'tsp'\n[algorithm]\nkind = 'random-search'\n"
    schemes = {"avs": "samples.initial", "fvs": "samples", "ffs": "sampling = 'fixed'\nsamples"}
    for reference in read(SHARED / "reference" / "tsp.csv"):
        if reference["iteration"] == "100":
            (work / "s.toml").write_text(
                f"{top}{schemes[reference['scheme']]} = {reference['samples']}"
            )
            rows = by_cell(run(work / "s.toml", work / "out", "--no-report"))
        row = rows["random-search", reference["iteration"]]
        # Adaptive sizes have a standard deviation of about 25 between replications.
        gap = abs(float(row["sample_size"]) - float(reference["mean_sample_size"]))
        assert gap < 4 * 25 * math.sqrt(2 / 2000), (reference, row)
        yield reference, row


def tsplib(work):
    checked = 0
    fixed = {"instance": "linhp318.tsp", "optimum": "nan"}
    for row in [*read(SHARED / "tsplib" / "optima.csv"), fixed]:
        name, optimum = row["instance"], float(row["optimum"])
        instance = SHARED / "tsplib" / name
        (work / "s.toml").write_text(f"budget = 9\n[problem]\nkind = 'tsp'\ncosts = '{instance}'")
        if instance.stem == "linhp318":
            try:
                ask("check", work / "s.toml")
            except SystemExit as refusal:
                assert "FIXED_EDGES_SECTION" in str(refusal)
                continue
            raise AssertionError("fixed edges were ignored")
        computed = ask("check", work / "s.toml")["spec"]["problems"][0]["optimum"]
        assert computed in (None, optimum), name
        if (tour := instance.with_suffix(".opt.tour")).exists():
            cities = tour.read_text().split("TOUR_SECTION")[1].split("-1")[0]
            assert ask("eval", work / "s.toml", "--x", cities)["truth"] == optimum, name
            checked += 1
    assert checked == len(list((SHARED / "tsplib").glob("*.opt.tour"))) > 0
    print(f"tsplib: {checked} optimal tours have their exact length")


with tempfile.TemporaryDirectory() as folder:
    compare("mm1", queue())
    compare("peaks", peaks())
    compare("tsp", tours(Path(folder)))
    tsplib(Path(folder))

"""Runs the Python simulators."""

import json
import os
import runpy
import sys
import tempfile
from pathlib import Path

from saexp import ROOT, ask, call, run, summary

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    call("init", "python")
    printed = call("optimize", "inventory.toml", "--threads=2")
    # The valley about the best policy, s = 50 and q = 58, is too flat to insist on that point.
    simulate = runpy.run_path("inventory.py")["simulate"]
    found = summary(Path("results/inventory"))["problems"][0]["best"]["x"]
    ours, least, worse = (
        sum(simulate(s, q, seed) for seed in range(2000))
        for s, q in [(found["s"], found["q"]), (50, 58), (40, 58)]
    )
    assert ours < 1.005 * least < worse, printed
    print(printed)
    print(call("run", "inventory.toml"))
    small = ["--replications=2", "--set=budget=40", "--set=evaluation_samples=4"]
    args = [
        "--set=problem.protocol=args",
        "--set=problem.command=['python3', 'inventory.py', '{s}', '{q}', '{seed}']",
    ]
    a, b = (
        run(Path("inventory.toml"), Path("a"), *small),
        run(Path("inventory.toml"), Path("b"), *small, *args),
    )
    assert all(
        (a / name).read_bytes() == (b / name).read_bytes()
        for name in ("final.csv", "convergence.csv", "observations.csv")
    )
    print("inventory: both protocols give the same bytes")

    # Its optimum is at 3 and 3.5, in ranges of 8, beside a region where the simulator crashes.
    fragile = Path(sys.argv[1]) / "cases" / "fragile.toml"
    for threads in (2, 16):
        skip = ["--set=problem.on_failure=skip", f"--threads={threads}", "--overwrite"]
        call("optimize", fragile, "--out=fragile", *skip)
        problem = summary(Path("fragile"))["problems"][0]
        x = problem["best"]["x"]
        gap = (x["step"] - 3) ** 2 + (x["gain"] - 3.5) ** 2
        assert gap < 0.2 and problem["failures"] > 0, problem
        print(f"fragile: {threads} workers end {gap:.2g} above the optimum; the noise is 0.2")

    for spec in sorted(ROOT.glob("problems/simopt/*.toml")):
        out = run(spec, Path("out"), *small, "--set=checkpoints=[40]")
        best = json.loads((out / "summary.json").read_text())["problems"][0]["best"]
        assert ask("eval", spec, "--x", best["solution"], "--samples=3")["samples"] == 3
        print(f"simopt: {spec.stem} runs")

"""Runs the examples as a user would, the narrow cases, and every problem of SimOpt."""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from simopt.directory import problem_directory

from saexp import ROOT, ask, call, read, run, summary

CASES = Path(sys.argv[1]).resolve() / "cases"
sys.path.insert(0, str(ROOT / "problems" / "simopt"))
import adapter  # noqa: E402


def optimize(spec: object, *arguments: str, threads: int = 2) -> Any:
    call("optimize", spec, "--out=out", "--overwrite", f"--threads={threads}", *arguments)
    return summary(Path("out"))


def check_templates() -> None:
    for template, spec, model in [
        ("simpy", "call_center.toml", "call_center.py"),
        ("ngspice", "filter.toml", "filter.cir"),
    ]:
        call("init", template)
        assert len(Path(spec).read_text().splitlines()) <= 15
        assert not re.search("sa.exp", Path(model).read_text())


def holds_again(spec: str, solution: str) -> bool:
    again = ask("eval", spec, "--x", solution, "--samples=600")
    return bool(again["constraints"][0]["verdict"] != "violated")


def check_call_center() -> None:
    """tutorials.py runs the search, and compares its answer and verdict with the README's."""
    [roster] = re.findall(r"Best solution: agents = (.*)", (ROOT / "README.md").read_text("utf-8"))
    assert holds_again("call_center.toml", roster)


def check_circuit() -> None:
    printed = call("optimize", "filter.toml", "--out=ngspice", "--threads=2")
    found = summary(Path("ngspice"))
    best = found["problems"][0]["best"]
    assert best["constraints"][0]["verdict"] == "met" and not found["warnings"], printed
    assert holds_again("filter.toml", best["solution"])
    # A Butterworth filter with 1 dB at 1 kHz has 34 dB at 10 kHz.
    assert best["high"] < -34 and best["high"] > best["low"]
    assert "{{" not in Path("ngspice/call-folders/best/filter.cir").read_text()
    print(printed)


def check_docs() -> None:
    """Each page's first Python block is the model of its specs."""
    for page, model in [("python.md", "model.py"), ("simulators.md", "sim.py")]:
        text = (ROOT / "docs" / page).read_text("utf-8")
        Path(model).write_text(re.findall(r"```python\n(.*?)```", text, re.S)[0])
        for spec in re.findall(r"```toml\n(.*?)```", text, re.S):
            Path("page.toml").write_text(spec)
            found = optimize("page.toml")
            # About one confirmation in four leaves the constraint unsure, which is no fault.
            # Both models have exponential waits, which often draw a caution about their tail.
            cautions = "is not shown to meet|rare outcomes|outcomes this skewed"
            assert all(re.search(cautions, text) for text in found["warnings"]), found
            assert "violates" not in str(found["warnings"]), found
            print(f"{page}: {found['problems'][0]['best']['solution']}")


def check_cases() -> None:
    # Each optimum is 0, and each bound is the noise's standard deviation.
    for name, noise in [("shares", 0.01), ("ordered", 5), ("headcount", 2)]:
        values = [
            float(row["value"])
            for row in read(run(CASES / f"{name}.toml", Path("out")) / "final.csv")
        ]
        assert max(values) < noise, values
        print(f"{name}: the worst of {len(values)} runs ends at {max(values):.2g}")
    scratch = CASES / "scratch-file.toml"
    warnings = summary(run(scratch, Path("out"), "--threads=4"))["warnings"]
    assert any("share a folder" in text and "`files`" in text for text in warnings), warnings
    cured = summary(
        run(scratch, Path("out"), "--threads=4", "--set=problem.files=['scratch_file.py']")
    )
    assert abs(cured["problems"][0]["best"]["x"]["x"] - 3) < 0.3, cured
    assert not any("different values" in text for text in cured["warnings"])


def check_simopt() -> None:
    # The one that is left out reads a data file which the package lacks.
    for name in sorted(set(problem_directory) - {"ERM-EXAMPLE-1"}):
        with contextlib.redirect_stdout(io.StringIO()):
            problem = adapter.load(name)
        Path("simopt.toml").write_text(adapter.spec(name, problem), "utf-8")
        # A worker takes longer to import SimOpt than to make all these calls.
        found = optimize("simopt.toml", "--budget=50", "--no-report", "--set=parallel=2", threads=1)
        rows, best = read(Path("out/observations.csv")), found["problems"][0]["best"]
        points = {
            tuple(row[f"x{i + 1}"] for i in range(problem.dim))
            for row in rows
            if row["status"] == "ok"
        }
        assert len(points) >= 5 and not any("refused" in text for text in found["warnings"]), name
        assert len(best["constraints"]) == problem.n_stochastic_constraints, name
        assert all(c["slack"] is not None for c in best["constraints"]), name
        print(f"{name}: {len(points)} points")
    command = [sys.executable, adapter.__file__, name, "--spec"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert printed == Path("simopt.toml").read_text("utf-8") + "\n", printed


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.environ["VIRTUAL_ENV"] = sys.prefix
    check_templates()
    check_call_center()
    check_circuit()
    check_docs()
    check_cases()
    check_simopt()

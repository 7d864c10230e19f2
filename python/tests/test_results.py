"""Results, folders that the command shares, `run`, and what is shown."""

import html
import math
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import SHOP, X, bowl, command, rows, script, shop, table

import sa_exp

FORMULA = {
    "kind": "formula",
    "variables": [{"name": "x", "min": 0, "max": 9}],
    "objective": "(x - 3)^2 + normal(0, 1)",
}
TOML = """budget = 100
[problem]
kind = "formula"
variables = [{ name = "x", min = 0, max = 9 }]
objective = "(x - 3)^2 + normal(0, 1)"
"""


def test_a_result_is_what_the_folder_says():
    baseline = {"servers": 20, "speed": 4}
    result = sa_exp.optimize(shop, SHOP, budget=600, constraints="wait <= 3", baseline=baseline)
    [final] = rows(result.folder, "solutions")
    assert result.x == {"servers": int(final["servers"]), "speed": float(final["speed"])}
    assert result.interval[0] <= result.value == float(final["value"]) <= result.interval[1]
    assert result.value == result.outputs["cost"]["mean"] and result.measures == {}
    assert result.confirmed == (result.constraints[0]["verdict"] == "met")
    assert result.baseline["x"] == baseline and result.baseline["value"] == 56
    assert result.baseline["gain"] == pytest.approx(56 - result.value)
    assert result.front is None and result.folder == Path("results/shop").absolute()
    assert list(result.observations["wait"]) == [float(r["wait"]) for r in rows(result.folder)]
    page = (result.folder / "report.html").read_text("utf-8")
    assert html.escape(page) in result._repr_html_()
    assert "resume=True, budget=1200" in page and "sa-exp optimize" not in page
    assert f"Best solution: servers = {final['servers']}" in repr(result)
    command("report", result.folder)
    assert sa_exp.load(result.folder).summary == result.summary
    assert (result.folder / "report.html").read_text("utf-8") == page


def test_the_call_in_the_report_gives_the_same_results():
    variables = {"servers": sa_exp.Choice([4, 8]), "speed": 2.0}
    first = sa_exp.optimize(shop, variables, budget=50, objective="cost + wait", label='a "b"')
    page = html.unescape((first.folder / "report.html").read_text("utf-8"))
    call = page.rsplit("<pre>", 1)[1].split("</pre>")[0]
    again = eval(call, {**vars(sa_exp), "sa_exp": sa_exp, "shop": shop})
    assert again.folder != first.folder and table(again.folder) == table(first.folder)


def test_an_unconfirmed_answer_warns():
    with pytest.warns(sa_exp.ResultWarning, match="violates") as caught:
        result = sa_exp.optimize(shop, SHOP, budget=100, constraints="wait <= -9", quiet=True)
    assert caught[0].filename == __file__
    assert not result.confirmed and "NOT CONFIRMED" in repr(result)


def test_the_command_and_python_reuse_each_others_calls():
    Path("m.py").write_text("import random\ndef f(x): return (x - 3) ** 2 + random.gauss(0, 0.1)")
    problem = f"kind = 'python'\nfunction = 'm.py:f'\npython = {sys.executable!r}"
    Path("s.toml").write_text(TOML.replace('kind = "formula"', problem).split("objective")[0])
    sa_exp.optimize(bowl, X, budget=60, out="python")
    printed = command("optimize", "s.toml", "--reuse=python", "--out=command")
    assert "Reusing 59 calls" in printed and "warning" not in printed
    assert sa_exp.optimize(bowl, X, budget=60, reuse="command").warnings == []


def test_every_released_format_loads_and_stays_as_it_is():
    fixtures = Path(__file__).parents[2] / "tests/fixtures"
    folders = [file.parent for file in fixtures.rglob("manifest.json")]
    assert len(folders) >= 4
    for at, folder in enumerate(folders):
        copy = Path(shutil.copytree(folder, str(at)))
        before = {file: file.read_bytes() for file in copy.rglob("*.csv")}
        result = sa_exp.load(copy)
        assert all(file.read_bytes() == content for file, content in before.items())
        first = result.summary["problems"][0]
        part = result.problem(first["label"])
        assert part.value == first["best"]["value"] if first["best"] else math.isnan(part.value)
    with pytest.raises(sa_exp.SpecError, match="name a folder"):
        sa_exp.load("absent")


def test_run_takes_a_path_or_a_dict():
    Path("s.toml").write_text(TOML)
    command("run", "s.toml", "--replications=3", "--seed=4", "--out=command")
    for spec in [Path("s.toml"), {"budget": 100, "problem": FORMULA}]:
        result = sa_exp.run(spec, replications=3, seed=4)
        assert table(result.folder, "final") == table("command", "final")
        assert result.x == sa_exp.load("command").x
    with pytest.raises(sa_exp.SpecError, match="replications=0"):
        sa_exp.run("s.toml", replications=0)


def test_run_compares_methods_on_callables():
    spec = {
        "budget": 30,
        "replications": 2,
        "evaluation_samples": 5,
        "problem": {"kind": "python", "function": shop, "variables": SHOP},
        "algorithm": [{"kind": "auto"}, {"kind": "random-search"}],
    }
    assert len(sa_exp.run(spec, out="one").table("solutions")) == 4
    other = {"kind": "python", "function": lambda **x: {**shop(**x), "cost": 1}, "variables": SHOP}
    with pytest.raises(sa_exp.SpecError, match="have changed"):
        sa_exp.run({**spec, "problem": other}, out="one", resume=True, replications=3)
    spec["problem"] = [
        {
            "kind": "python",
            "label": label,
            "function": lambda x, by=by: bowl(x) + by,
            "variables": X,
        }
        for label, by in [("low", 0), ("high", 100)]
    ]
    both = sa_exp.run(spec, workers=2)
    assert both.problem("low").value < 50 < both.problem("high").value
    assert set(both.problem("high").observations["problem"]) == {"high"}
    with pytest.raises(sa_exp.SpecError, match="several problems"):
        _ = both.x


def test_run_raises_the_exception_of_a_specs_function():
    Path("m.py").write_text("def f(x): return {}['absent']")
    problem = {"kind": "python", "function": "m.py:f", "python": sys.executable, "variables": X}
    with pytest.raises(KeyError, match="absent"):
        sa_exp.run({"budget": 9, "problem": problem})


def test_a_terminal_shows_the_best_point_during_a_call():
    text = """import itertools, sys, sa_exp
count = itertools.count()
def model(x):
    if next(count) == 30:
        sys.stdin.readline()
    return x
sa_exp.optimize(model, {"x": sa_exp.Integer(0, 90)}, budget=60)"""
    screen, terminal = pty.openpty()
    with script(text, stdin=-1, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as python:
        os.close(terminal)
        shown = b""
        while b"best so far: about" not in shown:
            shown += os.read(screen, 999)
    os.close(screen)
    assert b"calls done" in shown and python.returncode == 0


def test_the_manual_runs():
    page = (Path(__file__).parents[2] / "docs/package.md").read_text("utf-8")
    blocks = [
        block for block in re.findall(r"```python\n(.*?)```", page, re.S) if "HOST" not in block
    ]
    names = {}
    exec("\n".join(blocks), names)
    assert names["result"].x["wage"] == 2 and len(names["compared"].table("final")) == 10


def test_quiet_says_nothing(capfd):
    sa_exp.optimize(bowl, X, budget=30, quiet=True)
    assert capfd.readouterr() == ("", "")


def test_importing_loads_no_other_package():
    code = "import sys, sa_exp; print({'cloudpickle', 'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"

"""Which callables it takes, and what they get."""

import asyncio
import functools
import importlib
import os
import random
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import SHOP, X, bowl, command, rows, script, shop, table

import sa_exp
from sa_exp import Choice, Integer, Permutation, Real


def callables():
    frame = pd.DataFrame({"goal": [2.0, 4.0]})

    def closure(x, seed):
        return abs(x - frame["goal"].mean()) + seed % 7

    class Model:
        def simulate(self, x, seed):
            return closure(x, seed)

        __call__ = simulate

    async def waits(x, seed):
        return await asyncio.sleep(0, closure(x, seed))

    def decorated(*arguments, **keywords):
        return closure(*arguments, **keywords)

    return {
        "closure": closure,
        "lambda": lambda x, seed: closure(x, seed),
        "method": Model().simulate,
        "object": Model(),
        "partial": functools.partial(lambda f, x, seed: f(x, seed), closure),
        "async": waits,
        "decorated": decorated,
    }


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("kind", callables())
def test_any_callable(kind, workers):
    result = sa_exp.optimize(callables()[kind], X, budget=30, workers=workers)
    found = rows(result.folder)
    assert len(found) >= 25
    assert all(float(r["value"]) == abs(float(r["x"]) - 3) + int(r["seed"]) % 7 for r in found)


def test_one_worker_is_this_thread_and_more_are_processes():
    def where(x):
        return {"x2": x, "pid": os.getpid(), "is_main": threading.get_ident() == main}

    main = threading.get_ident()
    own = sa_exp.optimize(where, X, budget=30).observations
    assert set(own["pid"]) == {os.getpid()} and own["is_main"].all()
    others = set(sa_exp.optimize(where, X, budget=60, workers=2).observations["pid"])
    assert others and os.getpid() not in others


def test_a_script_needs_no_main_guard():
    text = """import sa_exp
GOAL = 3
def helper(x): return abs(x - GOAL)
print(sa_exp.optimize(lambda x: helper(x), {"x": sa_exp.Integer(0, 9)}, budget=60, workers=2).x)
"""
    assert script(text, stdout=-1).communicate()[0] == b"{'x': 3}\n"


MODULE = """import threading
from random import gauss
from numpy.random import rand
GOAL, LOCK = 3, threading.Lock()
class Shop:
    weight = 1
    def simulate(self, x): return self.weight * (x - GOAL) ** 2 + gauss(0, 1) + rand()
def locked(x):
    with LOCK: return gauss(x, 1)
"""


def test_workers_get_a_module_as_it_is_now(monkeypatch):
    Path("changed.py").write_text(MODULE)
    monkeypatch.syspath_prepend(Path.cwd())
    module = importlib.import_module("changed")
    module.GOAL, module.Shop.weight = 7, 2
    Path("changed.py").write_text(MODULE.replace("** 2", "** 4"))
    keys = dict(budget=60, parallel=2)
    here = table(sa_exp.optimize(module.Shop().simulate, X, **keys).folder)
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        for place in [{}, {"executor": executor}]:
            there = sa_exp.optimize(module.Shop().simulate, X, workers=2, **place, **keys)
            assert table(there.folder) == here
    with pytest.warns(sa_exp.ResultWarning, match="imported them anew"):
        sa_exp.optimize(module.locked, X, budget=30, workers=2)


def test_async_inside_a_running_loop():
    async def cell():
        return sa_exp.optimize(callables()["async"], X, budget=30)

    assert asyncio.run(cell()).confirmed


def test_types_of_arguments():
    seen = []
    variables = {
        "n": Integer(np.int64(1), 9, size=2),
        "rate": Real(0.1, [1, 2], scale="log"),
        "on": Choice([True, False]),
        "code": Choice(np.array(["007", "NA", "-x"])),
        "lot": Choice(range(2, 4), when="code == '007'"),
        "order": Permutation(3),
        "wages": np.array([1.5, 2.0]),
        "function": "fixed",
    }
    result = sa_exp.optimize(lambda **x: seen.append(x) or x["n"][0], variables, budget=80)
    for x in [*seen, result.x]:
        kinds = [type(value) for value in (*x["n"], *x["rate"], x["on"], x["lot"])]
        assert kinds == [int, int, float, float, bool, int]
        assert sorted(x["order"]) == [1, 2, 3]
        assert x["wages"] == [1.5, 2.0] and x["function"] == "fixed"
    assert result.x in seen
    assert set(result.observations["code"]) == {x["code"] for x in seen}
    for code in ["007", "NA", "-x"]:
        one = sa_exp.optimize(lambda x, code: x, {**X, "code": Choice([code])}, budget=9)
        assert set(one.observations["code"]) == {code}


def test_a_dataframe_of_alternatives():
    designs = pd.DataFrame({"servers": [3, 5, 4]}, index=["Today", "More", "1"])
    result = sa_exp.optimize(
        lambda servers: (servers - 5) ** 2 + random.gauss(0, 0.1),
        alternatives=designs,
        algorithm={"kind": "select", "indifference": 0.5},
        baseline="Today",
    )
    assert result.x == {"servers": 5} and result.baseline["x"] == {"servers": 3}
    assert set(result.observations["name"]) == set(designs.index)
    assert result.table("ranking")["name"][0] == "More"


SPEC = """budget = 300
seed = 5
[problem]
kind = "python"
function = "model.py:shop"
variables = [
  { name = "servers", type = "integer", min = 1, max = 20 },
  { name = "speed", min = 0.5, max = 5 },
]
outputs = ["cost", "wait"]
constraints = ["wait <= 3"]
baseline = { servers = 10, speed = 3 }
"""
QUESTION = dict(budget=300, seed=5, constraints=["wait <= 3"], baseline={"servers": 10, "speed": 3})


def by_command(threads):
    Path("model.py").write_text(
        f"import sys\nsys.path.append({str(Path(__file__).parent)!r})\nfrom support import shop"
    )
    Path("s.toml").write_text(SPEC + f"python = {sys.executable!r}")
    command("optimize", "s.toml", "--out=spec", f"--threads={threads}")
    return table("spec")


@pytest.mark.parametrize("workers", [1, 2])
def test_the_same_bytes_as_a_spec(workers):
    expected = by_command(workers)
    for keys in [{}, {"outputs": ["cost", "wait"]}, {"objective": "cost"}]:
        result = sa_exp.optimize(shop, SHOP, workers=workers, **QUESTION, **keys)
        assert table(result.folder) == expected
    other = sa_exp.optimize(shop, SHOP, workers=workers, **{**QUESTION, "seed": 6})
    assert table(other.folder) != expected


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(1),
        lambda: ProcessPoolExecutor(2),
        lambda: ProcessPoolExecutor(2, get_context("spawn")),
    ],
)
def test_the_same_bytes_on_an_executor(make):
    with make() as executor:
        result = sa_exp.optimize(
            lambda **x: shop(**x), SHOP, executor=executor, workers=2, **QUESTION
        )
        assert executor.submit(int).result() == 0
    assert table(result.folder) == by_command(2)


def test_workers_calls_are_under_way_and_threads_need_no_pickle():
    together, count = threading.Barrier(4), iter(range(10**6))

    def model(x, seed):
        if next(count) < 4:
            together.wait(timeout=60)
        return x + random.Random(seed).random()

    with ThreadPoolExecutor(8) as executor:
        assert sa_exp.optimize(model, X, budget=60, executor=executor, workers=4).confirmed


def test_threads_that_share_the_global_generator_get_a_warning():
    def model(x):
        threading.Event().wait(0.002)
        return bowl(x)

    with ThreadPoolExecutor(4) as executor, pytest.warns(sa_exp.ResultWarning) as caught:
        sa_exp.optimize(model, X, budget=100, executor=executor, workers=4)
    assert any("threads, which share" in str(warning.message) for warning in caught)


def test_the_global_generators_are_seeded_and_then_restored():
    random.seed(1)
    np.random.seed(1)
    result = sa_exp.optimize(lambda x: random.random() + np.random.rand(), X, budget=30)
    assert random.random() == random.Random(1).random()
    assert np.random.rand() == np.random.RandomState(1).rand()
    for row in rows(result.folder):
        seed = int(row["seed"])
        expected = random.Random(seed).random() + np.random.RandomState(seed).rand()
        assert float(row["value"]) == expected


def test_private_folders():
    Path("in.txt").write_text("{{x}}")
    result = sa_exp.optimize(
        lambda: {"y": float(Path("in.txt").read_text())}, X, budget=30, templates=["in.txt"]
    )
    assert float((result.folder / "call-folders/best/in.txt").read_text()) == result.x["x"]

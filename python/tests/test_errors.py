"""Wrong arguments, and failures of the model."""

import ctypes
import math
import os
import re
import threading
import time
import traceback
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from support import X, bowl, rows, said

import sa_exp
from sa_exp import Choice, Integer, Real

LOCK = threading.Lock()


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"budgt": 3}, "takes no `budgt`.*did you mean `budget`"),
        ({"budget": None}, "nothing says when"),
        ({"budget": "many"}, r'budget="many",\n +\^{6}\n'),
        ({"budget": 2}, "make the budget at least"),
        ({"variables": None}, "needs `variables`.*Real"),
        ({"variables": {"x": Real(5, 1)}}, r"Real\(min=5, max=1\)"),
        ({"variables": {"x": Real(0, math.inf)}}, r"variables\['x'\]\['max'\] cannot be inf"),
        ({"variables": {"x": Integer(0, 1.5)}}, "`max` cannot be 1.5"),
        ({"variables": {"x": Real(0, 1, sise=2)}}, "did you mean `size`"),
        ({"variables": {"x": (0, 9)}}, r"write Real\(min, max\)"),
        ({"variables": {"x": Choice([None, 1])}}, r"\['values'\]\[0\] cannot be None"),
        ({"variables": {"x": Choice({"a", "b"})}}, "a set has no order"),
        ({"variables": {"x": Choice("ab")}}, "must be a list"),
        ({"variables": {"y": Real(0, 1)}}, r"cannot be called with the variables y.*bowl\(x\)"),
        ({"constraints": ["x <= 3 +"]}, r'constraints=\["x <= 3 \+"\]'),
        ({"constraints": [lambda x: x < 3]}, r"constraints\[0\] cannot be <function"),
        ({"sense": "maximize"}, "did you mean `max`"),
        ({"deterministic": "yes"}, "True or False"),
        ({"deterministic": True}, "remove `deterministic=True`"),
        ({"workers": 0}, "`workers` cannot be 0"),
        ({"executor": ThreadPoolExecutor}, "an instance"),
        ({"executor": ThreadPoolExecutor(), "files": []}, "with an `executor`"),
        ({"resume": True, "overwrite": True}, "cannot be used with `resume`"),
        ({"out": "."}, "add resume=True"),
        ({"reuse": "absent"}, "name a folder"),
        ({"function": 3.5}, "without calling it"),
        ({"function": lambda x, lock=LOCK: x, "workers": 2}, "cannot be sent to another process"),
    ],
)
def test_errors_speak_of_arguments(keys, words):
    Path("other.txt").touch()
    with pytest.raises(sa_exp.SpecError, match=re.compile(words, re.S)) as caught:
        sa_exp.optimize(**{"function": bowl, "variables": X, "budget": 40, **keys})
    assert not re.search(r"toml|-->|\s--\w|\[problem\]|the spec", str(caught.value), re.I)


def test_a_wrong_call_overwrites_nothing():
    first = sa_exp.optimize(bowl, X, budget=30, out="out")
    keys = dict(budget=30, out="out", overwrite=True)
    for model, more in [
        (lambda y: y, {}),
        (lambda x: {"wait": x}, {"constraints": "wiat <= 3"}),
        (lambda x: x / 0, {}),
    ]:
        with pytest.raises((sa_exp.SpecError, ZeroDivisionError)):
            sa_exp.optimize(model, X, **keys, **more)
        assert sa_exp.load("out").x == first.x
    calls = []
    again = sa_exp.optimize(lambda x: calls.append(x) or -x, X, **keys)
    assert again.value < 0 and len(calls) <= len(rows("out")) + 1


def test_the_words_of_an_exception_stay_as_they_are(capsys):
    def model(x):
        raise ValueError("bad --out")

    with pytest.raises(ValueError) as caught:
        sa_exp.optimize(model, X, budget=30)
    assert "raised ValueError: bad --out" in said(caught.value, capsys.readouterr().err)


@pytest.fixture(params=["here", "workers", "threads", "processes"])
def place(request):
    pools = {"threads": ThreadPoolExecutor, "processes": ProcessPoolExecutor}
    if request.param not in pools:
        yield {"workers": 1 + (request.param == "workers")}
        return
    with pools[request.param](2) as executor:
        yield {"workers": 2, "executor": executor}


def test_the_models_own_exception(place, capsys):
    class Jam(Exception):
        def __init__(self, x, seed):
            super().__init__(f"jam at {seed}")
            self.seed = seed

    def conveyor(x, seed):
        if seed % 11 == 0:
            raise Jam(x, seed)
        return x + seed % 3

    with pytest.raises(Jam) as caught:
        sa_exp.optimize(conveyor, X, budget=300, retries=2, out="out", **place)
    error = caught.value
    shown = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    assert "in conveyor" in shown and "raise Jam(x, seed)" in shown
    text = said(error, capsys.readouterr().err)
    assert f"seed: {error.seed}\n" in text and 'out="out", resume=True' in text
    with pytest.raises(Jam, match=str(error.seed)):
        exec(text.split("to reproduce: ")[1].splitlines()[0], {"conveyor": conveyor})
    kept = rows("out")
    fixed = sa_exp.optimize(
        lambda x, seed: x + seed % 3, X, budget=300, out="out", resume=True, **place
    )
    assert fixed.confirmed and kept and all(row in rows("out") for row in kept)


def test_failures_can_be_skipped(place):
    def model(x, seed):
        return x / (seed % 5 > 0)

    result = sa_exp.optimize(model, X, budget=60, on_failure="skip", **place)
    found = rows(result.folder)
    assert all((row["status"] == "failed") == (int(row["seed"]) % 5 == 0) for row in found)
    assert result.table("failures")["stderr"].str.contains("in model").all()


@pytest.mark.parametrize(
    "model, words",
    [
        (lambda x: math.nan, "not a finite"),
        (lambda x: None, "None"),
        (lambda x: exit(), "SystemExit"),
    ],
)
def test_a_failure_without_an_exception_to_raise(model, words, place):
    with pytest.raises(sa_exp.RunError, match=words):
        sa_exp.optimize(model, X, budget=30, **place)


def test_a_crash_ends_only_its_worker():
    def model(x, seed):
        if seed % 9 == 0:
            print("last words")
            ctypes.string_at(0)
        return x

    with pytest.raises(sa_exp.RunError, match="(?s)signal: 11.*last words.*in model"):
        sa_exp.optimize(model, X, budget=200, workers=2)
    assert sa_exp.optimize(model, X, budget=60, workers=2, on_failure="skip").confirmed


def test_a_timeout_ends_a_call_even_with_one_worker():
    with pytest.raises(sa_exp.RunError, match="timeout of 0.1 s"):
        sa_exp.optimize(lambda x: time.sleep(600), X, budget=30, timeout=0.1)
    released = threading.Event()
    with ThreadPoolExecutor() as executor:
        with pytest.raises(sa_exp.RunError, match="timeout of 0.1 s"):
            sa_exp.optimize(lambda x: released.wait(), X, budget=30, timeout=0.1, executor=executor)
        released.set()


def test_a_broken_executor_is_no_failure_of_the_point():
    def model(x, seed):
        return x if seed % 9 else os._exit(1)

    with ProcessPoolExecutor(2) as executor, pytest.raises(BrokenExecutor):
        sa_exp.optimize(model, X, budget=200, executor=executor, workers=2, on_failure=99, out="o")
    assert {row["status"] for row in rows("o")} == {"ok"}


def test_another_program_is_refused(monkeypatch):
    Path("other").write_text("#!/bin/sh\necho '{\"protocol\": 0}'")
    Path("other").chmod(0o755)
    monkeypatch.setenv("SA_EXP", "./other")
    with pytest.raises(sa_exp.RunError, match="protocol 1"):
        sa_exp.load(".")

"""Interruptions, and going on."""

import itertools
import os
import random
import signal
from pathlib import Path

import pytest
from support import SHOP, X, bowl, processes_here, rows, script, shop, table, wait_until

import sa_exp


def interrupted(model, after, variables=X, **keys):
    count = itertools.count()

    def impatient(**x):
        if next(count) == after:
            raise KeyboardInterrupt
        return model(**x)

    with pytest.raises(KeyboardInterrupt, match='out="out", resume=True'):
        sa_exp.optimize(impatient, variables, out="out", on_failure=99, **keys)


@pytest.mark.parametrize("after", [0, 1, 30, 95])
def test_an_interruption_loses_nothing(after, capsys):
    keys = dict(budget=100, constraints="wait <= 3")
    interrupted(shop, after, SHOP, **keys)
    printed = capsys.readouterr().err
    assert "resume=True" in printed and (after < 30 or "Best so far" in printed)
    partial = sa_exp.load("out")
    assert not partial.confirmed and partial.x == {} and not processes_here()
    # One call tests the seed, and has no row.
    assert after == 0 or after - 1 <= len(partial.observations) <= after
    sa_exp.optimize(shop, SHOP, out="out", resume=True, **keys)
    assert table("out") == table(sa_exp.optimize(shop, SHOP, **keys).folder)


SLOW = """import concurrent.futures, os, random, subprocess, sa_exp
from multiprocessing import get_context
def model(x, seed):
    with open("calls", "ab", buffering=0) as calls:
        calls.write(b".")
        number = calls.tell()
    while number > 20 and not os.path.exists("go"):
        subprocess.run(["sleep", "0.1"])
    return (x - 3) ** 2 + random.random()
sa_exp.optimize(model, {"x": sa_exp.Real(0, 9)}, budget=60, on_failure=99, resume=True, KEYS)
"""
POOL = "workers=2, executor=concurrent.futures.ProcessPoolExecutor(2, get_context('fork'))"


@pytest.mark.parametrize(
    "keys, send, number",
    [
        ("workers=1", os.kill, signal.SIGINT),
        ("workers=2", os.kill, signal.SIGINT),
        ("workers=2", os.killpg, signal.SIGINT),
        ("workers=2", os.kill, signal.SIGKILL),
        ("workers=2", os.killpg, signal.SIGKILL),
        (POOL, os.killpg, signal.SIGINT),
    ],
)
def test_a_signal_leaves_no_process(keys, send, number):
    def start(out):
        text = SLOW.replace("KEYS", f"{keys}, out={out!r}")
        prelude = "import signal; signal.signal(2, signal.default_int_handler)\n"
        return script(prelude + text, start_new_session=True, stderr=-1, text=True)

    python = start("out")
    workers = 1 + ("2" in keys)
    wait_until(lambda: Path("calls").exists() and Path("calls").stat().st_size >= 20 + workers)
    send(python.pid, number)
    stderr = python.communicate()[1]
    wait_until(lambda: not processes_here())
    assert number == signal.SIGKILL or "KeyboardInterrupt: Interrupted" in stderr, stderr
    assert len(sa_exp.load("out").observations) >= 19
    Path("go").touch()
    for out in ["out", "whole"]:
        start(out).communicate()
    assert table("out") == table("whole")


def test_a_model_that_swallows_ctrl_c_is_stopped_and_its_value_dropped():
    count = itertools.count()

    def careless(x):
        try:
            if next(count) == 20:
                signal.raise_signal(signal.SIGINT)
            return bowl(x)
        except BaseException:
            return 1e9

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        sa_exp.optimize(careless, X, budget=60, out="out")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert len(rows("out")) == 20 and all(float(row["value"]) < 1e9 for row in rows("out"))


def shifted(by):
    return lambda x: bowl(x) + by


@pytest.mark.parametrize("state", ["finished", "interrupted", "interrupted, raised", "raising"])
def test_a_resume_refuses_another_function(state):
    if state in ("finished", "raising"):
        sa_exp.optimize(shifted(0), X, budget=60, out="out")
    if state != "finished":
        interrupted(shifted(0), 20, budget=120, resume=True)
    budget = {"finished": 60, "interrupted, raised": 200}.get(state, 120)
    before = {file: file.read_bytes() for file in Path("out").rglob("*") if file.is_file()}
    with pytest.raises(
        sa_exp.SpecError, match="(?s)function or its data have changed.*overwrite=True"
    ):
        sa_exp.optimize(shifted(1e-3), X, budget=budget, out="out", resume=True)
    assert all(file.read_bytes() == content for file, content in before.items())
    assert sa_exp.optimize(bowl, X, budget=budget, out="out", resume=True).warnings == []


def test_a_raise_goes_on_and_notices_a_change():
    first = sa_exp.optimize(shifted(0), X, budget=60)
    raised = sa_exp.optimize(shifted(0), X, budget=120, resume=True)
    assert raised.folder == first.folder and raised.warnings == []
    assert len(first.observations) <= 60 < len(raised.observations)
    with pytest.warns(sa_exp.ResultWarning, match="the simulator has changed"):
        assert sa_exp.optimize(shifted(50), X, budget=200, resume=True).value > 49


def test_a_resume_says_when_it_cannot_tell():
    def unseeded(x):
        return x + random.SystemRandom().random()

    interrupted(unseeded, 20, budget=60)
    with pytest.warns(sa_exp.ResultWarning, match="cannot tell"):
        sa_exp.optimize(unseeded, X, budget=60, out="out", resume=True)


def test_a_change_to_another_output_gets_a_warning():
    sa_exp.optimize(lambda x: {"a": bowl(x), "b": 1}, X, budget=40)
    with pytest.warns(sa_exp.ResultWarning, match="other outputs differ"):
        sa_exp.optimize(lambda x: {"a": bowl(x), "b": 2}, X, budget=40, resume=True)


def test_reuse_takes_the_stored_outputs():
    sa_exp.optimize(shop, SHOP, budget=100, constraints="wait <= 3", out="first")
    again = sa_exp.optimize(shop, SHOP, budget=100, constraints="wait <= 2", reuse="first")
    assert list(again.outputs) == ["cost", "wait"] and rows(again.folder)
    assert not any("changed" in warning for warning in again.warnings)

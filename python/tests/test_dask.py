"""A local Dask cluster."""

import os
import random
import signal
import threading
from pathlib import Path

import pytest
from distributed import Client
from support import X, rows, table

import sa_exp


@pytest.fixture
def client():
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with Client(**options, silence_logs=50) as client:
        yield client


def test_a_killed_worker_changes_nothing_and_data_are_sent_only_to_new_workers(client):
    home = Path.cwd()

    class Data:
        goal = 3

        def __setstate__(self, _):
            with (home / "loads").open("a") as loads:
                loads.write(".")

        def __getstate__(self):
            return True

    def make(data, is_fatal):
        def model(x):
            with (home / "calls").open("a") as calls:
                calls.write(".")
            if is_fatal and (home / "calls").stat().st_size > 40:
                try:
                    (home / "killed").touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
                except FileExistsError:
                    pass
            return {"loss": (x - data.goal) ** 2 + random.random(), "other": 1}

        return model

    keys = dict(budget=150, workers=2)
    result = sa_exp.optimize(make(Data(), True), X, executor=client.get_executor(), **keys)
    assert (home / "killed").exists() and result.warnings == []
    # Three workers in all, and a second time once the outputs are known.
    assert (home / "loads").stat().st_size <= 5
    assert table(result.folder) == table(sa_exp.optimize(make(Data(), False), X, **keys).folder)


def test_workers_in_this_process_get_the_function_itself():
    seen = []
    with Client(processes=False, dashboard_address=None) as client:
        result = sa_exp.optimize(lambda x: seen.append(x) or x, X, budget=30, executor=client)
    assert result.x["x"] in seen


def test_exceptions_and_a_call_that_kills_every_worker(client):
    lock = threading.Lock()
    with pytest.raises(sa_exp.SpecError, match="cannot be sent"):
        sa_exp.optimize(lambda x: lock.locked(), X, budget=30, executor=client)
    with pytest.raises(ZeroDivisionError):
        sa_exp.optimize(lambda x: x / 0, X, budget=30, executor=client)
    result = sa_exp.optimize(
        lambda x: os._exit(1) if x == 0 else x,
        {"x": sa_exp.Integer(0, 3)},
        budget=10,
        deterministic=True,
        on_failure=99,
        executor=client,
    )
    [failure] = rows(result.folder, "failures")
    assert result.x == {"x": 1} and "ended each worker" in failure["reason"]

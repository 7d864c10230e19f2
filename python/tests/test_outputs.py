"""`outputs` may be left out."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest
from support import X, bowl, rows, table

import sa_exp


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("trouble", ["none", "infeasible", "failure"])
def test_finding_them_costs_no_call_and_changes_nothing(workers, trouble):
    def search(**keys):
        calls = []

        def model(x, seed):
            calls.append((x, seed))
            if trouble != "none" and x > 2:
                return "infeasible" if trouble == "infeasible" else 1 / 0
            return {"a": x + seed % 3, "b": seed % 5, "c": 1}

        with ThreadPoolExecutor(workers) as executor:
            keys.update(executor=executor, workers=workers, on_failure="skip", retries=1)
            result = sa_exp.optimize(model, X, budget=80, constraints="b <= 9", baseline=1, **keys)
        # With several workers, timing decides which call the test of the seed repeats.
        made = sorted(calls) if workers == 1 else (set(calls), len(calls))
        return made, table(result.folder)

    assert search(algorithm={"kind": "auto", "start": 8}) == search(
        algorithm={"kind": "auto", "start": 8}, outputs=["a", "b", "c"]
    )


def test_only_numbers_count(capsys):
    def model(x, seed):
        return {
            "run": "a",
            "x": x,
            "seed": seed,
            "a": bowl(x),
            "log": [1],
            "gap": math.nan,
            "b": True,
        }

    assert list(sa_exp.optimize(model, X, budget=30).outputs) == ["a", "b"]
    printed = capsys.readouterr().err
    assert "the objective is `a`" in printed and "`gap` is not recorded" in printed


def test_a_property_counts_if_a_formula_names_it():
    @dataclass
    class Day:
        sold: float

        @property
        def profit(self):
            return 2 * self.sold

    result = sa_exp.optimize(lambda x: Day(x), X, budget=30, objective="profit", sense="max")
    assert all(float(row["value"]) == 2 * float(row["sold"]) for row in rows(result.folder))


@pytest.mark.parametrize(
    "model, keys, kind, words",
    [
        (lambda x: {"a": None, "b": x}, {}, sa_exp.RunError, "`None` for the output `a`"),
        (lambda x: {"a": [x, x], "b": x}, {}, sa_exp.RunError, "`<list>` for the output `a`"),
        (lambda x: {"a": x, "x": x + 1}, {}, sa_exp.SpecError, "both a variable and an output"),
        (lambda x: (x, 1), {"objective": "a + b"}, sa_exp.RunError, "without names"),
        (lambda x: x, {"constraints": "y <= 3"}, sa_exp.SpecError, "unknown name `y`"),
        (lambda x: {"cost": x}, {"objective": "cots"}, sa_exp.SpecError, "did you mean `cost`"),
        (lambda x: {"a": "b"}, {}, sa_exp.RunError, "no output among them"),
    ],
)
def test_nothing_is_guessed(model, keys, kind, words, tmp_path):
    with pytest.raises(kind, match=words):
        sa_exp.optimize(model, X, budget=30, out="out", **keys)
    assert not (tmp_path / "out").exists()

"""Statistics, drawn inputs, vectors and fits."""

import numpy as np
import pandas as pd
import pytest

import sa_exp
from sa_exp import Integer, Real

WEEKS = np.arange(1, 9)
RATE = {"rate": Real(0, 5)}
DATA = pd.DataFrame({"week": WEEKS, "cases": 2.0 * WEEKS, "note": list("abcdefgh")})


def cases(rate, seed):
    return rate * WEEKS + np.random.default_rng(seed).normal(0, 0.5, 8)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda y: {"cases": y},
        lambda y: {"cases": list(y), "waits": list(range(int(y[0] * 100) % 5))},
        lambda y: {"cases": y.reshape(-1, 1)},
        lambda y: {"cases": pd.Series(y, index=list("stuvwxyz"))},
        lambda y: pd.DataFrame({"cases": y}),
    ],
)
def test_a_fit_finds_its_vector_in_any_form(wrap):
    result = sa_exp.optimize(lambda rate, seed: wrap(cases(rate, seed)), RATE, fit=DATA, budget=60)
    interval = result.parameters["rate"]
    assert 1.85 < interval["low"] < result.x["rate"] < interval["high"] < 2.15
    assert list(result.observations.columns[-8:]) == [f"cases[{week}]" for week in WEEKS]


@pytest.mark.parametrize(
    "wrap", [np.array, tuple, pd.Series, lambda y: pd.Series(y, list("stuvwxyz"))]
)
def test_a_lone_vector_needs_no_name_once_it_is_listed(wrap):
    keys = dict(outputs=[{"name": "cases", "size": 8}], fit=DATA, budget=40)
    found = sa_exp.optimize(lambda rate, seed: wrap(cases(rate, seed)), RATE, **keys)
    assert abs(found.x["rate"] - 2) < 0.1


def test_a_heading_in_another_case_is_fitted_and_a_column_of_times_is_not():
    def model(rate, seed):
        return pd.DataFrame({"week": range(8), "cases": cases(rate, seed)})

    data = pd.DataFrame({"week": range(1, 9), "Cases": DATA["cases"].to_numpy()})
    result = sa_exp.optimize(model, RATE, fit=data, budget=60)
    assert 1.85 < result.parameters["rate"]["low"] < result.parameters["rate"]["high"] < 2.15
    assert "week[1]" not in result.observations


def test_formulas_find_their_vectors_and_their_measures_outputs():
    def model(rate, seed):
        return {"cases": cases(rate, seed), "cost": rate}

    keys = dict(measures={"spread": "sd(cases[8])"}, constraints="sum(cases) >= 72", budget=300)
    result = sa_exp.optimize(model, RATE, objective="cost", **keys)
    spread = result.measures["spread"]
    assert (
        2 <= result.x["rate"] < 2.2 and abs(spread["mean"] - 0.5) < spread["high"] - spread["low"]
    )


def test_a_vector_of_another_length_is_an_error():
    with pytest.raises(sa_exp.SpecError, match="8 rows of data"):
        sa_exp.optimize(lambda rate: {"cases": [rate] * 5}, RATE, fit=DATA, budget=40)


@pytest.mark.parametrize("workers", [1, 2])
def test_drawn_inputs_are_passed_on_and_recorded(workers):
    def model(stock, demand, days):
        assert type(days) is int
        return {"loss": stock + 4 * max(demand - stock, 0)}

    variables = {
        "stock": Real(0, 100),
        "demand": Real(draw="uniform(0, 50)"),
        "days": Integer(draw="poisson(3)"),
    }
    keys = dict(objective="cvar(loss, 0.8)", budget=1500, workers=workers)
    result = sa_exp.optimize(model, variables, **keys)
    runs = result.observations
    assert np.allclose(runs.loss, runs.stock + 4 * (runs.demand - runs.stock).clip(lower=0))
    # The best is 47.5, and by the mean it would be 37.5.
    assert list(result.x) == ["stock"] and 44 < result.x["stock"] < 53

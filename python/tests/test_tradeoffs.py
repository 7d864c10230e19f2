"""Fronts and what-ifs."""

import pickle
import random

import pytest

import sa_exp
from sa_exp import Integer

VARIABLES = {"staff": Integer(1, 20, size=2, labels=["day", "night"]), "load": 1.0}
WINTER = {"winter": {"load": 2}}


def ward(staff, load, seed):
    wait = load * (40 / staff[0] + 10 / staff[1]) * random.Random(seed).uniform(0.8, 1.2)
    return {"cost": sum(staff), "wait": wait, "idle": staff[0]}


def test_a_front_is_a_frame_and_its_calls_serve_one_level():
    both = [{"minimize": "cost"}, {"minimize": "wait", "limit": 20}]
    result = sa_exp.optimize(ward, VARIABLES, objectives=both, front_size=5, budget=150)
    front = result.front
    assert result.confirmed and result.x == {} and list(front["point"]) == [1, 2, 3, 4, 5]
    truth = 40 / front["staff[1]"] + 10 / front["staff[2]"]
    assert (abs(front.objective_2 - truth) < front.objective_2_high - front.objective_2_low).all()
    assert "idle" in result.observations and "The front:" in repr(result)
    tried = result.what_if(point=[2, 4], samples=10).table("what-if")
    assert list(tried["plan"].unique()) == ["point 2", "point 4"]
    goal = dict(objective="cost", constraints=["wait <= 8"])
    level = sa_exp.optimize(ward, VARIABLES, **goal, budget=100, reuse=result.folder)
    assert level.confirmed and level.front is None


@pytest.mark.parametrize("workers", [1, 2])
def test_what_if_calls_the_function_in_each_case(workers):
    goal = dict(objective="cost", constraints=["wait <= 8"], baseline={"staff": 10})
    result = sa_exp.optimize(
        lambda staff, load, seed: ward(staff, load, seed),
        VARIABLES,
        **goal,
        budget=150,
        workers=workers,
    )
    tried = result.what_if(
        cases=WINTER, change="staff[night] += 1", x={"staff": [4, 5]}, samples=40
    )
    table = tried.table("what-if").set_index(["case", "plan", "measure"])
    assert table.loc[("winter", "answer", "wait <= 8"), "verdict"] == "violated"
    assert table.loc[("nominal", "staff[night] += 1", "cost"), "difference"] == 1
    waits = table.xs("wait", level="measure")["mean"]
    assert waits["winter", "staff = 4 5, load = 1"] == pytest.approx(
        4.8 * waits["nominal", "baseline"]
    )
    assert "Plans by cases" in tried._repr_html_()
    assert sa_exp.load(tried.folder).table("what-if").equals(tried.table("what-if"))
    with pytest.raises(sa_exp.SpecError, match="no one answer"):
        _ = tried.x
    for other in (pickle.loads(pickle.dumps(result)), sa_exp.load(result.folder)):
        with pytest.raises(sa_exp.SpecError, match="resume=True"):
            other.what_if()
    with pytest.raises(sa_exp.SpecError, match="did you mean `load`"):
        result.what_if(cases={"winter": {"lod": 2}})


def test_what_if_reads_the_spec_of_a_run(tmp_path):
    (tmp_path / "s.toml").write_text(
        'budget = 50\nreplications = 2\n[problem]\nkind = "formula"\nobjective = "(x - load)^2"\n'
        'variables = [{ name = "x", type = "integer", min = 0, max = 9 }, '
        '{ name = "load", value = 3 }]'
    )
    result = sa_exp.run("s.toml")
    for source in (result, sa_exp.load(result.folder)):
        assert list(source.what_if(cases=WINTER, x=[5]).table("what-if")["mean"]) == [0, 4, 1, 9]

import random
import shutil

import pandas
import pytest

import sa_exp
from sa_exp import Choice, Integer, Permutation, Real

SPACE = {"a": Real(0, 10), "n": Integer(1, 9)}


def bowl(a, n):
    return (a - 7) ** 2 + (n - 3) ** 2


def run(frame, rng, column="value"):
    frame[column] = [bowl(row.a, row.n) + rng.gauss(0, 0.1) for row in frame.itertuples()]
    return frame


def test_a_study_spends_its_budget_and_confirms_its_best_point():
    study, rng = sa_exp.Study(SPACE, budget=40, quiet=True), random.Random(1)
    assert study.result.x == {} and not study.result.confirmed
    sizes = []
    while len(frame := study.ask()):
        assert list(frame.columns) == ["call", "a", "n", "seed", "value"]
        assert not study.result.confirmed
        sizes.append(len(frame))
        study.tell(run(frame, rng).sample(frac=1, random_state=1))
    result = study.result
    assert sizes == [8] * 5 and len(result.observations) == 40
    assert result.confirmed and bowl(**result.x) < 0.1
    assert result.interval[0] < result.value < result.interval[1]
    assert sa_exp.load(study.folder).x == result.x


def test_a_copy_of_the_folder_goes_on_alike():
    study = sa_exp.Study(SPACE, out="here", quiet=True)
    study.tell(run(study.ask(10), random.Random(1)))
    shutil.copytree("here", "there")
    pandas.testing.assert_frame_equal(sa_exp.Study(SPACE, out="there").ask(4), study.ask(4))
    assert list(study.ask(open=True)["call"]) == [11, 12, 13, 14]
    with pytest.raises(sa_exp.SpecError, match="a different experiment"):
        sa_exp.Study({"a": Real(0, 11)}, out="here")


def test_values_keep_their_types_there_and_back():
    variables = {"on": Choice([True, False]), "code": Choice(["007", "7"]), "order": Permutation(3)}
    study = sa_exp.Study({**variables, "x": Real(0, 1, size=2), "site": "A, B"}, quiet=True)
    frame = study.ask(6)
    first = frame.to_dict("records")[0]
    assert isinstance(first["on"], bool) and first["code"] in ("007", "7")
    assert sorted(first["order"]) == [1, 2, 3] and first["site"] == "A, B"
    study.tell(frame.assign(value=range(6), status=[""] * 5 + ["failed"]))
    told = study.result.observations
    assert list(told["code"]) == list(frame["code"]) and list(told["x[2]"]) == list(frame["x[2]"])
    assert list(told["status"]) == ["ok"] * 5 + ["failed"]


def test_outputs_are_the_names_that_the_goal_uses():
    def results(**goal):
        return list(sa_exp.Study(SPACE, **goal, quiet=True).ask(1).columns[4:])

    assert results(objective="cost", constraints=["area <= 3"]) == ["area", "cost"]
    assert results(constraints=["area <= 3"]) == ["value", "area"]
    with pytest.raises(sa_exp.SpecError, match="name them, as in outputs"):
        results(fit=pandas.DataFrame({"week": [1, 2], "cases": [5, 9]}))


def test_a_wrong_frame_is_refused_whole_and_a_wild_value_warns():
    study = sa_exp.Study(SPACE, quiet=True)
    frame = study.ask().assign(value=[5, 6, 7, 8, 6, 5, 7, 6.5])
    with pytest.raises(sa_exp.SpecError, match="`6,5 kg` under `value` is not a number"):
        study.tell(frame.assign(value=[*frame["value"][:7], "6,5 kg"]))
    assert study.result.summary["study"]["told"] == 0
    with pytest.warns(sa_exp.ResultWarning, match="call 8 has value = 650.*replace=True"):
        study.tell(frame.replace({"value": {6.5: 650}}))
    with pytest.raises(sa_exp.SpecError, match="replace=True"):
        study.tell(frame)
    study.tell(frame, replace=True)
    assert study.result.warnings == []


def test_workbooks_of_another_writer_go_both_ways():
    study = sa_exp.Study(SPACE, quiet=True)
    asked = study.ask()
    sheet = pandas.read_excel(study.folder / "asked.xlsx")
    pandas.testing.assert_frame_equal(sheet, asked)
    run(sheet, random.Random(1)).assign(day=pandas.Timestamp("2026-03-01")).to_excel("runs.xlsx")
    study.tell("runs.xlsx")
    assert list(study.result.observations["value"]) == pytest.approx(list(sheet["value"]))
    sheet.assign(value="=1+1").to_excel("runs.xlsx")
    with pytest.raises(sa_exp.SpecError, match="has no stored value"):
        study.tell("runs.xlsx")


def test_optimize_reuses_a_frame():
    rng = random.Random(1)
    old = pandas.DataFrame([{"a": rng.uniform(0, 12), "n": rng.randint(1, 9)} for _ in range(40)])
    outside = (old["a"] > 10).sum()

    def simulate(a, n):
        return {"cost": bowl(a, n) + random.gauss(0, 0.1)}

    keys = dict(objective="cost", budget=10, reuse=run(old, rng, "cost"), quiet=True)
    result = sa_exp.optimize(simulate, SPACE, **keys)
    assert bowl(**result.x) < 0.1 and len(result.observations) <= 10
    assert any(f"{outside} rows lie outside" in text for text in result.warnings)

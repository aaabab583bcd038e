"""Over random small scenarios, a story never contradicts its own tables."""

import re

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import evosim
from evosim.outcomes.verdict import OUTCOMES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AGES = st.sampled_from([1, 2, 3, {1: 0.3, 2: 0.7}, {2: 0.5, 4: 0.5}])


@st.composite
def scenarios(draw):
    kind = draw(st.sampled_from(["ricker", "beverton-holt", "logistic"]))
    scenario = {
        "years": draw(st.integers(1, 60)),
        "seed": draw(st.integers(0, 1000)),
        "c": draw(st.floats(1.2, 3.9 if kind == "logistic" else 16)),
        "nursery": {"kind": kind, "capacity": draw(st.sampled_from([20, 300, 100_000]))},
        "environment": {"sigma": draw(st.sampled_from([0.0, 0.0, 0.4]))},
        "types": {
            "a": {"resident": True, "age": draw(AGES)},
            "b": {"age": draw(AGES), "s": draw(st.floats(0.2, 1.6))},
        },
    }
    if draw(st.booleans()):
        return scenario | {"mutations": [{"from": "a", "to": "b", "rate": 1e-3}]}
    return scenario | {"introductions": [{"type": "b", "count": draw(st.integers(1, 30))}]}


def attempt(function, scenario, **options):
    try:
        result = function(scenario, **options)
    except evosim.InputError:
        assume(False)
    assert not re.search(r"\b(nan|inf|None)\b", result.story(), re.I)
    return result


@given(scenarios(), st.sampled_from(["cohorts", "mean-field"]))
def test_a_verdict_agrees_with_its_trajectory(scenario, engine):
    run = attempt(evosim.run, scenario, engine=engine)
    counts = run.trajectory.pivot(index="year", columns="type", values="count")
    verdict, types = run.summary["invaders"]["b"], run.scenario.types
    alive = {
        "a": verdict["outcome"] not in ("replaced", "collapsed"),
        "b": verdict["outcome"] in ("replaced", "persisted"),
    }
    for name, lives in alive.items():
        if not lives:
            assert counts[name].iloc[-1] < 1
        elif len(counts) > types[name].oldest:
            assert counts[name].iloc[-types[name].oldest :].sum() >= 1 - 1e-9
    if verdict["extinction_year"] is not None:
        assert (counts["b"].loc[verdict["extinction_year"] :] < 1).all()
    if verdict["established"]:
        assert run.trajectory.query("type == 'b'")["density"].max() >= 0.05 * (1 - 1e-9)


@settings(max_examples=25)
@given(scenarios())
def test_the_shares_of_a_batch_add_up(scenario):
    study = attempt(evosim.batch, scenario, replicates=40)
    listed = re.findall(r"^- In ([\d.]+)% \[", study.story(), re.M)
    assert sum(map(float, listed)) == pytest.approx(100, abs=0.05 * len(listed))
    (row,), rows = study.summary["points"], study.outcomes
    assert [row[name] for name in OUTCOMES] == [(rows["outcome"] == n).mean() for n in OUTCOMES]
    assert ("still alive" in study.story()) == rows["censored"].any()

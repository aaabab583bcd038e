"""Reading sweeps, and refusing bad ones before any work."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evosim
from evosim.scenario.sweep import point_values, sweep_points, with_sweep


def values_of(sweep):
    points = sweep_points(with_sweep(evosim.load("strikes_back"), sweep))
    return [tuple(point_values(point).values()) for point in points]


@pytest.mark.parametrize(
    ("key", "given_values", "expected"),
    [
        ("c", "9, 9.5,1e1", [9.0, 9.5, 10.0]),
        ("types.biennial.s", ".1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("c", "12:9:3", [12.0, 10.5, 9.0]),
        ("nursery.capacity", "1e3:1e4:3:log", [1000, 3162, 10_000]),
        ("introductions.0.count", "1:3:7", [1, 2, 3]),
        ("introductions.0.phase", "good,bad", ["good", "bad"]),
        ("types.biennial.start", "[0, 0.1],[0.1, 0]", [[0.0, 0.1], [0.1, 0.0]]),
        ("nursery.capacity", np.array([1e3, 1e4]), [1000, 10_000]),
        ("years", range(5, 7), [5, 6]),
    ],
)
def test_the_ways_to_give_values(key, given_values, expected):
    found = [value for (value,) in values_of({key: given_values})]
    assert json.dumps(found) == json.dumps(expected)


@given(st.floats(0.01, 10), st.floats(1.1, 100), st.integers(2, 12), st.booleans())
def test_ranges_are_numpys(low, factor, count, log):
    text = f"{low!r}:{low * factor!r}:{count}" + (":log" if log else "")
    expected = (np.geomspace if log else np.linspace)(low, low * factor, count)
    np.testing.assert_allclose(np.ravel(values_of({"c": text})), expected, rtol=1e-11)


def test_several_keys_make_a_grid():
    assert values_of({"c": [9, 10], "years": [5, 6]}) == [(9, 5), (9, 6), (10, 5), (10, 6)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--sweep nursery.capacty=1e3,1e4", "Did you mean 'capacity'"),
        ("--sweep types.biennial.s=0.5,-1", "at the sweep point types.biennial.s=-1"),
        ("--sweep c=10,nan", "c=nan"),
        ("--sweep c=10.5,5", "does not cycle"),
        ("--sweep nursery.capacity=1e6,10", "rounds to no fish"),
        ("--sweep c=9:10:101 --sweep years=1:100:100", "at most 10,000 points"),
        ("--sweep c=9:10:1e9", "from 2 to 10,000"),
        ("--sweep c=9:10", "lo:hi:n"),
        ("--sweep c=0:10:3:log", "above 0"),
        ("--sweep c=9,,10", "empty value"),
        ("--sweep c", "KEY=VALUES"),
        ("--sweep c=9 --sweep c=10", "twice"),
        ("--sweep nursery.capacity=1000,1e3", "twice"),
        ("--sweep replicates=1,2", "cannot be swept"),
        ("--sweep c=9,10 --set c=11", "is swept"),
        ("--replicates 0", "replicates"),
        ("--replicates 2.5", "replicates"),
        ("--workers 0", "workers"),
        ("--workers 2 --scheduler tcp://127.0.0.1:0", "not both"),
        ("--trajectories -1", "trajectories"),
        ("--replicates 1e6 --trajectories 1000000", "keep at most 163,934"),
        ("--engine cohort", "cohorts"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_written(command, tmp_path, arguments, words):
    status, out, err = command("batch", "strikes_back", *arguments.split())
    assert (status, out) == (2, "")
    assert words in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("sweep", [{"c": 9}, {"c": []}, {"c": [print]}, ["c"], {"c": [9, None]}])
def test_a_bad_sweep_from_python_is_refused(sweep):
    with pytest.raises(evosim.InputError, match="sweep"):
        evosim.batch("strikes_back", sweep=sweep)


def test_every_kind_of_value_has_a_column(tmp_path):
    sweep = {
        "established": [0.05, 0.5],
        "types.biennial.age": [2, {"1": 0.1, "2": 0.9}],
        "introductions.0.phase": ["good"],
    }
    evosim.batch("strikes_back", replicates=1, sweep=sweep, out=tmp_path)
    rows = pd.read_parquet(tmp_path / "outcomes")
    assert list(rows["scenario.established"]) == [0.05, 0.05, 0.5, 0.5]
    assert list(rows["established"]) == [True, True, False, False]
    assert list(rows["types.biennial.age"][:2]) == ["2", "{1 = 0.1, 2 = 0.9}"]

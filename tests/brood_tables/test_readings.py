"""A reading is checked against the numbers. The tables in `awkward/` are invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evosim
from evosim.brood_tables.broods import read_stock
from evosim.brood_tables.columns import Choices
from evosim.errors import InputError

AWKWARD = Path(__file__).parent / "awkward"


@pytest.mark.parametrize(
    ("name", "options", "n", "alpha", "b", "ages"),
    [  # by least squares in plain NumPy, on the broods as they are meant
        ("three_estimates", {"recruits": "recruits50"}, 14, 1.462186, 2.19356e-4, None),
        ("by_return_year", {}, 15, 1.503888, 2.16632e-4, [4, 5]),
        ("by_return_year", {"recruits": "run"}, 15, 1.503888, 2.16632e-4, [4, 5]),
        ("shares_beside_counts", {}, 12, 1.497785, 1.93287e-4, [4, 5]),
        ("percent_signs", {}, 12, 1.497785, 1.93287e-4, [4, 5]),
        ("rare_age_added_later", {}, 16, 1.369800, 1.88145e-4, [4, 5, 7]),
        ("age_that_one_stock_lacks", {"stock": "Alder"}, 10, 1.538604, 2.16471e-4, [4, 5]),
        ("one_row_per_age", {}, 10, 1.347166, 1.88308e-4, [4, 5]),
        ("short_name", {}, 12, 1.322798, 1.92558e-4, None),
        ("stock_means_spawners", {}, 12, 1.322798, 1.92558e-4, None),
        ("name_beside_id", {"stock": "Alder"}, 10, 1.570551, 2.12341e-4, None),
        ("name_beside_id", {"stock": 1}, 10, 1.570551, 2.12341e-4, None),
    ],
)
def test_awkward_tables_give_the_right_fit(name, options, n, alpha, b, ages):
    summary = evosim.fit(AWKWARD / f"{name}.csv", **options).summary
    assert (summary["n"], summary["alpha"], summary["b"]) == pytest.approx((n, alpha, b), rel=1e-5)
    read = list(map(int, summary["ages"])) if summary["ages_from"] == "columns" else None
    assert read == ages


@pytest.mark.parametrize("names", ["25 50 75", "10 50 90", "05 50 95", "_1 _2 _3"])
def test_estimates_of_one_number_are_never_added(names):
    table = pd.read_csv(AWKWARD / "three_estimates.csv")
    table.columns = ["year", "spawners", *(f"recruits{name}" for name in names.split())]
    table.iloc[:, 2] += np.arange(len(table)) * 15
    with pytest.raises(InputError, match="choose one with --recruits"):
        read_stock(table)
    for column in table.columns[2:]:
        assert read_stock(table, Choices(recruits=(column,))).by_age == {}


def test_the_table_of_all_stocks_has_every_column():
    fits = evosim.fit(AWKWARD / "name_beside_id.csv", all_stocks=True).fits
    assert {"period", "no_scenario", "problem", "aicc_larkin", "capacity_high"} <= set(fits)


@pytest.fixture
def truth():
    """A fished stock of ages 4 and 5: its broods, and the same fish by the year they came back."""
    rng, years = np.random.default_rng(1), np.arange(1980, 2020)
    recruits = rng.uniform(2e4, 9e4, len(years))
    young = rng.uniform(0.5, 0.9, len(years)) * recruits
    broods = pd.DataFrame({"age4": young, "age5": recruits - young}, years)
    runs = pd.DataFrame({"age4": broods["age4"].shift(4), "age5": broods["age5"].shift(5)}).dropna()
    runs["run"] = runs.sum(axis=1)
    runs["spawners"] = runs["run"] * rng.uniform(0.6, 0.95, len(runs))
    runs["catch"] = runs["run"] - runs["spawners"]
    return broods.sum(axis=1).loc[1985:2014], runs.rename_axis("year").reset_index()


def shares(runs, whole=1):
    return runs.assign(**{age: whole * runs[age] / runs["run"] for age in ("age4", "age5")})


LAYOUTS = {
    "counts and catch": lambda runs: runs.drop(columns="run"),
    "counts and run": lambda runs: runs.drop(columns="catch"),
    "counts by return year": lambda runs: runs.drop(columns=["run", "catch"]).rename(
        columns={"year": "return year"}
    ),
    "shares and catch": lambda runs: shares(runs).drop(columns="run"),
    "percentages of a run": lambda runs: shares(runs, 100).drop(columns="catch"),
    "sampled fish": lambda runs: shares(runs, 300).drop(columns="run"),
    "sampled fish and a run": lambda runs: shares(runs, 300).drop(columns="catch"),
    "a run called return": lambda runs: shares(runs).rename(columns={"run": "return"}),
    "a row for each age": lambda runs: (
        runs.drop(columns="run")
        .melt(["year", "spawners", "catch"], var_name="age", value_name="returns")
        .assign(age=lambda table: table["age"].str[3:])
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_broods_are_built_from_runs(truth, layout):
    recruits, runs = truth
    stock = read_stock(LAYOUTS[layout](runs))
    assert stock.years[stock.usable].tolist() == recruits.index.tolist()
    np.testing.assert_allclose(stock.recruits[stock.usable], recruits)
    early = read_stock(LAYOUTS[layout](runs), Choices(years=(None, 1990)))
    np.testing.assert_allclose(early.recruits, recruits.loc[:1990])


def test_the_built_broods_are_shown(truth):
    recruits, runs = truth
    result = evosim.fit(runs)
    assert "by return year" in result.story() and f"{recruits[1985]:,.0f}" in result.story()
    np.testing.assert_allclose(result.broods[["age_4", "age_5"]].sum(axis=1)[:30], recruits)


def test_a_total_that_could_be_either_is_asked_about(truth):
    recruits, runs = truth
    table = shares(runs).drop(columns="catch").rename(columns={"run": "return"})
    with pytest.raises(InputError, match="--by return or --by brood"):
        read_stock(table)
    np.testing.assert_allclose(read_stock(table, Choices(by="return")).recruits[:30], recruits)
    np.testing.assert_allclose(read_stock(table, Choices(by="brood")).recruits, runs["run"])


def test_odd_years_of_spawners_and_catch_need_only_the_age():
    table = pd.DataFrame({"year": range(2001, 2011, 2), "catch": [1, 2, 3, 4, 5], "spawn": 10})
    assert "give --age" in read_stock(table).notes[0]
    stock = read_stock(table, Choices(age=2))
    assert stock.recruits[stock.usable].tolist() == [12, 13, 14, 15]
    assert stock.left_out == [(2009, "recruits missing")]


def test_ages_that_do_not_add_up_to_the_total_are_not_its_ages():
    table = pd.DataFrame({"year": range(1990, 1995), "spawners": 50, "recruits": 900})
    stock = read_stock(table.assign(age1=40_000, age2=[7, 8, 9, 1, 2]))
    assert stock.by_age == {} and "neither parts nor shares" in stock.notes[0]


def test_repeated_years_name_the_column_that_tells_them_apart():
    table = pd.DataFrame(
        {"year": [*range(1990, 1995)] * 2, "spawners": 5, "recruits": range(1, 11)}
    )
    with pytest.raises(InputError, match="They differ in 'basin'"):
        read_stock(table.assign(basin=["north"] * 5 + ["south"] * 5))

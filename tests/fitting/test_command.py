"""`evosim fit` as a user meets it."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import evosim
from tests.fitting.samples import broods


def save(table, name="broods.csv"):
    table.to_csv(name, index=False)
    return name


def test_from_a_file_to_a_run(command, tmp_path):
    status, out, _ = command("fit", "simulated_broods", "--model", "larkin", "--out", "a", "--json")
    summary = json.loads(out)
    assert status == 0 and summary["n"] == 55 and len(summary["b"]) == 4
    assert {"alpha", "sigma", "c", "capacity", "ages"} <= summary.keys()
    assert command("run", "a/scenario.toml", "--out", "b")[0] == 0
    fit, run = evosim.read("a"), evosim.read("b")
    again = evosim.fit("simulated_broods", model="larkin")
    assert (fit.summary, fit.scenario, fit.story()) == (
        again.summary,
        again.scenario,
        again.story(),
    )
    pd.testing.assert_frame_equal(fit.broods, again.broods, check_dtype=False)
    recruits = run.trajectory["density"][1:] * fit.scenario.nursery.capacity / fit.scenario.c
    np.testing.assert_allclose(fit.tables["simulated"]["recruits"], recruits)
    assert len(fit.plot().axes) == 5
    status, _, err = command("fit", "simulated_broods", "--out", "a")
    assert status == 2 and "--force" in err


@pytest.mark.parametrize("model", ["ricker", "larkin"])
def test_a_slope_of_the_wrong_sign_gives_a_fit_and_no_scenario(command, tmp_path, model):
    status, out, _ = command("fit", save(broods(b=[-5e-6])), "--model", model, "--out", "a")
    assert status == 0 and "no capacity can be estimated" in out
    result = evosim.read("a")
    assert np.ravel(result.summary["b"])[0] < 0 and result.summary["capacity"] is None
    assert result.scenario is None and not (tmp_path / "a/scenario.toml").exists()


def test_numbers_too_small_to_be_fish_need_a_unit():
    table = (broods() / 1e6).assign(year=range(40))
    result = evosim.fit(table)
    assert result.scenario is None and "--unit" in result.story()
    assert result.summary["b"] == pytest.approx(1e6 * evosim.fit(broods()).summary["b"])
    assert (
        evosim.fit(table, unit="millions").scenario.nursery == evosim.fit(broods()).scenario.nursery
    )


def test_a_stock_too_large_to_simulate_has_no_scenario():
    result = evosim.fit(broods(b=[1e-6], sigma=0.01), unit="millions")
    assert result.scenario is None and "Is --unit right?" in result.story()


def test_effective_females_are_converted_to_fish():
    table = broods(2.4, sigma=0.05).rename(columns={"spawners": "EFS"})
    result = evosim.fit(table)
    assert not result.summary["cycling"]["cycles"]  # e^2.4 / 2 is below e²
    assert result.summary["cycling"]["half_female"]["c"] == pytest.approx(result.summary["c"] / 2)
    assert "effective females" in result.story()
    assert result.scenario.types["stock"].s == 0.5
    assert evosim.fit(table, female_share=0.4).scenario.types["stock"].s == 0.4


@pytest.mark.parametrize("pattern", [[700, 200, 60, 40], [50, 100, 600, 200, 50], [900, 100]])
def test_spawners_alone(command, pattern):
    spawners = np.tile(pattern, 12) * 1000.0
    spawners[7] = np.nan
    table = pd.DataFrame({"year": 1950 + np.arange(len(spawners)), "escapement": spawners})
    status, out, _ = command("fit", save(table), "--out", "a")
    assert status == 0 and "A fit needs recruits" in out
    observed = evosim.read("a").summary["observed"]
    assert observed["period"] == pytest.approx(len(pattern), abs=0.05)
    assert [line["share"] for line in observed["lines"]] == pytest.approx(np.array(pattern) / 1000)


def test_noise_seldom_has_a_clear_period():
    """The test is at 1%, so 5 of 100 would be four standard errors too many."""
    noise = np.exp(np.random.default_rng(1).normal(10, 1, (40, 100)))
    table = pd.DataFrame(noise).add_prefix("lake ").add_suffix(" north").rename_axis("year")
    stocks = evosim.fit(table, all_stocks=True).summary["stocks"]
    assert len(stocks) == 100 and sum(stock["observed"]["marked"] for stock in stocks) < 5


NAMES = ["=1+1", "../$x_{[b]", 'NA "up" \x1b[2J']


def test_all_stocks_in_one_table_and_names_stay_text(command, tmp_path):
    tables = [broods(seed=1), broods(seed=2), broods(n=3)]
    path = save(pd.concat(t.assign(stock=name) for t, name in zip(tables, NAMES, strict=True)))
    status, out, _ = command("fit", path, "--all", "--out", "all")
    assert status == 0 and "\x1b" not in out and "at least 4 complete broods" in out
    fits = evosim.read("all").fits
    assert fits["stock"][:2].tolist() == NAMES[:2]
    assert fits["alpha"][:2].tolist() == [evosim.fit(t).summary["alpha"] for t in tables[:2]]
    assert "\n'=1+1," in (tmp_path / "all/fits.csv").read_text()

    assert command("fit", path, "--stock", NAMES[1])[0] == 0
    (folder,) = (tmp_path / "results").iterdir()
    result = evosim.read(folder)
    assert result.scenario.title == f"{NAMES[1]}: Ricker fit"
    assert result.plot().get_suptitle() == r"../\$x_{[b]: Ricker fit"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--model", "larken"], "Did you mean 'larkin'"),
        (["--unit", "tonnes"], "thousands"),
        (["--years", "1990"], "FIRST:LAST"),
        (["--years", "2000:1990"], "is after"),
        (["--years", "1800:1900"], "from 1961 to 2020"),
        (["--age", "0"], "from 1 to 50"),
        (["--all", "--stock", "a"], "not both"),
        (["--spawners", "adults"], "no column 'adults'"),
    ],
)
def test_bad_flags(command, tmp_path, flags, cause):
    status, out, err = command("fit", "simulated_broods", *flags)
    assert (status, out) == (2, "") and cause in err and not list(tmp_path.iterdir())


def test_a_refusal_does_not_wait_for_heavy_imports(saved):
    script = (
        "import sys, evosim\n"
        "try: evosim.fit(sys.argv[1])\n"
        "except evosim.InputError: print({'numba', 'pandas', 'scipy'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, saved("a,b")], capture_output=True)
    assert done.stdout.strip() == b"set()"

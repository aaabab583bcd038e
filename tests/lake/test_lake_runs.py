"""A lake as its users meet it: keys, summaries, stories, tables and figures."""

import io
import json

import numpy as np
import pytest

import evosim
from evosim.errors import InputError
from evosim.results.style import save_figure
from evosim.scenario.nursery import Lake, Nursery

KEYS = sorted(set(Lake.model_fields) - set(Nursery.model_fields))


def run(scenario="sockeye_cycle", overrides=None, engine="cohorts"):
    return evosim.run(evosim.load(scenario, overrides), engine=engine)


@pytest.mark.parametrize("key", KEYS)
def test_a_negative_parameter_is_refused_by_name(key):
    with pytest.raises(InputError, match=rf"nursery\.{key}\b"):
        evosim.load("sockeye_cycle", {f"nursery.{key}": -0.1})


@pytest.mark.parametrize("key", KEYS)
def test_a_lake_key_on_another_nursery_is_refused_by_name(key):
    with pytest.raises(InputError, match=rf"nursery\.{key}\b.*lake"):
        evosim.load("strikes_back", {f"nursery.{key}": 1.0})


@pytest.mark.parametrize("key", KEYS)
def test_every_key_changes_the_season(key):
    start = {"types.sockeye.start": [0.2] * 5, "nursery.trout": 4.0, "years": 1}
    usual = getattr(evosim.load("sockeye_cycle", start).nursery, key)
    before, after = (
        run(overrides=start | {f"nursery.{key}": value}, engine="mean-field").trajectory["biomass"][
            1
        ]
        for value in (usual, 1.1 * usual)
    )
    assert abs(after / before - 1) > 1e-4


def test_the_command_reports_the_period_and_the_dominance(command, tmp_path):
    status, out, _ = command("run", "sockeye_cycle", "--engine", "cohorts", "--json", "--out", "o")
    lake = json.loads(out)["lake"]
    share = 2.4227886 / (2.4227886 + 1.26749015 + 0.08117704 + 0.00393608)
    assert (status, lake["period"], lake["dominant_line"], lake["line_changes"]) == (0, 4, 0, 0)
    assert lake["mean_field"]["dominance"] == pytest.approx(share, abs=1e-8)
    assert lake["dominance"] == pytest.approx(share, abs=0.02)
    assert "cycles every 4 years, and the strongest of its 4 brood lines holds 64%" in (
        evosim.read(tmp_path / "o").story()
    )


def test_noise_round_the_fixed_point_is_not_called_a_cycle():
    result = run(overrides={"nursery.delta": 3, "nursery.capacity": 10**4, "years": 1000})
    assert not result.summary["lake"]["cycles"]
    assert "has no steady cycle" in result.story()


def test_just_past_the_bifurcation_the_dominant_line_keeps_changing():
    result = run(overrides={"nursery.delta": 4.25, "years": 1000}, engine="mean-field")
    lake = result.summary["lake"]
    assert "cycles roughly every 4 years" in result.story()
    assert lake["period"] == 4
    assert lake["line_changes"] == len(lake["line_change_years"]) > 10


def test_the_season_shown_is_one_that_the_run_played():
    result = run(overrides={"years": 30}, engine="mean-field")
    season, years = result.tables["season"], result.tables["lake"]
    assert set(season["year"]) == {28}
    ends = season[["fry", "trout"]].iloc[[0, -1]].to_numpy().ravel()
    played = (
        years["spring_biomass"][28],
        years["trout"][27],
        years["biomass"][28],
        years["trout"][28],
    )
    assert ends == pytest.approx(played, rel=1e-9)
    assert years["biomass"].to_numpy() == pytest.approx(result.trajectory["biomass"].to_numpy())


def test_three_year_olds_replace_the_resident_only_with_more_eggs():
    won, lost = run("sockeye_invasion"), run("sockeye_invasion", {"types.early.s": 1.4})
    assert won.summary["invaders"]["early"]["outcome"] == "replaced"
    assert lost.summary["invaders"]["early"]["outcome"] == "failed"
    assert (won.summary["lake"]["period"], lost.summary["lake"]["period"]) == (3, 4)


def test_the_figure_has_the_four_lines_the_trout_and_a_season():
    result = run()
    lines, trout, _, season = result.plot().axes
    for axes, column in ((lines, "biomass"), (trout, "trout")):
        dots = [line.get_ydata() for line in axes.lines if line.get_marker() == "o"]
        assert len(dots) == 4
        assert np.allclose(dots[1], result.trajectory[column][1::4])
    assert [line.get_label() for line in season.lines] == ["fry", "zooplankton", "trout"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("scenario", "overrides", "words"),
    [
        ("sockeye_cycle", {"years": 1}, "too short"),
        ("sockeye_invasion", {"nursery.capacity": 1, "introductions": []}, "has no fish"),
        ("sockeye_cycle", {"nursery.trout": 0, "types.sockeye.age": 1}, "has no steady cycle."),
    ],
)
def test_odd_lakes_have_a_story_and_a_figure(scenario, overrides, words):
    result = run(scenario, overrides)
    assert words in result.story()
    save_figure(result.plot(), io.BytesIO(), dpi=30)

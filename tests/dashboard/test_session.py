import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evosim
from evosim.dashboard import charts, pictures, region_chart, words
from evosim.dashboard.knobs import knobs
from evosim.dashboard.session import Session
from evosim.dashboard.setup import Setup, download
from evosim.errors import InputError
from evosim.region_maps.figure import outcome_colour
from evosim.scenario.catalogue import bundled
from evosim.scenario.loading import load_bytes


def opened(name="strikes_back", year=0, **changes):
    session = Session(Setup.of(name, evosim.load(name, {"engine": "cohorts"} | changes)))
    go(session, year)
    return session


def go(session, years):
    for _ in range(years):
        session.step()
    return session.frame()


def densities(frame, name, column="density"):
    trajectory = frame.run.trajectory
    return trajectory[column][trajectory["type"] == name].to_numpy()


def assert_download_repeats(session):
    frame = session.frame()
    file_name, text = download(session.setup.name, frame.scenario)
    again = evosim.run(load_bytes(text.encode(), file_name)).trajectory
    pd.testing.assert_frame_equal(
        frame.run.trajectory, again[again["year"] <= frame.year], check_exact=True
    )


@pytest.mark.parametrize("engine", ["individuals", "cohorts", "agents", "mean-field"])
def test_a_release_keeps_the_past_and_the_download_repeats_it(engine):
    session = opened("demographic_noise", 7, engine=engine, seed=None)
    before = session.frame().run.trajectory
    session.release("biennial", "count", 30)
    after = session.frame().run.trajectory
    pd.testing.assert_frame_equal(before[:-1], after[:-1], check_exact=True)
    assert after["count"].iloc[-1] == pytest.approx(before["count"].iloc[-1] + 30)
    go(session, 9)
    assert_download_repeats(session)


ACTIONS = st.one_of(
    st.tuples(st.just("turn"), st.fixed_dictionaries({"c": st.floats(0.5, 20)})),
    st.tuples(st.just("turn"), st.fixed_dictionaries({"s": st.floats(-0.1, 1)})),
    st.tuples(st.just("turn"), st.fixed_dictionaries({"early returns": st.floats(0, 1.1)})),
    st.tuples(st.just("change"), st.fixed_dictionaries({"years": st.integers(0, 30)})),
    st.tuples(st.just("release"), st.just("biennial"), st.just("count"), st.integers(0, 99)),
    st.tuples(st.just("keep_introductions"), st.booleans()),
    st.just(("reset",)),
)


@settings(max_examples=15)
@given(st.lists(st.tuples(ACTIONS, st.integers(0, 12)), min_size=1, max_size=5))
def test_whatever_is_done_the_download_repeats_what_is_shown(actions):
    session = opened(years=20)
    for (method, *arguments), years in actions:
        before = session.scenario, session.year
        try:
            getattr(session, method)(*arguments)
        except InputError:
            assert (session.scenario, session.year) == before
        go(session, years)
    assert_download_repeats(session)


def test_good_years_follow_the_shifted_cycle():
    kinds = opened(year=41).frame().kinds  # the map's cycle shifts in year 16
    assert [kinds[year] for year in (0, 1, 14, 15)] == ["good", "bad", "good", "bad"]
    assert [kinds[year] for year in (16, 17, 40, 41)] == ["bad", "good", "bad", "good"]


@pytest.mark.parametrize(
    ("year", "kind", "exponent"), [(40, "bad", -1.085460729), (41, "good", 0.392313548)]
)
def test_mutants_grow_as_the_year_of_their_release_says(year, kind, exponent):
    """The exponents are in closed form, from the Ricker two-cycle at c = 10.5, with s = 0.5."""
    session = opened(year=year)
    session.release("biennial", "density", 1e-4)
    frame = go(session, 2)
    assert words.releases(frame)[0].startswith(f"Year {year} was a {kind} year")
    of_map = densities(frame, "biennial", "mean_field")
    assert np.log(of_map[-1] / of_map[-3]) / 2 == pytest.approx(exponent, abs=1e-3)


def test_a_lake_has_middling_years_and_a_steady_resident_has_no_kinds():
    kinds = opened("sockeye_cycle", 3, engine="mean-field").frame().kinds
    assert list(kinds.values()) == ["good", "middling", "middling", "bad"]
    assert opened(c=5.0, introductions=[]).frame().kinds == {0: None}


@pytest.mark.parametrize(
    ("s", "verdict"),
    # At c = 10.5 a biennial invades above s = 0.228, and is struck back above about 0.45.
    [
        (0.1, "The invasion failed."),
        (0.3, "The invader persisted."),
        (0.6, "The resident struck back."),
    ],
)
def test_a_slider_changes_the_verdict_in_the_same_year(s, verdict):
    session = opened(year=60)
    session.turn({"s": s})
    assert session.frame().year == 60
    assert words.headlines(session.frame())[0].text == verdict


def test_no_outcome_is_told_while_the_invader_is_still_on_its_way():
    session = opened(year=10)
    assert words.headlines(session.frame())[0].text == "The invader is established."
    assert "persisted" not in " ".join(words.story(session.frame()))
    assert "the resident struck back" in " ".join(words.story(go(session, 50)))


def test_early_returns_give_the_five_per_cent_case_and_can_be_taken_back():
    session = opened(year=60, c=10.0, **{"types.biennial.s": 0.6})
    before = session.scenario
    session.turn({"early returns": 0.05})
    assert session.scenario.types["biennial"].shares == {1: 0.05, 2: 0.95}
    # Mylius & Diekmann's Fig. 8, computed independently with NumPy.
    shifts = session.frame().run.summary["resident"]["mean_field"]["phase_shift_years"]
    assert shifts == [14, 33, 50]
    session.turn({"early returns": 0.9})
    assert knobs(session.setup.opened, session.setup.edited)["early returns"].value == 0.9
    session.turn({"early returns": 0.0})
    assert session.scenario == before


def test_with_s_by_age_the_sliders_keep_the_other_ages():
    session = opened(
        **{"types.biennial.age": {2: 0.8, 3: 0.2}, "types.biennial.s": {2: 0.5, 3: 0.4}}
    )
    session.turn({"early returns": 0.1})
    session.turn({"s": 0.7})
    fish = session.scenario.types["biennial"]
    assert fish.shares == pytest.approx({1: 0.1, 2: 0.7, 3: 0.2})
    assert fish.s == {1: 0.5, 2: 0.7, 3: 0.4}


def test_a_release_waits_for_its_phase_only_while_there_is_a_cycle():
    session = opened(**{"introductions.0.phase": "bad"})
    session.turn({"c": 6.0})  # below e², the resident is steady
    assert session.frame().ignores_phases
    assert session.scenario.introductions[0].phase is None
    session.turn({"c": 9.0})
    assert not session.frame().ignores_phases
    assert go(session, 2).release_years == [1]


def test_reset_forgets_releases_but_keeps_sliders_and_a_late_release_gets_time():
    session = opened(year=60)
    session.turn({"s": 0.4})
    session.release("biennial", "count", 5)
    assert (session.year, session.scenario.years) == (60, 120)
    session.reset()
    assert (session.year, len(session.scenario.introductions)) == (0, 1)
    assert session.scenario.types["biennial"].s == 0.4


def test_a_year_that_fails_leaves_the_years_before_it(monkeypatch):
    from evosim.engines.base import too_many_eggs
    from evosim.engines.cohorts import Cohorts

    def play(engine, first_year, last_year, real=Cohorts._simulate):
        real(engine, first_year, last_year)
        if last_year == 4:
            raise too_many_eggs(engine.model.scenario, 4)

    monkeypatch.setattr(Cohorts, "_simulate", play)
    session = opened(year=3)
    before = session.frame().run.trajectory
    with pytest.raises(InputError, match="year 4 has more"):
        go(session, 1)
    pd.testing.assert_frame_equal(session.frame().run.trajectory, before)


def test_the_page_cannot_name_a_file_of_the_server():
    with pytest.raises(InputError, match="no bundled scenario"):
        Setup.bundled(str(bundled()["strikes_back"]))


def test_the_name_of_a_download_is_harmless():
    name, text = download("../a\nyears = 1 $(b).toml", evosim.load("strikes_back"))
    assert name == "a_years_1_b.toml"
    assert load_bytes(text.encode(), name) == evosim.load("strikes_back")


def test_the_charts_hold_the_fish_and_the_map():
    frame = opened(year=20).frame()
    invader = [each for each in charts.timeline(frame)["series"] if each["yAxisIndex"] == 1]
    line, dots = (dict(map(tuple, each["data"])) for each in invader[1:])
    assert line[12] == pytest.approx(0.272915703, rel=1e-4)  # computed independently with NumPy
    assert list(dots.values()) == pytest.approx(densities(frame, "biennial")[::2], rel=1e-4)
    year_20 = pytest.approx([1.392218108, 0.007857650], rel=1e-4)
    assert year_20 in charts.phase_plane(frame)["series"][0]["data"]


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_can_be_shown(name):
    session = opened(name, engine="mean-field")
    for years in (0, 9):
        frame = go(session, years)
        json.dumps([charts.timeline(frame), charts.phase_plane(frame)], allow_nan=False)
        assert all(each.text or each.detail for each in words.headlines(frame))
    for knob in knobs(session.setup.opened, session.setup.edited).values():
        assert knob.low <= knob.position <= knob.high
        session.turn({knob.name: knob.value})
    pd.testing.assert_frame_equal(session.frame().run.trajectory, frame.run.trajectory)


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("sockeye_cycle", "Each year's fry, coloured by brood line"),
        ("diploid", "The late allele in salmon"),
    ],
)
def test_lakes_and_evolving_fish_have_pictures_from_year_0(name, title):
    drawn = list(pictures.run_pictures(opened(name, engine="mean-field").frame().run))
    assert drawn[0].title == title
    assert all(each.png.startswith(b"\x89PNG") for each in drawn)


def test_the_map_of_regions_has_each_outcome_in_its_place():
    setup = opened().setup
    plane = region_chart.plane_of(setup)
    *_, drawn = region_chart.survey(setup, plane, lambda done, total: None)

    def colour_at(*place):
        (found,) = (
            low["itemStyle"]["color"]
            for low, high in drawn.areas
            if all(np.less_equal(low["coord"], place) & np.less(place, high["coord"]))
        )
        return found

    # At s = 0.5 the borders are at c = 8, 9.177 and 9.722.
    outcomes = "no invasion", "steady coexistence", "fluctuating coexistence", "struck back"
    assert [colour_at(c, 0.5) for c in (7.7, 8.6, 9.45, 10.5)] == [*map(outcome_colour, outcomes)]


def test_the_map_of_regions_is_kept_only_while_it_is_still_true():
    def signature(**values):
        session = opened()
        session.turn(values)
        return region_chart.signature(session.setup, region_chart.plane_of(session.setup))

    assert signature(c=9.0, s=0.3, capacity=1e4) == signature()
    assert signature(**{"early returns": 0.05}) != signature()

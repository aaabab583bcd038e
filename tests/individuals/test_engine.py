"""What must hold of every run: its books balance, and nothing but its key changes it."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evosim
from evosim.engines import individuals
from evosim.engines.individuals import Individuals, years
from evosim.engines.streams import StreamKey
from evosim.errors import InputError
from evosim.model.model import make_model

TRAIT = {"rate": 0.05, "step": 0.1, "spread": 0.1}
PLAIN = {
    "annual": {"age": 1, "start": [1.5], "survival": 0.8},
    "late": {"age": {2: 0.7, 3: 0.3}, "s": 0.9, "start": [0.2, 0.4]},
}
EVOLVING = PLAIN | {
    "mixed": {"age": {1: 0.5, 2: 0.5}, "start": [0.5], "traits": {"s": TRAIT, "age": TRAIT}},
    "sized": {"age": [1, 2], "start": [0.5], "maturation": {"threshold": 0.4, "noise": 0.3}},
    "one_locus": {"age": [1, 2], "start": [0.5], "genes": {"frequency": 0.4}},
    "many_loci": {"age": [1, 2], "start": [0.5], "genes": {"loci": 9, "frequency": 0.5}},
}
both = pytest.mark.parametrize("types", [PLAIN, EVOLVING], ids=["plain", "evolving"])


def start(types, capacity, changes=None, *, threads=1, seed=1):
    scenario = {
        "years": 8,
        "c": 6,
        "lineages": True,
        "nursery": {"kind": "ricker", "capacity": capacity},
        "types": types,
        "introductions": [{"type": "late", "year": 2, "density": 0.9}],
        "mutations": [{"from": "annual", "to": list(types)[-1], "rate": 0.01}],
        "environment": {"sigma": 0.2},
    }
    model = make_model(evosim.load(scenario, changes))
    return Individuals(model, StreamKey(seed, 0, 0), threads)


def assert_same(one, other):
    for ours, theirs in zip(one.history, other.history, strict=True):
        assert np.array_equal(ours, theirs)
    assert one.living_fish().equals(other.living_fish())
    theirs = other.tables()
    for name, table in one.tables().items():
        assert table.equals(theirs[name])


def assert_no_page_is_lost_or_held_twice(fish):
    progress, store = fish._progress, fish._store
    held = [*store.free[: progress["free"]], *store.at_sea[: progress["at_sea"]]]
    assert sorted(held) == list(range(2 * len(fish._tasks), progress["touched"]))


@both
def test_threads_change_nothing(types):
    one, three = (start(types, 1.5e6, threads=threads) for threads in (1, 3))
    one.advance(3)
    three.advance(3)
    assert one.history.juveniles[1:].sum(axis=1).max() > 2 * one._sizes.task
    assert_same(one, three)
    assert_no_page_is_lost_or_held_twice(three)


@both
@settings(max_examples=10)
@given(strides=st.lists(st.integers(0, 9), max_size=4), seed=st.integers(0, 2**63 - 1))
def test_the_years_can_be_split_in_any_way_and_go_past_the_last(types, strides, seed):
    whole, split = (start(types, 3000, seed=seed) for _ in range(2))
    whole.advance(sum(strides))
    for stride in strides:
        split.advance(stride)
    assert_same(whole, split)


def test_a_copy_goes_on_as_the_original_does():
    fish = start(PLAIN, 1000)
    fish.advance()
    twin = copy.deepcopy(fish)
    fish.advance(4)
    twin.advance(4)
    assert_same(fish, twin)


def test_a_run_goes_on_unharmed_after_ctrl_c(monkeypatch):
    whole, broken = (start(PLAIN, 3e6, threads=2) for _ in range(2))
    whole.advance(2)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(individuals, "make_juveniles", interrupt)
        with pytest.raises(KeyboardInterrupt):
            broken.advance(2)
    broken.advance(2)
    assert_same(whole, broken)


def test_the_kernel_comes_back_within_a_large_year(monkeypatch):
    fish, made, simulate = start(PLAIN, 1e7), [0], years.simulate

    def watched(*arguments):
        status = simulate(*arguments)
        made.append(int(fish._progress["assigned"]))
        return status

    monkeypatch.setattr(years, "simulate", watched)
    fish.advance()
    assert made[-1] > 1_500_000
    assert np.diff(made).max() < 500_000


@both
def test_a_release_leaves_the_years_before_it_as_they_were(types):
    early, late = (start(types, 1e4, {"introductions.0.year": year}) for year in (4, 6))
    early.advance(3)
    late.advance(3)
    assert_same(early, late)
    early.advance()
    late.advance()
    added = early.history.density[4] - late.history.density[4]
    assert added[1] == pytest.approx(0.9, abs=0.001)
    assert not np.delete(added, 1).any()


@both
@settings(max_examples=8)
@given(capacity=st.integers(10, 30_000), seed=st.integers(0, 1000))
def test_the_records_are_those_of_the_living_fish(types, capacity, seed):
    fish, founder_type, surviving = start(types, capacity, seed=seed), {}, []
    for year in range(6):
        fish.advance(year - fish.year)
        living, history = fish.living_fish(), fish.history
        assert ((living.born <= year) & (living.born + living.age > year)).all()
        counts = living.type.value_counts(), living.type[living.born == year].value_counts()
        assert history.alive[year].tolist() == [counts[0].get(name, 0) for name in types]
        assert history.juveniles[year].tolist() == [counts[1].get(name, 0) for name in types]
        assert np.allclose(living["size"], np.exp(history.log_size[living.born.clip(0)]))
        assert_no_page_is_lost_or_held_twice(fish)
        founder_type = dict(zip(living.lineage, living.type, strict=True)) | founder_type
        lines = [founder_type[lineage] for lineage in living.lineage.unique()]
        surviving += [lines.count(name) for name in types]
    assert fish.tables()["lineages"].lineages.tolist() == surviving


def test_lineages_are_counted_only_on_request_and_change_nothing():
    counted, plain = (start(PLAIN, 1e4, {"lineages": wanted}) for wanted in (True, False))
    counted.advance(8)
    plain.advance(8)
    assert plain.tables() == {}
    assert_same(plain, counted)


@both
def test_memory_is_as_forecast_and_does_not_grow_with_the_years(types):
    fish = start(types, 2e5, {"environment.sigma": 0})
    fish.advance(20)
    early = int(fish._progress["touched"])
    fish.advance(200)
    assert fish._progress["touched"] <= early
    used = sum(column[:early].nbytes for column in fish._fish)
    forecast = Individuals.bytes_needed(fish.model.scenario, fish.history.alive.sum(axis=1).max())
    assert used < forecast + 2**21 < 5 * used


def test_a_hundred_types_of_fifty_ages():
    ages = dict.fromkeys(range(1, 51), 0.02)
    names = ["annual", "late", *(f"t{i}" for i in range(98))]
    fish = start({name: {"age": ages, "start": [0.5]} for name in names}, 1e4)
    fish.advance(8)
    assert len(fish.living_fish()) == fish.history.alive[-1].sum() > 80_000
    assert sum(column.nbytes for column in fish._fish) < 50e6
    assert_no_page_is_lost_or_held_twice(fish)


def test_one_spawner_can_fill_many_tasks():
    fish = start(
        {"late": PLAIN["late"], "annual": {"age": 1, "start": [1.0]}},
        1e6,
        {"c": 1e6, "types.late.start": [0], "mutations": []},
    )
    fish.advance()
    assert fish.history.alive[0].sum() == 1
    assert fish.history.alive[1].sum() == pytest.approx(1e6 / np.e, abs=4 * (1e6 / np.e) ** 0.5)
    assert not fish.living_fish().lineage.any()


def test_too_many_eggs_is_an_error_that_stays():
    fish = start(PLAIN, 1000, {"c": 1e18, "types.annual.start": [2e15], "introductions": []})
    for _ in range(2):
        with pytest.raises(InputError, match="year 1 has more than 1e\\+15 eggs"):
            fish.advance()


def test_juveniles_that_cannot_fit_in_memory_are_refused_before_they_are_made():
    fish = start(PLAIN, 1000, {"introductions": [{"type": "late", "year": 1, "count": 10**13}]})
    with pytest.raises(InputError, match="1e\\+13 juveniles of year 1 do not fit in memory"):
        fish.advance()


@pytest.mark.extensive
def test_lineage_numbers_do_not_wrap():
    fish = start(PLAIN, 1000, {"lineages": False})
    fish._lineages.begin(0, 0, 2**32 - 5 - fish._lineages.count)
    fish.advance(2)
    assert (fish.living_fish().lineage >= 2**32).sum() > 100

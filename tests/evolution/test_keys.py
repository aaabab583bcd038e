"""The keys of heredity in a scenario."""

import math
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import evosim
from evosim.scenario.writing import to_toml
from tests.agents.samples import lone_type
from tests.evolution.features import FEATURES

TRAIT = {"rate": 0.1, "step": 0.1}


def salmon(fish, overrides=None):
    return evosim.load(lone_type(fish), overrides).types["salmon"]


@pytest.mark.parametrize(
    ("feature", "key", "value", "message"),
    [
        ("s", "traits.s.rate", 1.5, "types.salmon.traits.s.rate: must be at most 1"),
        ("s", "traits.s.rate", -0.1, "types.salmon.traits.s.rate: must be at least 0"),
        ("s", "traits.s.step", math.nan, "types.salmon.traits.s.step: must be a finite"),
        ("s", "traits.s.step", None, "types.salmon.traits.s.step: is required"),
        ("s", "traits.s.stp", 1, "traits.s.stp: unknown key. Did you mean 'step'"),
        ("s", "traits.size", TRAIT, "traits.size.start: is required"),
        ("s", "traits.s.max", 0.5, "'traits.s.max' excludes the start: s begins at 0.8"),
        ("s", "traits.s.min", 0.9, "'traits.s.min' excludes the start"),
        ("s", "traits.s.min", 1.0, "'min', 1, must be below 'max', 1"),
        ("s", "s", {1: 0.5}, "'traits.s' needs one number"),
        ("s", "traits.age", TRAIT, "'traits.age' needs the starting shares"),
        ("s", "traits.threshold", TRAIT, "needs a 'maturation' table"),
        ("s", "age", [1, 2], "a list of ages needs 'maturity', 'genes' or 'maturation'"),
        ("mixed strategy", "traits.age.max", 2, "must be at most 1"),
        ("mixed strategy", "traits.age.max", 0.5, "return_at_2 begins at 0.571429"),
        (
            "mixed strategy",
            "s",
            {1: 1, 2: 1, 3: 1},
            "either 's' by age or as a formula, or a 'tradeoff'",
        ),
        ("size", "traits.threshold.max", 0.5, "'traits.threshold.max' excludes the start"),
        ("size", "age", {1: 0.5, 2: 0.5}, r"with no shares: age = \[1, 2\]"),
        ("size", "age", [2, 1], "must rise"),
        ("size", "age", [], "must rise"),
        ("size", "genes", {"frequency": 0.5}, "either 'genes' or 'maturation'"),
        ("one locus", "genes.rate", 2, "types.salmon.genes.rate: must be at most 1"),
        ("one locus", "genes.frequency", -1, "genes.frequency: must be at least 0"),
        ("one locus", "genes.dominance", 1.1, "genes.dominance: must be at most 1"),
        ("one locus", "genes.loci", 2, "'dominance' is for one locus"),
        ("one locus", "genes.noise", 0.1, "'noise' is for additive loci"),
        ("one locus", "age", [1, 2, 3], "one locus chooses between two ages"),
        ("one locus", "traits", {"s": TRAIT}, "a type with 'genes' .* cannot have it"),
        ("many loci", "genes.loci", 33, "genes.loci: must be at most 32"),
        ("many loci", "genes.threshold", 0.5, "needs 2 values for 3 ages"),
        ("many loci", "genes.threshold", [0.6, 0.3], "a rising list"),
        ("many loci", "genes.threshold", "high", "must be a number"),
    ],
)
def test_mistakes_are_refused_by_name(feature, key, value, message):
    with pytest.raises(evosim.InputError, match=message):
        salmon(FEATURES[feature], {f"types.salmon.{key}": value})


def test_a_mutation_rate_above_one_is_refused_by_name():
    with pytest.raises(evosim.InputError, match=r"mutations\.0\.rate: must be at most 1"):
        evosim.load("recurrent_mutants", {"mutations.0.rate": 1.5})


@pytest.mark.parametrize("feature", FEATURES)
def test_a_saved_scenario_loads_unchanged(feature):
    scenario = evosim.load(lone_type(FEATURES[feature]))
    assert scenario.types["salmon"].evolves
    assert evosim.load(tomllib.loads(to_toml(scenario))) == scenario


def test_lists_can_be_set_by_dotted_keys():
    changes = {"types.salmon.genes.threshold.1": 0.7, "types.salmon.age.2": 5}
    fish = salmon(FEATURES["many loci"], changes)
    assert (fish.genes.threshold, fish.ages) == ((0.35, 0.7), (1, 2, 5))


def test_a_tradeoff_gives_s_by_age_and_is_no_evolution():
    fish = salmon({"age": {1: 0.5, 4: 0.5}, "s": 2, "tradeoff": {"per_year": 0.5, "power": 1.5}})
    assert (fish.s_at(1), fish.s_at(4), fish.mean_s, fish.evolves) == (2, 2, 2, False)


def test_shares_describe_the_founders():
    assert salmon(FEATURES["one locus"]).shares[2] == pytest.approx(0.16 + 0.48 * 0.8)
    # More than two late alleles of four: 5 genotypes in 16.
    polygenic = salmon({"age": [1, 2], "genes": {"loci": 2, "frequency": 0.5}})
    assert polygenic.shares[2] == pytest.approx(5 / 16)
    by_size = salmon({"age": [1, 2, 3], "maturation": {"threshold": 2.0}})
    assert by_size.shares == {1: 0, 2: 1, 3: 0}


@given(st.lists(st.floats(0, 1), min_size=2, max_size=6).filter(lambda parts: sum(parts) > 0.1))
def test_the_chances_of_returning_give_back_the_shares(parts):
    shares = {age: part / sum(parts) for age, part in enumerate(parts, 1)}
    at_sea = 1.0
    for age, each in enumerate(salmon({"age": shares, "traits": {"age": TRAIT}}).heritable, 1):
        assert at_sea * each.start == pytest.approx(shares[age], abs=1e-12)
        at_sea *= 1 - each.start

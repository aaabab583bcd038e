"""Subclasses of Fish, as a user would write them."""

import math

import numpy as np
import pytest

import evosim
from tests.agents.samples import LIMIT, lone_type

SCENARIO = lone_type({"age": {1: 0.5, 2: 0.5}, "s": {1: 1.0, 2: 0.6}}, capacity=500, seed=1)


def finished(fish, scenario=SCENARIO, **options):
    model = evosim.SalmonModel(scenario, fish=fish, **options)
    model.run_model()
    return model


def collected(model):
    return model.datacollector.get_model_vars_dataframe()


def test_a_subclass_that_changes_nothing_gives_the_same_years():
    class Same(evosim.Fish):
        pass

    model = finished(Same)
    assert model.settings.engine == "agents"
    assert all(type(agent) is Same for agent in model.agents)
    assert collected(model).equals(collected(finished(evosim.Fish, engine="agents")))


def test_it_can_pass_on_something_of_its_own():
    class Counting(evosim.Fish):
        def found(self):
            super().found()
            self.founder_born, self.years = self.born, 0

        def inherit(self, mother, father):
            super().inherit(mother, father)
            assert father is None
            assert self.model.year == self.born
            self.founder_born, self.years = mother.founder_born, mother.years + mother.age

    fish = finished(Counting).agents
    assert len(fish) > 100
    assert all(each.founder_born + each.years == each.born for each in fish)


def test_it_can_die_at_sea():
    class Fished(evosim.Fish):
        def step(self):
            if self.rng.random() < 0.5:
                self.remove()

    scenario = lone_type({"age": 1, "start": [1.0]}, capacity=20_000, years=1, seed=1)
    # Half of 4,000 fish lay 5 eggs each, and 1 / (1 + 0.5) of them survive.
    young = collected(finished(Fished, scenario))["salmon.count"][1]
    eggs_variance = 4000 * (0.5 * 5 + 0.25 * 25)
    error = math.sqrt(eggs_variance / 1.5**4 + 10_000 * 2 / 9)
    assert abs(young - 10_000 / 1.5) < LIMIT * error


def test_density_follows_its_own_fecundity_and_age():
    class Late(evosim.Fish):
        def choose_age(self):
            return 2

        def expected_eggs(self):
            return 2 * super().expected_eggs()

    years = collected(finished(Late))
    np.testing.assert_allclose(years["salmon.density"], years["salmon.count"] * 2 * 5 * 0.6 / 500)


def test_it_can_lay_eggs_in_its_own_way():
    class Barren(evosim.Fish):
        def lay_eggs(self, mean):
            return 0

    assert collected(finished(Barren))["salmon.count"][1:].sum() == 0


class Ancient(evosim.Fish):
    def choose_age(self):
        return 7


class Unsure(evosim.Fish):
    def expected_eggs(self):
        return math.nan


@pytest.mark.parametrize(
    ("fish", "options", "message"),
    [
        (Ancient, {}, r"types.salmon.age: Ancient.choose_age gave 7"),
        (Unsure, {}, "Unsure.expected_eggs must return a number"),
        (Ancient, {"engine": "cohorts"}, "Only the agents engine"),
        (dict, {}, "subclass of evosim.Fish"),
        (evosim.Fish, {"engine": "agent"}, "engine: must be"),
    ],
)
def test_mistakes_are_named(fish, options, message):
    with pytest.raises(evosim.InputError, match=message):
        finished(fish, **options)

"""A rare mutant's exponent, in the years that a resident with another value of the trait makes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evosim.engines.streams import StreamKey, luck_by_year
from evosim.errors import InputError
from evosim.jit import kernel
from evosim.model.attractor import Attractor, find_attractor
from evosim.model.model import map_failure
from evosim.model.resident import first_guess
from evosim.model.stability import Workspace, workspace_for
from evosim.model.year_map import YearMap, log, make_year_map
from evosim.scenario import Scenario, load
from evosim.scenario.fish_type import REST
from evosim.theory.axes import Axis
from evosim.theory.effort import is_costly
from evosim.theory.family import BY_ROW, Maps, map_at
from evosim.theory.lineage import (
    BLOCKS,
    Lineage,
    Years,
    line_exponents,
    lineage_of,
    sampled_exponents,
    years_after,
)

# Years to wait for the resident to repeat, and to average over if it does not.
FOR_A_PICTURE, FOR_A_SCAN, FOR_A_POINT = (
    (4000, BLOCKS * 60),
    (40_000, BLOCKS * 1200),
    (400_000, BLOCKS * 12_000),
)
_OTHER_STARTS = 4
_NOISE = StreamKey(0, 0, 0)


class Setting(NamedTuple):
    """The years that a resident makes on one of its attractors."""

    attractor: Attractor
    years: Years
    repeats: bool


class Exponents(NamedTuple):
    """Per year, less those of a mutant that is just like the resident."""

    lines: np.ndarray  # [mutant, brood line]; NaN past a mutant's last line
    blocks: np.ndarray  # [mutant, block of years]: for standard errors; all 0 on a cycle

    @property
    def best(self) -> np.ndarray:
        return np.asarray(np.fmax.reduce(self.lines, axis=1))

    @property
    def worst(self) -> np.ndarray:
        return np.asarray(np.fmin.reduce(self.lines, axis=1))


def resident_alone(scenario: Scenario, key: str) -> tuple[Scenario, str]:
    """The scenario with only the type whose key this is, free to take any value of it."""
    name = next((n for n in scenario.residents if key.startswith(f"types.{n}.")), None)
    if name is None:
        raise InputError(
            f"--trait: {key} is no key of a resident. Give one such as "
            f"types.{scenario.residents[0]}.s. "
            "A number in a formula can evolve as a trait: types.NAME.traits.TRAIT.start."
        )
    fish, own = scenario.types[name], f"types.{name}"
    changes: dict[str, object] = dict.fromkeys(("introductions", "mutations", "sweep", "sweep_by"))
    changes |= {f"types.{other}": None for other in scenario.types if other != name}
    for each in fish.heritable:  # their bounds must not stand in the way
        is_own = fish.traits and each.name in fish.traits.own
        fixed = {"start": each.start} | ({"genetic_sd": 0.0} if fish.sexual else {})
        changes[f"{own}.traits.{each.key}"] = fixed if is_own else None
    if key.startswith(f"{own}.age.") and isinstance(fish.age, dict):
        others = {age: share for age, share in fish.shares.items() if f"{own}.age.{age}" != key}
        rests = [age for age in others if fish.age[age] == REST] or sorted(
            others, key=others.__getitem__
        )
        changes[f"{own}.age"] = fish.shares | dict.fromkeys(rests[-1:], REST)
    return load(scenario, changes), name


class Fitness:
    """Of a scenario from `resident_alone`."""

    def __init__(self, scenario: Scenario, axis: Axis) -> None:
        self.scenario, self.axis, self._effort = scenario, axis, 20 if is_costly(scenario) else 1
        self._at = lru_cache(maxsize=2048)(self._load)
        self._luck = lru_cache(maxsize=3)(lambda years: luck_by_year(scenario, _NOISE, years)[1:])
        year_map, start = self._at(axis.low)
        self._lineage = lineage_of(year_map, 0, [0])
        self._workspace = workspace_for(year_map.offsets, len(start))

    def _load(self, value: float) -> tuple[YearMap, np.ndarray]:
        scenario = load(self.scenario, {self.axis.key: float(value)})
        return make_year_map(scenario), first_guess(scenario)

    def setting(
        self, value: float, effort: tuple[int, int], start: np.ndarray | None = None
    ) -> Setting | None:
        """None if the resident dies out."""
        (year_map, usual), (patience, length) = self._at(value), effort
        attractor = find_attractor(
            year_map, usual if start is None else start, max(1000, patience // self._effort)
        )
        if np.isnan(attractor.states).any():
            raise map_failure(
                load(self.scenario, {self.axis.key: value}),
                year_map,
                usual,
                list(self.scenario.types),
            )
        if attractor.densities.max() < 1e-12:
            return None
        if attractor.period and not self.scenario.is_noisy:
            return Setting(
                attractor,
                years_after(year_map, attractor.states[-1], np.zeros((attractor.period, 4))),
                True,
            )
        length = max(BLOCKS * 60, length // self._effort)
        years = years_after(year_map, attractor.states[0], self._luck(length + 120))
        return (
            Setting(attractor, Years(*(each[120:] for each in years)), False)
            if years.eggs[-len(usual) :].max() > 1e-100
            else None
        )

    def settings(self, value: float, effort: tuple[int, int]) -> list[Setting]:
        """On each attractor that a few starts find. The first is the one that the scenario leads
        to."""
        if (first := self.setting(value, effort)) is None:
            return []
        found, (year_map, usual), rng = [first], self._at(value), np.random.default_rng(1)
        cohorts = year_map.offsets[-1]
        for _ in range(
            _OTHER_STARTS
            * (cohorts > 1 or len(usual) > 1 or self.scenario.nursery.kind in ("formula", "custom"))
        ):
            start = np.append(
                log(first.attractor.densities.max() * 1.5 * rng.random(cohorts)), usual[cohorts:]
            )
            other = self.setting(value, effort, start) if first.repeats else None
            if (
                other
                and other.repeats
                and not any(_is_same(other.attractor, each.attractor) for each in found)
            ):
                found.append(other)
        return found

    def maps(self, values: np.ndarray | list[float]) -> Maps:
        maps = [self._at(float(value))[0] for value in values]
        if len({len(each.log_weight) for each in maps}) > 1:
            raise InputError(
                f"--trait: {self.axis.key} changes the oldest age. Let it be a share of an age."
            )
        rows = {name: np.array([getattr(each, name) for each in maps]) for name in BY_ROW}
        return Maps._make((maps[0]._asdict() | rows).values())

    def exponents(self, setting: Setting, mutants: Maps, resident: int) -> Exponents:
        """`resident` is the row of the mutant that is like the resident."""
        slots, rows = len(self._lineage.slots), len(mutants.log_weight)
        table = np.full((rows, BLOCKS + 2, slots), np.nan)
        _exponents(mutants, self._lineage, setting.years, setting.repeats, self._workspace, table)
        if setting.repeats:
            return Exponents(table[:, BLOCKS], np.zeros((rows, BLOCKS)))
        # Over a finite stretch of years even the resident does not end where it began.
        return Exponents(
            table[:, BLOCKS] - table[resident, BLOCKS, 0],
            table[:, :BLOCKS, 0] - table[resident, :BLOCKS, 0],
        )


def _is_same(first: Attractor, second: Attractor) -> bool:
    return first.period == second.period and np.allclose(
        np.sort(first.densities), np.sort(second.densities), rtol=1e-3
    )


@kernel
def _exponents(
    maps: Maps,
    lineage: Lineage,
    years: Years,
    repeats: bool,
    workspace: Workspace,
    table: np.ndarray,
) -> None:
    for row in range(len(table)):
        if repeats:
            lines = line_exponents(map_at(maps, row), lineage, years, workspace, table[row, BLOCKS])
        else:
            lines = sampled_exponents(map_at(maps, row), lineage, years, workspace, table[row])
        for line in range(lines, table.shape[2]):
            table[row, BLOCKS, line] = math.nan

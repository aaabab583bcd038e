"""The numbers that sliders move, and what moving one does to a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from evosim.scenario import Scenario
from evosim.scenario.fields import is_number
from evosim.scenario.fish_type import REST, FishType
from evosim.scenario.formulas import Formula
from evosim.scenario.overrides import value_at

# The powers of ten at which a year still takes about as long as a frame.
_LARGEST_POWER = {"agents": 5, "individuals": 8}
_POWER_STEP = 0.25


@dataclass(frozen=True)
class Knob:
    """A slider from `low` to `high`. A value outside them can still be typed."""

    name: str
    caption: str
    key: str
    value: float
    low: float
    high: float
    step: float
    in_powers: bool = False  # the slider moves the power of ten
    expand: Callable[[Any], dict[str, Any]] | None = field(default=None, compare=False)

    @property
    def position(self) -> float:
        return self.notch(math.log10(self.value) if self.in_powers else self.value)

    def notch(self, place: float) -> float:
        """The nearest place at which the slider can stand."""
        return round(min(self.high, max(self.low, round(place / self.step) * self.step)), 10)

    def value_at(self, position: float) -> float:
        return float(f"{10**position:.2g}") if self.in_powers else round(position, 10)

    def overrides(self, value: object) -> dict[str, object]:
        return self.expand(value) if self.expand else {self.key: value}


def focal_type(scenario: Scenario) -> str:
    """The type that the sliders change."""
    return (scenario.invaders or scenario.residents)[0]


def knobs(opened: Scenario, edited: Scenario) -> dict[str, Knob]:
    """By name. The ranges follow the scenario as it was opened, so that they hold still."""

    def linear(name: str, caption: str, key: str, least_high: float) -> Knob:
        value, first = (value_at(each.to_dict(), key) for each in (edited, opened))
        high, step = _range(max(least_high, 1.5 * (first if is_number(first) else value)))
        return Knob(name, caption, key, value, step, high, step)

    name = focal_type(edited)
    fish, age = edited.types[name], _main_age(edited.types[name])
    by_age = isinstance(fish.s, dict)
    found = []
    if not isinstance(edited.c, Formula):
        found.append(linear("c", "eggs of a spawner", "c", 0.01))
    if not isinstance(fish.s, Formula):
        caption = f"fecundity of {name}" + f" at age {age}" * by_age
        found.append(linear("s", caption, f"types.{name}.s" + f".{age}" * by_age, 1.0))
    found.append(_capacity(edited))
    if age > 1 and not (fish.genes or fish.maturation or fish.maturity is not None):
        found.append(_early_returns(name, fish, age))
    found += [
        _parameter(opened, name, value)
        for name, value in edited.parameters.items()
        if is_number(value)
    ]
    if edited.harvest and edited.harvest.escapement is not None:
        found.append(
            linear("escapement goal", "spawners to let through", "harvest.escapement", 100.0)
        )
    elif edited.harvest and not isinstance(edited.harvest.rate, Formula):
        found.append(
            Knob(
                "harvest rate",
                "share of returns caught",
                "harvest.rate",
                edited.harvest.rate or 0.0,
                0.0,
                1.0,
                0.01,
            )
        )
    if edited.nursery.kind == "lake":
        found.append(linear("δ", "zooplankton that carcasses add", "nursery.delta", 10.0))
    return {knob.name: knob for knob in found if knob.low < knob.high}


def _range(least_high: float) -> tuple[float, float]:
    """A round upper end, and a round step that gives 100 or 200 notches."""
    unit = 10.0 ** math.floor(math.log10(least_high))
    high = next(times * unit for times in (1, 2, 5, 10) if times * unit >= least_high)
    return high, high / (200 if high == 2 * unit else 100)


def _parameter(opened: Scenario, name: str, value: float) -> Knob:
    first = opened.parameters.get(name)
    first = first if is_number(first) else value
    high, step = _range(2 * abs(first or 0.5))
    label = f"{name} (parameter)" if name in ("c", "s", "capacity", "δ") else name
    return Knob(
        label,
        "in the formulas",
        f"parameters.{name}",
        value,
        0.0 if (first or 0) > 0 else -high,
        high,
        step,
    )


def _capacity(scenario: Scenario) -> Knob:
    high = float(_LARGEST_POWER.get(str(scenario.engine), 12))
    caption, capacity = "of the nursery", scenario.nursery.capacity
    return Knob("capacity", caption, "nursery.capacity", capacity, 3.0, high, _POWER_STEP, True)


def _main_age(fish: FishType) -> int:
    """The age that takes the rest, so that it stays the same however many return early."""
    if isinstance(fish.age, tuple):
        return fish.oldest
    rest = [age for age in fish.ages if isinstance(fish.age, dict) and fish.age[age] == REST]
    return rest[0] if rest else fish.usual_age


def _early_returns(name: str, fish: FishType, age: int) -> Knob:
    others = sum(share for each, share in fish.shares.items() if each not in (age - 1, age))
    return Knob(
        "early returns",
        f"share back at age {age - 1}",
        f"types.{name}.age.{age - 1}",
        fish.shares.get(age - 1, 0.0),
        0.0,
        math.floor(100 * (1 - others) + 1e-9) / 100,
        0.01,
        expand=partial(_with_early_share, f"types.{name}", fish, age),
    )


def _with_early_share(table: str, fish: FishType, age: int, share: object) -> dict[str, Any]:
    shares: dict[int, object] = fish.shares | {age - 1: share, age: REST}
    if share == 0 and not (fish.traits and fish.traits.age):
        del shares[age - 1]  # back at 0, the type is the one that it was, with the same run
    overrides = {f"{table}.age": shares if len(shares) > 1 else age}
    if isinstance(fish.s, dict) and age - 1 not in fish.s:
        overrides[f"{table}.s"] = {**fish.s, age - 1: fish.s[age]}
    return overrides

"""What can be known to fail before any fish is simulated."""

from pathlib import Path

import numpy as np
import psutil

from evosim.engines.base import Engine
from evosim.engines.choice import checked_engine_class, engine_class
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.model.life import MOST_EGGS
from evosim.model.plan import Plan

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def runnable_engine(plan: Plan, name: str, key: StreamKey, at_once: int = 1) -> type[Engine]:
    """The named engine, if `at_once` runs of the plan fit it and this machine."""
    chosen = checked_engine_class(name, plan.scenario)
    if issubclass(chosen, MeanField):
        return chosen
    _check_releases(plan)
    forecast = MeanField(plan, key)
    forecast.advance(plan.scenario.years)
    history, capacity = forecast.history, plan.scenario.nursery.capacity
    starting = np.exp(plan.start[: plan.rule.offsets[-1]]).max()
    most = np.maximum(capacity * np.maximum(history.eggs, starting), history.alive.sum(axis=1))
    if most.max() > MOST_EGGS:
        raise forecast.too_many_eggs(int(np.argmax(most > MOST_EGGS)))
    _check_memory(plan, name, chosen, float(history.alive.sum(axis=1).max()), at_once)
    return chosen


def _check_releases(plan: Plan) -> None:
    scenario = plan.scenario
    for i, introduction in enumerate(scenario.introductions):
        one_fish = scenario.c * scenario.types[introduction.type].mean_s / scenario.nursery.capacity
        if introduction.density is not None and round(introduction.density / one_fish) == 0:
            raise scenario.refuse(
                f"introductions.{i}.density",
                f"{introduction.density:g} rounds to no fish at capacity "
                f"{scenario.nursery.capacity:,}, where one fish is {one_fish:.3g}. "
                "Give a larger density, or count = 1.",
            )


def _check_memory(plan: Plan, name: str, chosen: type[Engine], fish: float, at_once: int) -> None:
    scenario = plan.scenario
    needed = at_once * chosen.bytes_needed(scenario, fish)
    if needed == 0 or needed <= (free := free_memory()):
        return
    remedy = "Use a smaller capacity."
    if not engine_class("cohorts", scenario).objection(scenario):
        remedy = "The cohorts engine runs the same process at any capacity: use --engine cohorts."
    raise scenario.refuse(
        "nursery.capacity",
        f"up to {fish:.3g} fish are alive at once, for which the {name} engine needs about "
        f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}",
    )


def free_memory() -> float:
    limits = [float(psutil.virtual_memory().available)]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdecimal():
            limits.append(float(text))
    return min(limits)

"""What can be known to fail before any fish is simulated."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import numpy as np
import psutil

from evosim.engines.base import Engine, too_many_eggs
from evosim.engines.choice import advanced_map, checked_engine_class, engine_class
from evosim.engines.mean_field import MeanField
from evosim.engines.streams import StreamKey
from evosim.model.model import Model
from evosim.model.rates import MOST_EGGS

# By a Linux control group's controller, of which version 2 names none: its folder, and the files
# that hold its limit and its use of memory.
_CGROUP_FILES = {
    "": ("sys/fs/cgroup", "memory.max", "memory.current"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
}


def runnable_engine(
    model: Model, name: str, key: StreamKey, at_once: int = 1, forecast: MeanField | None = None
) -> type[Engine]:
    """The named engine, if `at_once` runs fit it and this machine.

    It judges by a run of the map. A caller that needs one too can pass it as `forecast`.
    """
    chosen = checked_engine_class(name, model.scenario)
    if issubclass(chosen, MeanField):
        return chosen
    _check_releases(model)
    # With year 0's rates. A formula that leaves its range is reported in the year it does.
    forecast = forecast or MeanField(model, key)
    advanced_map(forecast, model.scenario.years)
    history, capacity = forecast.history, model.scenario.nursery.capacity
    starting = np.exp(model.start[: model.year_map.offsets[-1]]).max()
    most = np.maximum(capacity * np.maximum(history.eggs, starting), history.alive.sum(axis=1))
    if most.max() > MOST_EGGS:
        raise too_many_eggs(model.scenario, int(np.argmax(most > MOST_EGGS)))
    _check_memory(model, name, chosen, float(history.alive.sum(axis=1).max()), at_once)
    return chosen


def _check_releases(model: Model) -> None:
    scenario = model.scenario
    for i, introduction in enumerate(scenario.introductions):
        one_fish = scenario.eggs_per_juvenile(introduction.type) / scenario.nursery.capacity
        if introduction.density is not None and round(introduction.density / one_fish) == 0:
            raise scenario.refuse(
                f"introductions.{i}.density",
                f"{introduction.density:g} rounds to no fish at capacity "
                f"{scenario.nursery.capacity:,}, where one fish is {one_fish:.3g}. "
                "Give a larger density, or count = 1.",
            )


def _check_memory(model: Model, name: str, chosen: type[Engine], fish: float, at_once: int) -> None:
    scenario = model.scenario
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


def free_memory(root: Path = Path("/")) -> float:
    """The bytes that this process can still take, within the limits of its container or job."""
    free = [float(psutil.virtual_memory().available)]
    for group, limit, used in _control_groups(root):
        with suppress(OSError, ValueError):  # the group has no limit
            free.append(float((group / limit).read_text()) - _bytes_held(group, used))
    return max(0.0, min(free))


def _control_groups(root: Path) -> Iterator[tuple[Path, str, str]]:
    """This process's groups and all above them: a queue such as SLURM limits one in between."""
    with suppress(OSError):  # this is not Linux
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = PurePosixPath(path.lstrip("/"))
            for controller in _CGROUP_FILES.keys() & controllers.split(","):
                top, limit, used = _CGROUP_FILES[controller]
                yield from ((root / top / group, limit, used) for group in (own, *own.parents))


def _bytes_held(group: Path, used: str) -> float:
    """What a control group uses, less the cached files that it would give up on demand."""
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        lists = ("active_file", "inactive_file")
        cached = sum(float(counts.get(f"total_{name}", counts.get(name, 0))) for name in lists)
        return float((group / used).read_text()) - cached
    return 0.0

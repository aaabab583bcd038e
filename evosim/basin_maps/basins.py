"""`basins`: the attractors that coexist, and the starting states that lead to each."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evosim.basin_maps.search import MOST_ATTRACTORS, UNSETTLED, AttractorList, Found
from evosim.basin_maps.story import AttractorRecord, BasinsSummary, basins_story
from evosim.errors import InputError, suggest
from evosim.model.model import no_answer
from evosim.model.nurseries import remembered_sizes
from evosim.progress import Progress
from evosim.results.analysis import at_year, load_for_theory, summary_of, whole_number
from evosim.results.result import Result
from evosim.scenario import Scenario
from evosim.scenario.loading import Source
from evosim.theory.assumptions import map_assumptions
from evosim.theory.effort import Effort, is_costly
from evosim.theory.family import only_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRACE = 1e-3  # of a slot's range: what the slice gives to lines that its attractor lacks


class Basins(Result[BasinsSummary]):
    kind = "basins"

    @property
    def attractors(self) -> pd.DataFrame:
        """One row for each attractor, the commonest first."""
        return self.tables["attractors"]

    @property
    def orbits(self) -> pd.DataFrame:
        """Each attractor's densities by year: one cycle, or a sample."""
        return self.tables["orbits"]

    @property
    def slice(self) -> pd.DataFrame:
        """Where each state on a plane leads."""
        return self.tables["slice"]

    def story(self) -> str:
        return "\n".join(basins_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        from evosim.basin_maps.figure import draw_basins

        return draw_basins(self.scenario, self.summary, self.tables)


def basins(
    scenario: Source,
    *,
    samples: int | None = None,
    invaders: bool = False,
    plane: Sequence[str] | None = None,
    year: int = 0,
    progress: Progress | None = None,
) -> Basins:
    """The attractors of the resident, or with `invaders` of all types, from random starting states.

    `plane` names the two axes of the slice. ["annual.0", "annual.1"] are the annual's cohorts of
    this year and of the year before, and "trout" is the lake's.
    """
    scenario = load_for_theory(scenario, year=year)
    options = {"samples": samples, "invaders": invaders, "plane": plane}
    usual = 500 if is_costly(scenario) else 4000
    samples = whole_number("samples", usual if samples is None else samples, 1, 1_000_000)
    side = min(400, max(16, round(2 * math.sqrt(samples))))  # of the slice
    names = list(scenario.types) if invaders else scenario.residents
    slots = _slot_names(scenario, names)
    axes = _plane(slots, plane, names[0])
    models = only_map(scenario)
    effort = Effort(scenario, samples + side ** len(axes), progress)
    attractor_list = AttractorList(
        scenario, models.everyone if invaders else models.residents, effort
    )

    start = np.full(len(slots), -np.inf)
    start[models.resident_slots if invaders else ...] = models.start[0]
    box = attractor_list.box(start)
    if np.isnan(box).any():
        raise scenario.refuse("nursery", no_answer(scenario))
    draws = np.random.default_rng(scenario.seed or 0).random((samples, len(slots)))
    labels = attractor_list.sort(attractor_list.as_states((1 - draws) * box))
    counts = np.bincount(labels[labels != UNSETTLED], minlength=len(attractor_list.found))
    if np.mean(labels == UNSETTLED) > 0.25:  # each such start is followed for as long as can be
        side //= 4
        effort.total = effort.done + side ** len(axes)
    # The slice goes through the rarest attractor, as it would most likely miss that one otherwise.
    through = attractor_list.found[counts.argmin()].attractor.states[0] if len(counts) else start
    through = attractor_list.as_amounts(through)
    through = np.where(through > 0, through, _TRACE * box)
    points = _grid(through, box, [slots.index(axis) for axis in axes], side)
    in_slice = attractor_list.sort(attractor_list.as_states(points))
    phases = attractor_list.phases(attractor_list.as_states(points), in_slice)

    counts = np.append(counts, np.zeros(len(attractor_list.found) - len(counts), int))
    order = np.argsort(-counts, kind="stable")
    number = np.append(np.argsort(order) + 1, 0)  # UNSETTLED picks the last
    found = [attractor_list.found[k] for k in order]
    attractors = [
        _describe(attractor_list, names, each, count / samples, samples)
        for each, count in zip(found, counts[order], strict=True)
    ]
    entries: BasinsSummary = {
        "types": names,
        "samples": samples,
        "box": dict(zip(slots, box, strict=True)),
        "attractors": attractors,
        "unsettled": np.mean(labels == UNSETTLED),
        "too_many_attractors": len(found) == MOST_ATTRACTORS,
        "slice": {
            "axes": axes,
            "through": dict(zip(slots, through, strict=True)),
        },
        "notes": map_assumptions(scenario),
    }
    picture = pd.DataFrame({axis: points[:, slots.index(axis)] for axis in axes})
    picture["attractor"] = pd.arrays.IntegerArray(number[in_slice], in_slice == UNSETTLED)
    picture["phase"] = pd.arrays.IntegerArray(phases, phases == UNSETTLED)
    tables = {
        "attractors": _overview(attractors),
        "orbits": _orbits(attractor_list, names, found),
        "slice": picture,
    }
    return Basins(
        scenario, summary_of(Basins.kind, scenario, options | at_year(year), entries), tables
    )


def _slot_names(scenario: Scenario, names: list[str]) -> list[str]:
    cohorts = [f"{n}.{age}" for n in names for age in range(scenario.types[n].oldest)[::-1]]
    if scenario.nursery.kind == "larkin":
        delays = range(len(scenario.nursery.delayed))
        return [*cohorts, *(f"nursery.eggs.{ago}" for ago in delays[::-1])]
    sizes = [f"size.{ago}" for ago in range(remembered_sizes(scenario))[::-1]]
    return [*cohorts, "trout", *sizes] if scenario.nursery.kind == "lake" else cohorts


def _plane(slots: list[str], plane: Sequence[str] | None, first: str) -> list[str]:
    if plane is None:
        newest = [slot for slot in slots if slot.endswith(".0")]
        usual = [f"{first}.0", *newest, f"{first}.1", *slots]
        return [slot for slot in dict.fromkeys(usual) if slot in slots][:2]
    if isinstance(plane, str) or len(plane) != 2 or plane[0] == plane[1]:
        raise InputError(f"--plane needs two different names, from: {', '.join(slots)}.")
    for name in plane:
        if name not in slots:
            raise InputError(f"--plane: the state has no '{name}'. {suggest(str(name), slots)}")
    return list(plane)


def _grid(through: np.ndarray, box: np.ndarray, columns: list[int], side: int) -> np.ndarray:
    centres = [(np.arange(side) + 0.5) / side * box[column] for column in columns]
    points = np.tile(through, (side ** len(columns), 1))
    points[:, columns] = np.stack(np.meshgrid(*centres, indexing="ij"), -1).reshape(len(points), -1)
    return points


def _describe(
    attractor_list: AttractorList, names: list[str], found: Found, share: float, samples: int
) -> AttractorRecord:
    attractor, offsets = found.attractor, attractor_list.year_map.offsets
    *cohorts, memory = np.split(attractor_list.as_amounts(attractor.states[0]), offsets[1:])
    start: dict[str, float | list[float]] = {
        f"types.{n}.start": c.tolist() for n, c in zip(names, cohorts, strict=True)
    }
    if attractor_list.scenario.nursery.kind == "lake":
        start["nursery.trout"] = memory[0]
    elif len(memory):
        start["nursery.recent"] = memory.tolist()
    is_alive = attractor.densities.any()
    return {
        "period": attractor.period if attractor.period and is_alive else None,
        "share": share,
        "share_error": math.sqrt(share * (1 - share) / samples),
        "motion": found.motion.name,
        "lyapunov": found.motion.lyapunov,
        "types": [name for name, each in zip(names, cohorts, strict=True) if each.any()],
        "cycle": attractor.densities[: attractor.period if is_alive else 0].tolist(),
        "start": start,
    }


def _overview(attractors: list[AttractorRecord]) -> pd.DataFrame:
    kinds = {"motion": str, "period": "Int64"}
    kinds |= dict.fromkeys(["share", "share_error", "lyapunov"], float)
    table = pd.DataFrame(attractors, columns=list(kinds)).astype(kinds)
    table.insert(0, "attractor", np.arange(len(table)) + 1)
    return table


def _orbits(attractor_list: AttractorList, names: list[str], found: list[Found]) -> pd.DataFrame:
    newest = attractor_list.year_map.offsets[1:] - 1
    rows = [
        (number, year, name, density)
        for number, each in enumerate(found, 1)
        for year, state in enumerate(each.attractor.states[: each.attractor.period or 200])
        for name, density in zip(names, np.exp(state[newest]), strict=True)
    ]
    kinds = {"attractor": int, "year": int, "type": str, "density": float}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)

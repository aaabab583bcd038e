"""The map of regions, with a ring where the sliders are."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from evosim.dashboard.charts import MARGIN, Option, axis, ring
from evosim.dashboard.knobs import Knob, focal_type, knobs
from evosim.dashboard.session import Frame
from evosim.dashboard.setup import Setup
from evosim.progress import Progress
from evosim.region_maps.figure import outcome_colour
from evosim.region_maps.regions import regions
from evosim.scenario import load
from evosim.scenario.overrides import apply_overrides
from evosim.theory.effort import is_costly

# Cells along each side: a rough map at once, and then a finer one.
_SIZES, _COSTLY_SIZES = (25, 100), (10, 25)
_NOT_IN_THE_MAP = {"nursery.capacity": 0, "seed": 0, "engine": 0, "years": 0, "replicate": 0}


class Plane(NamedTuple):
    x: Knob
    y: Knob


class Drawn(NamedTuple):
    areas: list[list[object]]
    outcomes: list[str]


def plane_of(setup: Setup) -> Plane | None:
    """The two knobs to map. None if the resident evolves, as the regions are of fixed types."""
    scenario, known = setup.edited, knobs(setup.opened, setup.edited)
    if not scenario.residents or any(scenario.types[name].evolves for name in scenario.residents):
        return None
    if scenario.invaders:
        return Plane(known["c"], known["s"])
    return Plane(known.get("δ", known["c"]), known.get("early returns", known["s"]))


def signature(setup: Setup, plane: Plane) -> str:
    """All that the map depends on, so that it is kept while the ring moves."""
    data = setup.edited.to_dict()
    for knob in plane:
        apply_overrides(data, knob.overrides(_extent(knob)))
    apply_overrides(data, _NOT_IN_THE_MAP)
    return json.dumps(data)


def survey(setup: Setup, plane: Plane, progress: Progress) -> Iterator[Drawn]:
    scenario = setup.edited
    # An invader that evolves is mapped with fixed traits, which have no bounds.
    fixed = {f"types.{name}.traits": None for name in scenario.invaders}
    # A share can vary only once another takes the rest.
    scenario = load(scenario, fixed | (plane.y.overrides(plane.y.step) if plane.y.expand else {}))
    for size in _COSTLY_SIZES if is_costly(scenario) else _SIZES:
        x, y = ((knob.key, knob.low, _extent(knob), size) for knob in plane)
        cells = regions(scenario, x, y, refine=0, progress=progress).cells
        yield Drawn(_areas(cells, plane, size), list(cells["outcome"].unique()))


def here(frame: Frame, plane: Plane) -> tuple[float, float]:
    """The values of the knobs or, if `s` evolves, its mean."""
    evolved = frame.run.summary.get("evolution", {}).get(focal_type(frame.scenario))
    mean_s = evolved["final"].get("mean_s") if evolved else None
    return plane.x.value, round(mean_s, 3) if mean_s else plane.y.value


def option(drawn: Drawn, plane: Plane, point: tuple[float, float]) -> Option:
    halo = ring([point], colour="white", width=5)
    cells = {"type": "line", "data": [], "markArea": {"data": drawn.areas, "silent": True}}
    return {
        "grid": {"left": MARGIN, "right": 16, "top": 10, "bottom": 40},
        "xAxis": axis(plane.x.name, 24, min=0, max=_extent(plane.x)),
        "yAxis": axis(plane.y.name, MARGIN - 16, min=0, max=_extent(plane.y), splitNumber=5),
        "series": [cells, halo, ring([point])],
    }


def _extent(knob: Knob) -> float:
    return max(knob.high, knob.value)


def _areas(cells: pd.DataFrame, plane: Plane, size: int) -> list[list[object]]:
    """A rectangle for each run of cells in a column that have the same outcome."""
    across, up = (_edges(knob, size) for knob in plane)
    areas = []
    for i, column in enumerate(cells["outcome"].to_numpy().reshape(size, size)):
        low = 0
        for outcome, run in groupby(column):
            high, colour = low + len(list(run)), outcome_colour(outcome)
            look = {"color": colour, "borderColor": colour, "borderWidth": 1}
            corner = {"coord": [across[i], up[low]], "itemStyle": look}
            areas.append([corner, {"coord": [across[i + 1], up[high]]}])
            low = high
    return areas


def _edges(knob: Knob, size: int) -> list[float]:
    values = np.linspace(knob.low, _extent(knob), size)
    return [0.0, *((values[1:] + values[:-1]) / 2).round(10).tolist(), _extent(knob)]

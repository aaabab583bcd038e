"""`regions`: the map's outcome over two keys."""

from typing import TYPE_CHECKING

import pandas as pd

from evosim.errors import InputError, suggest
from evosim.progress import Progress
from evosim.region_maps.grid import map_regions
from evosim.region_maps.story import RegionsSummary, regions_story
from evosim.results.analysis import at_year, load_for_theory, summary_of, whole_number
from evosim.results.result import Result
from evosim.scenario import Scenario
from evosim.scenario.loading import Source
from evosim.theory.assumptions import map_assumptions
from evosim.theory.axes import Range, read_axis
from evosim.theory.effort import is_costly
from evosim.theory.family import Family
from evosim.theory.fate import invader_named_by, release_phase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_VALUES = 2000


class Regions(Result[RegionsSummary]):
    kind = "regions"

    @property
    def cells(self) -> pd.DataFrame:
        """One row for each cell of the grid."""
        return self.tables["cells"]

    @property
    def boundaries(self) -> pd.DataFrame:
        """Points on the borders between outcomes."""
        return self.tables["boundaries"]

    def story(self) -> str:
        return "\n".join(regions_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        from evosim.region_maps.figure import draw_regions

        return draw_regions(self.scenario, self.summary, self.tables)

    def _overview(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["outcomes"].items(), columns=["outcome", "cells"])


def regions(
    scenario: Source,
    x: Range,
    y: Range,
    *,
    invader: str | None = None,
    refine: int = 4,
    year: int = 0,
    progress: Progress | None = None,
) -> Regions:
    """The end of a rare invasion over two keys, each as "c=7:14" or ("c", 7, 14).

    A further number, as in "c=7:14:50", is how many values that key takes. Each border between two
    cells is halved `refine` times. With no invader, the outcome is the resident's own motion.
    """
    scenario = load_for_theory(scenario, year=year)
    options = {"x": x, "y": y, "invader": invader, "refine": refine}
    size = 40 if is_costly(scenario) else 200
    axes = [read_axis(scenario, *given, size, _MOST_VALUES) for given in ((x, "--x"), (y, "--y"))]
    keys = [axis.key for axis in axes]
    if keys[0] == keys[1]:
        raise InputError(f"--x and --y must be two different keys, not {keys[0]} twice.")
    if invader is not None and invader not in scenario.invaders:
        known = suggest(str(invader), scenario.invaders) if scenario.invaders else "It has none."
        raise InputError(f"--invader: {scenario.origin} has no invader '{invader}'. {known}")
    invader = invader or invader_named_by(scenario, keys)
    family = Family(scenario, axes)
    cells, boundaries = map_regions(
        family, invader, whole_number("refine", refine, 0, 40), progress
    )
    refused = [f"The first cell not allowed: {family.refusal}"] if family.refusal else []
    entries: RegionsSummary = {
        "x": {"key": keys[0], "range": axes[0][1:3], "values": len(axes[0].values)},
        "y": {"key": keys[1], "range": axes[1][1:3], "values": len(axes[1].values)},
        "invader": invader,
        "phase": invader and release_phase(scenario, invader),
        "pairwise": _is_pairwise(scenario, keys, invader),
        "outcomes": cells["outcome"].value_counts().to_dict(),
        "boundary_points": len(boundaries),
        "notes": refused + map_assumptions(scenario),
    }
    summary = summary_of(Regions.kind, scenario, options | at_year(year), entries)
    return Regions(scenario, summary, {"cells": cells, "boundaries": boundaries})


def _is_pairwise(scenario: Scenario, keys: list[str], invader: str | None) -> bool:
    """Whether the keys are one trait, of a resident and of the invader."""
    own = f"types.{invader}."
    traits = [key.removeprefix(own) for key in keys if key.startswith(own)]
    return any(f"types.{name}.{trait}" in keys for name in scenario.residents for trait in traits)

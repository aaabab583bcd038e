"""From a batch's tallies to its summary and tables."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np
import pandas as pd

from evosim.batches.dispatch import Completed
from evosim.batches.part_store import Part
from evosim.batches.points import Expected, Point
from evosim.batches.story import BatchSummary
from evosim.outcomes.intervals import CONFIDENCE
from evosim.outcomes.survival import SurvivalCurve
from evosim.results.result import identity, new_summary

KIND = "batch"
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_YEARS = ("extinction_median", "extinction_median_low", "extinction_median_high")
_WHOLE_OR_UNKNOWN = (*_YEARS, "period", "map_extinction_year", "stay_median")
_OR_UNKNOWN = ("theory_exponent", "theory_establishment")


def summarise(
    completed: Completed, expected: list[Expected]
) -> tuple[BatchSummary, dict[str, pd.DataFrame]]:
    """`expected` is what the theory says of each point. Points with no rows yet are left out."""
    design, scenario = completed.design, completed.design.scenario
    rows, curves = [], []
    for point, tallies, theory in zip(design.points, completed.tallies, expected, strict=True):
        years = point.scenario.years
        for name, tally in tallies.items():
            labels = design.layout.labels(point) | {"type": name}
            row = (
                labels
                | tally.statistics(years, is_mutant=point.scenario.is_mutant(name))
                | theory[name]
            )
            row |= tally.cycle_statistics() if point.measures_cycles else {}
            row |= tally.adult_statistics(design.layout.adults)
            rows.append(row | tally.evolved_statistics(design.layout.evolved))
            if curve := tally.curve(years):
                curves.append(pd.DataFrame(labels | curve._asdict()))
    names = [*design.layout.labels(design.points[0]), "type"]
    tables = {
        "summary": _summary_table(rows, names),
        "survival": _joined(curves, [*names, *SurvivalCurve._fields]),
    }
    finished = completed.done == completed.total
    if design.trajectories and finished:
        by_point = groupby(completed.store.parts("trajectories"), lambda part: part.point)
        tables["fan"] = pd.concat(
            (_fan(completed, design.points[i], parts) for i, parts in by_point), ignore_index=True
        )
    entries: BatchSummary = {
        "title": scenario.title,
        "seed": scenario.seed,
        "engine": scenario.engine,
        "replicates": scenario.replicates,
        "trajectories": design.trajectories,
        "finished": finished,
        "builds": design.builds,
        "sweep": scenario.sweep,
        "confidence": CONFIDENCE,
        "points": rows,
    }
    entries |= {"fish": design.code.fish.__name__} if design.code.fish else {}
    name = identity(KIND, scenario, design.experiment, design.trajectories, completed.done)
    return new_summary(KIND, name, entries), tables


def _summary_table(rows: list[dict[str, object]], labels: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=labels)
    kinds = dict.fromkeys(_WHOLE_OR_UNKNOWN, "Int64") | dict.fromkeys(_OR_UNKNOWN, "float64")
    return table.astype({name: kind for name, kind in kinds.items() if name in table})


def _joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def _fan(completed: Completed, point: Point, parts: Iterable[Part]) -> pd.DataFrame:
    """The quantiles of one point's kept trajectories, by year and type, beside the map."""
    years, types = point.scenario.years + 1, list(point.scenario.types)
    density = np.empty((completed.design.trajectories, years * len(types)))
    for part in parts:
        column = completed.store.read("trajectories", part)["density"]
        density[part.first : part.stop] = column.to_numpy().reshape(-1, density.shape[1])
    levels = np.quantile(density, list(QUANTILES.values()), axis=0, overwrite_input=True)
    mean_field = point.plain_map(point.scenario.years)
    return pd.DataFrame(
        completed.design.layout.labels(point)
        | {"type": types * years, "year": np.repeat(np.arange(years), len(types))}
        | dict(zip(QUANTILES, levels, strict=True))
        | {"mean_field": mean_field.history.density.ravel() if mean_field else np.nan}
    )

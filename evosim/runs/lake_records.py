"""What a run in the lake records besides: its cycle, its years, and the course of one season."""

from typing import Any

import numpy as np
import pandas as pd

from evosim.engines.base import Engine
from evosim.model.lake import season_course
from evosim.outcomes.cycles import brood_lines, dominant_lines, measure_run
from evosim.scenario.nursery import Lake

_SEASON_POINTS = 101


def lake_records(
    fish: Engine, mean_field: Engine | None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The entries for the summary, and the tables by name. Both are empty for other nurseries."""
    spec = fish.model.scenario.nursery
    if not isinstance(spec, Lake):
        return {}, {}
    entry: dict[str, Any] = _cycle(fish) | {"mean_field": mean_field and _cycle(mean_field)}
    lines = entry["brood_lines"]
    return {"lake": entry}, {
        "lake": _years(fish, mean_field, lines),
        "season": _season(fish, spec, lines),
    }


def _cycle(engine: Engine) -> dict[str, Any]:
    density, types = engine.history.density, engine.model.scenario.types.values()
    ages = np.array([each.usual_age for each in types])
    measures, lines = measure_run(density, ages), brood_lines(density, ages)
    dominant = dominant_lines(density.sum(axis=1), lines)
    changed = (dominant[1:] != dominant[:-1]) & (dominant[:-1] >= 0)
    return measures._asdict() | {
        "period": measures.period or None,
        "line_change_years": np.flatnonzero(changed) + 1,
        "dominant_line": dominant[-1] if dominant[-1] >= 0 else None,
        "brood_lines": lines,
        "judged_from": len(density) // 2,
    }


def _years(fish: Engine, mean_field: Engine | None, lines: int) -> pd.DataFrame:
    history, years = fish.history, np.arange(fish.year + 1)
    return pd.DataFrame(
        {
            "year": years,
            "line": years % lines,
            "spring_biomass": np.where(years > 0, history.eggs, np.nan),
            "biomass": _fall_biomass(fish),
            "trout": history.memory[:, 0],
            "mean_field_biomass": _fall_biomass(mean_field) if mean_field else np.nan,
            "mean_field_trout": mean_field.history.memory[:, 0] if mean_field else np.nan,
        }
    )


def _fall_biomass(engine: Engine) -> np.ndarray:
    history = engine.history
    with np.errstate(divide="ignore"):  # in logs: where no fry survive, their size can overflow
        log_biomass = np.log(history.juveniles.sum(axis=1)) + history.log_size
    return np.asarray(np.exp(log_biomass) / engine.model.scenario.nursery.capacity)


def _season(fish: Engine, spec: Lake, lines: int) -> pd.DataFrame:
    """The fullest season of the last generation that had fry. Year 0 has no season."""
    history, times = fish.history, np.linspace(0, spec.season, _SEASON_POINTS)
    last = int(np.flatnonzero(history.eggs[1:]).max(initial=0)) + 1
    if last > fish.year:
        return pd.DataFrame(columns=["year", "time", "fry", "zooplankton", "trout", "survival"])
    year = max(range(max(1, last - lines + 1), last + 1), key=history.eggs.__getitem__)
    course = season_course(spec, history.eggs[year], history.memory[year - 1, 0], times)
    return pd.DataFrame({"year": year, "time": times} | course)

"""The rises and falls of each invader."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evosim.engines.base import Engine
from evosim.outcomes.judging import counted_alive, phase_shift_years

# A peak must stand this many times as high as the troughs beside it, so that noise makes none.
_PROMINENCE = 2.0
_COLUMNS = {
    "type": str,
    "start": "int64",
    "peak_year": "int64",
    "peak_density": "float64",
    "end": "Int64",
    "phase_shifted": "bool",
}


def upswing_table(engine: Engine) -> pd.DataFrame:
    """One row for each time that an invader rose to `established`, from trough to trough.

    A type's arrival and its extinction count as troughs. `end` is null if the run ended first.
    """
    scenario, density = engine.model.scenario, engine.history.density
    alive, shifts = counted_alive(engine), np.array(phase_shift_years(engine))
    rows = []
    for i, (name, fish) in enumerate(scenario.types.items()):
        if fish.resident:
            continue
        # The best cohort of a generation, or of a cycle: brood lines and bad years are no troughs.
        window = max(fish.oldest, min(engine.model.resident.attractor.period, 8))
        level = pd.Series(density[:, i]).rolling(window, min_periods=1).max().to_numpy()
        level = np.where(alive[:, i] > 0, level, np.nan)
        for start, peak, end in find_upswings(level.tolist(), scenario.established):
            shifted = (start < shifts) & (shifts <= (engine.year if end is None else end))
            rows.append((name, start, peak, level[peak], end, shifted.any()))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def find_upswings(level: list[float], established: float) -> Iterator[tuple[int, int, int | None]]:
    """The years of (start, peak, end). `level` is NaN in years that end with no fish."""
    start = peak = trough = None
    for year, now in enumerate(level):
        if now != now:
            if start is not None and peak is not None:
                yield start, peak, year
            start = peak = trough = None
            continue
        if start is None:
            start = year
        if peak is None:
            if now < level[start]:
                start = year
            elif now >= established * (1 - 1e-12):
                peak = year
        elif trough is None:
            if now > level[peak]:
                peak = year
            elif now * _PROMINENCE < level[peak]:
                trough = year
        elif now < level[trough]:
            trough = year
        elif now >= max(established, _PROMINENCE * level[trough]):
            yield start, peak, trough
            start, peak, trough = trough, year, None
    if start is not None and peak is not None:
        yield start, peak, None

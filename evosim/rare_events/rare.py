"""`rare`: independent estimates, repeated until their mean is precise enough."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from threading import Event as Flag
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from evosim.batches.design import make_design
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import stream_key, with_seed
from evosim.errors import InputError, suggest
from evosim.model.model import make_model
from evosim.progress import Progress
from evosim.rare_events.ensembles import CohortEnsemble, EngineEnsemble
from evosim.rare_events.splitting import PATH_YEARS, Estimate, Event, Guide, estimate, improved
from evosim.rare_events.story import PointEstimate, RareSummary, rare_story
from evosim.results.analysis import whole_number
from evosim.results.result import Result, identity, new_summary
from evosim.scenario import Scenario, load
from evosim.scenario.fields import is_number
from evosim.scenario.loading import Source
from evosim.scenario.sweep import at_point, column_name, point_labels, sweep_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COPIES, _COPIES_OF_ENGINES = 3000, 150
_MOST_CELLS = 6_000_000  # copies times years
_TRIALS, _TRIAL_ROUNDS, _FEWEST_REPEATS = 2, 3, 16
_MOST_SHARE = 0.25  # of the estimate, that one repeat or one path may carry


class RareEvent(Result[RareSummary]):
    """`tables` holds `chances`, `by_year` and `paths`."""

    kind = "rare"

    def story(self) -> str:
        return "\n".join(rare_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        from evosim.rare_events.figure import draw_rare

        return draw_rare(self.scenario, self.summary, self.tables)


def rare(
    scenario: Source,
    type: str | None = None,
    below: float | None = None,
    precision: float = 0.1,
    *,
    sweep: "Mapping[str, object] | pd.DataFrame | None" = None,
    seed: int | None = None,
    workers: int = 1,
    max_seconds: float = 600.0,
    progress: Progress | None = None,
) -> RareEvent:
    """The chance that a `type`, or else all fish, are gone by the last year, however small it is.

    With `below`, it is the chance that some year has fewer juveniles than that. Each sweep point is
    worked on until its standard error is `precision` of the estimate, or for `max_seconds`. Unless
    that time runs out, the result is the same for any number of `workers`.
    """
    scenario = with_seed(make_design(load(scenario), sweep, 0, seed=seed).scenario)
    workers = whole_number("workers", workers, 1, 256)
    for name, value, most in (
        ("precision", precision, 1),
        ("max_seconds", max_seconds, 1e9),
        ("below", 1 if below is None else below, 1e15),
    ):
        if not (is_number(value) and 0 < value <= most):
            raise InputError(
                f"{name} must be a number above 0 and at most {most:g}, not {value!r}."
            )
    if type is not None and type not in scenario.types:
        raise InputError(f"--type: there is no type '{type}'. {suggest(type, scenario.types)}")
    points = [_Point(each, type, below) for each in sweep_points(scenario)]
    rows, tables = (
        list[PointEstimate](),
        {"by_year": list[pd.DataFrame](), "paths": list[pd.DataFrame]()},
    )
    for k, point in enumerate(points):
        tell = partial(_tell, progress, k, len(points))
        try:
            repeats = point.repeat(precision, time.monotonic() + max_seconds, workers, tell)
        except InputError as error:
            raise InputError(at_point(point.labels, error)) from None
        row = _statistics(repeats, precision) | {"replicate_years": point.replicate_years}
        rows.append(cast(PointEstimate, {**point.labels, **row}))
        tables["by_year"].append(_by_year(repeats).assign(point=k, **point.labels))
        tables["paths"].append(_paths(repeats).assign(point=k, **point.labels))
    entries: RareSummary = {
        "title": scenario.title,
        "seed": scenario.seed,
        "engine": scenario.engine,
        "type": type,
        "below": below,
        "precision": precision,
        **(rows[0] if len(rows) == 1 else _overall(rows)),
        "points": rows,
    }
    chances = pd.DataFrame(rows)
    for name in ("interval", "mean_years_interval"):
        ends = [each or (math.nan, math.nan) for each in chances.pop(name)]
        chances[[name.replace("interval", end) for end in ("low", "high")]] = ends
    found = {"chances": chances} | {
        name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()
    }
    name = identity(RareEvent.kind, scenario, type, below, precision)
    return RareEvent(scenario, new_summary(RareEvent.kind, name, entries), found)


def _tell(progress: Progress | None, point: int, points: int, share: float) -> None:
    if progress:
        progress(int(100 * (point + share) / points), 100)


def _overall(rows: list[PointEstimate]) -> PointEstimate:
    """A sweep has no one chance."""
    return {
        "probability": None,
        "interval": None,
        "relative_error": None,
        "reliable": all(row["reliable"] for row in rows),
        "replicate_years": sum(row["replicate_years"] for row in rows),
    }


class _OutOfTime(Exception):
    pass


class _Point:
    def __init__(self, scenario: Scenario, name: str | None, below: float | None) -> None:
        self.scenario, self.model, self.key = scenario, make_model(scenario), stream_key(scenario)
        self.labels = {column_name(k): v for k, v in point_labels(scenario).items()}
        if scenario.engine not in ("cohorts", "individuals"):
            raise scenario.refuse(
                "engine",
                "rare runs on cohorts, or on individuals if fish evolve, not on "
                f"{scenario.engine}.",
            )
        is_cohorts = scenario.engine == "cohorts"
        self.size = min(
            _COPIES if is_cohorts else _COPIES_OF_ENGINES, _MOST_CELLS // scenario.years
        )
        if self.size < _COPIES_OF_ENGINES:
            raise scenario.refuse(
                "years",
                f"rare can follow {_MOST_CELLS // _COPIES_OF_ENGINES:,} years. Fewer give the mean "
                "time too.",
            )
        runnable_engine(
            self.model, str(scenario.engine), self.key, 1 if is_cohorts else 2 * self.size
        )
        self._ensemble = CohortEnsemble if is_cohorts else EngineEnsemble
        self.types = np.flatnonzero([name in (None, each) for each in scenario.types])
        released = self.model.releases.year[np.isin(self.model.releases.type, self.types)]
        has_founders = self.model.whole_founders[self.types].any()
        if below is not None:
            first = 1 if has_founders or not len(released) else released[0]
        else:  # an end is final only once nothing can bring the fish back
            first = scenario.years if name and scenario.is_mutant(name) else released.max(initial=0)
        self.event, self.replicate_years, self._numbers = Event(below, int(first)), 0, count()

    def repeat(
        self, precision: float, deadline: float, workers: int, tell: Callable[[float], None]
    ) -> list[Estimate]:
        """The trials only choose the guide and the number of repeats, and are not counted."""
        guide, repeats, stop = (
            Guide(max(0.05, self.scenario.environment.sigma), 0.5),
            list[Estimate](),
            Flag(),
        )

        def go_on() -> None:
            if stop.is_set() or time.monotonic() > deadline:
                raise _OutOfTime

        with ThreadPoolExecutor(workers) as pool, suppress(_OutOfTime):
            try:
                self._ensemble(self.model, self.key, 2, self.types).advance(0)  # compiles
                guide, variation = self._guide(pool, guide, go_on)
                wanted = max(_FEWEST_REPEATS, math.ceil(1.3 * (variation / precision) ** 2))
                while len(repeats) < wanted:
                    for found in self._estimates(
                        pool, guide, min(wanted - len(repeats), 256), go_on
                    ):
                        repeats.append(found)
                        tell(len(repeats) / (wanted + 1))
                    if len(repeats) == wanted and (error := _relative_error(repeats)) > precision:
                        wanted = math.ceil(wanted * min(4.0, 1.3 * (error / precision) ** 2))
            finally:
                stop.set()
        tell(1.0)
        return repeats

    def _guide(
        self, pool: ThreadPoolExecutor, guide: Guide, go_on: Callable[[], None]
    ) -> tuple[Guide, float]:
        """With the coefficient of variation of one estimate. If that is high, more copies are
        used."""
        while True:
            for _ in range(_TRIAL_ROUNDS):
                guide = improved(
                    guide, list(self._estimates(pool, guide, _TRIALS, go_on)), self.size
                )
            trials = list(self._estimates(pool, guide, 2 * _TRIALS, go_on))
            variation = 2 * np.nan_to_num(_relative_error(trials), nan=1.0)
            can_grow = (
                self._ensemble is CohortEnsemble
                and 3 * self.size * self.scenario.years <= _MOST_CELLS
            )
            if variation < 0.6 or not can_grow or self.size > 10 * _COPIES:
                return guide, min(variation, 1.0)
            self.size *= 3

    def _estimates(
        self, pool: ThreadPoolExecutor, guide: Guide, repeats: int, go_on: Callable[[], None]
    ) -> Iterator[Estimate]:
        def one(number: int) -> Estimate:
            go_on()
            key = self.key._replace(replicate=number)
            ensemble = self._ensemble(self.model, key, self.size, self.types)
            return estimate(
                ensemble,
                self.event,
                guide,
                self.scenario.years,
                np.random.default_rng([*key, 3]),
                go_on,
            )

        for found in pool.map(one, [next(self._numbers) for _ in range(repeats)]):
            self.replicate_years += self.size * self.scenario.years
            yield found


def _relative_error(repeats: list[Estimate]) -> float:
    chances = np.array([each.chance for each in repeats])
    if len(chances) < 2 or not chances.any():
        return math.nan
    return float((chances / chances.mean()).std(ddof=1) / math.sqrt(len(chances)))


def _statistics(repeats: list[Estimate], precision: float) -> PointEstimate:
    chances, error = np.array([each.chance for each in repeats]), _relative_error(repeats)
    mean, doubt = float(chances.mean()) if repeats else None, None
    if len(repeats) < _FEWEST_REPEATS:
        doubt = "time"
    elif not mean:
        doubt = "unseen"
    elif max(each.heaviest for each in repeats) > _MOST_SHARE / 2 * chances.sum():
        doubt = "few paths"
    elif chances.max() > _MOST_SHARE * chances.sum():
        doubt = "repeats disagree"
    elif error > precision:
        doubt = "time"
    interval = None if math.isnan(error) or not mean else _interval(mean, error, len(repeats))
    found: PointEstimate = {
        "probability": mean and min(1.0, mean),
        "interval": interval and [min(1.0, end) for end in interval],
    }
    found |= {
        "relative_error": error,
        "reliable": doubt is None,
        "doubt": doubt,
        "repeats": len(repeats),
    }
    return found | _mean_years(repeats if interval else [])


def _interval(mean: float, relative_error: float, repeats: int) -> list[float]:
    """Student's, on a log scale, since a mean of such estimates errs upward less often but
    further."""
    factor = math.exp(stdtrit(repeats - 1, 0.975) * relative_error)
    return [mean / factor, mean * factor]


def _mean_years(repeats: list[Estimate]) -> PointEstimate:
    """One over the yearly hazard, if that is the same in the last two thirds of the years."""
    unknown: PointEstimate = {"mean_years": None, "mean_years_interval": None}
    third = (len(repeats[0].by_year) - 1) // 3 if repeats else 0
    if not (third := third // 4 * 4):  # whole cycles of two or four years
        return unknown
    ends, at_risk = (
        np.array(years)[:, -2 * third :].reshape(-1, 2, third).sum(axis=2)
        for years in ([each.by_year for each in repeats], [each.at_risk for each in repeats])
    )
    if not (ends.any(axis=0).all() and at_risk.all()):
        return unknown

    def relative(part: np.ndarray) -> np.ndarray:
        return np.asarray(part / part.mean(axis=0))

    by_third, root = relative(ends) - relative(at_risk), math.sqrt(len(repeats))
    change = np.diff(np.log(ends.sum(axis=0) / at_risk.sum(axis=0)))[0]
    if abs(change) > 0.1 + 3 * np.diff(by_third).std(ddof=1) / root:
        return unknown
    error = (relative(ends.sum(axis=1)) - relative(at_risk.sum(axis=1))).std(ddof=1) / root
    years = float(at_risk.sum() / ends.sum())
    return {"mean_years": years, "mean_years_interval": _interval(years, error, len(repeats))}


def _by_year(repeats: list[Estimate]) -> pd.DataFrame:
    """The chance so far, and the juveniles of ordinary years."""
    if not repeats:
        return pd.DataFrame(
            columns=["year", "probability", "ordinary_low", "ordinary_median", "ordinary_high"],
            dtype=float,
        )
    chances = np.mean([each.by_year for each in repeats], axis=0).cumsum()
    low, middle, high = np.quantile([each.ordinary for each in repeats], [0.05, 0.5, 0.95], axis=0)
    columns = {
        "probability": np.minimum(chances, 1),
        "ordinary_low": low,
        "ordinary_median": middle,
        "ordinary_high": high,
    }
    return pd.DataFrame({"year": np.arange(len(chances))} | columns)


def _paths(repeats: list[Estimate]) -> pd.DataFrame:
    """Typical ways to the event, each drawn by its weight."""
    paths = np.concatenate([np.empty((0, PATH_YEARS + 1)), *(each.paths for each in repeats[:25])])
    path, year = np.nonzero(~np.isnan(paths))
    return pd.DataFrame(
        {"path": path, "years_before": PATH_YEARS - year, "count": paths[path, year]}
    )

"""A worker's task: simulate replicates for a while, and hand back their files and their tally."""

import math
import time
from contextlib import suppress
from threading import Event
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from evosim.batches.columns import ADULT_MEANS, Layout
from evosim.batches.kernel import BY_YEAR, Records, make_buffers, simulate_many
from evosim.batches.points import Point
from evosim.batches.tally import Tally, tally_rows
from evosim.engines.base import Engine
from evosim.engines.choice import engine_class
from evosim.errors import EvosimError
from evosim.outcomes.brood_lines import find_last_cohorts, line_extinction_years
from evosim.outcomes.judging import counted_alive
from evosim.outcomes.verdict import Verdict, make_criteria
from evosim.runs.heredity_records import final_values
from evosim.scenario import load
from evosim.scenario.sweep import at_point

_MOST_ROWS = 50_000  # in one file of outcomes
_MOST_CELLS = 250_000  # of trajectories that a task holds
_STRIDE_SECONDS = 0.05

Measures = dict[str, np.ndarray]


class Task(NamedTuple):
    first: int
    stop: int
    keeps_trajectories: bool
    seconds: float  # after which it hands back what it has


class TaskResult(NamedTuple):
    """The first `count` replicates of a task."""

    count: int  # type: ignore[assignment]
    files: dict[str, bytes]
    tallies: dict[str, Tally]
    seconds: float
    failure: str | None  # why the next one could not be simulated


class _CalledOff(BaseException):
    """The batch has stopped, and nobody waits for this task."""


def simulate_task(point: Point, layout: Layout, task: Task, called_off: Event) -> TaskResult:
    began = time.perf_counter()
    _go_on(called_off)
    runner = _Simulator(point, task.keeps_trajectories, called_off)
    wanted = min(task.stop - task.first, runner.most_at_once)
    records, measured = runner.empty_records(wanted), []
    done, stride, failure = 0, 1, None
    while done < wanted and (done == 0 or time.perf_counter() - began < task.seconds):
        stride_began = time.perf_counter()
        try:
            count, measures = runner.simulate(
                task.first + done, _part(records, done, done + stride)
            )
        except Exception as error:
            cause = error if isinstance(error, EvosimError) else f"{type(error).__name__}: {error}"
            failure = at_point(point.values, f"Replicate {task.first + done} failed: {cause}")
            break
        done += count
        measured.append(measures)
        stride = _next_stride(count, stride_began)
    if done == 0:
        return TaskResult(0, {}, {}, 0.0, failure)
    joined = {name: np.concatenate([each[name] for each in measured]) for name in measured[0]}
    rows = layout.outcomes(point, task.first, records.verdicts[:done], joined)
    files = {"outcomes": _parquet(rows)}
    if task.keeps_trajectories:
        paths = layout.trajectories(point, task.first, _part(records, 0, done))
        files = {"trajectories": _parquet(paths)} | files
    tallies = tally_rows(rows, point.subjects, layout.averaged)
    return TaskResult(done, files, tallies, time.perf_counter() - began, failure)


def warm_up(point: Point) -> None:
    """Compile before any worker starts: once for all of them, and where Ctrl-C can stop it."""
    runner = _Simulator(point, False, Event())
    if runner.buffers:
        simulate_many(runner.buffers, point.key, runner.empty_records(0))
    else:
        with suppress(EvosimError):  # it will fail again, as a replicate with a number
            runner.engine(point.model, point.key).advance(1)
    if point.measures_cycles:
        runner.cycles(np.ones((1, 1, len(point.scenario.types))))


class _Simulator:
    def __init__(self, point: Point, keeps_trajectories: bool, called_off: Event) -> None:
        scenario, model = point.scenario, point.model
        assert scenario.engine is not None
        self.point, self.called_off = point, called_off
        self.engine, self.criteria = engine_class(scenario.engine, scenario), make_criteria(model)
        self.kept_years = (scenario.years + 1) * keeps_trajectories
        # Records that are needed for a stride's measures, and then dropped.
        needs = {"density": point.measures_cycles, "alive": point.comes_and_goes}
        self.measured = [name for name, needed in needs.items() if needed]
        recorded = BY_YEAR if keeps_trajectories or point.loses_adults else ("juveniles",)
        subjects = np.column_stack([point.places, point.lines])
        self.buffers = (
            make_buffers(model, self.criteria, subjects, recorded) if point.is_jitted else None
        )

    @property
    def most_at_once(self) -> int:
        cells = self.kept_years * len(self.point.scenario.types)
        cells = max(cells, self.point.comes_and_goes * self.point.scenario.years // 100)
        return math.ceil(1 / max(len(self.point.subjects) / _MOST_ROWS, cells / _MOST_CELLS))

    def empty_records(self, replicates: int) -> Records:
        point, types = self.point, len(self.point.scenario.types)
        return Records(
            np.empty((replicates, len(point.subjects), len(Verdict._fields))),
            np.empty((replicates, len(point.subjects), max(point.lines))),
            np.empty((replicates, types * point.loses_adults, 2)),
            *(np.empty((replicates, self.kept_years * (n != "alive"), types)) for n in BY_YEAR),
        )

    def simulate(self, first: int, out: Records) -> tuple[int, Measures]:
        """Fill at least the first replicate of `out`. Returns how many, and their measures."""
        _go_on(self.called_off)
        shape = (self.point.scenario.years + 1, out.density.shape[2])
        if lacking := [name for name in self.measured if not getattr(out, name).shape[1]]:
            out = _part(out, 0, max(1, _MOST_CELLS // math.prod(shape)))
            out = out._replace(**{name: np.empty((len(out.verdicts), *shape)) for name in lacking})
        key = self.point.key._replace(replicate=first)
        count = simulate_many(self.buffers, key, out) if self.buffers else 0
        # Where the kernel fails, the engine simulates one at a time, and says which failed and why.
        count, measures = (count, {}) if count else (1, self._simulate_one(first, out))
        if self.point.measures_cycles:
            measures |= self.cycles(out.density[:count])
        measures |= self._lines(out.last_cohorts[:count])
        if self.point.loses_adults:
            measures |= self._adults(
                *np.moveaxis(out.adults[:count], 2, 0) / self.point.scenario.years
            )
        if self.point.comes_and_goes:
            present = out.alive[:count, :, self.point.places] > 0
            measures["present"] = np.packbits(present.swapaxes(1, 2), axis=2)
        return count, measures

    def _simulate_one(self, replicate: int, out: Records) -> Measures:
        scenario = self.point.scenario
        engine, measures = self._finished_engine(replicate)
        out.verdicts[0] = self.point.verdicts(engine, self.criteria)
        history, alive = engine.history, counted_alive(engine)
        for j, (place, lines) in enumerate(zip(self.point.places, self.point.lines, strict=True)):
            find_last_cohorts(history.juveniles[:, place], lines, out.last_cohorts[0, j])
        if self.point.loses_adults:
            out.adults[0] = np.transpose([sum(history.returns[1:]), sum(history.catch[1:])])
        for name in BY_YEAR:
            kept = getattr(out, name)
            kept[0] = (alive if name == "alive" else getattr(history, name))[: kept.shape[1]]
        if not any(fish.evolves for fish in scenario.types.values()):
            return measures
        lives = dict(zip(scenario.types, alive[-1] > 0, strict=True))
        return measures | {
            f"{name}.{measure}": np.array([value if lives[name] else np.nan])
            for name, values in final_values(scenario, engine.tables()).items()
            for measure, value in values.items()
        }

    def _finished_engine(self, replicate: int) -> tuple[Engine, Measures]:
        """With what the user's reporters say in the last year."""
        point = self.point

        def go_on(done: int, total: int) -> None:
            _go_on(self.called_off)

        if any(point.code):
            from evosim.runs.salmon_model import observed

            engine, reported = observed(
                load(point.scenario, {"replicate": replicate}), *point.code, go_on
            )
            return engine, {name: reported[name].to_numpy()[-1:].astype(float) for name in reported}
        engine = self.engine(point.model, point.key._replace(replicate=replicate))
        engine.advance_to(point.scenario.years, go_on)
        return engine, {}

    def _adults(self, returns: np.ndarray, catch: np.ndarray) -> Measures:
        """From means by [replicate, type]: those of each subject, and of the other types by
        name."""
        point, measures = self.point, {}
        for measure, means in zip(ADULT_MEANS, (returns, catch, returns - catch), strict=True):
            measures[measure] = means[:, point.places]
            for i, name in enumerate(point.scenario.types):
                measures[f"{name}.{measure}"] = means[:, i]
        return measures

    def _lines(self, last_cohorts: np.ndarray) -> Measures:
        point, ends = self.point, np.full(last_cohorts.shape, np.nan)
        for k, (name, lines) in enumerate(zip(point.subjects, point.lines, strict=True)):
            if lines:
                last, last_year = last_cohorts[:, k, :lines], point.scenario.years
                ends[:, k, :lines] = line_extinction_years(point.model, name, last, last_year)
        measures = {}
        for line, years in enumerate(np.moveaxis(ends, 2, 0)):
            measures[f"line_{line}_lost"] = np.where(np.isnan(years), np.nan, years < np.inf)
            measures[f"line_{line}_extinction_year"] = np.where(years < np.inf, years, np.nan)
        return measures

    def cycles(self, density: np.ndarray) -> Measures:
        from evosim.outcomes.cycles import CycleMeasures, measure_run

        types = self.point.scenario.types.values()
        ages = np.array([fish.usual_age for fish in types])
        values = np.array([measure_run(each, ages) for each in density], float)
        measures = dict(zip(CycleMeasures._fields, values.T, strict=True))
        hatched = density.any(axis=2) * np.arange(density.shape[1])
        measures["last_cohort_year"] = hatched.max(axis=1)
        measures["period"][measures["period"] == 0] = np.nan
        return measures


def _go_on(called_off: Event) -> None:
    if called_off.is_set():
        raise _CalledOff


def _next_stride(stride: int, began: float) -> int:
    """Long enough to hide the cost of a call, and short enough to be stopped."""
    seconds = max(time.perf_counter() - began, _STRIDE_SECONDS / 8)
    return max(1, int(stride * _STRIDE_SECONDS / seconds))


def _part(records: Records, first: int, stop: int) -> Records:
    return Records(*(record[first:stop] for record in records))


def _parquet(table: pa.Table) -> bytes:
    # A dictionary of values that never repeat only costs time.
    repeats = [n for n in table.column_names if n not in ("replicate", "peak_density", "density")]
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, use_dictionary=repeats, write_page_checksum=True)
    return bytes(sink.getvalue())

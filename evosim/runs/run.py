"""One run: the fish, the map beside them, and the verdict on each invader."""

import logging
import os
import shutil
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evosim.engines.base import Engine
from evosim.engines.choice import advanced_map, mean_field_of
from evosim.engines.mean_field import MeanField
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import resolve, stream_key
from evosim.errors import InputError
from evosim.model.model import Model, make_model
from evosim.outcomes.judging import extinction_years, line_fates, phase_shift_years, verdicts
from evosim.progress import Progress
from evosim.results.analysis import whole_number
from evosim.results.result import Result, build, identity, jsonable, new_summary
from evosim.runs.checkpoints import Saver, saved_state
from evosim.runs.heredity_records import heredity_records
from evosim.runs.story import run_story
from evosim.runs.summary import RunSummary
from evosim.sampling.environment import FORECAST
from evosim.scenario import Scenario, load
from evosim.scenario.loading import Source
from evosim.scenario.nursery import Lake
from evosim.text import as_path
from evosim.theory.prediction import prediction
from evosim.user_code import digest

if TYPE_CHECKING:
    import tskit
    from matplotlib.figure import Figure

    from evosim.engines.agents import Fish
    from evosim.runs.pedigree import PedigreeFile, PedigreeRecorder

_log = logging.getLogger("evosim.run")
MOST_THREADS = 256


class Run(Result[RunSummary]):
    kind = "run"
    _pedigree: "PedigreeFile | None" = None
    _trees: Path | None = None

    @cached_property
    def pedigree(self) -> pd.DataFrame:
        """One row for each spawner. It is read on first use."""
        if self._pedigree is None:
            raise InputError("This run kept no pedigree. Ask for one with pedigree=True.")
        return pd.read_parquet(self._pedigree.path)

    @cached_property
    def genealogy(self) -> "tskit.TreeSequence":
        """The ancestry of the fish that are alive in the last year."""
        if self._trees is None:
            raise InputError("This run kept no genealogy. Ask for one with genealogy=True.")
        from evosim.runs.genealogy import tskit

        return tskit.load(self._trees)

    @property
    def trajectory(self) -> pd.DataFrame:
        """One row for each year and type."""
        return self.tables["trajectory"]

    def story(self) -> str:
        return "\n".join(run_story(self.scenario, self.summary))

    def plot(self) -> "Figure":
        if "evolution" in self.summary:
            from evosim.runs.evolution_figure import draw_evolution as draw
        elif "lake" in self.summary:
            from evosim.runs.lake_figure import draw_lake as draw
        else:
            from evosim.runs.figure import draw_invasion as draw
        return draw(self.scenario, self.summary, self.tables)

    def _write_files(self, folder: Path, *, figure: bool) -> None:
        super()._write_files(folder, figure=figure)
        if self._pedigree:
            shutil.copyfile(self._pedigree.path, folder / "pedigree.parquet")
        if "genealogy" in self.summary:
            self.genealogy.dump(folder / "genealogy.trees")

    @classmethod
    def _read(cls, folder: Path, stored: dict[str, object]) -> Self:
        result, folder = super()._read(folder, stored), folder.absolute()
        if "pedigree" in stored:
            from evosim.runs.pedigree import PedigreeFile

            result._pedigree = PedigreeFile(folder / "pedigree.parquet")
        result._trees = folder / "genealogy.trees" if "genealogy" in stored else None
        return result

    def _overview(self) -> pd.DataFrame:
        columns = ["outcome", "peak_density", "peak_year", "phase_shifts", "extinction_year"]
        rows = [
            [name, source, *(verdict.get(column) for column in columns)]
            for name, entry in self.summary["invaders"].items()
            for source, verdict in ((self.summary["engine"], entry), ("map", entry["mean_field"]))
            if verdict is not None
        ]
        if not rows:
            return self.trajectory.tail(8)
        return pd.DataFrame(rows, columns=["type", "by", *columns]).convert_dtypes()


def run(
    scenario: Source,
    *,
    seed: int | None = None,
    engine: str | None = None,
    replicate: int | None = None,
    threads: int = 1,
    living_fish: bool = False,
    pedigree: bool = False,
    genealogy: bool = False,
    loci: int | None = None,
    fish: "type[Fish] | None" = None,
    model_reporters: Mapping[str, object] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario once. `seed`, `engine` and `replicate` replace the scenario's own.

    The result is the same for any number of `threads`. `living_fish` adds `tables["fish"]`, with
    a row for each fish alive in the last year. `pedigree` and `genealogy` add the attributes of
    those names; with `loci`, the genealogy is of so many unlinked neutral loci.

    `fish` is a subclass of `evosim.Fish`. Each of `model_reporters` is a function of a
    `SalmonModel`, and becomes a column of the trajectory. A long run keeps its state in the folder
    `checkpoint`, and the same call goes on from there. `progress(done, total)` is told the years.
    """
    threads = whole_number("threads", threads, 1, MOST_THREADS)
    asked = load(scenario, {"engine": engine_for(fish, engine)} if fish else None)
    choices = {"seed": seed, "engine": engine, "replicate": replicate}
    asked = load(asked, {key: value for key, value in choices.items() if value is not None})
    place = None if checkpoint is None else as_path(checkpoint)
    has_own_code, has_recorder = bool(fish or model_reporters), pedigree or genealogy
    saved = place and not (has_own_code or has_recorder) and place / _checkpoint_name(asked)
    state = saved_state(saved) if saved else None
    scenario = resolve(asked, seed=state.key.seed if state else None)
    if (living_fish or has_recorder) and scenario.engine not in ("individuals", "agents"):
        raise scenario.refuse(
            "engine", f"{scenario.engine} holds no single fish to list. Use individuals or agents."
        )
    if loci is not None and not genealogy:
        raise InputError("loci says which loci a genealogy follows, so it needs genealogy too.")
    model, key = make_model(scenario), stream_key(scenario)
    chosen: Any = runnable_engine(model, str(scenario.engine), key)
    recorder = _pedigree_recorder(model, pedigree, genealogy, loci, place) if has_recorder else None
    reported = pd.DataFrame()
    if has_own_code:
        from evosim.runs.salmon_model import observed

        simulated, reported = observed(scenario, fish, model_reporters, progress, recorder)
    else:
        simulated = chosen(
            model, key, threads, state, **({"registrar": recorder} if recorder else {})
        )
        if state:
            _log.info(f"Going on from year {simulated.year:,}.")
        _advance(simulated, saved or None, progress)
    mean_field = simulated if isinstance(simulated, MeanField) else mean_field_of(model, key)
    result = result_of(simulated, advanced_map(mean_field, scenario.years), living_fish=living_fish)
    more = (pedigree, genealogy, loci, digest(fish, model_reporters) if has_own_code else None)
    result.summary["fingerprint"] = run_identity(scenario, living_fish, *more)
    result.summary |= {"fish": fish.__name__} if fish else {}
    for name, values in reported.items():
        result.trajectory[name] = np.repeat(values.to_numpy(), len(scenario.types))
    if recorder:
        _add_families(result, recorder, simulated)
    if saved:
        saved.unlink(missing_ok=True)
    return result


def engine_for(fish: object, engine: str | None) -> str | None:
    """A subclass of `Fish` needs the agents engine, and so chooses it."""
    from evosim.engines.agents import Fish

    if not (isinstance(fish, type) and issubclass(fish, Fish)):
        raise InputError(f"fish must be a subclass of evosim.Fish, not {fish!r}.")
    if fish is not Fish and engine not in (None, "agents"):
        raise InputError(f"Only the agents engine runs a subclass of Fish, not {engine}.")
    return "agents" if fish is not Fish else engine


def _checkpoint_name(asked: Scenario) -> str:
    """It leaves out a seed that is yet to be drawn, so the same command finds the same file."""
    return f".unfinished-run-{identity(Run.kind, asked, build())}.npz"


def _advance(engine: Engine, checkpoint: Path | None, progress: Progress | None) -> None:
    save = Saver(checkpoint, engine) if checkpoint else lambda: None

    def between_years(done: int, total: int) -> None:
        save()
        if progress:
            progress(done, total)

    try:
        engine.advance_to(engine.model.scenario.years, between_years)
    except KeyboardInterrupt:
        if checkpoint and checkpoint.exists():
            _log.warning("The state of the run is saved. The same command goes on from it.")
        raise


def _pedigree_recorder(
    model: Model, pedigree: bool, genealogy: bool, loci: int | None, near: Path | None
) -> "PedigreeRecorder":
    from evosim.runs.pedigree import PedigreeFile, PedigreeRecorder

    key, file, trees = stream_key(model.scenario), None, None
    if genealogy:
        from evosim.runs.genealogy import MOST_LOCI, Genealogy

        trees = Genealogy(model.scenario, key, loci and whole_number("loci", loci, 1, MOST_LOCI))
    if pedigree:
        file = PedigreeFile(
            near=near and next(p for p in (near, *near.absolute().parents) if p.is_dir())
        )
        advanced_map(forecast := MeanField(model, key), model.scenario.years)
        file.check_room(forecast)
    return PedigreeRecorder(model.scenario, file, trees)


def _add_families(result: Run, recorder: "PedigreeRecorder", engine: Engine) -> None:
    breeders = recorder.close()
    if recorder.file:
        result._pedigree, result.tables["breeders"] = recorder.file, breeders
        result.summary["pedigree"] = {
            name: jsonable(
                dict(own.drop(columns=["year", "type"]).mean())
                | {"effective_breeders": 1 / (1 / own["effective_breeders"]).mean()}
            )
            for name, own in breeders.groupby("type", sort=False)
        }
    if recorder.genealogy:
        trees = result.genealogy = recorder.genealogy.tree_sequence(
            engine.year, engine.living_fish()
        )
        roots = max(tree.num_roots for tree in trees.trees())
        result.summary["genealogy"] = {
            "fish": trees.num_individuals,
            "loci": int(trees.sequence_length),
            "roots": roots,
        }
    if "fish" in result.tables:
        result.tables["fish"] = result.tables["fish"].drop(columns="coins")


def result_of(engine: Engine, mean_field: MeanField | None, *, living_fish: bool = False) -> Run:
    """The result of the years that an engine, and the map beside it, have simulated so far."""
    scenario, (*_, attractor, unstable) = engine.model.scenario, engine.model.resident
    of_map = verdicts(mean_field) if mean_field else {}
    entries: RunSummary = {
        "title": scenario.title,
        "seed": scenario.seed,
        "replicate": scenario.replicate,
        "engine": scenario.engine,
        "years": engine.year,
        "resident": {
            "period": attractor.period or None,
            "cycle": attractor.densities[: attractor.period].tolist(),
            "unstable_start": unstable.densities.tolist() if unstable else None,
            "extinction_years": extinction_years(engine, scenario.residents),
            "phase_shift_years": phase_shift_years(engine),
            "mean_field": {"phase_shift_years": phase_shift_years(mean_field)}
            if mean_field
            else None,
        },
        "invaders": {
            name: verdict | {"mean_field": of_map.get(name)}
            for name, verdict in verdicts(engine).items()
        },
        "brood_lines": line_fates(engine),
        "prediction": prediction(engine.model),
    }
    if scenario.harvest and engine.year:
        means = engine.history.returns[1:].mean(axis=0), engine.history.catch[1:].mean(axis=0)
        entries["harvest"] = {
            name: {"mean_returns": returns, "mean_catch": catch, "mean_spawners": returns - catch}
            for name, returns, catch in zip(scenario.types, *means, strict=True)
        }
    tables = {"trajectory": _trajectory(engine, mean_field)}
    evolution, more_tables = heredity_records(engine, mean_field)
    tables |= more_tables
    if evolution:
        entries["evolution"] = evolution
    if isinstance(spec := scenario.nursery, Lake):
        from evosim.runs.lake_records import lake_records

        entries["lake"], more_tables = lake_records(engine, mean_field, spec)
        tables |= more_tables
    if living_fish:
        tables["fish"] = engine.living_fish()
    return Run(
        scenario, new_summary(Run.kind, run_identity(scenario, living_fish), entries), tables
    )


def run_identity(scenario: Scenario, living_fish: bool, *more: object) -> str:
    return identity(Run.kind, scenario, living_fish, *(more if any(more) else ()))


def _trajectory(engine: Engine, mean_field: MeanField | None) -> pd.DataFrame:
    scenario, history = engine.model.scenario, engine.history
    years, types = history.density.shape
    counts = (
        history.juveniles if isinstance(engine, MeanField) else history.juveniles.astype(np.int64)
    )
    columns: dict[str, object] = {
        "year": np.repeat(np.arange(years), types),
        "type": list(scenario.types) * years,
        "count": counts.ravel(),
        "density": history.density.ravel(),
        "mean_field": mean_field.history.density.ravel() if mean_field else np.nan,
        "log_mean_field": mean_field.log_density.ravel() if mean_field else np.nan,
    }
    columns |= adult_columns(np.repeat(np.arange(years), types), history.returns, history.catch)
    if scenario.nursery.kind == "lake":
        each = np.exp(history.log_size)[:, np.newaxis] / scenario.nursery.capacity
        columns["biomass"] = (history.juveniles * each).ravel()
        columns["trout"] = np.repeat(history.memory[:, 0], types)
    if scenario.environment.sigma > 0:
        columns["year_effect"] = np.repeat(engine.luck[:years, :FORECAST].sum(axis=1), types)
    return pd.DataFrame(columns)


def adult_columns(
    years: np.ndarray, returns: np.ndarray, catch: np.ndarray
) -> dict[str, np.ndarray]:
    """Year 0 has no adults."""
    found = {"returns": returns, "catch": catch, "spawners": returns - catch}
    return {name: np.where(years > 0, fish.ravel(), np.nan) for name, fish in found.items()}

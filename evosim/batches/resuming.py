"""A batch's folder: whether it can go on there, and keeping other batches out meanwhile.

`batch.json` says which batch the rows belong to. `summary.json` is there only once it is finished.
"""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import evosim
from evosim.batches.design import Design, make_design, written_experiment
from evosim.batches.part_store import KINDS, PartStore, explaining, files_in, write_whole
from evosim.batches.points import Expected
from evosim.errors import InputError
from evosim.results.folders import BATCH_STATE as STATE
from evosim.results.folders import SUMMARY, default_folders, stored_summary
from evosim.results.result import FORMAT
from evosim.scenario import Scenario, load
from evosim.scenario.writing import to_toml

_REPORT = (SUMMARY, "summary.csv", "survival.csv", "fan.csv", "figure.png")
_OWN = (*_REPORT, "scenario.toml", *KINDS, STATE)


def default_folder(name: str, scenario: Scenario) -> Path:
    """Under `results/`: the folder in which this batch can go on, or else a new one."""
    design = make_design(scenario, None, 0)
    return next(
        folder
        for folder in default_folders(name)
        if not os.path.lexists(folder) or (folder.is_dir() and not _obstacle(folder, design))
    )


def fitted_to(folder: Path, design: Design, *, force: bool) -> Design:
    """The design, with the seed and the trajectories of the batch that it goes on from."""
    obstacle = _obstacle(folder, design)
    if obstacle and not force:
        raise InputError(
            f"{folder}: {obstacle}. Choose another folder, or replace it with --force "
            "(in Python, force=True)."
        )
    if obstacle or not (state := stored_state(folder)):
        return design
    kept = min(max(design.trajectories, state["trajectories"]), design.scenario.replicates)
    design = replace(design, trajectories=kept, seed_is_drawn=state["seed_is_drawn"])
    design = replace(design, builds=stored_builds(state))
    return design.with_seed(state["seed"])


def has_work_left(folder: Path, design: Design) -> bool:
    summary = stored_summary(folder)
    done = summary.get("replicates"), summary.get("trajectories")
    return not design.builds or done != (design.scenario.replicates, design.trajectories)


def begin(folder: Path, design: Design, expected: list[Expected], *, force: bool) -> PartStore:
    """Mark a locked folder as this batch's, and unfinished. Returns the rows that it has."""
    fitted_to(folder, design, force=force)  # another command may have come since the first look
    stale = [*_REPORT, *(path.name for path in folder.glob(".unfinished-*"))]
    if _obstacle(folder, design):
        listed = stored_summary(folder).get("files") or []
        stale += [*_OWN, *(path.name for path in folder.iterdir() if path.name in listed)]
    with explaining(folder):
        for path in (folder / name for name in stale):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
    write_whole(folder / STATE, state_file(design, expected))
    write_whole(folder / "scenario.toml", to_toml(design.scenario).encode())
    return PartStore(design.stamp, folder)


def state_file(design: Design, expected: list[Expected]) -> bytes:
    state = {
        "format": FORMAT,
        "evosim": evosim.__version__,
        "experiment": design.experiment,
        "seed": design.scenario.seed,
        "seed_is_drawn": design.seed_is_drawn,
        "trajectories": design.trajectories,
        "builds": design.builds,
        "expected": expected,
    }
    return json.dumps(state).encode()


def stored_state(folder: Path) -> dict[str, Any]:
    """What `batch.json` holds, or nothing if there is none that can be read."""
    kinds = {"format": int, "evosim": str, "seed": int, "seed_is_drawn": bool, "trajectories": int}
    try:
        state = dict(json.loads((folder / STATE).read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return {}
    return state if all(isinstance(state.get(key), kind) for key, kind in kinds.items()) else {}


def stored_builds(state: dict[str, Any]) -> tuple[dict[str, str], ...]:
    return tuple(state.get("builds") or [{"evosim": state["evosim"]}])


def _obstacle(folder: Path, design: Design) -> str | None:
    """Why the batch cannot begin, or go on, in this folder."""
    scenario, state = design.scenario, stored_state(folder)
    if not state:
        taken = [name for name in _OWN if os.path.lexists(folder / name)]
        return f"already holds a different result ({taken[0]})" if taken else None
    if state["format"] > FORMAT:
        return f"holds a batch of a newer evosim, {state['evosim']}"
    if state.get("experiment") != design.experiment or _was_edited(folder, design):
        return "holds a batch of a different scenario, engine or sweep"
    if not (state["seed_is_drawn"] if scenario.seed is None else state["seed"] == scenario.seed):
        return f"holds a batch with another seed, {state['seed']}"
    most = max((part.stop for part in files_in(folder / "outcomes")), default=0)
    if most > scenario.replicates:
        return f"holds replicates up to number {most - 1:,}, which is more than this batch has"
    return None


def _was_edited(folder: Path, design: Design) -> bool:
    path = folder / "scenario.toml"
    try:
        return path.exists() and written_experiment(load(path)) != written_experiment(
            design.scenario
        )
    except InputError:
        return True

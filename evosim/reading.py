"""Opening a stored result of any kind."""

import os
from importlib import import_module
from pathlib import Path

from evosim.errors import InputError
from evosim.results.folders import SET_ASIDE, SUMMARY, stored_summary
from evosim.results.result import FORMAT, Result
from evosim.text import as_path

_CLASSES = {
    "run": "evosim.runs.run:Run",
    "batch": "evosim.batches.result:Study",
    "predict": "evosim.predictions.predict:Prediction",
    "bifurcate": "evosim.bifurcations.bifurcate:Bifurcations",
    "regions": "evosim.region_maps.regions:Regions",
    "basins": "evosim.basin_maps.basins:Basins",
    "rare": "evosim.rare_events.rare:RareEvent",
    "adapt": "evosim.adaptive_dynamics.adapt:Adaptation",
    "project": "evosim.projections.project:Projection",
    "fit": "evosim.fitting.result:Fit",
    "fits": "evosim.fitting.result:Fits",
}


def read(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that a command, or a result's `save`, wrote."""
    path = as_path(folder)
    try:
        return _read(path)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: this result is damaged: {error}") from error


def _read(path: Path) -> Result:
    stored = stored_summary(path)
    if not stored and (path / "batch.json").is_file():
        from evosim.batches.result import read_unfinished

        return read_unfinished(path)
    if not isinstance(stored.get("format"), int) or not isinstance(stored.get("kind"), str):
        raise InputError(f"{path}: {_why_not_a_result(path)}")
    if stored["format"] > FORMAT or stored["kind"] not in _CLASSES:
        raise InputError(f"{path}: a newer evosim wrote this result. Use a newer one to read it.")
    module, name = _CLASSES[stored["kind"]].split(":")
    kind: type[Result] = getattr(import_module(module), name)
    return kind._read(path, stored)


def _why_not_a_result(path: Path) -> str:
    if not path.is_dir():
        return "there is no such folder."
    if aside := next(path.glob(f"{SET_ASIDE}-*"), None):
        return f"a save was killed here. The earlier result's missing files are in {aside.name}."
    if (path / SUMMARY).exists():
        return f"its {SUMMARY} is damaged, or is not one that evosim wrote."
    return f"this is not a whole result: it has no {SUMMARY}."

"""Agent-based evolution of fish that spawn once and die.

The names in `__all__` are the public interface. Each is imported on first use, so that
`evosim --help` does not wait for numba, pandas or Mesa.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Fish": "evosim.engines.agents",
    "InputError": "evosim.errors",
    "SalmonModel": "evosim.runs.salmon_model",
    "Scenario": "evosim.scenario",
    "adapt": "evosim.adaptive_dynamics.adapt",
    "basins": "evosim.basin_maps.basins",
    "batch": "evosim.batches.batch",
    "bifurcate": "evosim.bifurcations.bifurcate",
    "fit": "evosim.fitting.fits",
    "load": "evosim.scenario",
    "predict": "evosim.predictions.predict",
    "project": "evosim.projections.project",
    "rare": "evosim.rare_events.rare",
    "read": "evosim.reading",
    "regions": "evosim.region_maps.regions",
    "run": "evosim.runs.run",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:  # for editors and type checkers
    from evosim.adaptive_dynamics.adapt import adapt as adapt
    from evosim.basin_maps.basins import basins as basins
    from evosim.batches.batch import batch as batch
    from evosim.bifurcations.bifurcate import bifurcate as bifurcate
    from evosim.engines.agents import Fish as Fish
    from evosim.errors import InputError as InputError
    from evosim.fitting.fits import fit as fit
    from evosim.predictions.predict import predict as predict
    from evosim.projections.project import project as project
    from evosim.rare_events.rare import rare as rare
    from evosim.reading import read as read
    from evosim.region_maps.regions import regions as regions
    from evosim.runs.run import run as run
    from evosim.runs.salmon_model import SalmonModel as SalmonModel
    from evosim.scenario import Scenario as Scenario
    from evosim.scenario import load as load


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evosim' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

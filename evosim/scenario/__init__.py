"""The one validated, frozen description of an experiment."""

from evosim.scenario.loading import load
from evosim.scenario.schema import Scenario

__all__ = ["Scenario", "load"]

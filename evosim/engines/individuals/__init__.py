"""The engine that stores every fish. docs/kernel.md explains how it works, and why it is exact."""

from evosim.engines.individuals.engine import Individuals

__all__ = ["Individuals"]

"""The mean field of types that evolve: log densities by trait value or by genotype."""

from evosim.engines.evolving_map.engine import EvolvingMap

__all__ = ["EvolvingMap"]

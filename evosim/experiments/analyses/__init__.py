"""The theory beside the fish: `predict`, `bifurcate`, `regions` and `basins`."""

from evosim.experiments.analyses.basin_shares import basins
from evosim.experiments.analyses.bifurcation_diagram import bifurcate
from evosim.experiments.analyses.predictions import predict
from evosim.experiments.analyses.region_map import regions

__all__ = ["basins", "bifurcate", "predict", "regions"]

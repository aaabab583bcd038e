"""A batch: replicates at every point of a sweep, and their statistics."""

from evosim.experiments.study.conduct import batch
from evosim.experiments.study.result import Study, read_unfinished

__all__ = ["Study", "batch", "read_unfinished"]

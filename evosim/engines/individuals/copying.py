"""Moving fish between pages, one column at a time: loops this plain compile to the best code."""

import numpy as np

from evosim.engines.individuals.layout import Fish, Record, Run
from evosim.jit import part
from evosim.sampling.instructions import prefetch

_CACHE_LINE = 64


@part
def gather(source: np.ndarray, picks: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(picks)):
        target[i] = source[picks[i]]


@part
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@part
def fetch_ahead(fish: Fish, page: int, count: int) -> None:
    """The processor cannot foresee random reads, so a large lake would wait for its memory."""
    _fetch(fish.lineage[page, :count])
    for trait in range(fish.traits.shape[1]):
        _fetch(fish.traits[page, trait, :count])
    _fetch(fish.genome[page, :count])


@part
def _fetch(column: np.ndarray) -> None:
    for offset in range(0, len(column) * column.itemsize, _CACHE_LINE):
        prefetch(column.ctypes.data + np.uintp(offset))


@part
def gather_heritable(kind: Record, fish: Fish, source: int, picks: np.ndarray, target: int) -> None:
    for trait in range(kind.trait_count):
        gather(fish.traits[source, trait], picks, fish.traits[target, trait])
    if kind.loci:
        gather(fish.genome[source], picks, fish.genome[target])


@part
def copy_heritable(kind: Record, fish: Fish, run: Run, target: int, at: int) -> None:
    for trait in range(kind.trait_count):
        copy(fish.traits[run.page, trait, run.start : run.end], fish.traits[target, trait, at:])
    if kind.loci:
        copy(fish.genome[run.page, run.start : run.end], fish.genome[target, at:])

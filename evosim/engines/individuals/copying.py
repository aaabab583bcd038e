"""Moving fish between pages, one column at a time: loops this plain compile to the best code."""

import numpy as np

from evosim.engines.individuals.layout import FishColumns, Record, Stretch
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
def fetch_ahead(fish: FishColumns, page: int, count: int) -> None:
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
def gather_heritable(
    kind: Record, fish: FishColumns, source: int, picks: np.ndarray, target: int
) -> None:
    for trait in range(kind.columns):
        gather(fish.traits[source, trait], picks, fish.traits[target, trait])
    if kind.loci:
        gather(fish.genome[source], picks, fish.genome[target])
    for column in range(fish.family.shape[1]):
        gather(fish.family[source, column], picks, fish.family[target, column])


@part
def copy_heritable(kind: Record, fish: FishColumns, stretch: Stretch, target: int, at: int) -> None:
    for trait in range(kind.columns):
        copy(
            fish.traits[stretch.page, trait, stretch.start : stretch.end],
            fish.traits[target, trait, at:],
        )
    if kind.loci:
        copy(fish.genome[stretch.page, stretch.start : stretch.end], fish.genome[target, at:])
    for column in range(fish.family.shape[1]):
        copy(
            fish.family[stretch.page, column, stretch.start : stretch.end],
            fish.family[target, column, at:],
        )

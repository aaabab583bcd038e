"""Moving fish between pages, one column at a time: loops this plain compile to the best code."""

import numpy as np
from numba import uint64

from evosim.engines.individuals.layout import FishColumns, Stretch
from evosim.jit import Record, apart, part
from evosim.jit.instructions import prefetch, word_at
from evosim.jit.loops import copy

_CACHE_LINE = 64
_LOW = np.uint64(0xFFFF)


@apart
def gather(source: np.ndarray, picks: np.ndarray, target: np.ndarray) -> None:
    """Four at a time, as a read may have to wait for the write before it."""
    whole = len(picks) - len(picks) % 4
    for i in range(0, whole, 4):
        at, four = uint64(i), word_at(picks, i)
        a, b = source[four & _LOW], source[four >> uint64(16) & _LOW]
        c, d = source[four >> uint64(32) & _LOW], source[four >> uint64(48)]
        target[at], target[at + uint64(1)], target[at + uint64(2)], target[at + uint64(3)] = (
            a,
            b,
            c,
            d,
        )
    for i in range(whole, len(picks)):
        target[i] = source[picks[i]]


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
    fish_type: Record, fish: FishColumns, source: int, picks: np.ndarray, target: int, done: int
) -> None:
    """`done` is how many columns of traits are there already."""
    for trait in range(done, fish_type.columns):
        gather(fish.traits[source, trait], picks, fish.traits[target, trait])
    if fish_type.loci:
        gather(fish.genome[source], picks, fish.genome[target])
    for column in range(fish.family.shape[1]):
        gather(fish.family[source, column], picks, fish.family[target, column])


@part
def copy_heritable(
    fish_type: Record, fish: FishColumns, stretch: Stretch, target: int, at: int
) -> None:
    for trait in range(fish_type.columns):
        copy(
            fish.traits[stretch.page, trait, stretch.start : stretch.end],
            fish.traits[target, trait, at:],
        )
    if fish_type.loci:
        copy(fish.genome[stretch.page, stretch.start : stretch.end], fish.genome[target, at:])
    for column in range(fish.family.shape[1]):
        copy(
            fish.family[stretch.page, column, stretch.start : stretch.end],
            fish.family[target, column, at:],
        )

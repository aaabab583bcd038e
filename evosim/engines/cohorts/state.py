"""The arrays that the cohorts engine works on."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from evosim.engines.base import (
    History,
    empty_history,
)
from evosim.jit.loops import aligned_zeros
from evosim.model.model import Model, Releases
from evosim.model.rates import (
    SEA_SURVIVAL,
    SEEN,
    VIABILITY,
    Rates,
)
from evosim.sampling.lanes import Streams, new_streams

# True, or None if no rate varies by lane and nothing befalls adults: that is then not compiled.
Extras = bool | None


class CohortModel(NamedTuple):
    """The part of a `Model` that these kernels need. An age class is one age of one type."""

    rates: Rates
    first_class: np.ndarray  # by type, and one more: type i has the classes from [i] to [i + 1]
    ages: np.ndarray  # by class
    releases: Releases
    founders: np.ndarray  # [type, k]: the juveniles of year −k
    founder_sizes: np.ndarray  # [k]
    start_memory: np.ndarray
    has_viability: bool
    extras: Extras


class CohortState(NamedTuple):
    """The fish of each lane. An axis of years is a ring."""

    streams: Streams
    memory: np.ndarray  # [lane, :]
    due: np.ndarray  # [type, year of return, lane]
    adults: np.ndarray  # [class, year of return, lane]: those of `due` that `survival` spares
    size: np.ndarray  # [year of birth, lane]
    # The rest is work space for one year.
    by_type: np.ndarray  # [LAID … YOUNG, type, lane]
    by_lane: np.ndarray  # [LEFT … DRAWN, lane]
    seen: np.ndarray


KEPT = ("memory", "due", "adults", "size")  # from one year to the next
# The expected eggs; the same after mutation; that of a type and all after it; and the juveniles.
LAID, EXPECTED, SUMMED, YOUNG = range(4)
# The eggs, and then the survivors that no type has yet; the eggs over the capacity; the harvest
# rate, and then an egg's survival; any other rate; and a draw.
LEFT, EGG_DENSITY, CHANCE, RATE, DRAWN = range(5)


def cohort_model(model: Model) -> CohortModel:
    types, rates = model.scenario.types.values(), model.rates
    losses = rates.table[..., [SEA_SURVIVAL, VIABILITY]]
    is_plain = not (np.isnan(rates.table).any() or (losses != 1).any() or len(rates.harvest))
    return CohortModel(
        rates=rates,
        first_class=np.cumsum([0, *(len(fish.ages) for fish in types)], dtype=np.int64),
        ages=np.array([age for fish in types for age in fish.ages], np.int64),
        releases=model.releases,
        founders=model.whole_founders.astype(float),
        founder_sizes=model.founder_sizes,
        start_memory=model.start_memory,
        has_viability=any(fish.viability is not None for fish in types),
        extras=None if is_plain else True,
    )


def empty_state(model: Model, lanes: int) -> CohortState:
    types = len(model.scenario.types)
    classes = sum(len(fish.ages) for fish in model.scenario.types.values())
    ring = 1 << len(model.founder_sizes).bit_length()  # so that a mask finds a year's place
    return CohortState(
        streams=new_streams(lanes),
        memory=np.zeros((lanes, len(model.start_memory))),
        due=aligned_zeros(types, ring, lanes),
        adults=aligned_zeros(classes, ring, lanes),
        size=aligned_zeros(ring, lanes),
        by_type=aligned_zeros(YOUNG + 1, types + 1, lanes),
        by_lane=aligned_zeros(DRAWN + 1, lanes),
        seen=np.zeros(SEEN),
    )


def empty_rows(model: Model, lanes: int, kept: Collection[str] = ()) -> History:
    """A history by lane. The columns that are not `kept` hold only the latest year."""
    shapes = (
        (model.scenario.years + 1 if name in kept else 1, *column.shape[1:], lanes)
        for name, column in empty_history(model, 0)._asdict().items()
    )
    return History(*(aligned_zeros(*shape) for shape in shapes))

"""The time that the individuals engine takes for a spawner, beside what a user would write."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.baselines import ANNUALS, BIENNIALS, mesa_agents, numba_per_parent
from benchmarks.harness import Row, medians, nanoseconds_a_unit, seconds
from benchmarks.workload import VARIANTS, engine, nanoseconds_a_spawner

CAPACITY, YEARS = 1_000_000, 40  # those of numba_per_parent
BYTES_A_FISH = 9  # lineage, heritable value and age


def copying() -> float:
    """Nanoseconds a fish to copy the population's bytes, and do nothing else."""
    fish = round((ANNUALS + BIENNIALS) * CAPACITY)
    both = np.ones((2, fish * BYTES_A_FISH), np.uint8)
    copies = [partial(np.copyto, both[year % 2], both[1 - year % 2]) for year in range(YEARS)]
    return 1e9 * sum(map(seconds, copies)) / (fish * YEARS)


def measure(out: Path) -> Iterator[Row]:
    for variant in VARIANTS:
        engine(variant, 1000, 1)  # compiles
    cost = medians(
        {variant: partial(nanoseconds_a_spawner, variant, CAPACITY, YEARS) for variant in VARIANTS}
        | {f.__name__: partial(nanoseconds_a_unit, f) for f in (numba_per_parent, mesa_agents)}
        | {"copying the bytes": copying}
    )
    for name, variant, against, faster in [
        ("age, value and lineage", "baseline", "numba_per_parent", 20),
        ("age, value and lineage", "baseline", "mesa_agents", 1000),
        ("age, value and lineage", "baseline", "copying the bytes", None),
        ("age and lineage only", "plain", "numba_per_parent", 20),
        ("a trait under selection", "selection", "numba_per_parent", 28),
        ("a clonal trait with formulas", "clonal formulas", "numba_per_parent", 8),
        ("a sexual trait with formulas", "sexual formulas", "numba_per_parent", 4),
        ("diploid, one locus", "diploid", "numba_per_parent", 6),
    ]:
        yield Row(f"a spawner: {name}", cost[variant], against, cost[against], "ns", faster=faster)

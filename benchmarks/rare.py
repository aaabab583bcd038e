"""What `rare` gains over a batch that reaches the same relative error."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import evosim
from benchmarks.harness import Row, seconds

REPLICATES = 100_000
CASES = [(2, 62), (2, 85), (2, 107), (10.5, 305), (10.5, 435), (10.5, 563)]  # c and capacity


def annuals(c: float, capacity: int) -> dict[str, object]:
    fish = {"resident": True, "age": 1, "start_counts": [round(capacity * math.log(c) / c)]}
    nursery = {"kind": "ricker", "capacity": capacity}
    return {"years": 100, "seed": 1, "c": c, "nursery": nursery, "types": {"annual": fish}}


def measure(out: Path) -> Iterator[Row]:
    evosim.rare(annuals(2, 20) | {"years": 4}), evosim.batch(annuals(2, 20))  # compile
    for case in CASES:
        found = []
        ours = seconds(lambda: found.append(evosim.rare(annuals(*case)).summary))  # noqa: B023
        each = seconds(partial(evosim.batch, annuals(*case), replicates=REPLICATES)) / REPLICATES
        chance, error = found[0]["probability"], found[0]["relative_error"]
        name = f"c = {case[0]}: {chance:.1e} to {error:.1%}"
        yield Row(name, ours, "a batch, extrapolated", each / (chance * error**2), "s")
        yield Row(name, ours, "1e9 replicate-years", 1e7 * each, "s", within=1)

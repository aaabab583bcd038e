"""The same annual Ricker stock in SLiM, at its fastest, and in the individuals engine."""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import evosim
from benchmarks.harness import Row, medians, peak_bytes, seconds, unshared
from benchmarks.workload import VARIANTS, spawner_cost, started

C, CAPACITY, YEARS = 6.0, 1_000_000, 40
GENEALOGY_CAPACITY, GENEALOGY_YEARS = 100_000, 200
# Wright-Fisher and clonal, with the year's total drawn first.
SCRIPT = """
initialize() {{ setSeed(1); {genetics} }}
1 early() {{
    sim.addSubpop("p1", {founders}).setCloningRate(1.0);
    defineGlobal("SPAWNED", 0);
    defineGlobal("BEGAN", clock("mono"));
}}
1:{years} early() {{
    defineGlobal("SPAWNED", SPAWNED + p1.individualCount);
    eggs = rpois(1, {c} * {fecundity});
    p1.setSubpopulationSize(rbinom(1, eggs, exp(-eggs / {capacity})));
}}
{more}
{years} late() {{ {last} catn(1e9 * (clock("mono") - BEGAN) / SPAWNED); }}
"""
LOCUS = """initializeMutationType("m1", 0.5, "n", 0.0, 0.01).convertToSubstitution = F;
    initializeGenomicElementType("g1", m1, 1.0); initializeChromosome(1, 1, type="H");
    initializeGenomicElement(g1, 0, 0); initializeRecombinationRate(0);
    initializeMutationRate({});"""
PLAIN = {"genetics": "", "fecundity": "p1.individualCount", "more": "", "last": ""}
HERITABLE = PLAIN | {
    "genetics": LOCUS.format(0.01) + ' defineGlobal("S", 1.0);',
    "fecundity": "p1.individualCount * S",
    "more": """mutationEffect(m1) { return 1.0; }
    late() {
        fish = p1.individuals;
        s = 1.0 + fish.sumOfMutationsOfType(m1);
        fish.fitnessScaling = s;
        defineGlobal("S", mean(s));
    }""",
}
RECORDED = PLAIN | {
    "genetics": "initializeTreeSeq(); " + LOCUS.format(0),
    "last": 'sim.treeSeqOutput("genealogy.trees");',
}


def slim(parts: dict[str, str], capacity: int = CAPACITY, years: int = YEARS) -> float:
    """Nanoseconds a spawner, without starting up."""
    founders = round(capacity * math.log(C) / C)
    script = SCRIPT.format(**parts, c=C, capacity=capacity, years=years, founders=founders)
    with tempfile.TemporaryDirectory() as folder:
        ended = subprocess.run(["slim"], input=script, cwd=folder, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(ended.stderr)
    return float(ended.stdout.split()[-1])


def annuals(variant: str, capacity: int = CAPACITY, years: int = YEARS) -> dict[str, Any]:
    types = {"annual": {"resident": True, "age": 1} | VARIANTS[variant]}
    nursery = {"kind": "ricker", "capacity": capacity}
    return {"years": years, "seed": 1, "c": C, "nursery": nursery, "types": types}


def with_genealogy() -> float:
    """Nanoseconds a spawner, for the whole run and the file."""
    spawners = GENEALOGY_CAPACITY * math.log(C) / C * GENEALOGY_YEARS
    scenario = annuals("plain", GENEALOGY_CAPACITY, GENEALOGY_YEARS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "genealogy.trees")
        elapsed = seconds(lambda: evosim.run(scenario, genealogy=True).genealogy.dump(path))
    return 1e9 * elapsed / spawners


def _megabytes(years: int) -> float:
    evosim.run(annuals("plain", GENEALOGY_CAPACITY, years), genealogy=True)
    return peak_bytes() / 1e6


def measure(out: Path) -> Iterator[Row]:
    with_genealogy()  # compiles
    short, long = (unshared(_megabytes, years) for years in (200, 2000))
    yield Row("memory with a genealogy, 2,000 years", long, "200 years", short, "MB", within=1.1)
    if not shutil.which("slim"):
        print("SLiM is not on the PATH, so it is left out. conda-forge has it, as slim.")
        return

    def ours(variant: str) -> float:
        return spawner_cost(started(annuals(variant)))

    cases = {variant: partial(ours, variant) for variant in ("plain", "selection")}
    for case in cases.values():
        case()  # compiles
    cases |= {"SLiM": partial(slim, PLAIN), "SLiM with a trait": partial(slim, HERITABLE)}
    cases["SLiM with a tree sequence"] = partial(
        slim, RECORDED, GENEALOGY_CAPACITY, GENEALOGY_YEARS
    )
    cost = medians(cases | {"genealogy": with_genealogy}, rounds=3)
    for name, variant, against, faster in [
        ("nothing heritable", "plain", "SLiM", 50),
        ("a trait under selection", "selection", "SLiM", 18),
        ("a trait under selection", "selection", "SLiM with a trait", None),
        ("with a genealogy", "genealogy", "SLiM with a tree sequence", 1),
    ]:
        yield Row(f"a spawner: {name}", cost[variant], against, cost[against], "ns", faster=faster)

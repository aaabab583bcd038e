"""Moving fish between pages, one column at a time: loops this plain compile to the best code."""

import numpy as np

from evosim.engines.individuals.layout import Fish, Record, Run
from evosim.jit import inlined


@inlined
def gather(source: np.ndarray, picks: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(picks)):
        target[i] = source[picks[i]]


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def gather_heritable(kind: Record, fish: Fish, source: int, picks: np.ndarray, target: int) -> None:
    for trait in range(kind.traits):
        gather(fish.traits[source, trait], picks, fish.traits[target, trait])
    if kind.sexual:
        gather(fish.genome[source], picks, fish.genome[target])


@inlined
def copy_heritable(kind: Record, fish: Fish, run: Run, target: int, at: int) -> None:
    for trait in range(kind.traits):
        copy(fish.traits[run.page, trait, run.start : run.end], fish.traits[target, trait, at:])
    if kind.sexual:
        copy(fish.genome[run.page, run.start : run.end], fish.genome[target, at:])

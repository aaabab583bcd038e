"""Traits, genes and maturation as arrays, for kernels. `life.py` holds the rest of a life."""

from typing import NamedTuple

import numpy as np

from evosim.scenario import Scenario
from evosim.scenario.fish_type import FishType

# What sets a fish's age at return.
BY_SHARES, BY_CHANCES, BY_SIZE, BY_GENES = range(4)


class Inheritance(NamedTuple):
    # The traits of all types are numbered in one row, each type's in the order of `heritable`.
    first_trait: np.ndarray  # by type, and one more: type i has the traits from [i] to [i + 1]
    start: np.ndarray  # by trait, as are the next five
    spread: np.ndarray
    rate: np.ndarray
    step: np.ndarray
    low: np.ndarray
    high: np.ndarray
    has_s: np.ndarray  # by type: whether its first trait is s
    fecundity: np.ndarray  # [type, age]: c · s; with `has_s`, to be multiplied by the fish's own s
    age_rule: np.ndarray  # by type
    age_count: np.ndarray  # by type
    ages: np.ndarray  # [type, k]: the ages at which it can return, youngest first
    threshold: np.ndarray  # by type, where it is not a trait; as are the next two
    crowding: np.ndarray
    noise: np.ndarray
    length: np.ndarray  # [type, k]: age^growth
    loci: np.ndarray  # by type: 0 without sex
    frequency: np.ndarray  # by type: of the late allele among founders
    flip: np.ndarray  # by type: the chance that an allele mutates
    by_genes: np.ndarray  # [type, late alleles, k]: the chance of each of `ages`


def inheritance_tables(scenario: Scenario) -> Inheritance:
    types = list(scenario.types.values())
    traits = [each for fish in types for each in fish.heritable]
    loci = np.array([fish.genes.loci if fish.genes else 0 for fish in types], np.int64)
    shape = (len(types), max(len(fish.ages) for fish in types))
    tables = Inheritance(
        first_trait=np.cumsum([0, *(len(fish.heritable) for fish in types)], dtype=np.int64),
        start=np.array([each.start for each in traits], float),
        spread=np.array([each.trait.spread for each in traits], float),
        rate=np.array([each.trait.rate for each in traits], float),
        step=np.array([each.trait.step for each in traits], float),
        low=np.array([each.trait.min for each in traits], float),
        high=np.array([each.trait.max for each in traits], float),
        has_s=np.array([bool(fish.traits and fish.traits.s) for fish in types]),
        fecundity=np.zeros((len(types), max(fish.oldest for fish in types) + 1)),
        age_rule=np.array([_age_rule(fish) for fish in types], np.int64),
        age_count=np.array([len(fish.ages) for fish in types], np.int64),
        ages=np.zeros(shape, np.int64),
        threshold=np.array([f.maturation.threshold if f.maturation else 0.0 for f in types]),
        crowding=np.array([f.maturation.crowding if f.maturation else 0.0 for f in types]),
        noise=np.array([f.maturation.noise if f.maturation else 0.0 for f in types]),
        length=np.zeros(shape),
        loci=loci,
        frequency=np.array([fish.genes.frequency if fish.genes else 0.0 for fish in types]),
        flip=np.array([fish.genes.rate if fish.genes else 0.0 for fish in types]),
        by_genes=np.zeros((len(types), 2 * loci.max() + 1, shape[1])),
    )
    for i, fish in enumerate(types):
        count = len(fish.ages)
        tables.ages[i, :count] = fish.ages
        for age in fish.ages:
            tables.fecundity[i, age] = scenario.c * fish.s_at(age, 1.0 if tables.has_s[i] else None)
        if fish.maturation:
            tables.length[i, :count] = [age**fish.maturation.growth for age in fish.ages]
        if fish.genes:
            for late in range(2 * fish.genes.loci + 1):
                tables.by_genes[i, late, :count] = fish.genes.chances_at(late, count)
    return tables


def _age_rule(fish: FishType) -> int:
    if fish.genes:
        return BY_GENES
    if fish.maturation:
        return BY_SIZE
    return BY_CHANCES if fish.traits and fish.traits.age else BY_SHARES

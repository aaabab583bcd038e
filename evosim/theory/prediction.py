"""What the map predicts of a scenario: the resident's motion, and each invader's prospects."""

import math
from typing import Any, NamedTuple

import numpy as np

from evosim.engines.streams import StreamKey, year_effects
from evosim.model.attractor import Attractor
from evosim.model.life import life_tables
from evosim.model.plan import Plan
from evosim.model.resident import Resident
from evosim.model.stability import Scratch, cycle_lyapunov, scratch_for, start_twin, stretch
from evosim.model.year_map import YearMap
from evosim.scenario import Scenario
from evosim.theory import motion
from evosim.theory.assumptions import frozen_types, size_sets_age
from evosim.theory.effort import is_costly
from evosim.theory.lineage import (
    BLOCKS,
    NEUTRAL,
    Lineage,
    Years,
    brood_lines,
    line_exponents,
    lineage_of,
    sampled_exponents,
    solve_establishment,
    years_after,
)

_BLOCK_YEARS, _LAKE_BLOCK_YEARS = 5040, 840
# The same year effects for every seed, so that a prediction is a property of the model.
_NOISE = StreamKey(0, 0, 0)
_NEVER_KILL_ALL = ("ricker", "hassell", "beverton-holt", "larkin", "lake")


class Prospects(NamedTuple):
    """A rare invader's, by the year of its birth."""

    exponents: np.ndarray
    establishment: np.ndarray
    exponent_errors: np.ndarray | None = None


class Motion(NamedTuple):
    name: str
    lyapunov: float
    error: float | None = None


def prediction(plan: Plan) -> dict[str, Any] | None:
    """The prediction, ready for JSON. None if size sets an age, which the map leaves out."""
    scenario = plan.scenario
    if size_sets_age(scenario):
        return None
    killed = _year_that_noise_kills(plan)
    return {
        "resident": _describe_resident(scenario, plan.resident) | {"dies_under_noise": killed},
        "invaders": {name: _describe_invader(plan, name, killed) for name in scenario.invaders},
        "notes": _notes(scenario),
    }


def _year_that_noise_kills(plan: Plan) -> int | None:
    """Where a nursery can kill every egg, a run of luck may end a resident that would last."""
    rule, attractor = plan.resident.rule, plan.resident.attractor
    if plan.scenario.environment.sigma == 0 or not attractor.densities.any():
        return None
    if not plan.scenario.invaders or plan.scenario.nursery.kind in _NEVER_KILL_ALL:
        return None
    effects = year_effects(plan.scenario, _NOISE, (BLOCKS + 1) * block_years(plan.scenario))[1:]
    fatal = np.isneginf(years_after(rule, attractor.states[0], effects).log_survival)
    return 1 + int(fatal.argmax()) if fatal.any() else None


def finite(value: float | None) -> float | None:
    """JSON has no NaN and no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def block_years(scenario: Scenario) -> int:
    return _LAKE_BLOCK_YEARS if is_costly(scenario) else _BLOCK_YEARS


def measure_motion(rule: YearMap, attractor: Attractor, block: int) -> Motion:
    state = attractor.states[0].copy()
    scratch = scratch_for(rule.offsets, len(state))
    if not attractor.densities.any():
        return Motion(motion.MOTIONS[motion.EXTINCT], math.nan)
    if attractor.period:
        kind = motion.FIXED_POINT if attractor.period == 1 else motion.CYCLE
        return Motion(motion.MOTIONS[kind], cycle_lyapunov(rule, state, attractor.period, scratch))
    start_twin(rule, state, scratch.twin)
    densities = np.empty((BLOCKS + 1, block))
    parting = np.array([stretch(rule, state, scratch, each) for each in densities])[1:]
    kind = motion.aperiodic_motion(parting.sum(), densities.ravel())
    error = parting.std(ddof=1) / math.sqrt(BLOCKS)
    return Motion(motion.MOTIONS[kind], parting.mean() / block, error / block)


def _describe_resident(scenario: Scenario, resident: Resident) -> dict[str, Any]:
    attractor = resident.attractor
    found = measure_motion(resident.rule, attractor, block_years(scenario))
    repeats = attractor.period > 0 and attractor.densities.any()
    described = {
        "types": scenario.residents,
        "motion": found.name,
        "period": attractor.period if repeats else None,
        "cycle": attractor.densities.tolist() if repeats else [],
        "lyapunov": finite(found.lyapunov),
        "lyapunov_error": finite(found.error),
    }
    if resident.unstable is not None:
        described["unstable_start"] = resident.unstable.densities.tolist()
    if scenario.nursery.kind == "lake":
        described["trout"] = attractor.states[:, -1].tolist() if repeats else []
    return described


def _describe_invader(plan: Plan, name: str, killed: int | None) -> dict[str, Any]:
    scenario, names = plan.scenario, list(plan.scenario.types)
    invaders = [names.index(each) for each in scenario.invaders]
    lineage = lineage_of(plan.rule, names.index(name), invaders)
    repeats = plan.resident.attractor.period > 0
    found = {"": _on_cycle(plan, lineage) if repeats else _on_sample(plan, lineage, noisy=False)}
    if killed:
        found["stochastic_"] = Prospects(*np.full((3, 1), np.nan))
    elif scenario.environment.sigma > 0:
        found["stochastic_"] = _on_sample(plan, lineage, noisy=True)
    described: dict[str, Any] = {
        prefix + key: [finite(value) for value in values]
        for prefix, prospects in found.items()
        for key, values in prospects._asdict().items()
        if values is not None
    }
    if scenario.types[name].sexual:  # one fish has no mate
        described |= {key: [0.0] * len(v) for key, v in described.items() if "establish" in key}
    return described | {"release_point": _release_point(plan, names.index(name))}


def _release_point(plan: Plan, invader: int) -> int | None:
    """The point of the resident's undisturbed cycle at which an invader is first released."""
    years, attractor = plan.releases.year[plan.releases.type == invader], plan.resident.attractor
    if not (len(years) and attractor.period):
        return None
    return int(attractor.phase + years[0]) % attractor.period


def _on_cycle(plan: Plan, lineage: Lineage) -> Prospects:
    rule, attractor = plan.resident.rule, plan.resident.attractor
    years = years_after(rule, attractor.states[-1], np.zeros(attractor.period))
    by_line = np.empty(brood_lines(plan.rule, lineage.types))
    line_exponents(plan.rule, lineage, years, _scratch(plan, lineage), by_line)
    exponents = np.resize(by_line, attractor.period)
    exponents[np.abs(exponents) < NEUTRAL] = 0.0
    return Prospects(exponents, _establishment(plan, lineage, years, exponents > 0))


def _on_sample(plan: Plan, lineage: Lineage, noisy: bool) -> Prospects:
    """By brood line, from the resident's highest year, or for all lines if they fare alike."""
    rule, attractor = plan.resident.rule, plan.resident.attractor
    lines = brood_lines(plan.rule, lineage.types)
    stride = math.lcm(lines, attractor.period or 1)
    block = stride * math.ceil(block_years(plan.scenario) / stride)
    length = (BLOCKS + 1) * block - 1
    effects = year_effects(plan.scenario, _NOISE, length)[1:] if noisy else np.zeros(length)
    whole = years_after(rule, attractor.states[0], effects)
    years = Years(*(column[block - 1 :] for column in whole))
    table = np.empty((BLOCKS + 2, lines))
    distinct = sampled_exponents(plan.rule, lineage, years, _scratch(plan, lineage), table)
    exponents, errors = table[BLOCKS:, :distinct]
    chances = _establishment(plan, lineage, years, np.resize(exponents > NEUTRAL, BLOCKS * block))
    return Prospects(exponents, chances.reshape(-1, len(exponents)).mean(axis=0), errors)


def _scratch(plan: Plan, lineage: Lineage) -> Scratch:
    """With matrices for the lineage alone, as a scenario can have thousands of slots."""
    return scratch_for(plan.rule.offsets, len(lineage.slots))._replace(
        twin=np.empty(len(plan.start))
    )


def _establishment(plan: Plan, lineage: Lineage, years: Years, grows: np.ndarray) -> np.ndarray:
    life, types = life_tables(plan), lineage.types
    chance = np.outer(grows, np.ones(len(types)))
    tables = life.share[types], life.fecundity[types], life.survival[types]
    solve_establishment((*tables, life.mutation[np.ix_(types, types)]), years, chance)
    return chance[:, 0]


def _notes(scenario: Scenario) -> list[str]:
    notes = frozen_types(scenario)
    if scenario.mutations:
        notes.append(
            "An exponent counts an invader's own descendants: not new mutants of the resident, "
            "nor eggs that mutate away for good."
        )
    if len(scenario.invaders) > 1:
        notes.append("Each invader is judged as if it met the resident alone.")
    return notes

"""What the map predicts of a scenario: the resident's motion, and each invader's prospects."""

import math
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from evosim.engines.streams import StreamKey, luck_by_year
from evosim.model.attractor import Attractor
from evosim.model.model import Model
from evosim.model.resident import Resident
from evosim.model.stability import Workspace, cycle_lyapunov, start_twin, stretch, workspace_for
from evosim.model.year_map import YearMap, arrivals, log, what_the_map_omits
from evosim.scenario import Scenario
from evosim.scenario.rates import rate_value
from evosim.theory import motion
from evosim.theory.assumptions import held_fixed
from evosim.theory.effort import is_costly
from evosim.theory.lineage import (
    BLOCKS,
    NEUTRAL,
    Lineage,
    Lives,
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


# The fields of `Prospects`, the same with "stochastic_" before them, and `release_point`.
InvaderRecord = dict[str, Any]


class ResidentRecord(TypedDict):
    types: list[str]
    motion: str
    period: int | None
    cycle: list[float]  # densities, from the highest
    lyapunov: float | None
    lyapunov_error: float | None
    unstable_start: NotRequired[list[float] | None]
    trout: NotRequired[list[float]]
    dies_under_noise: NotRequired[int | None]


class PredictionRecord(TypedDict):
    resident: ResidentRecord
    invaders: dict[str, InvaderRecord]
    notes: list[str]


class Prospects(NamedTuple):
    """A rare invader's, by the year of its birth."""

    exponents: np.ndarray
    establishment: np.ndarray
    exponent_errors: np.ndarray | None = None


class Motion(NamedTuple):
    name: str
    lyapunov: float
    error: float | None = None


def prediction(model: Model) -> PredictionRecord | None:
    """The prediction, ready for JSON. None if the map leaves out a rate of the scenario."""
    scenario = model.scenario
    if what_the_map_omits(scenario):
        return None
    killed = _year_that_noise_kills(model)
    return {
        "resident": _describe_resident(scenario, model.resident) | {"dies_under_noise": killed},
        "invaders": {name: _describe_invader(model, name, killed) for name in scenario.invaders},
        "notes": _notes(scenario),
    }


def _year_that_noise_kills(model: Model) -> int | None:
    """Where a nursery can kill every egg, a run of luck may end a resident that would last."""
    year_map, attractor = model.resident.year_map, model.resident.attractor
    if not model.scenario.is_noisy or not attractor.densities.any():
        return None
    if not model.scenario.invaders or model.scenario.nursery.kind in _NEVER_KILL_ALL:
        return None
    effects = luck_by_year(model.scenario, _NOISE, (BLOCKS + 1) * block_years(model.scenario))[1:]
    fatal = np.isneginf(years_after(year_map, attractor.states[0], effects).log_survival)
    return 1 + int(fatal.argmax()) if fatal.any() else None


def finite(value: float | None) -> float | None:
    """JSON has no NaN and no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def block_years(scenario: Scenario) -> int:
    return _LAKE_BLOCK_YEARS if is_costly(scenario) else _BLOCK_YEARS


def measure_motion(year_map: YearMap, attractor: Attractor, block: int) -> Motion:
    state = attractor.states[0].copy()
    workspace = workspace_for(year_map.offsets, len(state))
    if not attractor.densities.any():
        return Motion(motion.MOTIONS[motion.EXTINCT], math.nan)
    if attractor.period:
        kind = motion.FIXED_POINT if attractor.period == 1 else motion.CYCLE
        return Motion(
            motion.MOTIONS[kind], cycle_lyapunov(year_map, state, attractor.period, workspace)
        )
    start_twin(year_map, state, workspace.twin)
    densities = np.empty((BLOCKS + 1, block))
    parting = np.array([stretch(year_map, state, workspace, each) for each in densities])[1:]
    kind = motion.aperiodic_motion(parting.sum(), densities.ravel())
    error = parting.std(ddof=1) / math.sqrt(BLOCKS)
    return Motion(motion.MOTIONS[kind], parting.mean() / block, error / block)


def _describe_resident(scenario: Scenario, resident: Resident) -> ResidentRecord:
    attractor = resident.attractor
    found = measure_motion(resident.year_map, attractor, block_years(scenario))
    repeats = attractor.period > 0 and attractor.densities.any()
    described: ResidentRecord = {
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
        described["trout"] = (
            attractor.states[:, resident.year_map.offsets[-1]].tolist() if repeats else []
        )
    return described


def _describe_invader(model: Model, name: str, killed: int | None) -> InvaderRecord:
    scenario, names = model.scenario, list(model.scenario.types)
    invaders = [names.index(each) for each in scenario.invaders]
    lineage = lineage_of(model.year_map, names.index(name), invaders)
    repeats = model.resident.attractor.period > 0
    found = {"": _on_cycle(model, lineage) if repeats else _on_sample(model, lineage, noisy=False)}
    if killed:
        found["stochastic_"] = Prospects(*np.full((3, 1), np.nan))
    elif scenario.is_noisy:
        found["stochastic_"] = _on_sample(model, lineage, noisy=True)
    described: InvaderRecord = {
        prefix + key: [finite(value) for value in values]
        for prefix, prospects in found.items()
        for key, values in prospects._asdict().items()
        if values is not None
    }
    if scenario.types[name].sexual:  # one fish has no mate
        described |= {key: [0.0] * len(v) for key, v in described.items() if "establish" in key}
    return described | {"release_point": _release_point(model, names.index(name))}


def _release_point(model: Model, invader: int) -> int | None:
    """The point of the resident's undisturbed cycle at which an invader is first released."""
    years, attractor = model.releases.year[model.releases.type == invader], model.resident.attractor
    if not (len(years) and attractor.period):
        return None
    return int(attractor.phase + years[0]) % attractor.period


def _on_cycle(model: Model, lineage: Lineage) -> Prospects:
    year_map, attractor = model.resident.year_map, model.resident.attractor
    years = years_after(year_map, attractor.states[-1], np.zeros((attractor.period, 4)))
    by_line = np.empty(brood_lines(model.year_map, lineage.types))
    line_exponents(model.year_map, lineage, years, _workspace(model, lineage), by_line)
    exponents = np.resize(by_line, attractor.period)
    exponents[np.abs(exponents) < NEUTRAL] = 0.0
    return Prospects(exponents, _establishment(model, lineage, years, exponents > 0))


def _on_sample(model: Model, lineage: Lineage, noisy: bool) -> Prospects:
    """By brood line, from the resident's highest year, or for all lines if they fare alike."""
    year_map, attractor = model.resident.year_map, model.resident.attractor
    lines = brood_lines(model.year_map, lineage.types)
    stride = math.lcm(lines, attractor.period or 1)
    block = stride * math.ceil(block_years(model.scenario) / stride)
    length = (BLOCKS + 1) * block - 1
    effects = luck_by_year(model.scenario, _NOISE, length)[1:] if noisy else np.zeros((length, 4))
    whole = years_after(year_map, attractor.states[0], effects)
    years = Years(*(column[block - 1 :] for column in whole))
    table = np.empty((BLOCKS + 2, lines))
    distinct = sampled_exponents(model.year_map, lineage, years, _workspace(model, lineage), table)
    exponents, errors = table[BLOCKS:, :distinct]
    chances = _establishment(model, lineage, years, np.resize(exponents > NEUTRAL, BLOCKS * block))
    return Prospects(exponents, chances.reshape(-1, len(exponents)).mean(axis=0), errors)


def _workspace(model: Model, lineage: Lineage) -> Workspace:
    """With matrices for the lineage alone, as a scenario can have thousands of slots."""
    return workspace_for(model.year_map.offsets, len(lineage.slots))._replace(
        twin=np.empty(len(model.start))
    )


def _establishment(model: Model, lineage: Lineage, years: Years, grows: np.ndarray) -> np.ndarray:
    scenario, types = model.scenario, lineage.types
    names = [list(scenario.types)[i] for i in types]
    arriving, selectivity, eggs = np.zeros((3, len(types), len(model.founder_sizes) + 1))
    log_survival = np.outer(years.log_survival, np.ones(len(types)))
    for k, name in enumerate(names):
        fish = scenario.types[name]
        arriving[k, : fish.oldest + 1], selectivity[k, : fish.oldest + 1] = arrivals(scenario, name)
        eggs[k, list(fish.ages)] = [
            scenario.starting_c * fish.s_at(a) / fish.survival for a in fish.ages
        ]
        seen = fish.founder | {"year": 0, "x": np.maximum(years.eggs, 1e-300)}
        log_survival[:, k] += log(rate_value(scenario, "viability", name, seen, matters=False))
    chance, mutation = (
        np.outer(grows, np.ones(len(types))),
        model.rates.mutation[np.ix_(types, types)],
    )
    solve_establishment(Lives(arriving, selectivity, eggs, mutation, log_survival, years), chance)
    return chance[:, 0]


def _notes(scenario: Scenario) -> list[str]:
    notes = held_fixed(scenario)
    if scenario.mutations:
        notes.append(
            "An exponent counts an invader's own descendants: not new mutants of the resident, "
            "nor eggs that mutate away for good."
        )
    if len(scenario.invaders) > 1:
        notes.append("Each invader is judged as if it met the resident alone.")
    return notes

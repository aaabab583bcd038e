"""A rare lineage in the years that others make: how fast it grows, and whether it lasts.

A lineage is one type, with any others that it both mutates into and arises from. Eggs that mutate
out of it are lost. If all its ages are multiples of `g`, it has `g` separate brood lines, and each
meets its own share of the good and bad years.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined, on_demand, part
from evosim.model.harvest import catch_chance
from evosim.model.stability import SQUARINGS, Workspace, workspace_for
from evosim.model.year_map import MapYear, YearMap, add_cohort, log_add, log_viability, spawn, step

# An exponent this close to 0 is neutral: the resident's cycle is known no better.
NEUTRAL = 1e-9
# Years that do not repeat are averaged in blocks, whose spread gives the standard error.
BLOCKS = 24
_ONE_EGG = 1e-300  # in an empty nursery
_LINES_DIFFER = 5.0  # standard errors
_YEARS_A_ROUND, _MOST_ROUNDS = 20_000, 60


class Lineage(NamedTuple):
    types: np.ndarray  # its own type first
    slots: np.ndarray  # of those types


class Years(NamedTuple):
    """The fields of `MapYear`, by year."""

    harvest_rate: np.ndarray
    eggs: np.ndarray
    log_survival: np.ndarray
    log_size: np.ndarray


class Lives(NamedTuple):
    """What single fish of a lineage's types meet."""

    arriving: np.ndarray  # [type, age]: the share of juveniles that reach home then
    selectivity: np.ndarray  # [type, age]
    eggs: np.ndarray  # [type, age]: of a spawner of size 1
    mutation: np.ndarray  # [from, to]
    log_survival: np.ndarray  # [year, type]: of an egg, with its viability
    years: Years


def lineage_of(year_map: YearMap, own: int, among: Sequence[int]) -> Lineage:
    """The lineage of the type `own`, within some types that include it."""
    leads_to = np.eye(len(among), dtype=bool)
    if len(year_map.log_mutation):
        leads_to |= np.isfinite(year_map.log_mutation[np.ix_(among, among)])
        for _ in range(len(among).bit_length()):
            leads_to = leads_to @ leads_to
    mutual = (leads_to & leads_to.T)[list(among).index(own)]
    types = [own, *(i for i, kin in zip(among, mutual, strict=True) if kin and i != own)]
    slots = [slot for i in types for slot in range(year_map.offsets[i], year_map.offsets[i + 1])]
    return Lineage(np.array(types, np.int64), np.array(slots, np.int64))


def years_after(year_map: YearMap, state: np.ndarray, luck: np.ndarray) -> Years:
    years = Years(*np.empty((4, len(luck))))
    record_years(year_map, state.copy(), luck, workspace_for(year_map.offsets, len(state)), years)
    return years


@on_demand
def record_years(
    year_map: YearMap, state: np.ndarray, luck: np.ndarray, workspace: Workspace, years: Years
) -> None:
    """Advance `state` by a year for each row of luck, and note what its fish met."""
    for k in range(len(luck)):
        met = step(
            year_map, state, workspace.log_eggs, (luck[k, 0], luck[k, 1], luck[k, 2], luck[k, 3])
        )
        years.harvest_rate[k], years.eggs[k], years.log_survival[k], years.log_size[k] = met


@part
def some_years(years: Years, first: int, stop: int) -> Years:
    rates, eggs, log_survival, log_size = years
    return Years(
        rates[first:stop], eggs[first:stop], log_survival[first:stop], log_size[first:stop]
    )


@on_demand
def brood_lines(year_map: YearMap, types: np.ndarray) -> int:
    """The greatest common divisor of the ages at which these types lay eggs."""
    lines = 0
    for i in types:
        for slot in range(year_map.offsets[i], year_map.offsets[i + 1]):
            if year_map.log_weight[slot] > -math.inf:
                lines = math.gcd(lines, year_map.offsets[i + 1] - slot)
    return lines


@on_demand
def line_exponents(
    year_map: YearMap, lineage: Lineage, years: Years, workspace: Workspace, out: np.ndarray
) -> int:
    """The growth per year of each brood line, if `years` repeat for ever. Returns how many.

    `out[k]` is for the line that is born in `years[k]`.
    """
    slots, state = lineage.slots, workspace.twin
    power, spare = workspace.matrices[0], workspace.matrices[1]
    for column in range(len(slots)):
        for slot in slots:
            state[slot] = 0.0 if slot == slots[column] else -math.inf
        for k in range(len(years.log_size)):
            met = MapYear(
                years.harvest_rate[k], years.eggs[k], years.log_survival[k], years.log_size[k]
            )
            _grow(year_map, lineage.types, state, workspace.log_eggs, met)
        for row in range(len(slots)):
            power[row, column] = state[slots[row]]
    # Squaring in logarithms keeps lines apart that differ by more than floats can hold.
    for _ in range(SQUARINGS):
        _log_square(power, spare, len(slots))
        power, spare = spare, power
    lines, own = brood_lines(year_map, lineage.types), lineage.types[0]
    for line in range(lines):
        column = year_map.offsets[own + 1] - year_map.offsets[own] - lines + line
        growth = -math.inf
        for row in range(len(slots)):
            growth = max(growth, power[row, column])
        out[line] = growth / 2.0**SQUARINGS / len(years.log_size)
    return int(lines)


@on_demand
def sampled_exponents(
    year_map: YearMap, lineage: Lineage, years: Years, workspace: Workspace, table: np.ndarray
) -> int:
    """Like `line_exponents`, for years that do not repeat. Lines that fare alike count as one.

    `table` has `BLOCKS + 2` rows. The last two are filled with exponents and standard errors.
    """
    lines = brood_lines(year_map, lineage.types)
    length = len(years.log_size) // (BLOCKS * lines) * lines
    for block in range(BLOCKS):
        some = some_years(years, block * length, (block + 1) * length)
        line_exponents(year_map, lineage, some, workspace, table[block])
    differ = False
    for line in range(1, lines):
        mean, error = _mean_and_error(table, line, 1.0)
        differ |= abs(mean) > _LINES_DIFFER * error + NEUTRAL
    if not differ:
        for block in range(BLOCKS):
            for line in range(1, lines):
                table[block, 0] += table[block, line]
            table[block, 0] /= lines
        lines = 1
    for line in range(lines):
        table[BLOCKS, line], table[BLOCKS + 1, line] = _mean_and_error(table, line, 0.0)
    return int(lines)


@part
def _mean_and_error(table: np.ndarray, line: int, less_the_first: float) -> tuple[float, float]:
    mean = squares = 0.0
    for block in range(BLOCKS):
        mean += (table[block, line] - less_the_first * table[block, 0]) / BLOCKS
    for block in range(BLOCKS):
        gap = table[block, line] - less_the_first * table[block, 0] - mean
        squares += gap * gap
    return mean, math.sqrt(squares / (BLOCKS * (BLOCKS - 1)))


@part
def _log_mutation(year_map: YearMap, source: int, to: int) -> float:
    return float(year_map.log_mutation[source, to]) if len(year_map.log_mutation) else 0.0


@inlined
def _grow(
    year_map: YearMap, types: np.ndarray, state: np.ndarray, log_eggs: np.ndarray, met: MapYear
) -> None:
    """The map's year for types too rare to change the fishery or the nursery."""
    for i in types:
        log_eggs[i] = spawn(year_map, state, i, met.harvest_rate)
        if len(year_map.viability):
            log_eggs[i] += log_viability(year_map, i, max(met.eggs, _ONE_EGG))
    for i in types:
        laid = -math.inf
        for source in types:
            laid = log_add(log_eggs[source] + _log_mutation(year_map, source, i), laid)
        add_cohort(year_map, state, i, laid, met)


@part
def _log_square(matrix: np.ndarray, out: np.ndarray, size: int) -> None:
    for row in range(size):
        for column in range(size):
            entry = -math.inf
            for k in range(size):
                entry = log_add(matrix[row, k] + matrix[k, column], entry)
            out[row, column] = entry


def solve_establishment(lives: Lives, chance: np.ndarray) -> None:
    """Take `chance[year, type]` from above to the chance that a juvenile's line never dies out.

    Near neutrality that takes about 1 / exponent years. But 1 / chance then nears its limit
    geometrically, so Aitken's extrapolation leaps there.
    """
    sweeps = 1 + _YEARS_A_ROUND // len(chance)
    for _ in range(_MOST_ROUNDS):
        seen = []
        for _ in range(3):
            if _iterate_establishment(lives, sweeps, chance):
                return
            seen.append(chance.copy())
        with np.errstate(all="ignore"):
            first, second, third = 1 / np.array(seen)
            slowing = (third - second) / (second - first)
            limit = third + (third - second) * slowing / (1 - slowing)
            leaps = (slowing > 0) & (slowing < 1) & (limit > 1)
            chance[leaps] = 1 / limit[leaps]


@on_demand
def _iterate_establishment(lives: Lives, sweeps: int, chance: np.ndarray) -> bool:
    """Go back through the years some times, and say whether `chance` has stopped changing.

    A spawner's surviving young are Poisson, so those whose lines last are Poisson too. The years
    repeat for ever.
    """
    (length, types), (arriving, selectivity, eggs, mutation, log_survival, years) = (
        chance.shape,
        lives,
    )
    for _ in range(sweeps):
        has_converged = True
        for year in range(length - 1, -1, -1):
            for i in range(types):
                lasts = 0.0
                for age in range(1, arriving.shape[1]):
                    due, of_a_child = (year + age) % length, 0.0
                    if arriving[i, age] == 0:
                        continue
                    for j in range(types):
                        of_a_child += mutation[i, j] * chance[due, j]
                    young = eggs[i, age] * math.exp(years.log_size[year] + log_survival[due, i])
                    escapes = 1 - catch_chance(years.harvest_rate[due], selectivity[i, age])
                    lasts -= arriving[i, age] * escapes * math.expm1(-young * of_a_child)
                has_converged &= abs(chance[year, i] - lasts) <= 1e-13 * lasts + 1e-30
                chance[year, i] = lasts
        if has_converged:
            return True
    return False

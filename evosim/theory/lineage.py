"""A rare lineage in the years that others make: how fast it grows, and whether it lasts.

A lineage is one type, with any others that it both mutates into and arises from. Eggs that mutate
out of it are lost. If all its ages are multiples of `g`, it has `g` separate brood lines, and each
meets its own share of the good and bad years.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evosim.jit import inlined, kernel, part
from evosim.model.nurseries.calling import rear
from evosim.model.stability import SQUARINGS, Scratch, scratch_for
from evosim.model.year_map import YearMap, copy, log_add, step

# An exponent this close to 0 is neutral: the resident's cycle is known no better.
NEUTRAL = 1e-9
# Years that do not repeat are averaged in blocks, whose spread gives the standard error.
BLOCKS = 24
_LINES_DIFFER = 5.0  # standard errors
_YEARS_A_ROUND, _MOST_ROUNDS = 20_000, 60


class Lineage(NamedTuple):
    types: np.ndarray  # its own type first
    slots: np.ndarray  # of those types


class Years(NamedTuple):
    """What the nursery does to each year's eggs."""

    log_survival: np.ndarray
    log_size: np.ndarray


def lineage_of(rule: YearMap, own: int, among: Sequence[int]) -> Lineage:
    """The lineage of the type `own`, within some types that include it."""
    leads_to = np.eye(len(among), dtype=bool)
    if len(rule.log_mutation):
        leads_to |= np.isfinite(rule.log_mutation[np.ix_(among, among)])
        for _ in range(len(among).bit_length()):
            leads_to = leads_to @ leads_to
    mutual = (leads_to & leads_to.T)[list(among).index(own)]
    types = [own, *(i for i, kin in zip(among, mutual, strict=True) if kin and i != own)]
    slots = [slot for i in types for slot in range(rule.offsets[i], rule.offsets[i + 1])]
    return Lineage(np.array(types, np.int64), np.array(slots, np.int64))


def years_after(rule: YearMap, state: np.ndarray, effects: np.ndarray) -> Years:
    years = Years(np.empty(len(effects)), np.empty(len(effects)))
    record_years(rule, state.copy(), effects, scratch_for(rule.offsets, len(state)), years)
    return years


@kernel
def record_years(
    rule: YearMap, state: np.ndarray, effects: np.ndarray, scratch: Scratch, years: Years
) -> None:
    """Advance `state` by a year for each effect, and note what the nursery did in each."""
    before = scratch.twin
    for year in range(len(effects)):
        copy(state, before)
        eggs, years.log_size[year] = step(rule, state, scratch.log_eggs, effects[year])
        memory = before[rule.offsets[-1] : len(state)]
        years.log_survival[year] = rear(rule.nursery, eggs, rule.parameters, memory)[0]


@kernel
def brood_lines(rule: YearMap, types: np.ndarray) -> int:
    """The greatest common divisor of the ages at which these types lay eggs."""
    lines = 0
    for i in types:
        for slot in range(rule.offsets[i], rule.offsets[i + 1]):
            if rule.log_weight[slot] > -math.inf:
                lines = math.gcd(lines, rule.offsets[i + 1] - slot)
    return lines


@kernel
def line_exponents(
    rule: YearMap, lineage: Lineage, years: Years, scratch: Scratch, out: np.ndarray
) -> int:
    """The growth per year of each brood line, if `years` repeat for ever. Returns how many.

    `out[k]` is for the line that is born in `years[k]`.
    """
    slots, state = lineage.slots, scratch.twin
    power, spare = scratch.matrices[0], scratch.matrices[1]
    for column in range(len(slots)):
        for slot in slots:
            state[slot] = 0.0 if slot == slots[column] else -math.inf
        for year in range(len(years.log_size)):
            log_gain = years.log_survival[year] + years.log_size[year]
            _grow(rule, lineage.types, state, scratch.log_eggs, log_gain)
        for row in range(len(slots)):
            power[row, column] = state[slots[row]]
    # Squaring in logarithms keeps lines apart that differ by more than floats can hold.
    for _ in range(SQUARINGS):
        _log_square(power, spare, len(slots))
        power, spare = spare, power
    lines, own = brood_lines(rule, lineage.types), lineage.types[0]
    for line in range(lines):
        column = rule.offsets[own + 1] - rule.offsets[own] - lines + line
        growth = -math.inf
        for row in range(len(slots)):
            growth = max(growth, power[row, column])
        out[line] = growth / 2.0**SQUARINGS / len(years.log_size)
    return int(lines)


@kernel
def sampled_exponents(
    rule: YearMap, lineage: Lineage, years: Years, scratch: Scratch, table: np.ndarray
) -> int:
    """Like `line_exponents`, for years that do not repeat. Lines that fare alike count as one.

    `table` has `BLOCKS + 2` rows. The last two are filled with exponents and standard errors.
    """
    lines = brood_lines(rule, lineage.types)
    length = len(years.log_size) // (BLOCKS * lines) * lines
    for block in range(BLOCKS):
        span = slice(block * length, (block + 1) * length)
        some = Years(years.log_survival[span], years.log_size[span])
        line_exponents(rule, lineage, some, scratch, table[block])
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
        squares += (table[block, line] - less_the_first * table[block, 0] - mean) ** 2
    return mean, math.sqrt(squares / (BLOCKS * (BLOCKS - 1)))


@part
def _log_mutation(rule: YearMap, source: int, to: int) -> float:
    return float(rule.log_mutation[source, to]) if len(rule.log_mutation) else 0.0


@inlined
def _grow(
    rule: YearMap, types: np.ndarray, state: np.ndarray, log_eggs: np.ndarray, log_gain: float
) -> None:
    """The map's year for types too rare to change the nursery."""
    for i in types:
        log_eggs[i] = -math.inf
        for slot in range(rule.offsets[i], rule.offsets[i + 1]):
            log_eggs[i] = log_add(state[slot] + rule.log_weight[slot], log_eggs[i])
    for i in types:
        newest, laid = rule.offsets[i + 1] - 1, -math.inf
        for slot in range(rule.offsets[i], newest):
            state[slot] = state[slot + 1]
        for source in types:
            laid = log_add(log_eggs[source] + _log_mutation(rule, source, i), laid)
        state[newest] = laid + rule.log_worth[i] + log_gain


@part
def _log_square(matrix: np.ndarray, out: np.ndarray, size: int) -> None:
    for row in range(size):
        for column in range(size):
            entry = -math.inf
            for k in range(size):
                entry = log_add(matrix[row, k] + matrix[k, column], entry)
            out[row, column] = entry


def solve_establishment(life: tuple[np.ndarray, ...], years: Years, chance: np.ndarray) -> None:
    """Take `chance[year, type]` from above to the chance that a juvenile's line never dies out.

    Near neutrality that takes about 1 / exponent years. But 1 / chance then nears its limit
    geometrically, so Aitken's extrapolation leaps there.
    """
    sweeps = 1 + _YEARS_A_ROUND // len(chance)
    for _ in range(_MOST_ROUNDS):
        seen = []
        for _ in range(3):
            if _iterate_establishment(*life, years, sweeps, chance):
                return
            seen.append(chance.copy())
        with np.errstate(all="ignore"):
            first, second, third = 1 / np.array(seen)
            slowing = (third - second) / (second - first)
            limit = third + (third - second) * slowing / (1 - slowing)
            leaps = (slowing > 0) & (slowing < 1) & (limit > 1)
            chance[leaps] = 1 / limit[leaps]


@kernel
def _iterate_establishment(
    share: np.ndarray,
    fecundity: np.ndarray,
    survival: np.ndarray,
    mutation: np.ndarray,
    years: Years,
    sweeps: int,
    chance: np.ndarray,
) -> bool:
    """Go back through the years some times, and say whether `chance` has stopped changing.

    A spawner's surviving young are Poisson, so those whose lines last are Poisson too. The years
    repeat for ever. `share` and `fecundity` are by [type, age]; `mutation` is by [from, to].
    """
    length, types = chance.shape
    for _ in range(sweeps):
        has_converged = True
        for year in range(length - 1, -1, -1):
            for i in range(types):
                lasts = 0.0
                for age in range(1, share.shape[1]):
                    due, of_a_child = (year + age) % length, 0.0
                    if share[i, age] == 0:
                        continue
                    for j in range(types):
                        of_a_child += mutation[i, j] * chance[due, j]
                    gain = math.exp(years.log_size[year] + years.log_survival[due])
                    young = fecundity[i, age] * gain / survival[i]
                    lasts -= survival[i] * share[i, age] * math.expm1(-young * of_a_child)
                has_converged &= abs(chance[year, i] - lasts) <= 1e-13 * lasts + 1e-30
                chance[year, i] = lasts
        if has_converged:
            return True
    return False

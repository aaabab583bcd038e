"""A formula for all the fish of a page at once, so that following its steps costs little."""

import math

import numpy as np

from evosim.engines.individuals.layout import FishColumns, Stretch
from evosim.jit import apart, inlined, part
from evosim.jit.instructions import count_bits
from evosim.jit.loops import exp, fill
from evosim.model import programs as op
from evosim.model.programs import AGE, FIRST_TRAIT, LATE_ALLELES, SIZE, YEAR, X
from evosim.model.rates import FAILED_RATE, FAILED_TYPE, Rates, is_allowed, rate_of

# What `fish_rate` gives when each fish has a value of its own.
BY_FISH = -1.0
Asked = tuple[int, int, int, int, float, float]  # a rate, type, age, year, size and x


@inlined
def fish_rate(
    rates: Rates,
    asked: Asked,
    fish: FishColumns,
    stretch: Stretch,
    stack: np.ndarray,
    seen: np.ndarray,
) -> float:
    """The values `BY_FISH` are in `stack[0]`.

    A value out of range is noted in `seen`, and the rate is then 0, so that the year can end.
    """
    rate, type_, age, year, size, x = asked
    if not rates.formulas[type_, rate, 1]:
        value = rate_of(rates, rate, type_, age, year, size, x, seen)
        return 0.0 if math.isnan(value) else value
    return _own_rates(rates, asked, fish, stretch, stack, seen)


@apart
def _own_rates(
    rates: Rates,
    asked: Asked,
    fish: FishColumns,
    stretch: Stretch,
    stack: np.ndarray,
    seen: np.ndarray,
) -> float:
    rate, type_, age, year, size, x = asked
    if seen[FAILED_RATE]:
        return 0.0
    seen[YEAR], seen[AGE], seen[SIZE], seen[X] = max(year, 0), age, size, x
    _follow(rates.code[rates.formulas[type_, rate, 0] :], seen, fish, stretch, stack)
    values, wrong = stack[0, : stretch.end - stretch.start], 0
    for i in range(len(values)):
        wrong += not is_allowed(rate, values[i])
    if wrong == 0:
        return BY_FISH
    place = stretch.start
    while is_allowed(rate, values[place - stretch.start]):
        place += 1
    for k in range(min(fish.traits.shape[1], FAILED_RATE - FIRST_TRAIT)):
        seen[FIRST_TRAIT + k] = fish.traits[stretch.page, k, place]
    if fish.genome.shape[1]:
        seen[LATE_ALLELES] = count_bits(fish.genome[stretch.page, place])
    seen[FAILED_RATE], seen[FAILED_TYPE] = rate + 1, type_
    return 0.0


@part
def spread_out(value: float, values: np.ndarray) -> np.ndarray:
    """What `fish_rate` gave, with an entry for each fish. `values` is their part of `stack[0]`."""
    if value != BY_FISH:
        fill(values, value)
    return values


@part
def _follow(
    code: np.ndarray, seen: np.ndarray, fish: FishColumns, stretch: Stretch, stack: np.ndarray
) -> None:
    """A level of the stack holds a single number until a trait gets into it.

    Its last place says how many it holds.
    """
    (page, start, end), top, at = stretch, -1, 0
    count = end - start
    while code[at] != op.END:
        operation = int(code[at])
        taken, place = op.arguments(operation), int(code[at + 1]) * (operation == op.VARIABLE)
        top += 1 - taken
        out, length = stack[top], count if place >= LATE_ALLELES else 1
        if place >= FIRST_TRAIT:
            own = fish.traits[page, place - FIRST_TRAIT, start:end]
            for i in range(count):
                out[i] = own[i]
        elif place == LATE_ALLELES:
            for i in range(count):
                out[i] = count_bits(fish.genome[page, start + i])
        elif taken == 0:
            out[0] = op.operand(code, at, seen[YEAR], seen[place])
        else:
            for level in range(top, top + taken):
                length = max(length, int(stack[level, -1]))
            for level in range(top, top + taken):
                if stack[level, -1] < length:
                    fill(stack[level, :length], stack[level, 0])
            _apply(operation, out[:length], stack[top + 1], stack[top + 2])
        out[-1] = length
        at += 2


@apart
def _apply(operation: int, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    """The commonest operations have loops of their own, which compile to vector instructions."""
    if operation == op.ADD or operation == op.SUBTRACT:
        sign = 1.0 if operation == op.ADD else -1.0
        for i in range(len(a)):
            a[i] += sign * b[i]
    elif operation == op.MULTIPLY:
        for i in range(len(a)):
            a[i] *= b[i]
    elif operation == op.DIVIDE:
        for i in range(len(a)):
            a[i] /= b[i]
    elif operation == op.NEGATIVE:
        for i in range(len(a)):
            a[i] = -a[i]
    elif operation == op.SQUARE:
        for i in range(len(a)):
            a[i] *= a[i]
    elif operation == op.EXP:
        for i in range(len(a)):
            a[i] = exp(a[i])
    elif operation == op.LOGISTIC:
        for i in range(len(a)):
            a[i] = 1 / (1 + exp(-a[i]))
    else:
        for i in range(len(a)):
            a[i] = op.apply(operation, a[i], b[i], c[i])

"""Formulas as numbers that compiled code can follow, so that a new formula needs no compiling.

A program is a flat array of (operation, operand) pairs in postfix order, ending with END. The
lists of its parameters by year follow that. Kernels call `evaluate` by its address, so scenarios
with no formulas never compile it.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numba import types

from evosim.jit import callback, inlined, kernel
from evosim.jit.instructions import by_address, floats_of, on_the_stack
from evosim.scenario import Scenario
from evosim.scenario.formulas import Formula
from evosim.scenario.rates import VARIABLES, formulas_of

_NAMES = [
    "end",
    "number",
    "variable",
    "by_year",
    "negative",
    "square",
    "exp",
    "logistic",
    "log",
    "sqrt",
    "abs",
    "floor",
    "sin",
    "cos",
    "+",
    "-",
    "*",
    "/",
    "%",
    "^",
    "min",
    "max",
    "and",
    "or",
    "<",
    "<=",
    ">",
    ">=",
    "==",
    "!=",
    "ifelse",
]
END, NUMBER, VARIABLE, BY_YEAR, NEGATIVE, SQUARE, EXP, LOGISTIC, LOG, SQRT = range(10)
ABS, FLOOR, SIN, COS, ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, POWER = range(10, 20)
MIN, MAX, AND, OR, LESS, AT_MOST, MORE, AT_LEAST, EQUAL, UNEQUAL, IFELSE = range(20, 31)

# The places in an array of variables. A type's traits follow, in the order of `heritable`.
YEAR, AGE, SIZE, X, RETURNS, LATE_ALLELES, FIRST_TRAIT = range(7)
_DEEPEST_STACK = 160
_FLOATS = types.CPointer(types.float64)
_call = by_address(types.float64(_FLOATS, _FLOATS))


def program(
    scenario: Scenario,
    formula: Formula | float,
    traits: Sequence[str] = (),
    fixed: Mapping[str, float] | None = None,
) -> list[float]:
    """`traits` are read from the variables, and `fixed` names stand for numbers."""
    if not isinstance(formula, Formula):
        return [NUMBER, formula, END]
    places, code, lists = [*VARIABLES, *traits], list[float](), list[float]()
    for operation, operand, _ in formula.steps:
        if operation != "name":
            code += [_NAMES.index(operation), operand or 0.0]
        elif fixed and operand in fixed:
            code += [NUMBER, fixed[operand]]
        elif operand in places:
            code += [VARIABLE, places.index(operand)]
        elif isinstance(value := scenario.parameters[operand], tuple):
            code += [BY_YEAR, 2 * len(formula.steps) + 1 + len(lists)]
            lists += [len(value), *value]
        else:
            code += [NUMBER, value]
    return [*code, END, *lists]


@cache
def _compiled() -> int:
    return callback(_evaluate, types.float64(_FLOATS, _FLOATS))


def evaluator(scenario: Scenario) -> int:
    """The address that `evaluate` needs, or 0 if nothing would call it."""
    needed = any(rate != "nursery.survival" for rate, *_ in formulas_of(scenario))
    return _compiled() if needed else 0


@inlined
def evaluate(address: int, code: np.ndarray, variables: np.ndarray) -> float:
    """The value of the program with which `code` begins."""
    return float(_call(address, (floats_of(code), floats_of(variables))))


@inlined
def evaluate_at(address: int, code: np.ndarray, year: float, place: int, value: float) -> float:
    """For a formula of the year and one other variable. A plain number needs no address."""
    if code[0] == NUMBER and code[2] == END:
        return float(code[1])
    variables = on_the_stack(FIRST_TRAIT)
    variables[YEAR], variables[place] = year, value
    return float(_call(address, (floats_of(code), variables)))


def _evaluate(code: np.ndarray, variables: np.ndarray) -> float:
    return follow(code, variables)


@inlined
def follow(code: np.ndarray, variables: np.ndarray) -> float:
    stack, top, at = on_the_stack(_DEEPEST_STACK), -1, 0
    while code[at] != END:
        operation = int(code[at])
        top += 1 - arguments(operation)
        if operation <= BY_YEAR:
            stack[top] = operand(code, at, variables[YEAR], variables[_variable(code, at)])
        else:
            stack[top] = apply(operation, stack[top], stack[top + 1], stack[top + 2])
        at += 2
    return float(stack[0])


@inlined
def _variable(code: np.ndarray, at: int) -> int:
    return int(code[at + 1]) if code[at] == VARIABLE else YEAR


@inlined
def arguments(operation: int) -> int:
    return (operation > BY_YEAR) + (operation >= ADD) + (operation == IFELSE)


@inlined
def operand(code: np.ndarray, at: int, year: float, variable: float) -> float:
    if code[at] == BY_YEAR:
        first = int(code[at + 1])
        return float(code[first + int(min(year + 1, code[first]))])
    return variable if code[at] == VARIABLE else float(code[at + 1])


@kernel
def apply(operation: int, a: float, b: float, c: float) -> float:
    """As `Formula.value`: what has no value is NaN, and stays so unless it is not chosen."""
    if operation < ADD:
        return _function(operation, a)
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == POWER:
        return float(np.power(a, b))
    if operation == REMAINDER:
        return float(np.mod(a, b))
    if math.isnan(a):
        return a
    if operation == IFELSE:
        return b if a != 0 else c
    if operation == AND or operation == OR:  # noqa: SIM109
        return b if (a != 0) == (operation == AND) else a
    if math.isnan(b):
        return b
    if operation <= MAX:
        return min(a, b) if operation == MIN else max(a, b)
    return 1.0 if (a < b, a <= b, a > b, a >= b, a == b, a != b)[operation - LESS] else 0.0


@inlined
def _function(operation: int, a: float) -> float:
    if operation == NEGATIVE:
        return -a
    if operation == SQUARE:
        return a * a
    if operation == EXP:
        return math.exp(a)
    if operation == LOGISTIC:
        return 1 / (1 + math.exp(-a))
    if operation == LOG:
        return float(np.log(a))
    if operation == SQRT:
        return float(np.sqrt(a))
    if operation == ABS:
        return abs(a)
    if operation == FLOOR:
        return float(np.floor(a))
    return float(np.sin(a) if operation == SIN else np.cos(a))

"""What NumPy does for arrays, in forms that kernels can use and that are quick to compile."""

import math

import numpy as np

from evosim.jit import inlined, vectorised

_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


def aligned_zeros(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Of 8-byte numbers, from the start of a cache line, so that no vector straddles two."""
    room: np.ndarray = np.zeros(math.prod(shape) + 8, dtype)
    return room[-room.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Into the start of `target`."""
    for i in range(len(source)):
        target[i] = source[i]


@vectorised
def fill(values: np.ndarray, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@inlined
def exp(x: float) -> float:
    """To about 3e-16. The library's is a call, which a loop cannot make for many values at once."""
    held = 709.0 if x > 709 else -708.0 if x < -708 else x
    twos = np.floor(held * 1.4426950408889634 + 0.5)
    rest = held - twos * 0.6931471803691238 - twos * 1.9082149292705877e-10  # ln 2, in two parts
    t, square = _TAYLOR, rest * rest
    even = (
        ((((t[0] * square + t[2]) * square + t[4]) * square + t[6]) * square + t[8]) * square
    ) + t[10]
    odd = ((((t[1] * square + t[3]) * square + t[5]) * square + t[7]) * square + t[9]) * square
    power = np.int64((np.int64(np.int32(twos if twos == twos else 0.0)) + 1023) << 52).view(
        np.float64
    )
    value = (1 + (rest + (rest * odd + square * even))) * power
    return math.inf if x > 709 else 0.0 if x < -708 else value


@vectorised
def add(total: np.ndarray, factor: float, values: np.ndarray, count: int) -> None:
    for i in range(count):
        total[i] += factor * values[i]


@vectorised
def multiply(product: np.ndarray, values: np.ndarray, count: int) -> None:
    for i in range(count):
        product[i] *= values[i]


@vectorised
def are_at_most(values: np.ndarray, most: float, count: int) -> bool:
    within = 0
    for i in range(count):
        within += values[i] <= most
    return within == count


@vectorised
def exponentiate(values: np.ndarray, count: int) -> None:
    zeros = 0
    for i in range(count):
        zeros += values[i] == 0
    if zeros == count:  # common, as with the log sizes of most nurseries
        fill(values, 1.0)
        return
    for i in range(count):
        values[i] = exp(values[i])

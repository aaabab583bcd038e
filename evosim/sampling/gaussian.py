"""Normal draws, by Marsaglia and Tsang's (2000) ziggurat of 256 layers of equal area."""

import math

import numpy as np
from numba import int64, uint64

from evosim.jit import inlined, kernel, part
from evosim.sampling.generator import random_word, uniform

TAIL = 3.6541528853610088  # where the tail begins: the one value at which the layers close


def _layer_widths() -> np.ndarray:
    """From the bottom up, ending in 0. The bottom one is widened by the area of the tail."""
    height = math.exp(-TAIL * TAIL / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = [area / height, TAIL]
    while len(widths) < 256:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-WIDTHS * WIDTHS / 2)


@inlined
def normal(stream: np.ndarray) -> float:
    layer, z = _point(stream)
    return z if abs(z) < WIDTHS[layer + 1] else _at_the_edge(stream, layer, z)


@inlined
def _point(stream: np.ndarray) -> tuple[int, float]:
    """A word's low 8 bits choose the layer, and its top 53 the place in it."""
    word = random_word(stream)
    layer = int64(word & uint64(255))
    return layer, ((int64(word) >> 11) + 0.5) * 2.0**-52 * WIDTHS[layer]


@kernel
def _at_the_edge(stream: np.ndarray, layer: int, z: float) -> float:
    while abs(z) >= WIDTHS[layer + 1]:
        if layer == 0:
            return math.copysign(_in_the_tail(stream), z)
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-z * z / 2):
            break
        layer, z = _point(stream)
    return z


@part
def _in_the_tail(stream: np.ndarray) -> float:
    while True:
        beyond = -math.log(1 - uniform(stream)) / TAIL
        if -2 * math.log(1 - uniform(stream)) > beyond * beyond:
            return TAIL + beyond

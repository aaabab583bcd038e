"""Normal draws, by Marsaglia and Tsang's (2000) ziggurat of 256 layers of equal area."""

import math

import numpy as np
from numba import int64, uint64

from evosim.jit import apart, inlined, part
from evosim.sampling.generator import random_word, uniform

TAIL = 3.6541528853610088  # where the tail begins: the one value at which the layers close
_HALF_STEP = 2.0**-52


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
    return normal_from(random_word(stream), stream)


@inlined
def normal_from(word: np.uint64, stream: np.ndarray) -> float:
    """The stream is for the few words that settle nothing."""
    z, is_inside = point(word)
    return z if is_inside else _at_the_edge(stream, word)


@inlined
def point(word: np.uint64) -> tuple[float, bool]:
    """A word's low 8 bits choose the layer, and its top 52 the place in it. If that is inside the
    layer above, it is a normal draw."""
    layer = word & uint64(255)
    from_2_to_4 = np.uint64(word >> uint64(12) | uint64(1 << 62)).view(np.float64)
    z = (from_2_to_4 - 3 + _HALF_STEP) * WIDTHS[layer]
    return z, abs(z) < WIDTHS[layer + uint64(1)]


@apart
def _at_the_edge(stream: np.ndarray, word: np.uint64) -> float:
    while True:
        (z, is_inside), layer = point(word), int64(word & uint64(255))
        if is_inside:
            return z
        if layer == 0:
            return math.copysign(_in_the_tail(stream), z)
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-z * z / 2):
            return z
        word = random_word(stream)


@part
def _in_the_tail(stream: np.ndarray) -> float:
    while True:
        beyond = -math.log(1 - uniform(stream)) / TAIL
        if -2 * math.log(1 - uniform(stream)) > beyond * beyond:
            return TAIL + beyond

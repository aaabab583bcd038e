"""The nurseries that are one formula. `calling.py` describes their arguments."""

import math

import numpy as np


def ricker(eggs: float, parameters: np.ndarray, memory: np.ndarray) -> tuple[float, float]:
    return -eggs, 0.0


def hassell(eggs: float, parameters: np.ndarray, memory: np.ndarray) -> tuple[float, float]:
    b = parameters[0]
    return -b * math.log1p(eggs), 0.0


def beverton_holt(eggs: float, parameters: np.ndarray, memory: np.ndarray) -> tuple[float, float]:
    return -math.log1p(eggs), 0.0


def logistic(eggs: float, parameters: np.ndarray, memory: np.ndarray) -> tuple[float, float]:
    return math.log1p(-eggs) if eggs < 1 else -math.inf, 0.0


def larkin(eggs: float, parameters: np.ndarray, memory: np.ndarray) -> tuple[float, float]:
    """`parameters` is the number of delays, then their weights; `memory` is oldest first."""
    delays = int(parameters[0])
    crowding = eggs
    for k in range(delays):
        crowding += parameters[delays - k] * memory[k]
        memory[k] = memory[k + 1] if k + 1 < delays else eggs
    return -crowding, 0.0

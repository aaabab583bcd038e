"""The attractors that coexist, and which starting states lead to each."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from evosim.model.attractor import Attractor, find_attractor
from evosim.model.resident import patience
from evosim.model.year_map import advance, orbit
from evosim.scenario import Scenario
from evosim.theory import motion
from evosim.theory.effort import Effort
from evosim.theory.family import Maps, map_at, some_of
from evosim.theory.prediction import Motion, block_years, measure_motion
from evosim.theory.survey import survey

UNSETTLED = -1
MOST_ATTRACTORS = 500
_SECOND_LOOKS = 24  # at orbits that had not settled, each of which takes long
_HEADROOM = 1.25
_SAME_CYCLE, _SAME_CLOUD = 1e-4, 0.02  # distances in log density
_FLOOR = -30.0  # log densities below this are not told apart
_PHASE_YEARS = 240


class Found(NamedTuple):
    attractor: Attractor
    motion: Motion
    tree: KDTree  # of its states, so that every shift in time is recognised
    radius: float

    def holds(self, places: np.ndarray) -> np.ndarray:
        return np.isfinite(self.tree.query(places, distance_upper_bound=self.radius)[0])


class AttractorList:
    """Sorts starting states by where they lead, and keeps the attractors that it meets."""

    def __init__(self, scenario: Scenario, maps: Maps, effort: Effort) -> None:
        self.scenario, self.year_map, self._maps, self._effort = (
            scenario,
            map_at(maps, 0),
            maps,
            effort,
        )
        self.found: list[Found] = []
        self._second_looks = _SECOND_LOOKS

    def box(self, start: np.ndarray) -> np.ndarray:
        """The highest density, or memory, that each slot is given: past all that an orbit meets."""
        cohorts = self.year_map.offsets[-1]
        states = orbit(self.year_map, start, 1000)[500:]
        highest = np.full(len(start), np.exp(states[:, :cohorts]).max())
        highest[cohorts:] = states[:, cohorts:].max(axis=0)
        highest[:cohorts] = highest[0] if highest[0] > 1e-3 else 1.0
        return _HEADROOM * highest

    def as_states(self, amounts: np.ndarray) -> np.ndarray:
        states = amounts.copy()
        with np.errstate(divide="ignore"):
            states[..., : self.year_map.offsets[-1]] = np.log(
                states[..., : self.year_map.offsets[-1]]
            )
        return states

    def as_amounts(self, states: np.ndarray) -> np.ndarray:
        amounts = states.copy()
        amounts[..., : self.year_map.offsets[-1]] = np.exp(
            amounts[..., : self.year_map.offsets[-1]]
        )
        return amounts

    def sort(self, starts: np.ndarray) -> np.ndarray:
        """Each start's place in `found`, or UNSETTLED."""
        ends, kinds = np.empty_like(starts), np.empty(len(starts), int)
        for share in self._effort.shares(len(starts)):
            rows = np.zeros(share.stop - share.start, int)
            ends[share], kinds[share], _, _ = survey(some_of(self._maps, rows), starts[share])
        labels = np.full(len(starts), UNSETTLED)
        waiting, places = ~np.isnan(ends).any(axis=1), np.maximum(ends, _FLOOR)

        def claim(label: int) -> None:
            known = self.found[label]
            rows = np.flatnonzero(waiting & ((kinds > motion.CYCLE) | (known.attractor.period > 0)))
            rows = rows[known.holds(places[rows])]
            labels[rows], waiting[rows] = label, False

        for label in range(len(self.found)):
            claim(label)
        for row in np.argsort(kinds, kind="stable"):
            if waiting[row] and (kinds[row] <= motion.CYCLE or self._second_looks > 0):
                known = len(self.found)
                labels[row], waiting[row] = self._identify(ends[row]), False
                if len(self.found) > known:
                    claim(known)
                else:
                    self._second_looks -= 1
                self._effort.add(0)
        return labels

    def phases(self, starts: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """The point of its cycle that each start falls into step with, or UNSETTLED."""
        phases, log_eggs = (
            np.full(len(starts), UNSETTLED),
            np.empty(len(self.year_map.log_eggs_per_juvenile)),
        )
        for label, (attractor, _, tree, _) in enumerate(self.found):
            if attractor.period and (rows := labels == label).any():
                states = starts[rows]
                for state in states:
                    years = attractor.period * math.ceil(_PHASE_YEARS / attractor.period)
                    advance(self.year_map, state, log_eggs, years)
                distance, nearest = tree.query(np.maximum(states, _FLOOR))
                phases[rows] = np.where(distance < 0.02, nearest, UNSETTLED)
        return phases

    def _identify(self, state: np.ndarray) -> int:
        if len(self.found) == MOST_ATTRACTORS:
            return UNSETTLED
        attractor = find_attractor(self.year_map, state, patience(self.scenario))
        if np.isnan(attractor.states).any():
            return UNSETTLED
        for label, known in enumerate(self.found):
            if known.holds(np.maximum(attractor.states[:1], _FLOOR))[0]:
                return label
        block = block_years(self.scenario)
        measured = measure_motion(self.year_map, attractor, block)
        is_unstable = attractor.period and measured.lyapunov > 1e-9
        if is_unstable or measured.name == motion.MOTIONS[motion.UNCLEAR]:
            return UNSETTLED
        if attractor.period:
            tree, radius = KDTree(np.maximum(attractor.states, _FLOOR)), _SAME_CYCLE
        else:  # as near as the attractor's later states come to its earlier ones
            sample = np.maximum(orbit(self.year_map, attractor.states[0], 9 * block), _FLOOR)
            tree = KDTree(sample[: 8 * block])
            radius = max(_SAME_CLOUD, 2 * tree.query(sample[8 * block :])[0].max())
        self.found.append(Found(attractor, measured, tree, radius))
        return len(self.found) - 1

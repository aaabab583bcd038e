"""Counts that a batch's statistics follow from, so that it never holds its rows."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from evosim.outcomes.intervals import Moments, ratio, share_interval
from evosim.outcomes.survival import (
    SurvivalCurve,
    kaplan_meier,
    mean_and_sd,
    median,
    median_length,
    presence,
)
from evosim.outcomes.verdict import NEVER, OUTCOMES

_COUNTED = ("outcome", "established", "extinction_year", "censored", "cycles", "period")
_CHANGES_AND_YEARS, _BOTH = ("line_changes", "last_cohort_year"), "changes plus years"
_AVERAGED = ("dominance", *_CHANGES_AND_YEARS)


@dataclass
class Tally:
    """Of one type at one point. Tallies can be merged in any order."""

    counts: defaultdict[str, Counter[Any]] = field(default_factory=lambda: defaultdict(Counter))
    moments: defaultdict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))

    present: np.ndarray | int = 0  # [all, ended, present; year], of a type that comes and goes

    @property
    def replicates(self) -> int:
        return self.counts["outcome"].total()

    def merge(self, other: "Tally") -> None:
        for name, counts in other.counts.items():
            self.counts[name].update(counts)
        for name, moments in other.moments.items():
            self.moments[name].merge(moments)
        self.present = self.present + other.present

    def curve(self, last_year: int) -> SurvivalCurve | None:
        """The share that is alive by year; for a type that comes and goes, the share present."""
        if isinstance(self.present, np.ndarray):
            return presence(*self.present[:, : last_year + 1])
        return self._until_the_last_end(last_year)

    def _until_the_last_end(self, last_year: int) -> SurvivalCurve | None:
        """Of the replicates in which the type appeared, if there are any."""
        extinctions, censored = self.counts["extinction_year"], self.counts["censored"][True]
        return kaplan_meier(extinctions, censored, last_year) if extinctions or censored else None

    def statistics(self, last_year: int, *, is_mutant: bool) -> dict[str, object]:
        row: dict[str, object] = {"replicates": self.replicates}
        for outcome in OUTCOMES:
            row |= self._share(outcome, self.counts["outcome"][outcome])
        for flag in ("established", "censored", "came_again", "appeared"):
            row |= self._share(flag, self.counts[flag][True])
        # The last end of a type that keeps arising only says when the run stops.
        row |= _extinction(None if is_mutant else self._until_the_last_end(last_year))
        if is_mutant or isinstance(self.present, np.ndarray):
            still = Counter({last_year - y: n for y, n in self.counts["unended_stay"].items()})
            row["stay_median"] = median_length(self.counts["first_stay"], still)
        if isinstance(self.present, np.ndarray):
            rows, _, present = self.present[:, last_year // 2 : last_year + 1]
            row["share_present"] = present.sum() / rows.sum()
        for name in [name for name in self.counts if name.endswith("_lost") and self.counts[name]]:
            lost, years = self.counts[name], name.replace("_lost", "_extinction_year")
            row |= self._share(name, lost[True], lost.total())
            curve = kaplan_meier(self.counts[years], lost[False], last_year)
            row[name.replace("_lost", "_extinction_median")] = median(curve)[0]
        return row

    def cycle_statistics(self) -> dict[str, object]:
        periods = self.counts["period"]
        # Lines change only while there are fish, so the years after a collapse do not count.
        rate, error = ratio(*(self.moments[name] for name in (*_CHANGES_AND_YEARS, _BOTH)))
        return self._share("cycles", self.counts["cycles"][True]) | {
            "period": max(sorted(periods), key=periods.__getitem__, default=None),
            "dominance": self.moments["dominance"].mean,
            "line_changes_per_century": 100 * rate,
            "line_changes_per_century_se": 100 * error,
        }

    def evolved_statistics(self, names: list[str]) -> dict[str, float]:
        """Over the replicates in which the type is alive at the end, which `NAME_n` counts."""
        row: dict[str, float] = {}
        for name in names:
            found = self.moments[name]
            row |= {name: found.mean, f"{name}_sd": found.sd, f"{name}_n": found.count}
        return row

    def adult_statistics(self, names: list[str]) -> dict[str, float]:
        row: dict[str, float] = {}
        for name in names:
            found = self.moments[name]
            row |= {name: found.mean, f"{name}_se": found.sd / math.sqrt(max(1, found.count))}
        return row

    def _share(self, name: str, hits: int, trials: int | None = None) -> dict[str, float]:
        trials = trials or self.replicates
        low, high = share_interval(hits, trials)
        return {name: hits / trials, f"{name}_low": low, f"{name}_high": high}


def tally_rows(rows: pa.Table, subjects: list[str], evolved: list[str]) -> dict[str, Tally]:
    if len(subjects) == 1:
        return {subjects[0]: _tally(rows, evolved)}
    return {name: _tally(rows.filter(pc.equal(rows["type"], name)), evolved) for name in subjects}


def _tally(rows: pa.Table, evolved: list[str]) -> Tally:
    tally = Tally()
    for name in rows.column_names:
        if name in _COUNTED or re.fullmatch(r"line_\d+_(lost|extinction_year)", name):
            tally.counts[name] = _counted(rows[name])
        elif name in _AVERAGED or name in evolved:
            # Rows from an earlier version also hold the last generation of a subject that died.
            own = name.rpartition(".")[0] == rows["type"][0].as_py()
            values = rows[name].filter(rows["censored"]) if own else rows[name]
            tally.moments[name].add(values.drop_null().to_pylist())
    came, first = rows["arrival_year"], rows["first_extinction_year"]
    again = pc.not_equal(first, rows["extinction_year"].fill_null(NEVER))
    tally.counts["came_again"][True] = pc.sum(again, min_count=0).as_py()
    tally.counts["appeared"][True] = len(came) - came.null_count
    tally.counts["first_stay"] = _counted(pc.subtract(first, came))
    tally.counts["unended_stay"] = _counted(came.filter(first.is_null()))
    if "present" in rows.column_names and (bits := rows["present"].drop_null().to_pylist()):
        there = np.unpackbits(np.frombuffer(b"".join(bits), np.uint8).reshape(len(bits), -1), 1)
        ended = np.append(0, (there[:, :-1] > there[:, 1:]).sum(axis=0))
        tally.present = np.array([np.full(len(ended), len(bits)), ended, there.sum(axis=0)], int)
    if "line_changes" in rows.column_names:
        both = pc.add(*(rows[name] for name in _CHANGES_AND_YEARS))
        tally.moments[_BOTH].add(both.drop_null().to_pylist())
    return tally


def _counted(column: pa.ChunkedArray) -> Counter[object]:
    values, counts = column.drop_null().value_counts().flatten()
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))


def _extinction(curve: SurvivalCurve | None) -> dict[str, object]:
    middle, low, high = median(curve) if curve else (None, None, None)
    mean, sd = mean_and_sd(curve) if curve else (math.nan, math.nan)
    return {
        "extinction_median": middle,
        "extinction_median_low": low,
        "extinction_median_high": high,
        "extinction_mean": mean,
        "extinction_mean_se": sd / math.sqrt(curve.at_risk[0]) if curve else math.nan,
        "extinction_sd": sd,
    }

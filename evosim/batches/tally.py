"""Counts that a batch's statistics follow from, so that it never holds its rows."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from evosim.outcomes.intervals import Moments, ratio, share_interval
from evosim.outcomes.survival import Curve, kaplan_meier, mean_and_sd, median
from evosim.outcomes.verdict import NEVER, OUTCOMES

_COUNTED = ("outcome", "established", "extinction_year", "censored", "cycles", "period")
_CHANGES_AND_YEARS, _BOTH = ("line_changes", "last_cohort_year"), "changes plus years"
_AVERAGED = ("dominance", *_CHANGES_AND_YEARS)


@dataclass
class Tally:
    """Of one type at one point. Tallies can be merged in any order."""

    counts: defaultdict[str, Counter[Any]] = field(default_factory=lambda: defaultdict(Counter))
    moments: defaultdict[str, Moments] = field(default_factory=lambda: defaultdict(Moments))

    @property
    def replicates(self) -> int:
        return self.counts["outcome"].total()

    def merge(self, other: "Tally") -> None:
        for name, counts in other.counts.items():
            self.counts[name].update(counts)
        for name, moments in other.moments.items():
            self.moments[name].merge(moments)

    def curve(self, last_year: int) -> Curve | None:
        """Of the replicates in which the type appeared, if there are any."""
        extinctions, censored = self.counts["extinction_year"], self.counts["censored"][True]
        return kaplan_meier(extinctions, censored, last_year) if extinctions or censored else None

    def statistics(self, last_year: int) -> dict[str, Any]:
        row: dict[str, Any] = {"replicates": self.replicates}
        for outcome in OUTCOMES:
            row |= self._share(outcome, self.counts["outcome"][outcome])
        for flag in ("established", "censored", "came_again"):
            row |= self._share(flag, self.counts[flag][True])
        return row | _extinction(self.curve(last_year))

    def cycle_statistics(self) -> dict[str, Any]:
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
        return {
            name + ending: value
            for name in names
            for ending, value in (("", self.moments[name].mean), ("_sd", self.moments[name].sd))
        }

    def _share(self, name: str, hits: int) -> dict[str, float]:
        low, high = share_interval(hits, self.replicates)
        return {name: hits / self.replicates, f"{name}_low": low, f"{name}_high": high}


def tally_rows(rows: pa.Table, subjects: list[str], evolved: list[str]) -> dict[str, Tally]:
    if len(subjects) == 1:
        return {subjects[0]: _tally(rows, evolved)}
    return {name: _tally(rows.filter(pc.equal(rows["type"], name)), evolved) for name in subjects}


def _tally(rows: pa.Table, evolved: list[str]) -> Tally:
    tally = Tally()
    for name in rows.column_names:
        if name in _COUNTED:
            values, counts = rows[name].drop_null().value_counts().flatten()
            tally.counts[name].update(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        elif name in _AVERAGED or name in evolved:
            tally.moments[name].add(rows[name].drop_null().to_pylist())
    first, last = rows["first_extinction_year"], rows["extinction_year"].fill_null(NEVER)
    tally.counts["came_again"][True] = pc.sum(pc.not_equal(first, last), min_count=0).as_py()
    if "line_changes" in rows.column_names:
        both = pc.add(*(rows[name] for name in _CHANGES_AND_YEARS))
        tally.moments[_BOTH].add(both.drop_null().to_pylist())
    return tally


def _extinction(curve: Curve | None) -> dict[str, Any]:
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

"""`project`: each rule meets the same draws of the stock, and the same good and bad years."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evosim.brood_tables.names import UNITS
from evosim.errors import InputError
from evosim.fitting.futures import Futures, draw_luck, futures
from evosim.fitting.result import Fit
from evosim.fitting.scenarios import TYPE
from evosim.fitting.summary import FitSummary
from evosim.outcomes.intervals import share_interval
from evosim.progress import Progress
from evosim.projections.story import ProjectionSummary, projection_story
from evosim.reading import read
from evosim.results.analysis import whole_number
from evosim.results.result import Result, identity, new_summary
from evosim.scenario import Scenario, load
from evosim.scenario.fields import is_number
from evosim.scenario.rates import find_rate, formulas_of
from evosim.scenario.sweep import at_point, point_labels, sweep_points, with_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELLS = 20_000_000  # replicates times years
_OPEN_KEYS = (
    "harvest",
    "parameters",
    "title",
    *(f"types.{TYPE}.{k}" for k in ("selectivity", "sea_survival", "viability")),
)
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


class Projection(Result[ProjectionSummary]):
    """`tables` holds `decisions`, `fan` and `past`."""

    kind = "project"

    @property
    def decisions(self) -> pd.DataFrame:
        """One row for each rule."""
        return self.tables["decisions"]

    def story(self) -> str:
        return "\n".join(projection_story(self.summary))

    def plot(self) -> "Figure":
        from evosim.projections.figure import draw_projection

        return draw_projection(self.summary, self.tables)


def project(
    fitted: Fit | str | os.PathLike[str],
    years: int = 20,
    *,
    sweep: "Mapping[str, object] | pd.DataFrame | None" = None,
    changes: Mapping[str, object] | None = None,
    replicates: int = 4000,
    below: float | None = None,
    fixed: bool = False,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Projection:
    """A fitted stock's next `years` under each fishing rule. `fitted` is a fit, or its folder.

    `sweep` gives the rules, as in `{"harvest.rate": [0, 0.3]}`, and `changes` what they share. In
    a formula, `year` is the calendar year. `below` is a threshold in spawners; by default, Sgen.
    Each replicate takes one draw of the parameters, or with `fixed` the best estimates.
    """
    fit = _usable(fitted)
    facts, years = fit.summary, whole_number("years", years, 1, 1000)
    replicates = whole_number("replicates", replicates, 2, _MOST_CELLS // years)
    if below is not None and not (is_number(below) and below > 0):
        raise InputError(f"below must be a number of spawners above 0, not {below!r}.")
    scenario = load(
        fit.scenario,
        {**(changes or {}), "years": years, **({} if seed is None else {"seed": seed})},
    )
    scenario = scenario if sweep is None else with_sweep(scenario, sweep)
    if closed := [
        key for key in [*(changes or {}), *scenario.sweep] if not key.startswith(_OPEN_KEYS)
    ]:
        raise InputError(
            f"{closed[0]}: the fit gives the stock, so a projection can change only "
            f"{', '.join(_OPEN_KEYS)}."
        )
    if years < facts["stride"]:
        raise InputError(
            f"This stock comes back every {facts['stride']} years, so years must be at least that."
        )
    rng, table = np.random.default_rng(scenario.seed), fit.tables["best" if fixed else "draws"]
    draws = table.iloc[np.resize(rng.permutation(len(table)), replicates)]
    luck, points = draw_luck(draws, years, facts["stride"], rng), sweep_points(scenario)
    judge = _Judge(facts, draws, years, below)
    rows, fans = [], []
    for done, point in enumerate(points, 1):
        labels = point_labels(point)
        try:
            found = futures(
                _by_calendar(point, facts["last_year"]), draws, UNITS[str(facts["unit"])], luck
            )
        except InputError as error:
            raise InputError(at_point(labels, error)) from None
        rows.append(labels | judge.row(found))
        fans.append(judge.fan(found).assign(rule=done - 1, **labels))
        if progress:
            progress(done, len(points))
    entries: ProjectionSummary = {
        "stock": facts["stock"],
        "years": [facts["last_year"] + 1, facts["last_year"] + years],
        "replicates": replicates,
        "seed": scenario.seed,
        "draws": "best estimates"
        if fixed
        else "posterior"
        if "posterior" in facts
        else "least squares",
        "diagnostics": facts.get("diagnostics"),
        "forecast": facts["forecast"],
        "harvest": scenario.to_dict().get("harvest"),
        "sweep": scenario.sweep,
        "stride": facts["stride"],
        "below": judge.below,
        "sgen": np.median(judge.sgen),
        "smsy": np.median(judge.smsy),
        "points": rows,
    }
    past = fit.broods[["year"]].assign(spawners=fit.broods["spawners"] * judge.fish_per_count)
    tables = {
        "decisions": pd.DataFrame(rows),
        "fan": pd.concat(fans, ignore_index=True),
        "past": past,
    }
    name = identity(Projection.kind, scenario, facts["fingerprint"], replicates, below, fixed)
    return Projection(scenario, new_summary(Projection.kind, name, entries), tables)


def _usable(fitted: Fit | str | os.PathLike[str]) -> Fit:
    fit = fitted if isinstance(fitted, Result) else read(fitted)
    if not isinstance(fit, Fit):
        raise InputError(
            f"A projection needs the fit of one stock, and this is a result of '{fit.kind}'. Use "
            "evosim fit --stock."
        )
    if fit.scenario is None:
        raise InputError(f"This fit has no scenario to project. {fit.story().splitlines()[-1]}")
    if "draws" not in fit.tables:
        raise InputError(
            "This fit is from an evosim that saved no draws. Give the same evosim fit again."
        )
    return fit


def _by_calendar(point: Scenario, year_0: int) -> Scenario:
    dated = [
        (find_rate(point, rate, name)[0], f)
        for rate, name, f in formulas_of(point)
        if "year" in f.names
    ]
    return load(point, {key: formula.with_year(f"(year + {year_0})") for key, formula in dated})


class _Judge:
    """The measures of a rule, in fish. Years in which the stock never has a run are left out."""

    def __init__(
        self, facts: FitSummary, draws: pd.DataFrame, years: int, below: float | None
    ) -> None:
        self.fish_per_count = UNITS[str(facts["unit"])] / facts["fishery"]["female_share"]
        self.sgen, self.smsy = (
            self.fish_per_count * draws[[name]].to_numpy() for name in ("sgen", "smsy")
        )
        self.below = below or float(np.median(self.sgen))
        self._kept = slice(facts["stride"] - 1, None, facts["stride"])
        self._years = (facts["last_year"] + 1 + np.arange(years))[self._kept]
        self._lines = max(1, facts["observed"]["generation"] // facts["stride"])

    def row(self, found: Futures) -> dict[str, float]:
        catch, spawners = found.catch[:, self._kept], found.spawners[:, self._kept]
        means, is_low = catch.mean(axis=1), spawners < self.below
        low, high = share_interval(is_low.any(axis=1).sum(), len(catch))
        row = {
            "mean_catch": means.mean(),
            "mean_catch_se": means.std(ddof=1) / np.sqrt(len(means)),
            "median_catch": np.median(catch),
            "catch_cv": np.mean(catch.std(axis=1)[means > 0] / means[means > 0])
            if means.any()
            else np.nan,
            "share_no_fishing": np.mean(catch == 0),
            "mean_spawners": spawners.mean(),
            "median_spawners": np.median(spawners),
            "share_below_sgen": np.mean(spawners < self.sgen),
            "share_above_80_smsy": np.mean(spawners > 0.8 * self.smsy),
            "chance_below": is_low.any(axis=1).mean(),
            "chance_below_low": low,
            "chance_below_high": high,
        }
        for line, year in enumerate(self._years[: self._lines] if self._lines > 1 else ()):
            row[f"chance_below_line_{year}"] = is_low[:, line :: self._lines].any(axis=1).mean()
        return {name: float(value) for name, value in row.items()}

    def fan(self, found: Futures) -> pd.DataFrame:
        columns = {"year": self._years}
        for name, fish in (("spawners", found.spawners), ("catch", found.catch)):
            levels = np.quantile(fish[:, self._kept], list(QUANTILES.values()), axis=0)
            columns |= {
                f"{name}_{end}": level for end, level in zip(QUANTILES, levels, strict=True)
            }
        return pd.DataFrame(columns)

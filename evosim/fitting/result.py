"""The results of fitting one stock, and of fitting each stock of a file."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evosim.brood_tables.broods import DELAYS, Stock, read_broods
from evosim.brood_tables.columns import Choices
from evosim.brood_tables.names import UNITS
from evosim.brood_tables.stocks import StockRows
from evosim.engines.preflight import runnable_engine
from evosim.engines.streams import stream_key
from evosim.errors import InputError
from evosim.fitting.assessment import Assessment, assess
from evosim.fitting.options import FitOptions
from evosim.fitting.stocks_story import fits_story
from evosim.fitting.story import fit_story
from evosim.fitting.summary import FitsSummary, FitSummary
from evosim.model.model import make_model
from evosim.progress import Progress
from evosim.results.result import Result, identity, jsonable, new_summary
from evosim.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result[FitSummary]):
    """`scenario` is None if the stock has none, and the story then says why."""

    kind = "fit"

    @property
    def broods(self) -> pd.DataFrame:
        """One row for each year: what was read, and its fit or why it was left out."""
        return self.tables["fitted"]

    def story(self) -> str:
        return "\n".join(fit_story(self.summary, self.broods))

    def plot(self) -> "Figure":
        from evosim.fitting.figure import draw_fit

        return draw_fit(self.summary, self.tables)

    def _write_files(self, folder: Path, *, figure: bool) -> None:
        super()._write_files(folder, figure=figure)
        if "posterior" in self.summary and find_spec("h5netcdf"):
            _write_netcdf(self.tables["draws"], folder / "posterior.nc")


class Fits(Result[FitsSummary]):
    kind = "fits"

    @property
    def fits(self) -> pd.DataFrame:
        """One row for each stock."""
        return self.tables["fits"]

    def story(self) -> str:
        return "\n".join(fits_story(self.summary))

    def plot(self) -> "Figure":
        from evosim.fitting.figure import draw_fits

        return draw_fits(self.summary)


def fit_one(stock: Stock, options: FitOptions) -> Fit:
    found = assess(stock, options)
    tables = {"fitted": _brood_table(stock, found)} | found.tables
    if found.scenario is not None:
        try:
            tables["simulated"] = _simulated(found.scenario, found.entries)
        except InputError:  # more eggs than can be counted
            found = Assessment(found.entries | {"no_scenario": "capacity"}, {})
    entries = jsonable(found.entries)
    name = identity(Fit.kind, found.scenario, entries, tables["fitted"].to_csv())
    return Fit(found.scenario, new_summary(Fit.kind, name, entries), tables)


def _write_netcdf(draws: pd.DataFrame, path: Path) -> None:
    """In the layout that ArviZ opens."""
    import h5netcdf

    chains = draws["chain"].nunique()
    groups = {
        "posterior": draws.drop(columns=["chain", "diverging"]),
        "sample_stats": draws[["diverging"]].astype(np.int8),
    }
    with h5netcdf.File(path, "w") as file:
        for name, table in groups.items():
            group = file.create_group(name)
            group.dimensions = {"chain": chains, "draw": len(table) // chains}
            for axis, size in (("chain", chains), ("draw", len(table) // chains)):
                group.create_variable(axis, (axis,), data=np.arange(size))
            for column, values in table.items():
                group.create_variable(
                    column, ("chain", "draw"), data=values.to_numpy().reshape(chains, -1)
                )
        file["sample_stats"]["diverging"].attrs["dtype"] = "bool"


def _brood_table(stock: Stock, found: Assessment) -> pd.DataFrame:
    table = pd.DataFrame({"year": stock.years, "spawners": stock.spawners})
    if found.fit is not None:
        residuals = table["year"].map(pd.Series(found.fit.residuals, found.fit.years))
        if stock.columns["by"] == "return":
            for age, fish in stock.by_age.items():
                table[f"age_{age}"] = np.where(~stock.usable, np.nan, fish)
        table["recruits"] = stock.recruits
        table["fitted"] = table["recruits"] * np.exp(-residuals)
        table["residual"] = residuals
    reasons = {entry["year"]: entry["reason"] for entry in found.entries["left_out"]}
    table["left_out"] = table["year"].map(reasons).where(table.iloc[:, -1].isna())
    return table


def _simulated(scenario: Scenario, entries: FitSummary) -> pd.DataFrame:
    """The run that `evosim run` makes of the scenario, in the table's years and unit."""
    model, key = make_model(scenario), stream_key(scenario)
    engine = runnable_engine(model, "cohorts", key)(model, key)
    engine.advance(scenario.years)
    history, per_unit = engine.history, UNITS[str(entries["unit"])]
    spawners = (history.returns - history.catch)[1:, 0] * entries["fishery"]["female_share"]
    years = entries["start_year"] + np.arange(1, scenario.years + 1)
    return pd.DataFrame(
        {
            "year": years,
            "spawners": spawners / per_unit,
            "recruits": history.juveniles[1:, 0] / per_unit,
        }
    )


def fit_each(
    stocks: list[StockRows],
    choices: Choices,
    options: FitOptions,
    progress: Progress | None,
) -> Fits:
    """A stock that cannot be fitted gets its `problem` in place of a fit."""
    results = []
    for done, rows in enumerate(stocks, 1):
        try:
            entries = assess(read_broods(rows, choices), options, in_full=False).entries
        except InputError as error:
            entries = {"stock": rows.name, "problem": str(error)}
        results.append(jsonable(entries))
        if progress:
            progress(done, len(stocks))
    if all("problem" in entries for entries in results):
        raise InputError(f"no stock can be fitted. '{stocks[0].name}': {results[0]['problem']}")
    table = pd.DataFrame(map(_row, results))
    slopes = ["b"] if options.model == "ricker" else [f"b{delay}" for delay in range(DELAYS + 1)]
    estimates = [
        "alpha",
        *slopes,
        "sigma",
        "autocorrelation",
        "c",
        "capacity",
        "umsy",
        "smsy",
        "sgen",
    ]
    ages = sorted(table.filter(regex="^age_"), key=lambda name: int(name[4:]))
    table = table.reindex(
        columns=[
            *("stock", "model", "unit", "n", "first_year", "last_year", "left_out"),
            *(f"{name}{end}" for name in estimates for end in ("", "_low", "_high")),
            *("aicc_n", "aicc_ricker", "aicc_larkin", "cycles", "period", "chance"),
            *("observed_period", "observed_dominance", *ages, "no_scenario", "problem"),
        ]
    )
    whole = dict.fromkeys(("first_year", "last_year", "n", "left_out", "aicc_n", "period"), "Int64")
    table = table.astype(whole | {"cycles": "boolean"})
    summary = new_summary(
        Fits.kind, identity(Fits.kind, None, results), FitsSummary(stocks=results)
    )
    return Fits(None, summary, {"fits": table})


def _row(entries: dict[str, Any]) -> dict[str, object]:
    if "problem" in entries:
        return entries
    row = {key: entries[key] for key in ("stock", "model", "unit", "n")}
    row |= dict(zip(("first_year", "last_year"), entries["years"], strict=True))
    row["left_out"] = len(entries["left_out"])
    points = entries.get("reference_points") or {}
    row_intervals, entries = entries.get("intervals", {}), entries | points
    for name, interval in (row_intervals | points.get("intervals", {})).items():
        estimates = [(name, entries[name], interval)]
        if isinstance(entries[name], list):
            pairs = enumerate(zip(entries[name], interval, strict=True))
            estimates = [(f"{name}{delay}", *pair) for delay, pair in pairs]
        for column, estimate, ends in estimates:
            low, high = ends or (None, None)
            row |= {column: estimate, f"{column}_low": low, f"{column}_high": high}
    row |= {f"aicc_{key}": value for key, value in (entries.get("aicc") or {}).items()}
    row |= {key: (entries.get("cycling") or {}).get(key) for key in ("cycles", "period", "chance")}
    row |= {f"observed_{key}": entries["observed"][key] for key in ("period", "dominance")}
    row |= {f"age_{age}": share for age, share in (entries["ages"] or {}).items()}
    return row | {"no_scenario": entries["no_scenario"]}

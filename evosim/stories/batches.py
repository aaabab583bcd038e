"""The story of a batch: sentences for one point, and a table for a sweep."""

import math
from collections.abc import Callable
from typing import Any

from evosim.scenario import Scenario
from evosim.scenario.sweep import as_text, column_name
from evosim.stories.words import OUTCOME_WORDS, plural
from evosim.text import printable

_MOST_ROWS = 30
Row = dict[str, Any]


def batch_story(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    lines, rows = _heading(scenario, summary), summary["points"]
    if rows:
        lines.append(f"Ranges in brackets are {summary['confidence']:.0%} confidence intervals.")
        lines += _table(scenario, rows) if scenario.sweep else _sentences(scenario, rows)
    return [printable(line) for line in lines]


def _heading(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    size = plural(summary["replicates"], "replicate")
    if scenario.sweep:
        size += f" at each of {plural(math.prod(map(len, scenario.sweep.values())), 'point')}"
    settings = {
        "engine": f"{summary['engine']} engine",
        "nursery.capacity": f"capacity {scenario.nursery.capacity:,}",
        "years": plural(scenario.years, "year"),
        "seed": f"seed {summary['seed']}",
    }
    fixed = ", ".join(text for key, text in settings.items() if key not in scenario.sweep)
    heading = [f"{scenario.title or 'A batch'}: {size} ({fixed})"]
    if not summary["finished"]:
        heading.append("This batch is not finished. What follows is of the replicates so far.")
    return heading


def _sentences(scenario: Scenario, rows: list[Row]) -> list[str]:
    lines = []
    for row in rows:
        lines += _fate(scenario, row)
    return lines + _cycles(rows[0]) + _evolved(rows[0])


def _fate(scenario: Scenario, row: Row) -> list[str]:
    name, lines = row["type"], []
    if name in scenario.invaders:
        lines.append(
            f"{name} became established in {_share(row, 'established')} of "
            f"{plural(row['replicates'], 'replicate')}."
        )
        outcomes = sorted(filter(row.get, OUTCOME_WORDS), key=lambda outcome: -row[outcome])
        lines += [f"- {each} in {_share(row, each)}: {OUTCOME_WORDS[each]}." for each in outcomes]
    if row["absent"] < 1:
        lines.append(_extinction(row, scenario.years))
    if row["map_outcome"] is not None:
        year = row["map_extinction_year"]
        gone = "" if year is None else f", with less than one fish from year {year}"
        lines.append(f"The map says {row['map_outcome']}{gone}.")
    return lines


def _extinction(row: Row, last_year: int) -> str:
    name = row["type"]
    if row["extinction_mean"] is not None:
        error, sd = row["extinction_mean_se"], row["extinction_sd"]
        spread = "" if sd is None else f" (standard error {error:.2g}, sd {sd:.3g})"
        return (
            f"{name} died out in every replicate{' that it came in' if row['absent'] else ''}. "
            f"The median extinction year is {_median(row, last_year)}, and the mean is "
            f"{row['extinction_mean']:.2f}{spread}."
        )
    alive = f"{name} is still alive in year {last_year} in {_share(row, 'censored')}"
    if row["extinction_median"] is None:
        return f"{alive}, so its median and mean extinction years are unknown."
    return f"{alive}. The median extinction year is {_median(row, last_year)}, and the mean is unknown."


def _cycles(row: Row) -> list[str]:
    if "cycles" not in row:
        return []
    period = f", most often every {row['period']} years" if row["period"] else ""
    lines = [f"{_share(row, 'cycles')} of the replicates cycle{period}."]
    if (row["dominance"] or 1) < 1:  # 1 is a single brood line
        lines.append(
            f"The strongest brood line holds {row['dominance']:.0%} of a generation, and the "
            f"dominant line changes {row['line_changes_per_century']:.3g} times a century."
        )
    return lines


def _evolved(row: Row) -> list[str]:
    return [
        f"In its last generation, {name} is {_mean(row, name)} over the replicates."
        for name in evolved_columns(row)
        if row[name] is not None
    ]


def evolved_columns(columns: Any) -> list[str]:
    return [name for name in columns if f"{name}_sd" in columns]


def _table(scenario: Scenario, rows: list[Row]) -> list[str]:
    columns = _columns(scenario, rows)
    cells = [
        list(columns),
        *([show(row) for show in columns.values()] for row in rows[:_MOST_ROWS]),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    if len(rows) > _MOST_ROWS:
        lines.append(f"… and {plural(len(rows) - _MOST_ROWS, 'more row')} in summary.csv.")
    return lines


def _columns(scenario: Scenario, rows: list[Row]) -> dict[str, Callable[[Row], str]]:
    """Each heading, and how a row is shown under it. Columns that say nothing are left out."""

    def each(show: Callable[[Row, str], str], names: list[str]) -> dict[str, Any]:
        return {name: lambda row, name=name: show(row, name) for name in names}

    labels = [*map(column_name, scenario.sweep), *_varying(rows, "type", "replicates")]
    shares = [name for name in OUTCOME_WORDS if any(row[name] for row in rows)]
    shares += ["established"] if scenario.invaders else []
    columns = each(lambda row, name: as_text(row[name]), labels) | each(_share, shares)
    columns["median extinction year"] = lambda row: _median(row, row.get("years", scenario.years))
    columns["the map says"] = _map
    if all("cycles" in row for row in rows):
        columns |= each(_share, ["cycles"])
        columns["line changes a century"] = lambda row: _mean(row, "line_changes_per_century")
    return columns | each(_mean, evolved_columns(rows[0]))


def _varying(rows: list[Row], *names: str) -> list[str]:
    return [name for name in names if len({row[name] for row in rows}) > 1]


def _share(row: Row, name: str) -> str:
    share, low, high = (_percent(row[name + ending]) for ending in ("", "_low", "_high"))
    return f"{share}% [{low}–{high}]"


def _percent(share: float) -> str:
    """With digits enough that only none reads 0, and only all reads 100."""
    if share in (0, 1):
        return f"{100 * share:.0f}"
    digits = -math.floor(math.log10(100 * min(share, 1 - share)))
    return f"{100 * share:.{max(1, digits + 1)}f}"


def _median(row: Row, last_year: int) -> str:
    if row["extinction_median"] is None:
        return "never came" if row["absent"] == 1 else f"unknown, > {last_year}"
    high = row["extinction_median_high"]
    ending = " or later" if high is None else f"–{high}"
    return f"{row['extinction_median']} [{row['extinction_median_low']}{ending}]"


def _map(row: Row) -> str:
    year = row["map_extinction_year"]
    return (row["map_outcome"] or "no map") + ("" if year is None else f", year {year}")


def _mean(row: Row, name: str) -> str:
    if row[name] is None:
        return "unknown"
    sd = row.get(f"{name}_sd")
    return f"{row[name]:.4g}" + ("" if sd is None else f" (sd {sd:.2g})")

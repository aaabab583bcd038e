"""The story of a batch: in full for one point, and in two lines for each point of a sweep."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from typing import Any, NotRequired

from evosim.results.result import Summary
from evosim.results.words import OUTCOME_WORDS, cautions, line_name, own_fish, plural, yearly_adults
from evosim.scenario import Scenario
from evosim.scenario.sweep import column_name, describe, point_count, point_values, sweep_points
from evosim.text import printable

_MOST_POINTS = 16
Row = dict[str, Any]


class BatchSummary(Summary):
    title: str
    seed: int | None
    engine: str | None
    replicates: int
    trajectories: int
    finished: bool
    builds: Sequence[dict[str, str]]
    sweep: Mapping[str, Sequence[object]]
    confidence: float
    points: list[Row]  # those of the table `summary`
    fish: NotRequired[str]


def batch_story(scenario: Scenario, summary: BatchSummary) -> list[str]:
    lines, rows = _heading(scenario, summary), summary["points"]
    if rows:
        lines.append(f"Ranges in brackets are {summary['confidence']:.0%} confidence intervals.")
        lines += _sweep(scenario, rows) if scenario.sweep else _one_point(scenario, rows)
        if any(row["censored"] == 1 for row in rows):
            lines.append(
                "Where no replicate died out, evosim rare can tell how small that chance is."
            )
    return [printable(line) for line in lines]


def evolved_columns(columns: Collection[str]) -> list[str]:
    """Among those of the summary table, the ones that hold the mean of what evolved."""
    return [name for name in columns if f"{name}_sd" in columns]


def _heading(scenario: Scenario, summary: BatchSummary) -> list[str]:
    size = plural(summary["replicates"], "replicate")
    if scenario.sweep:
        size += f" at each of {plural(point_count(scenario), 'point')}"
    settings = {
        ("engine",): f"{summary['engine']} engine",
        ("nursery", "nursery.capacity"): f"capacity {scenario.nursery.capacity:,}",
        ("years",): plural(scenario.years, "year"),
        ("seed",): f"seed {summary['seed']}",
    }
    fixed = [text for keys, text in settings.items() if not scenario.sweep.keys() & keys]
    heading = [f"{scenario.title or 'A batch'}: {size} ({', '.join(fixed)})"]
    heading += own_fish(summary.get("fish"))
    if not summary["finished"]:
        heading.append("This batch is not finished. What follows is of the replicates so far.")
    if len(builds := summary.get("builds", [])) > 1:
        names = [" ".join(f"{name} {value}" for name, value in each.items()) for each in builds]
        heading.append(
            f"Its rows were made by {len(builds)} builds, and a replay needs the one that made "
            f"the row: {'; '.join(names)}."
        )
    for point in sweep_points(scenario) if scenario.invaders or point_count(scenario) < 100 else ():
        if found := cautions(point):
            where = f" That is at {describe(point_values(point))}." if scenario.sweep else ""
            return [*heading, *(line + where for line in found)]
    return heading


def _one_point(scenario: Scenario, rows: list[Row]) -> list[str]:
    lines = []
    for row in rows:
        name = row["type"]
        if name in scenario.invaders:
            chance = row["theory_establishment"]
            lines.append(
                f"{name} became established in {_share(row, 'established')} of "
                f"{plural(row['replicates'], 'replicate')}."
                + ("" if chance is None else f" In theory, one juvenile's chance is {chance:.3g}.")
            )
            lines += [f"- In {_share(row, o)}, {OUTCOME_WORDS[o]}." for o in _outcomes(row)]
        if _appeared(row):
            lines.append(f"{name} {_ending(row, scenario.years)}. {_how_long(row)}")
        lines += (
            _never_came(row) + _lines(scenario, row) + _came_again(row) + _map(row) + _adults(row)
        )
    return lines + _cycles(rows[0]) + _evolved(rows[0])


def _sweep(scenario: Scenario, rows: list[Row]) -> list[str]:
    by_point = groupby(rows, lambda row: {key: row[column_name(key)] for key in scenario.sweep})
    points, lines = [(values, list(own)) for values, own in by_point], []
    for values, own in points[:_MOST_POINTS]:
        lines += ["", f"At {describe(values)}:"]
        for row in own:
            shares = ", ".join(f"{o} {_share(row, o)}" for o in _outcomes(row))
            invaded = f" It became established in {_share(row, 'established')}."
            lines.append(f"{row['type']}: {shares}." + invaded * (row["type"] in scenario.invaders))
            when = [_how_long(row)] if _appeared(row) else []
            more = _never_came(row) + _lines(scenario, row) + _came_again(row) + _map(row)
            lines.append(" ".join(when + more + _adults(row)))
        lines += _cycles(own[0]) + _evolved(own[0])
    if len(points) > _MOST_POINTS:
        lines += ["", f"The summary table has {plural(len(points) - _MOST_POINTS, 'more point')}."]
    return [*lines, ""]


def _outcomes(row: Row) -> list[str]:
    """Those that occurred, the commonest first."""
    return sorted(filter(row.get, OUTCOME_WORDS), key=lambda outcome: -row[outcome])


def _ending(row: Row, last_year: int) -> str:
    if row["censored"]:
        return f"is still alive in year {last_year} in {_share(row, 'censored')}"
    return f"died out in every replicate{' that it came in' if _appeared(row) < 1 else ''}"


def _appeared(row: Row) -> float:
    return float(row.get("appeared", 1 - row["absent"]))


def _never_came(row: Row) -> list[str]:
    """`collapsed` hides `absent`, so the outcomes alone do not say this."""
    if not row["collapsed"] or _appeared(row) == 1:
        return []
    if not _appeared(row):
        return [
            f"{row['type']} never appeared. Where no fish is left, the resident died out alone."
        ]
    return [f"{row['type']} appeared in only {_share(row, 'appeared')}."]


def _how_long(row: Row) -> str:
    if "stay_median" not in row:
        return _extinction_year(row)
    share, stay = row.get("share_present"), row["stay_median"]
    parts = (
        [f"In a year of the second half, {share:.1%} of the replicates hold it."] if share else []
    )
    length = "outlasts the run" if stay is None else f"lasts {plural(stay, 'year')}"
    parts.append(f"Its median first stay {length}.")
    return " ".join(parts + [_extinction_year(row)] * (row["extinction_median"] is not None))


def _lines(scenario: Scenario, row: Row) -> list[str]:
    lines = [int(key.split("_")[1]) for key in row if key.endswith("_lost") and "line_" in key]
    if not row["censored"] or not any(row[f"line_{line}_lost"] for line in lines):
        return []
    count = max(max(lines) + 1, scenario.types[row["type"]].brood_lines)
    return [
        f"Its {line_name(line, count)} died out in {_share(row, f'line_{line}_lost')}"
        + (
            f", with median year {year}."
            if (year := row[f"line_{line}_extinction_median"])
            else "."
        )
        for line in lines
    ]


def _extinction_year(row: Row) -> str:
    middle, low, high = (row[f"extinction_median{end}"] for end in ("", "_low", "_high"))
    if middle is None:
        return "Most outlive the run, so the median and mean extinction years are unknown."
    mean, error = row["extinction_mean"], row["extinction_mean_se"]
    return (
        f"Extinction year: median {middle} [{low}{' or later' if high is None else f'–{high}'}], "
        + ("mean unknown" if mean is None else f"mean {mean:.2f}")
        + ("." if error is None else f" (standard error {error:.2g}).")
    )


def _adults(row: Row) -> list[str]:
    return [] if row.get("mean_returns") is None else [f"Of {row['type']}, {yearly_adults(row)}"]


def _came_again(row: Row) -> list[str]:
    if not row["came_again"]:
        return []
    return [f"In {_share(row, 'came_again')} it died out and came again."]


def _map(row: Row) -> list[str]:
    year = row["map_extinction_year"]
    gone = "" if year is None else f", with less than one fish from year {year}"
    said = OUTCOME_WORDS.get(row["map_outcome"], "")
    said = {"persisted": "it persisted"}.get(row["map_outcome"], said)  # it may be a resident
    return [f"The map says that {said}{gone}."] if said else []


def _cycles(row: Row) -> list[str]:
    if "cycles" not in row:
        return []
    period = f", most often every {row['period']} years" if row["period"] else ""
    lines = [f"{_share(row, 'cycles')} of the replicates cycle{period}."]
    dominance, changes = row["dominance"], row["line_changes_per_century"]
    if changes is not None and (dominance or 1) < 1:  # 1 is a single brood line
        lines.append(
            f"The strongest brood line holds {dominance:.0%} of a generation, and the dominant "
            f"line changes {changes:.3g} times a century."
        )
    return lines


def _evolved(row: Row) -> list[str]:
    means = [
        f"{_measure(name)} is {row[name]:.4g}"
        + (f" (sd {sd:.2g})" if (sd := row[f"{name}_sd"]) else "")
        + (f" in {plural(n, 'replicate')}" if (n := row.get(f"{name}_n")) else "")
        for name in evolved_columns(row)
        if row[name] is not None
    ]
    return (
        [f"In the last generation, where the type is still alive: {', '.join(means)}."]
        if means
        else []
    )


def _share(row: Row, name: str) -> str:
    share, low, high = (_percent(row[name + ending]) for ending in ("", "_low", "_high"))
    return f"{share}% [{low}–{high}]"


def _percent(share: float) -> str:
    """With digits enough that only none reads 0, and only all reads 100."""
    if share in (0, 1):
        return f"{100 * share:.0f}"
    digits = -math.floor(math.log10(100 * min(share, 1 - share)))
    return f"{100 * share:.{max(1, digits + 1)}f}"


def _measure(column: str) -> str:
    name, _, measure = column.rpartition(".")
    return f"the {measure.replace('_', ' ')} of {name}"

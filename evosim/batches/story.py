"""The story of a batch: in full for one point, and in two lines for each point of a sweep."""

import math
from collections.abc import Collection
from itertools import groupby
from typing import Any

from evosim.results.words import OUTCOME_WORDS, plural
from evosim.scenario import Scenario
from evosim.scenario.sweep import column_name, describe
from evosim.text import printable

_MOST_POINTS = 16
Row = dict[str, Any]


def batch_story(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    lines, rows = _heading(scenario, summary), summary["points"]
    if rows:
        lines.append(f"Ranges in brackets are {summary['confidence']:.0%} confidence intervals.")
        lines += _sweep(scenario, rows) if scenario.sweep else _one_point(scenario, rows)
    return [printable(line) for line in lines]


def evolved_columns(columns: Collection[str]) -> list[str]:
    """Among those of the summary table, the ones that hold the mean of what evolved."""
    return [name for name in columns if f"{name}_sd" in columns]


def _heading(scenario: Scenario, summary: dict[str, Any]) -> list[str]:
    size = plural(summary["replicates"], "replicate")
    if scenario.sweep:
        size += f" at each of {plural(math.prod(map(len, scenario.sweep.values())), 'point')}"
    settings = {
        ("engine",): f"{summary['engine']} engine",
        ("nursery", "nursery.capacity"): f"capacity {scenario.nursery.capacity:,}",
        ("years",): plural(scenario.years, "year"),
        ("seed",): f"seed {summary['seed']}",
    }
    fixed = [text for keys, text in settings.items() if not scenario.sweep.keys() & keys]
    heading = [f"{scenario.title or 'A batch'}: {size} ({', '.join(fixed)})"]
    if not summary["finished"]:
        heading.append("This batch is not finished. What follows is of the replicates so far.")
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
            lines += [f"- {o} in {_share(row, o)}: {OUTCOME_WORDS[o]}." for o in _outcomes(row)]
        if row["absent"] < 1:
            lines.append(f"{name} {_ending(row, scenario.years)}. {_extinction_year(row)}")
        lines += _came_again(row) + _map(row)
    return lines + _cycles(rows[0]) + _evolved(rows[0])


def _sweep(scenario: Scenario, rows: list[Row]) -> list[str]:
    by_point = groupby(rows, lambda row: {key: row[column_name(key)] for key in scenario.sweep})
    points, lines = [(values, list(own)) for values, own in by_point], []
    for values, own in points[:_MOST_POINTS]:
        lines += ["", f"At {describe(values)}:"]
        for row in own:
            shares = _outcomes(row) + ([] if row["type"] in scenario.residents else ["established"])
            lines.append(f"{row['type']}: {', '.join(f'{o} {_share(row, o)}' for o in shares)}.")
            when = [_extinction_year(row)] if row["absent"] < 1 else []
            lines.append(" ".join(when + _came_again(row) + _map(row)))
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
    return f"died out in every replicate{' that it came in' if row['absent'] else ''}"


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


def _came_again(row: Row) -> list[str]:
    if not row["came_again"]:
        return []
    return [f"In {_share(row, 'came_again')} it died out and came again; only its last end counts."]


def _map(row: Row) -> list[str]:
    year = row["map_extinction_year"]
    gone = "" if year is None else f", with less than one fish from year {year}"
    return [] if row["map_outcome"] is None else [f"The map says {row['map_outcome']}{gone}."]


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
        f"{name} {row[name]:.4g}" + (f" (sd {sd:.2g})" if (sd := row[f"{name}_sd"]) else "")
        for name in evolved_columns(row)
        if row[name] is not None
    ]
    return [f"In the last generation, over the replicates: {', '.join(means)}."] if means else []


def _share(row: Row, name: str) -> str:
    share, low, high = (_percent(row[name + ending]) for ending in ("", "_low", "_high"))
    return f"{share}% [{low}–{high}]"


def _percent(share: float) -> str:
    """With digits enough that only none reads 0, and only all reads 100."""
    if share in (0, 1):
        return f"{100 * share:.0f}"
    digits = -math.floor(math.log10(100 * min(share, 1 - share)))
    return f"{100 * share:.{max(1, digits + 1)}f}"

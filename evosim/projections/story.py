"""A projection as a decision table in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from evosim.fitting.story import forecast_lines, poor_convergence
from evosim.fitting.summary import Diagnostics, ForecastCheck
from evosim.results.result import Summary
from evosim.results.words import aligned, fish_count, plural
from evosim.scenario.sweep import describe
from evosim.text import printable

_MOST_ROWS = 40
_DRAWS = {
    "posterior": "each with its own draw from the posterior",
    "least squares": "each with its own draw from the errors of a least-squares fit",
    "best estimates": "all with the best estimates, which understates every risk",
}


class ProjectionSummary(Summary):
    stock: str
    years: list[int]
    replicates: int
    seed: int | None
    draws: str
    diagnostics: "Diagnostics | None"
    forecast: ForecastCheck | None
    harvest: dict[str, object] | None
    sweep: Mapping[str, Sequence[object]]
    stride: int
    below: float
    sgen: float
    smsy: float
    points: list[dict[str, Any]]  # the rows of the table `decisions`


def rule_name(summary: ProjectionSummary, row: Mapping[str, object]) -> str:
    if not summary["sweep"]:
        rule = {
            key: value
            for key, value in (summary["harvest"] or {}).items()
            if key in ("rate", "escapement")
        }
        return describe(rule) or "no fishing"
    return describe({key.removeprefix("harvest."): row[key] for key in summary["sweep"]})


def projection_story(summary: ProjectionSummary) -> list[str]:
    (first, last), rows = summary["years"], summary["points"]
    lines = [
        *poor_convergence(summary["diagnostics"]),
        f"{summary['stock']}, {first}–{last}: {plural(len(rows), 'fishing rule')} in the same "
        f"{plural(summary['replicates'], 'future')}, {_DRAWS[summary['draws']]}.",
        "",
    ]
    by_line = [key for key in rows[0] if key.startswith("chance_below_line_")]
    table = [
        [
            "",
            "mean",
            "catch",
            "years with",
            "mean",
            "years below",
            "years above",
            "risk",
            *["line"] * len(by_line),
        ]
    ]
    table += [
        [
            "rule",
            "catch",
            "CV",
            "no catch",
            "spawners",
            "Sgen",
            "0.8 Smsy",
            "",
            *(key.rpartition("_")[2] for key in by_line),
        ]
    ]
    for row in rows[:_MOST_ROWS]:
        shares = [
            f"{row[key]:.0%}"
            for key in ("share_below_sgen", "share_above_80_smsy", "chance_below", *by_line)
        ]
        spread = "-" if row["catch_cv"] is None else f"{row['catch_cv']:.2f}"
        fish = [fish_count(row[key]) for key in ("mean_catch", "mean_spawners")]
        table.append(
            [
                rule_name(summary, row)[:40],
                fish[0],
                spread,
                f"{row['share_no_fishing']:.0%}",
                fish[1],
                *shares,
            ]
        )
    lines += [
        *aligned(table),
        *["decisions.csv has the other rules."] * (len(rows) > _MOST_ROWS),
        "",
    ]
    lines.append(
        "Numbers are fish a year. Risk is the chance that some year has fewer than "
        f"{fish_count(summary['below'])} "
        f"spawners (--below){', and each line has its own, under its first year' * bool(by_line)}. "
        "Each future is held to "
        f"its own Sgen and Smsy, whose medians are {fish_count(summary['sgen'])} and "
        f"{fish_count(summary['smsy'])}."
    )
    if summary["stride"] > 1:
        lines.append(
            f"The stock comes back every {summary['stride']} years, and only those years count."
        )
    if any(row["mean_catch_se"] > 0.1 * row["mean_catch"] for row in rows):
        lines.insert(
            0, "Caution: a few extreme futures carry the means. Go by the medians in decisions.csv."
        )
    return [printable(line) for line in [*lines, *forecast_lines(summary["forecast"])]]
